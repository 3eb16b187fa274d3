"""Corrects each of the detector's bins by the witnesses, and judges the loss that it finds."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, TypeVar

import numpy as np

from hotpilot.analysis.diagnosis.deposit import DepositSensor
from hotpilot.analysis.diagnosis.instruments import (
    AND,
    WARMING,
    Check,
    Instrument,
    Instrumentation,
    Readings,
    Trace,
    second_sensors,
    with_second_sensors,
)
from hotpilot.analysis.diagnosis.medians import Medians
from hotpilot.analysis.diagnosis.screening import STANDS_IN
from hotpilot.analysis.diagnosis.steps import Moment, Steps
from hotpilot.analysis.diagnosis.thresholds import THRESHOLDS
from hotpilot.analysis.diagnosis.witnesses import Testimony, Witnesses, settled
from hotpilot.analysis.fouling.bins import BIN, runs_of
from hotpilot.analysis.states import NO_READING, WARM_UP
from hotpilot.base.arrays import Mask, Times
from hotpilot.base.bounds import larger, smaller
from hotpilot.base.quality import GOOD, codes_on, is_flawless, uncertain
from hotpilot.base.table import Column, Table
from hotpilot.base.times import EARLIEST
from hotpilot.rig.settings import Settings

RESULT = "gamma_loss_instrument"
B = TypeVar("B")
_NO_TESTIMONY = Testimony({}, 1.0, [], [], {})
_STOOD_IN = " stood in for"


@dataclass
class _Memory:
    time: float = EARLIEST
    """Of the last bin."""
    baseline: float = 0.0
    level: float = 0.0
    """The smoothed change of ln γ from the baseline."""
    shift: float = 0.0
    """The part of ln γ that new instruments and newly learned offsets account for."""
    untraced: float = 0.0
    """`level`, less what has been traced to instruments."""
    levelling: int = 0
    """The bins to go, after a mark, in which γ is kept between `marked_at` and the baseline."""
    marked_at: float = 0.0
    marked_shift: float = 0.0
    explained: float | None = None
    reason: str = ""


class Diagnosis:
    """For each table: `read` it, `reconcile` and `judge` each bin, and then take the `result`."""

    def __init__(self, settings: Settings, model: Instrumentation, state: dict[str, Any]) -> None:
        self._model, self._seconds = model, second_sensors(settings)
        self._medians = Medians(state.get("medians", {}))
        self._witnesses = Witnesses(state.get("witnesses", {}))
        self._steps = Steps(state.get("steps", {}))
        self._deposit = DepositSensor(state.get("deposit"))
        self._memory = _Memory(**state.get("memory", {}))
        self._names: list[str] = []
        self._bins: dict[int, tuple[float, ...]] = {}
        """The medians that have these names, by the bin's number since 1970."""
        self._results: list[tuple[float, float | None, str]] = []
        # Of the bin in hand:
        self._at = Readings()
        self._described: dict[str, Instrument] | None = None
        self._stale: set[str] = set()
        self._testimony, self._gamma = _NO_TESTIMONY, 1.0
        self.correction = 0.0
        """What has been taken out of ln γ."""
        self._length: float = BIN

    def state(self) -> dict[str, Any]:
        return {
            **self._model.state(),
            "medians": self._medians.state(),
            "witnesses": self._witnesses.state(),
            "steps": self._steps.state(),
            "deposit": self._deposit.state(),
            "memory": asdict(self._memory),
        }

    def offsets(self) -> dict[str, Any]:
        """Return the state for another diagnosis to start from, with what a clean period taught."""
        deposit = self._deposit.state()
        return {
            "witnesses": {name: settled(kept) for name, kept in self._witnesses.state().items()},
            "deposit": deposit and settled(deposit),
            "memory": {"shift": self._memory.shift},
        }

    def mark(self, tag: str | None) -> None:
        """Take in that a sensor has been replaced or, with no tag, that the supply is new.

        The step that this gives γ is taken out, except as far as it undoes an apparent loss.
        """
        if (new := self._model.forget(tag) or (tag if tag in self._seconds else None)) is not None:
            self._witnesses.forget(new)
            self._steps.standing.pop(new, None)
            self._deposit.forget(new)
            memory = self._memory
            memory.levelling, memory.marked_at = THRESHOLDS.mark_bins, memory.untraced
            memory.marked_shift = 0.0

    def rows(self, time: Times, running: Mask) -> Times:
        """Return the rows to `read`, for a detector whose own samples leave some out."""
        return self._medians.rows(time, running)

    def read(self, table: Table, rows: Times) -> None:
        """Reduce these rows, one from each slot, to the same bins as the detector does."""
        samples = {WARMING: codes_on(table.column("gamma").status, rows) == WARM_UP}
        for tag in dict.fromkeys((*self._model.tags, *self._seconds.values(), *self._seconds)):
            if (column := table.columns.get(tag)) is None:
                continue
            codes = codes_on(column.status, rows)
            if tag in self._seconds:  # a reading that is only held proves nothing
                samples[tag] = np.where(codes == GOOD, column.value.take(rows), np.nan)
            elif self._medians.has(tag) or (codes != NO_READING).any():
                samples[tag] = column.value.take(rows)
            if tag in self._seconds.values():
                samples[tag + _STOOD_IN] = codes == STANDS_IN
        numbers, medians = self._medians.feed(table.time.take(rows), samples, int(table.time[-1]))
        medians |= self._model.summaries(medians) if numbers else {}
        each = zip(*(column.tolist() for column in medians.values()), strict=True)
        self._names, self._bins = list(medians), dict(zip(numbers, each, strict=True))
        self._results = [(EARLIEST, self._memory.explained, self._memory.reason)]

    @property
    def narrowing(self) -> float:
        """The share of the allowance for drift that the witnesses leave."""
        return smaller(self._testimony.narrowing, self._deposit.narrowing)

    def reconcile(self, bin_: B) -> B:
        """Return the bin with the instruments' errors taken out."""
        now: Any = bin_
        memory, model = self._memory, self._model
        at = self._at = Readings(zip(self._names, self._bins.get(int(now.time) // BIN, ())))  # noqa: B905
        self._length = larger(BIN, now.period)
        if at[WARMING] or now.time - memory.time > 2 * BIN + smaller(now.period, BIN):
            self._steps.interrupt()
        memory.time = now.time
        self._described, self._testimony, self.correction = None, _NO_TESTIMONY, 0.0
        ages, checks = model.ages(now), model.checks(at)
        if self._seconds:
            ages |= {tag: math.inf for tag in self._seconds.values() if at[tag + _STOOD_IN]}
            checks |= with_second_sensors(self._instruments(), at, self._seconds)
        self._stale = {tag for tag, age in ages.items() if age >= BIN} if ages else set()
        if checks or self._witnesses.comparisons:
            self._hear(checks, ages, now.gamma)
        self.correction += memory.shift
        if memory.levelling and memory.baseline:
            self.correction += self._levelled(now.gamma)
        self._gamma = now.gamma * math.exp(-self.correction)
        if self._gamma == now.gamma and not self._testimony.errors:
            return bin_
        corrected: B = model.corrected(now._replace(gamma=self._gamma), self._testimony.errors)
        return corrected

    def _instruments(self) -> dict[str, Instrument]:
        """Return those of the bin in hand. With no witness and no step, most bins never ask."""
        if self._described is None:
            self._described = self._model.instruments(self._at)
        return self._described

    def _hear(self, checks: dict[str, Check], ages: Mapping[str, float], gamma: float) -> None:
        memory, witnesses, instruments = self._memory, self._witnesses, self._instruments()
        checks = {n: c for n, c in checks.items() if c.sensitivities.keys() <= instruments.keys()}
        unsteady = instruments if self._at[WARMING] else self._stale
        moved = witnesses.compare(checks, unsteady, memory.level, self._length)
        if not checks:
            return
        checks = witnesses.as_learned(checks)
        correcting = {name: check for name, check in checks.items() if check.corrects}
        if memory.baseline:
            change = math.log(gamma / memory.baseline) - memory.shift
            witnesses.accuse(
                instruments,
                correcting,
                moved.keys() & correcting,
                self._stale,
                change,
                memory.level,
            )
        used = witnesses.reconciliation(instruments, correcting, ages)
        # A better known offset must not move γ: the baseline has taken in the earlier one.
        memory.shift += float(used.weights @ [moved.get(name, 0.0) for name in correcting])
        self._testimony = witnesses.testimony(instruments, checks, used)
        self.correction = self._error_of_gamma(self._testimony.errors)

    def _error_of_gamma(self, errors: Mapping[str, float]) -> float:
        instruments = self._instruments()
        linear = sum(instruments[tag].effect * error for tag, error in errors.items())
        if abs(linear) < THRESHOLDS.linear:
            return linear
        half = {tag: instruments[tag].without(self._at[tag], e / 2) for tag, e in errors.items()}
        between = self._model.instruments(Readings({**self._at, **half}))
        return sum(one.effect * errors.get(tag, 0.0) for tag, one in between.items())

    def _levelled(self, gamma: float) -> float:
        """Return what a recent mark takes out of ln γ. Its average stays out for good."""
        memory = self._memory
        change = math.log(gamma / memory.baseline) - self.correction
        excess = change - max(min(memory.marked_at, 0.0), min(max(memory.marked_at, 0.0), change))
        memory.marked_shift += (excess - memory.marked_shift) / 3
        memory.levelling -= 1
        memory.shift += 0.0 if memory.levelling else memory.marked_shift
        return excess

    def judge(self, baseline: float, loss: float, low: float) -> tuple[float, float]:
        """Return by how much instruments may have raised, and lowered, the detector's loss."""
        memory, testimony = self._memory, self._testimony
        change, level = math.log(self._gamma / baseline), math.log1p(-loss)
        width = loss - low
        traces = testimony.traces + self._traces(change, level, width)
        explained = self._explained(width)
        if memory.explained is not None:  # one bin's sensitivities are noisy
            explained += (memory.explained - explained) * THRESHOLDS.reach_memory
        if self._steps.standing and (fall := self._steps.unexplained_fall):
            explained = max(explained, fall + width)
        if seen := self._deposit.follow(
            self._model.deposit(self._at), self._at[WARMING] > 0, level, self._length
        ):
            explained, disagreement = seen.judge(loss, low, explained, self._suspects())
            traces += disagreement
        down, up = _in_all(traces) if traces else (0.0, 0.0)
        if memory.levelling:  # the smoothed loss has yet to follow the mark
            down = max(down, memory.marked_at - level)
        memory.baseline, memory.level = baseline, level
        memory.untraced = smaller(0.0, level + down) if level < 0 else larger(0.0, level - up)
        findings = testimony.findings + seen.findings if seen else testimony.findings
        if traces:
            findings = findings + _accused(traces, level, width, memory.reason.split(AND))
        memory.explained = explained
        memory.reason = AND.join(sorted(set(findings))) if findings else ""
        self._results.append((memory.time, explained, memory.reason))
        return down, up

    def _explained(self, width: float) -> float:
        """Return the largest loss that one instrument could have caused, beyond the interval."""
        if reach := self._testimony.reach:
            largest = max(
                smaller(most, shown + larger(0.0, unseen - width))
                for shown, unseen, most in reach.values()
            )
        else:
            largest = self._model.reach(self._at)
        return 1.0 if math.isnan(largest) else -math.expm1(-largest)

    def _suspects(self) -> list[str]:
        return [tag for tag, one in self._instruments().items() if one.shows_scale]

    def _traces(self, change: float, level: float, width: float) -> list[Trace]:
        """Return what the course of the readings shows, of the instruments that nothing checks."""
        at, checked = self._at, self._testimony.checked
        stale, own = self._stale - checked, self._model.traces(at, change, level)
        # What a reading that stands still could do to γ is no step of another.
        least = larger(THRESHOLDS.least_step, width)
        for tag in stale:
            least = larger(least, own[tag].up + width) if tag in own else least
        if not at[WARMING]:  # γ reads high then, as if a step had been undone
            self._steps.follow(
                Moment(change, self._memory.level, at), self._instruments, stale, least
            )
        if not own and not self._steps.standing:
            return []
        steps = self._steps.traces(level)
        standing = self._memory.reason.split(AND)
        return [
            _as_one([found[tag] for found in (own, steps) if tag in found], standing)
            for tag in sorted((steps.keys() | own.keys()) - checked)
        ]

    def result(self, time: Times, gamma: Column) -> Column:
        """Return `RESULT` for the rows last read. Like the loss, it is bad where γ is."""
        times, values, reasons = zip(*self._results, strict=True)
        runs = runs_of(times[1:], time)
        value = np.repeat(np.array([1.0 if values[0] is None else values[0], *values[1:]]), runs)
        status = gamma.status
        if any(reasons):
            codes = [uncertain(reason) if reason else GOOD for reason in reasons]
            own = np.repeat(np.array(codes, np.int32), runs)
            status = np.where((own == GOOD) | np.isnan(gamma.value), status, own)
        if not is_flawless(gamma.status):
            value[np.isnan(gamma.value)] = np.nan
        return Column(value, status, gamma.period)


def _as_one(traces: list[Trace], standing: list[str]) -> Trace:
    """Return the largest trace of one instrument, in the words that the operator has been told."""
    told = next((trace for trace in traces if trace.finding in standing), traces[0])
    largest = max(traces, key=lambda trace: trace.down + trace.up)
    return largest._replace(finding=told.finding or largest.finding)


def _in_all(traces: list[Trace]) -> tuple[float, float]:
    return sum(trace.down for trace in traces), sum(trace.up for trace in traces)


def _accused(traces: list[Trace], level: float, width: float, standing: list[str]) -> list[str]:
    """Return the findings of the traces that account for most of a clear change of γ.

    One that is `standing` stays for as long as its trace, so that the operator is told once.
    """
    clear = abs(level) >= max(THRESHOLDS.clear_change * width, THRESHOLDS.least_step)
    clear = clear and not 0 < level <= THRESHOLDS.reads_high
    return [
        trace.finding
        for trace in traces
        if trace.finding
        if trace.finding in standing
        or (clear and (trace.up if level > 0 else trace.down) > abs(level) / 2)
    ]
