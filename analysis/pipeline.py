"""Readings in, results out: the one code path of the live worker and of `analyze`."""

from collections import defaultdict
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from hotpilot.analysis.align import Aligner
from hotpilot.analysis.diagnosis.diagnosis import RESULT
from hotpilot.analysis.diagnosis.screening import Screening, with_findings
from hotpilot.analysis.fouling import reasons
from hotpilot.analysis.model import Places
from hotpilot.analysis.models import model_of
from hotpilot.analysis.states import nulled
from hotpilot.base.arrays import Floats, Times
from hotpilot.base.marks import CLEANING, Mark
from hotpilot.base.quality import all_good, joined, worst
from hotpilot.base.table import Column, Table, periods_or, repeat
from hotpilot.base.times import SECOND
from hotpilot.rig.settings import Settings

BLOCK = 65_536
"""The physics takes so many rows at a time, so that its many arrays stay in the cache."""


class Pipeline:
    """Takes rows in time order. How they are cut into calls makes no difference to the results.

    `state()` is JSON, from which another pipeline goes on as this one would have. `reference`
    is what `learn_reference` gave for the period of `[baseline]`, and is not part of the state.
    """

    def __init__(
        self,
        settings: Settings,
        state: dict[str, Any] | None = None,
        reference: dict[str, Any] | None = None,
    ) -> None:
        state = state or {}
        self.settings = settings
        holds = {
            tag: None if source.hold is None else round(source.hold * SECOND)
            for tag, source in settings.inputs.items()
            if source.constant is None
        }
        self._aligner = Aligner(holds, state.get("aligner"))
        self._model = model_of(settings)
        scanned = self._model.instrumentation({}).scanned
        self._screening = Screening(settings, scanned, state.get("screening", {}))
        self._calculation = self._model.calculation(state)
        self._detector = self._model.detector(state.get("detector") or {}, reference)
        self._lacks_reference = reference == {}

    def state(self) -> dict[str, Any]:
        return {
            "aligner": self._aligner.state(),
            "screening": self._screening.state(),
            **self._calculation.state(),
            "detector": self._detector.state(),
        }

    def mark(self, mark: Mark) -> None:
        """Take in what an operator did just before the next row. A cleaning is a reset instead."""
        if mark.kind != CLEANING:
            self._screening.forget(mark.tag)
            self._detector.mark(mark.tag)

    def feed(self, table: Table, into: Places | None = None) -> Table:
        """Return the same rows: the inputs aligned, all derived tags, other columns unchanged.

        `into` may give arrays to receive the values of derived tags, which spares most a copy.
        """
        derived, into = self.settings.derived, into or {}
        if not len(table):
            blank = dict.fromkeys((*self.settings.inputs, *derived), Column.absent(0))
            return Table(table.time, table.columns | blank)
        readings = self._aligned(table)
        screened, findings = self._screening.feed(table.time, readings)
        columns = self._calculated(table.time, screened, into)
        columns |= self._detector.feed(Table(table.time, columns))
        columns[RESULT] = with_findings(columns[RESULT], findings)
        columns |= {tag: readings[tag] for tag in self.settings.inputs}  # as the store has them
        if self._lacks_reference:
            learned = columns["gamma_baseline"]
            status = worst(learned.status, np.full(len(table), reasons.NO_REFERENCE, np.int32))
            columns["gamma_baseline"] = replace(learned, status=status)
        if "fouling_resistance" in derived:
            results, place = Table(table.time, columns), into.get("fouling_resistance")
            columns["fouling_resistance"] = self._fouling_resistance(results, place)
        columns |= {tag: _moved(columns[tag], place) for tag, place in into.items()}
        kept = {*table.columns, *self.settings.inputs, *derived}
        return Table(table.time, {tag: column for tag, column in columns.items() if tag in kept})

    def calculate(self, table: Table) -> Table:
        """Return the rows as the detector takes them. There must be at least one."""
        screened, _ = self._screening.feed(table.time, self._aligned(table))
        return Table(table.time, self._calculated(table.time, screened, {}))

    def _period(self, columns: dict[str, Column], length: int) -> Times:
        pace = columns.get(self.settings.glossary.pace)
        return repeat(SECOND, length) if pace is None else periods_or(pace.period, SECOND)

    def _aligned(self, table: Table) -> dict[str, Column]:
        length = len(table)
        columns = table.columns | self._aligner.feed(table)
        for tag, source in self.settings.inputs.items():
            if source.constant is not None:
                columns[tag] = Column(
                    np.full(length, source.constant),
                    all_good(length),
                    self._period(columns, length),
                )
        return columns

    def _calculated(
        self, time: Times, columns: dict[str, Column], into: Places
    ) -> dict[str, Column]:
        values, statuses = dict(into), defaultdict(list)
        readings = Table(time, {tag: columns[tag] for tag in self.settings.inputs})
        for start, block in zip(count(0, BLOCK), readings.chunks(BLOCK)):
            rows = slice(start, start + BLOCK)
            places = {tag: whole[rows] for tag, whole in values.items()}
            results = self._calculation.feed(block.time, block.columns, places)
            for tag in results.keys() - values.keys():
                values[tag] = np.empty(len(time))
                places[tag] = values[tag][rows]
            for tag, (value, status) in results.items():
                if value is not places[tag]:
                    places[tag][:] = value
                statuses[tag].append(nulled(places[tag], status))
            del results  # so that the next block can use the same memory
        period, whole = self._period(columns, len(time)), joined(statuses)
        return columns | {tag: Column(values[tag], codes, period) for tag, codes in whole.items()}

    def _fouling_resistance(self, results: Table, place: Floats | None) -> Column:
        gamma, baseline = results.columns["gamma"], results.columns["gamma_baseline"]
        with np.errstate(all="ignore"):
            resistance = np.divide(1, gamma.value, out=place)
            resistance -= 1 / baseline.value
            resistance *= self._model.resistance_scale(results)
        status = nulled(resistance, worst(gamma.status, baseline.status))
        return Column(resistance, status, gamma.period)


def _moved(column: Column, place: Floats) -> Column:
    if column.value is not place:
        place[:] = column.value
    return replace(column, value=place)
