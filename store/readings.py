"""Adds readings that did not come from a scan: a log file, or a manual entry."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hotpilot.base.arrays import Mask, Times
from hotpilot.base.quality import ABSENT
from hotpilot.base.spill import release
from hotpilot.base.table import Column, Table
from hotpilot.base.times import LATEST
from hotpilot.rig.rig import Rig
from hotpilot.store.merge import series
from hotpilot.store.overlay import MANUAL_SOURCE
from hotpilot.store.records import Block, Stream
from hotpilot.store.store import Store

_CHUNK = 65_536  # rows per transaction, so that acquisition is never kept waiting


def add_readings(
    store: Store,
    rig: Rig,
    source: str,
    table: Table,
    progress: Callable[[float], None] = lambda _: None,
) -> int:
    """Store the values that do not count already, and return their number.

    A different value at the same time is added beside the first, and analysis uses the newer.
    A bad value is not added where there is any reading already.
    """
    added, first = 0, 0
    while first < len(table):
        progress(first / len(table))
        last_time = table.time[min(first + _CHUNK, len(table)) - 1]
        chunk = table[first : int(np.searchsorted(table.time, last_time, "right"))]
        first += len(chunk)
        release()
        with store.write() as writer:
            stored = _counting(store, source, chunk)
            by_period: dict[int, dict[str, Column]] = {}
            for tag, column in chunk.columns.items():
                new = _is_new(chunk, tag, series(stored, tag)[1])
                if count := int(np.count_nonzero(new)):
                    added += count
                    period = int(column.period.max(initial=0, where=new))
                    by_period.setdefault(period, {})[tag] = _only(column, new)
            for columns in by_period.values():
                units = tuple(rig.tag(tag).served_unit for tag in columns)
                writer.append(Stream(source, tuple(columns), units), Table(chunk.time, columns))
    return added


def _only(column: Column, rows: Mask) -> Column:
    if rows.all():
        return column
    status = np.where(rows, column.status, np.int32(ABSENT))
    return Column(np.where(rows, column.value, np.nan), status, column.period)


def _counting(store: Store, source: str, table: Table) -> list[Block]:
    """Return the stored readings at these times as read, less those that may be given again.

    Those are the readings of an undone import and, to an operator, withdrawn ones.
    """
    again = ("undo_import", "withdraw") if source == MANUAL_SOURCE else ("undo_import",)
    with store.connect() as connection:
        overlay = store.overlays.current(connection)
    overlay = replace(overlay, amendments=tuple(a for a in overlay.amendments if a.action in again))
    blocks = store.raw.blocks(table.columns, int(table.time[0]), int(table.time[-1]) + 1)
    return [overlay.apply(block, "amended") for block in blocks]


def _is_new(table: Table, tag: str, old: Table) -> Mask:
    column, stored = table.columns[tag], old.columns[tag].value
    new: Mask = column.status != ABSENT
    if len(old):
        valued = ~np.isnan(column.value)
        # A complex number pairs time and value; microseconds fit a float64 exactly.
        pairs, known = table.time + 1j * column.value, old.time + 1j * stored
        new[valued] = ~np.isin(pairs[valued], known[~np.isnan(stored)])
        new[~valued] &= ~np.isin(table.time[~valued], old.time)
        # The last value given for a time must be the one that counts, even if it was stored before.
        last = np.flatnonzero(valued)[_is_last(table.time[valued])]
        counts = np.isin(pairs[last], known[_is_last(old.time) & ~np.isnan(stored)])
        new[last] |= ~counts | np.isin(table.time[last], table.time[new & valued])
    return new


def _is_last(time: Times) -> Mask:
    return np.diff(time, append=LATEST) > 0
