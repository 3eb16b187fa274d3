"""From a DataFrame to the table that is analysed."""

import numpy as np
import pandas as pd
import pytest

from hotpilot.base.quality import ABSENT
from hotpilot.base.times import SECOND
from hotpilot.daq.frames import EMPTY_CELL, to_table
from tests.support.rigs import make_log, make_rig


@pytest.mark.parametrize(
    ("pattern", "empty_means", "seconds"),
    [
        ("xxxx.xxxx", EMPTY_CELL, 30),
        ("xxx.x", EMPTY_CELL, 30),
        ("xx.x", ABSENT, 30),
        ("x.x.x.x.", ABSENT, 60),
        ("x..x..x..", ABSENT, 90),
        ("x..x", EMPTY_CELL, 30),
        ("x...x", ABSENT, 30),
    ],
)
def test_empty_cells_are_missed_unless_most_readings_are_apart(pattern, empty_means, seconds):
    read = np.array([cell == "x" for cell in pattern])
    log = make_log(len(read), bed_dp=np.where(read, 15.0, np.nan))
    column = to_table(log, make_rig())[0].columns["bed_dp"]
    assert set(column.status[~read].tolist()) == {empty_means}
    assert set(column.period.tolist()) == {seconds * SECOND}


def test_a_frame_made_from_a_matrix_gives_the_same_columns():
    log = make_log(5, bed_dp=np.arange(5.0))
    matrix = np.ascontiguousarray(log.to_numpy())
    table, _ = to_table(pd.DataFrame(matrix, log.index, log.columns, copy=False), make_rig())
    for tag in log:
        assert table.columns[tag].value.tolist() == log[tag].tolist()
        assert table.columns[tag].value.flags.c_contiguous
