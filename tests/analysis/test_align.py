"""The aligner against a plain loop that remembers one reading."""

import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hotpilot.analysis.align import Aligner
from hotpilot.analysis.states import HELD, NO_READING, TOO_OLD
from hotpilot.base.quality import ABSENT, GOOD, bad, uncertain
from hotpilot.base.table import Column, Table

ODD, DEAD = uncertain("odd"), bad("dead")


def row_by_row(time, column, hold):
    taken, value, code, period = 0, math.nan, ABSENT, 0
    for now, *reading in zip(time, column.value, column.status, column.period, strict=True):
        if reading[1] != ABSENT:
            taken, (value, code, period) = now, reading
            yield value, code, period
            continue
        age = now - taken
        if code == ABSENT or (hold is None and age >= period):
            yield math.nan, NO_READING, period
        elif hold is not None and age >= period and age > hold:
            yield math.nan, TOO_OLD, period
        else:
            held = hold is not None and (age >= period or (period >= hold and age > 0))
            yield value, HELD if held and code == GOOD else code, period


@given(
    seed=st.integers(0, 2**32 - 1),
    share=st.sampled_from([0, 0.001, 0.003, 0.1, 0.99]),
    hold=st.sampled_from([None, 0, 40, 300]),
    size=st.sampled_from([150, 1000, 3000]),
)
def test_a_reading_stands_is_held_and_expires_however_seldom_it_is_taken(seed, share, hold, size):
    random, length = np.random.default_rng(seed), 3000
    time = np.cumsum(random.choice([0, 1, 2, 90], length, p=[0.2, 0.6, 0.19, 0.01]))
    codes = random.choice([GOOD, GOOD, ODD, DEAD], length).astype(np.int32)
    codes[random.random(length) >= share] = ABSENT
    value = np.where((codes == GOOD) | (codes == ODD), random.random(length), np.nan)
    column = Column(value, codes, random.choice([0, 1, 40, 500], length))

    state, parts = None, []
    for chunk in Table(time, {"flow": column}).chunks(size):
        aligner = Aligner({"flow": hold}, state)
        parts.append(aligner.feed(chunk)["flow"])
        state = aligner.state()

    expected = zip(*row_by_row(time, column, hold), strict=True)
    for field, wanted in zip(("value", "status", "period"), expected, strict=True):
        np.testing.assert_array_equal(np.concatenate([getattr(p, field) for p in parts]), wanted)
