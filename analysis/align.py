"""Gives every row a value for every input, from readings taken at different times."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hotpilot.analysis.states import HELD, NO_READING, TOO_OLD
from hotpilot.base.arrays import Mask, Times
from hotpilot.base.carry import carried, last_true, run_lengths
from hotpilot.base.quality import (
    ABSENT,
    GOOD,
    Quality,
    all_good,
    is_flawless,
    quality_of,
    reason_of,
    status,
)
from hotpilot.base.table import Column, Table, repeat

Reading = tuple[int, float, int, int]
"""Its time, value, status and period."""
_SELDOM = 200
"""With so many rows to a reading, it is quicker to fill only those on which anything changes."""


class Aligner:
    """Carries each tag's last reading forward, and never one from a later row.

    A scanned reading stands until the next was due. `holds` gives, in microseconds, how long a tag
    that is read now and then is held beyond that, as uncertain; None for no longer.
    """

    def __init__(
        self, holds: Mapping[str, int | None], state: dict[str, Any] | None = None
    ) -> None:
        self._holds = holds
        self._last: dict[str, Reading] = {
            tag: (time, np.nan if value is None else value, status(Quality(quality), why), period)
            for tag, (time, value, quality, why, period) in (state or {}).items()
        }

    def state(self) -> dict[str, Any]:
        return {
            tag: [time, None if np.isnan(x) else x, int(quality_of(code)), reason_of(code), period]
            for tag, (time, x, code, period) in self._last.items()
        }

    def feed(self, table: Table) -> dict[str, Column]:
        """Return the tags of `holds`, with no absent row: a value, or bad with a reason."""
        length = len(table)
        never = _never_read(length)
        return {
            tag: self._align(tag, table.time, table.column(tag))
            if length and (tag in table.columns or tag in self._last)
            else never
            for tag in self._holds
        }

    def _align(self, tag: str, time: Times, column: Column) -> Column:
        earlier, hold = self._last.get(tag, (0, np.nan, ABSENT, 0)), self._holds[tag]
        if is_flawless(column.status):
            self._keep(tag, time, column, -1)
            return Column(column.value, all_good(len(time)), column.period)
        read = column.status != ABSENT
        readings = np.count_nonzero(read)
        if readings:
            self._keep(tag, time, column, last_true(read))
        if readings == len(time):
            return column
        if (readings + 1) * _SELDOM > len(time):
            return _filled(time, column, earlier, hold)
        rows = _turning_rows(time, column.period, read, earlier, hold)
        few = _filled(time[rows], column[rows], earlier, hold)
        runs = run_lengths(rows, len(time))[1:]
        return Column(few.value.repeat(runs), few.status.repeat(runs), few.period.repeat(runs))

    def _keep(self, tag: str, time: Times, column: Column, row: int) -> None:
        value, code, period = column.value[row], column.status[row], column.period[row]
        self._last[tag] = int(time[row]), float(value), int(code), int(period)


def _filled(time: Times, column: Column, earlier: Reading, hold: int | None) -> Column:
    """Return the column with the last reading on each row that has none. There is such a row."""
    read = column.status != ABSENT
    arrays: tuple[Any, ...] = time, column.value, column.status, column.period
    taken, value, codes, period = (
        carried(array, read, first) for first, array in zip(earlier, arrays, strict=True)
    )
    age = time - taken
    overdue = ~read & (age >= period)
    if hold is None:
        expired, code = overdue, NO_READING
    else:
        held = overdue | ((period >= hold) & (age > 0))
        codes[held & (codes == GOOD)] = HELD
        expired, code = overdue & (age > hold), TOO_OLD
    never = codes == ABSENT
    codes[expired], codes[never] = code, NO_READING
    value[expired] = np.nan
    return Column(value, codes, period)


def _turning_rows(
    time: Times, period: Times, read: Mask, earlier: Reading, hold: int | None
) -> Times:
    """Return the rows on which `_filled` may differ from the row above, and the first."""
    rows = read.nonzero()[0]
    taken, period = np.append(earlier[0], time[rows]), np.append(earlier[3], period[rows])
    aged = time.searchsorted(np.concatenate([taken + 1, taken + period, taken + (hold or 0) + 1]))
    turning = np.unique(np.concatenate([[0], rows, rows + 1, aged]))
    return turning[turning < len(time)]


def _never_read(length: int) -> Column:
    value, code = np.float64(np.nan), np.int32(NO_READING)
    return Column(np.broadcast_to(value, length), np.broadcast_to(code, length), repeat(0, length))
