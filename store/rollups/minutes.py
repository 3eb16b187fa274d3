"""The first step of a rollup: from the readings to a segment for each minute."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hotpilot.base.arrays import Times
from hotpilot.base.quality import counts_as_good, is_flawless
from hotpilot.base.table import Column
from hotpilot.base.times import SECOND
from hotpilot.store.records import Block
from hotpilot.store.rollups.pages import bucket_of
from hotpilot.store.rollups.segments import Segments, of_blocks


def by_minute(
    blocks: Sequence[Block], tags: Sequence[str]
) -> Iterator[tuple[str, Times, Segments]]:
    """Yield each tag of the blocks, with the times of its readings and their segments.

    Most tags are good on every scan of one block. All that follows from the times is then the
    same for them, and is worked out only for the first.
    """
    models: dict[int, _Model] = {}
    for tag in tags:
        holding = [block for block in blocks if tag in block.table.columns]
        if not holding:
            continue
        block, column = holding[0], holding[0].table.columns[tag]
        plain = len(holding) == 1 and _all_count(column)
        model = models.get(id(block))
        if plain and model and np.array_equal(model.period, column.period):
            yield tag, block.table.time, model.with_values(column)
            continue
        readings = of_blocks(holding, tag)
        joined = readings.join(bucket_of(readings.first_time, 0))
        even = joined.size * joined.good_count.max(initial=0) < 4 * readings.size
        if plain and even and readings.first_time is block.table.time:
            models[id(block)] = _Model(readings, joined)
        yield tag, readings.first_time, joined


def _all_count(column: Column) -> bool:
    return is_flawless(column.status) or bool(counts_as_good(column.status).all())


class _Model:
    """One tag's minutes, as a pattern for the others that were good at the same times."""

    def __init__(self, readings: Segments, joined: Segments) -> None:
        self.period = readings.period
        self._time, self._joined = readings.first_time, joined
        self._starts = np.searchsorted(self._time, joined.first_time)
        self._ends = self._starts + joined.good_count - 1
        places = np.arange(joined.good_count.max())
        self._rows = np.minimum(self._starts[:, None] + places, self._ends[:, None])
        """The rows of each minute. One with fewer than the others repeats its last."""
        self._seconds = (readings.until() - self._time) / SECOND
        self._seconds[self._ends] = 0

    def with_values(self, column: Column) -> Segments:
        value, starts, ends = column.value, self._starts, self._ends
        minutes = value.take(self._rows)
        low, high = starts + minutes.argmin(axis=1), starts + minutes.argmax(axis=1)
        with np.errstate(over="ignore", invalid="ignore"):
            area = np.add.reduceat(value * self._seconds, starts)
        fields: dict[str, Any] = {"good_min": value[low], "good_max": value[high], "area": area}
        for name, rows in (("first", starts), ("last", ends), ("low", low), ("high", high)):
            fields[f"{name}_time"] = self._time[rows]
            fields[f"{name}_value"] = value[rows]
            fields[f"{name}_status"] = column.status[rows]
        return Segments(**(self._joined._asdict() | fields))
