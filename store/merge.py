"""Puts rows of several streams on common times."""

from collections.abc import Sequence

import numpy as np

from hotpilot.base.arrays import Times
from hotpilot.base.quality import ABSENT, is_flawless
from hotpilot.base.table import Column, Table, concatenate
from hotpilot.store.records import Block


def series(blocks: Sequence[Block], tag: str) -> tuple[Times, Table]:
    """Return the `seq` and the rows of one tag's readings, by time and then by commit order."""
    parts = [block for block in blocks if tag in block.table.columns]
    if len(parts) == 1:
        column = parts[0].table.columns[tag]
        if is_flawless(column.status) or ABSENT not in column.status:
            return parts[0].seq, Table(parts[0].table.time, {tag: column})
    table = concatenate([Table(b.table.time, {tag: b.table.columns[tag]}) for b in parts])
    seq = np.concatenate([np.empty(0, np.int64), *(block.seq for block in parts)])
    table = Table(table.time, {tag: table.column(tag)})
    rows = np.flatnonzero(table.columns[tag].status != ABSENT)
    if len(parts) > 1:
        rows = rows[np.lexsort((seq[rows], table.time[rows]))]
    return seq[rows], table[rows]


def merge(blocks: Sequence[Block], *, repeats: bool = False) -> Table:
    """Return one row per distinct time, with a column for each tag of the blocks.

    Where a tag has several readings at one time, the one committed last counts. With `repeats`,
    each gets a row instead, the last on the last.
    """
    times = np.concatenate([np.empty(0, np.int64), *(block.table.time for block in blocks)])
    times.sort(kind="stable")
    times = times[np.diff(times, append=times[-1:] + 1) > 0]
    tags = dict.fromkeys(tag for block in blocks for tag in block.table.columns)
    readings = {tag: series(blocks, tag)[1] for tag in tags}
    arrays = {id(table.time): table.time for table in readings.values()}  # a block's tags share one
    places = {array: _places(time, times) for array, time in arrays.items()}
    counts = np.ones(len(times), np.int64)
    if repeats:
        for slot, later in places.values():
            np.maximum.at(counts, slot[later > 0], later[later > 0] + 1)
    last_row = np.cumsum(counts) - 1
    length = int(counts.sum())
    columns = {}
    keeps = {array: later < counts[slot] for array, (slot, later) in places.items()}
    for tag, table in readings.items():
        (slot, later), kept = places[id(table.time)], keeps[id(table.time)]
        source = table.columns[tag] if kept.all() else table.columns[tag][kept]
        if len(source.value) < length:
            rows = (last_row[slot] - later)[kept]
            blank = Column.absent(length)
            spread = Column(blank.value, blank.status, np.zeros(length, np.int64))
            spread.value[rows], spread.status[rows] = source.value, source.status
            spread.period[rows] = source.period
            source = spread
        columns[tag] = source
    return Table(np.repeat(times, counts), columns)


def _places(time: Times, distinct: Times) -> tuple[Times, Times]:
    """For each reading: the index of its time, and how many later readings share that time."""
    if np.array_equal(time, distinct):
        return np.arange(len(time)), np.zeros(len(time), np.int64)
    later = np.searchsorted(time, time, "right") - 1 - np.arange(len(time))
    return np.searchsorted(distinct, time), later
