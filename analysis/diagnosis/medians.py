"""Medians of any tags over the detector's bins. A tag with no reading in a bin is NaN."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hotpilot.analysis.fouling.bins import BIN, sampled, sorted_by_bin
from hotpilot.base.arrays import Floats, Mask, Times
from hotpilot.base.times import EARLIEST


class Medians:
    def __init__(self, state: dict[str, Any]) -> None:
        self._time: Times = np.array(state.get("time", []), np.int64)
        self._open: dict[str, Floats] = {
            name: np.array(values, float) for name, values in state.get("open", {}).items()
        }

    def state(self) -> dict[str, Any]:
        kept = {
            name: [None if np.isnan(value) else value for value in values.tolist()]
            for name, values in self._open.items()
        }
        return {"time": self._time.tolist(), "open": kept}

    def has(self, name: str) -> bool:
        return name in self._open

    def rows(self, time: Times, running: Mask) -> Times:
        """Return the rows to sample."""
        return sampled(time, running, int(self._time[-1]) if len(self._time) else EARLIEST)

    def feed(
        self, time: Times, samples: Mapping[str, np.ndarray], now: int
    ) -> tuple[list[int], dict[str, Floats]]:
        """Return the numbers since 1970 of the bins that have ended by `now`, and the medians."""
        blank = np.full(len(self._time), np.nan)
        values = np.array(
            [np.concatenate([self._open.get(n, blank), s]) for n, s in samples.items()]
        )
        time = np.concatenate([self._time, time])
        closed = int(np.searchsorted(time, now // BIN * BIN))
        self._time, self._open = (
            time[closed:],
            dict(zip(samples, values[:, closed:].copy(), strict=True)),
        )
        if not closed:
            return [], {}
        numbers, counts, grid = sorted_by_bin(time[:closed], values[:, :closed].T, np.nan)
        read = np.broadcast_to(counts[:, None], grid.shape[:2])
        if np.isnan(values).any():  # NaN is sorted last
            read = np.count_nonzero(~np.isnan(grid), axis=2)
        bins, columns = np.arange(len(grid))[:, None], np.arange(len(values))
        middle = grid[bins, columns, (np.maximum(read, 1) - 1) // 2]
        # On a changing load, a median of a few of the rows is not comparable with one of all.
        middle[2 * read < counts[:, None]] = np.nan
        return numbers.tolist(), dict(zip(samples, middle.T, strict=True))
