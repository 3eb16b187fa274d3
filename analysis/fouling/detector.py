"""From rows of γ to its baseline and its loss."""

import math
from dataclasses import asdict
from operator import sub
from typing import Any, Generic

from hotpilot.analysis.diagnosis.diagnosis import RESULT, Diagnosis
from hotpilot.analysis.fouling import reasons
from hotpilot.analysis.fouling.baseline import Baseline
from hotpilot.analysis.fouling.bins import BIN, Binner, runs_of
from hotpilot.analysis.fouling.estimate import COVERAGE, TAGS, Estimate, spread
from hotpilot.analysis.fouling.influences import B, Conditions, Doubt, Influences, Point, towards
from hotpilot.analysis.fouling.level import Level
from hotpilot.analysis.fouling.response import Response
from hotpilot.analysis.fouling.tuning import Tuning
from hotpilot.base.quality import GOOD, reason_of, uncertain
from hotpilot.base.table import Column, Table
from hotpilot.base.times import HOUR, LATEST, SECOND
from hotpilot.rig.alarms import Detector


class FoulingDetector(Generic[B]):
    """Takes rows in time order. A row's results rest on the bins that ended before it.

    How the rows are cut into calls makes no difference, nor does going on from `state()`.
    With a `reference` from `learn`, the baseline is that one and is not learned from the rows.
    """

    def __init__(
        self,
        keys: Detector,
        influences: Influences[B],
        diagnosis: Diagnosis,
        state: dict[str, Any] | None = None,
        reference: dict[str, Any] | None = None,
        tuning: Tuning | None = None,
    ) -> None:
        state = state or {}
        if reference and not state.get("points"):
            state = state | reference
        self._keys, self._influences, self._diagnosis = keys, influences, diagnosis
        self._tuning = tuning = tuning or Tuning()
        self._learning_time = keys.learning_time * SECOND
        self._binner = Binner(influences, state.get("binner"))
        self._response = Response(tuning, state.get("response"))
        self._baseline = Baseline(**state.get("baseline", {}))
        self._level = Level(tuning, **state.get("level", {}))
        self._origin: Conditions = state.get("origin", [])
        self._lately: Conditions = state.get("lately", [0.0] * len(tuning.response_prior))
        """The conditions, averaged as the level is."""
        self._last: Point[B] | None = None
        for bin_, value, *_ in state.get("points", []):  # store format v0002 kept several
            self._last = Point(influences.bin_type(*bin_), value)
        given = self._keys.baseline
        first = GOOD if given else reasons.UNLEARNED
        self._estimate = Estimate(given or 1.0, 0.0, -1.0, 1.0, first, reasons.UNLEARNED)
        if "estimate" in state:
            codes = [uncertain(reason) if reason else GOOD for reason in state["reasons"]]
            self._estimate = Estimate._make([*state["estimate"], *codes])

    def state(self) -> dict[str, Any]:
        return {
            **self._influences.state(),
            "diagnosis": self._diagnosis.state(),
            "binner": self._binner.state(),
            "response": self._response.state(),
            "baseline": asdict(self._baseline),
            "level": self._level.state(),
            "origin": self._origin,
            "lately": self._lately,
            "points": [list(self._last)] if self._last else [],
            "estimate": list(self._estimate[:4]),
            "reasons": [reason_of(code) for code in self._estimate[4:]],
        }

    def feed(self, table: Table) -> dict[str, Column]:
        """Return the baseline, the loss and its interval for each row; bad where γ is bad."""
        if not len(table):
            return dict.fromkeys((*TAGS, RESULT), Column.absent(0))
        bins = self._binner.feed(table)
        self._diagnosis.read(table, self._influences.running(table))
        estimates = [self._estimate, *map(self._take, bins)]
        runs = runs_of([bin_.time for bin_ in bins], table.time)
        gamma = table.column("gamma")
        return spread(estimates, runs, gamma) | {RESULT: self._diagnosis.result(table.time, gamma)}

    def mark(self, tag: str | None) -> None:
        self._diagnosis.mark(tag)
        self._response.forget_level()

    def learn(self, table: Table) -> dict[str, Any]:
        """Return what a new detector learns from all of a clean period; empty if it never ran."""
        self._learning_time = LATEST
        self.feed(table)
        if not self._baseline.weight:
            return {}
        self._baseline.learned = LATEST
        self._response.forget_level()
        learned = {key: self.state()[key] for key in ("baseline", "response", "origin")}
        return learned | {"offsets": self._diagnosis.offsets()}

    def _take(self, now: B) -> Estimate:
        last = self._last
        before = last.bin if last else None
        if not self._influences.has_settled(now, before):
            return self._estimate
        now = self._diagnosis.reconcile(now)
        conditions, ln_gamma = self._influences.covariates(now), math.log(now.gamma)
        if not self._origin:
            self._origin = conditions
        conditions = _less(conditions, self._origin)
        explained = self._response.to(conditions)
        if last is None:
            self._lately = conditions
            self._level.start(ln_gamma - explained, now.period)
        doubt = self._doubt(now, last, ln_gamma - explained)
        variance = self._level.bin_variance(doubt.either_way + doubt.high)
        newly_read = self._influences.is_newly_read(now, before)
        if newly_read:
            self._learn_response(now, conditions, variance)
            explained = self._response.to(conditions)
        point = self._last = Point(now, ln_gamma - explained)
        if newly_read:
            self._level.note_reading(now.time, (last or point).value, point.value)
        elapsed = now.time - before.time if before else BIN
        self._follow_level(point, conditions, doubt, elapsed)
        if self._learning:
            self._baseline.learned += max(BIN, min(elapsed, now.period))
            if not self._baseline.weight or self._looks_clean:
                self._baseline.add(now.time, ln_gamma, conditions, variance, doubt.high)
        self._estimate = self._estimated(point, explained, doubt)
        return self._estimate

    def _doubt(self, now: B, last: Point[B] | None, value: float) -> Doubt:
        before, step = (last.bin, value - last.value) if last else (None, 0.0)
        doubt = self._influences.doubt(now, before, step, self._level.noise)
        if last and doubt.either_way + doubt.high < self._tuning.steady_doubt:
            self._level.measure_noise(step)
        return doubt

    def _learn_response(self, now: B, conditions: Conditions, variance: float) -> None:
        """The level is net of the response, so it is restated for the new coefficients."""
        if self._influences.left_out or self._estimate.loss >= self._tuning.fouled:
            return
        self._level.value += self._response.to(self._lately)
        variance += self._tuning.load_reading_error**2
        self._response.learn(now.time, conditions, math.log(now.gamma), variance)
        self._level.value -= self._response.to(self._lately)

    @property
    def _learning(self) -> bool:
        return self._baseline.learned < self._learning_time

    @property
    def _looks_clean(self) -> bool:
        error = COVERAGE * math.sqrt(self._baseline.variance)
        fallen = self._estimate.loss > self._tuning.not_clean + error
        return not (fallen or self._level.outlier or self._influences.left_out)

    def _follow_level(
        self, point: Point[B], conditions: Conditions, doubt: Doubt, elapsed: float
    ) -> None:
        value = point.value - self._influences.left_out
        gross = value < self._level.value - self._tuning.gross_fall
        fallen = self._baseline.learned > HOUR and gross
        in_all = doubt.either_way + (0.0 if fallen else doubt.high)
        share = self._level.follow(point.bin.time, elapsed, value, in_all)
        self._lately = towards(self._lately, conditions, share)

    def _estimated(self, point: Point[B], explained: float, doubt: Doubt) -> Estimate:
        baseline, given, diagnosis = self._baseline, self._keys.baseline, self._diagnosis
        then = baseline.conditions
        clean = (math.log(given) if given else baseline.ln_gamma) - self._response.to(then)
        at_least = point.value - self._influences.left_out - 2 * (doubt.either_way + doubt.high)
        variance = (
            self._level.uncertainty(point.bin.time, point.value, at_least)
            + self._response.variance(_less(self._lately, then))
            + baseline.drift_variance(point.bin.time, self._keys.drift, self._tuning)
            * diagnosis.narrowing**2
            + (0.0 if given else baseline.variance)
        )
        change, reach = self._level.value - clean, COVERAGE * math.sqrt(variance)
        status = reasons.LEARNING if self._learning and not given else GOOD
        gamma = math.exp(clean + explained)
        loss, low, high = (
            -math.expm1(change),
            -math.expm1(change + reach),
            -math.expm1(change - reach),
        )
        down, up = diagnosis.judge(gamma, loss, low)
        as_read = gamma * math.exp(diagnosis.correction)
        loss_status = reasons.LEFT_OUT if self._influences.left_out else status
        return Estimate(as_read, loss, low - down, high + up, status, loss_status)


def _less(conditions: Conditions, others: Conditions) -> Conditions:
    return list(map(sub, conditions, others))
