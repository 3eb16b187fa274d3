"""Reduces rows at any rate to one set of medians for each ten minutes of running.

Medians shed spikes. Taking one row in 30 s makes a log at 10 Hz cost, and count, no more than
one at 30 s, and keeps the open bin small enough to save.
"""

from collections.abc import Sequence
from itertools import starmap
from typing import Any, Generic

import numpy as np

from hotpilot.analysis.fouling.influences import B, Influences
from hotpilot.base.arrays import Floats, Mask, Times
from hotpilot.base.carry import run_lengths, steps
from hotpilot.base.table import Table
from hotpilot.base.times import EARLIEST, MINUTE, SECOND

SLOT = 30 * SECOND
BIN = 10 * MINUTE


class Binner(Generic[B]):
    def __init__(self, influences: Influences[B], state: dict[str, Any] | None = None) -> None:
        state = state or {}
        self._influences = influences
        width = len(influences.bin_type.__annotations__)
        self._open: Floats = np.array(state.get("open", []), float).reshape(-1, width)

    def state(self) -> dict[str, Any]:
        return {"open": self._open.tolist()}

    def rows(self, table: Table) -> Times:
        """Return the first running row of each slot."""
        return first_in_each_slot(table.time, self._influences.running(table), self._open)

    def feed(self, table: Table, rows: Times) -> list[B]:
        """Take these rows as samples. Return the bins that end at or before the last row."""
        time, period = table.time.take(rows), table.column("gamma").period[rows]
        new: Floats = np.array([time, period, *self._influences.sample(table, rows)], float)
        new[np.isnan(new)] = 0.0  # a reading that this rig does without
        samples = np.concatenate([self._open.T, new], axis=1).T
        closed, self._open = split_open(samples, int(table.time[-1]))
        return list(starmap(self._influences.bin_type, medians(closed).tolist()))


def first_in_each_slot(time: Times, wanted: Mask, earlier: Floats) -> Times:
    """Return the rows to sample. Each of the `earlier` samples starts with its time."""
    return sampled(time, wanted, int(earlier[-1, 0]) if len(earlier) else EARLIEST)


def sampled(time: Times, wanted: Mask | None, last: int) -> Times:
    """Return the first wanted row of each slot after that of the time `last`."""
    rows = None if wanted is None or wanted.all() else np.flatnonzero(wanted)
    time = time if rows is None else time[rows]
    if not len(time):
        return np.empty(0, np.intp)
    begin, end = max(last // SLOT + 1, int(time[0]) // SLOT), int(time[-1]) // SLOT + 1
    if 4 * (end - begin) < len(time):  # a fast log: it is quicker to search than to scan
        found = _first_from(time, np.arange(begin, end) * SLOT)
        found = found[steps(found, -1) > 0]
    else:
        slots = time // SLOT
        found = np.flatnonzero(slots > np.maximum(np.r_[begin - 1, slots[:-1]], begin - 1))
    return found if rows is None else rows[found]


def _first_from(time: Times, edges: Times) -> Times:
    """Do as `searchsorted`, but first try the rows on which an even pace would put the edges."""
    pace = max(int(time[-1] - time[0]) // (len(time) - 1), 1) if len(time) > 1 else 1
    found: Times = np.ceil((edges - time[0]) / pace).astype(np.intp).clip(0, len(time) - 1)
    wrong = ((time.take(found) < edges) | (time.take(found - 1) >= edges)).nonzero()[0]
    found[wrong] = time.searchsorted(edges[wrong])
    return found


def split_open(samples: Floats, now: int) -> tuple[Floats, Floats]:
    """Return the samples of the bins that have ended, and those of the bin that is still open."""
    closed = np.searchsorted(samples[:, 0], now // BIN * BIN)
    return samples[:closed], samples[closed:].copy()


def runs_of(bin_times: Sequence[float], time: Times) -> Times:
    """Count the rows before the first bin ends, between two ends, and after the last."""
    ends = (np.array(bin_times, np.int64) // BIN + 1) * BIN
    return run_lengths(time.searchsorted(ends), len(time))


def sorted_by_bin(time: Times, samples: Floats, filler: float) -> tuple[Times, Times, Floats]:
    """Return each bin's number since 1970, its count of samples, and each column's, sorted."""
    numbers = time // BIN
    starts = steps(numbers, numbers[0] - 1).nonzero()[0]
    counts = run_lengths(starts, len(time))[1:]
    places = np.arange(counts.max())
    grid = samples.T.take(starts[:, None] + places, axis=1, mode="clip")
    grid[:, places >= counts[:, None]] = filler
    grid.sort()
    return numbers[starts], counts, grid.transpose(1, 0, 2)


def medians(samples: Floats, *, lower: bool = True) -> Floats:
    """Return a row for each bin. The lower median is a sample, so a step falls between two bins."""
    if not len(samples):
        return samples
    _, counts, grid = sorted_by_bin(samples[:, 0].astype(np.int64), samples, np.inf)
    each = np.arange(len(counts))
    below: Floats = grid[each, :, (counts - 1) // 2]
    return below if lower else (below + grid[each, :, counts // 2]) / 2
