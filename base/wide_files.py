"""Writes tables to a file with a column per tag: as Parquet if its name says so, else as CSV."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import chain
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from hotpilot.base.arrays import Mask
from hotpilot.base.extras import require_extra
from hotpilot.base.quality import Quality, qualities
from hotpilot.base.second_core import Map, on_two_cores
from hotpilot.base.table import Column, Table
from hotpilot.base.wide_csv import Lines, RowStatus, csv_header, lines_of, printed, row_status

_WRITE = 2**16
"""Bytes. For more at once Linux takes fresh memory, which is slow to get in a virtual machine."""

Piece = tuple[Table, RowStatus | None]
"""The next rows, and their quality and reason unless these follow from the tags."""


class Contents(NamedTuple):
    pieces: Iterable[Piece]
    tags: Sequence[str]
    derived: Collection[str]
    """The tags that are results."""
    resolution: int
    """Of a CSV's times."""


WriteFile = Callable[[BinaryIO, Contents], None]


@contextmanager
def wide_writer(path: object) -> Iterator[WriteFile]:
    """Yield what writes a file of this name. Enter early: it refuses, or gets ready, at once."""
    if str(path).lower().endswith((".parquet", ".pq")):
        require_extra("pyarrow", "parquet", "a Parquet file")
        yield _write_parquet
    else:
        with on_two_cores(printed) as print_all:
            yield partial(_write_csv, print_all)


def _write_csv(print_all: Map[Lines], file: BinaryIO, contents: Contents) -> None:
    pieces, tags, derived, resolution = contents
    file.write(csv_header(tags))
    lines = (lines_of(table, tags, derived, resolution, status) for table, status in pieces)
    for text in print_all(chain.from_iterable(lines)):
        view = memoryview(text)
        file.writelines(view[at : at + _WRITE] for at in range(0, len(view), _WRITE))


def _write_parquet(file: BinaryIO, contents: Contents) -> None:
    import pyarrow.parquet

    pieces, tags, derived, _ = contents
    schema = _arrow(Table(np.empty(0, np.int64), {}), tags, derived, None).schema
    with pyarrow.parquet.ParquetWriter(
        file, schema, use_dictionary=["quality", "reason"]
    ) as writer:
        for table, status in pieces:
            writer.write_table(_arrow(table, tags, derived, status))


def _arrow(
    table: Table, tags: Sequence[str], derived: Collection[str], status: RowStatus | None
) -> Any:
    import pyarrow

    kinds, rows = status or row_status(table, tags, derived)
    columns = {"time": pyarrow.array(table.time, pyarrow.timestamp("us", "UTC"))}
    for tag in tags:
        column = table.column(tag)
        columns[tag] = pyarrow.array(column.value, mask=_is_null(column, is_result=tag in derived))
    for name, words in zip(("quality", "reason"), zip(*kinds, strict=True), strict=True):
        columns[name] = pyarrow.array(words, pyarrow.string()).take(rows)
    return pyarrow.table(columns)


def _is_null(column: Column, *, is_result: bool) -> Mask:
    """As in the CSV, null is no reading or a null result, and NaN is a reading that was bad."""
    null: Mask = np.isnan(column.value) & (is_result | (qualities(column.status) != Quality.BAD))
    return null
