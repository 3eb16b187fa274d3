"""From rows of γ to its baseline and its loss."""

import math
from dataclasses import asdict
from typing import Any, Generic

from hotpilot.analysis.diagnosis.diagnosis import RESULT, Diagnosis
from hotpilot.analysis.fouling import reasons
from hotpilot.analysis.fouling.baseline import Baseline
from hotpilot.analysis.fouling.bins import BIN, Binner, runs_of
from hotpilot.analysis.fouling.conditions import NO_CHANGE, Conditions, less, towards, weighed
from hotpilot.analysis.fouling.estimate import COVERAGE, TAGS, Estimate, spread
from hotpilot.analysis.fouling.influences import B, Influences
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
        self._influences, self._diagnosis = influences, diagnosis
        self._given, self._drift = keys.baseline, keys.drift
        self._tuning = tuning = tuning or Tuning()
        self._learning_time = keys.learning_time * SECOND
        self._binner = Binner(influences, state.get("binner"))
        self._response = Response(tuning, state.get("response"))
        self._baseline = Baseline(**state.get("baseline", {}))
        self._level = Level(tuning, **state.get("level", {}))
        self._origin: Conditions = state.get("origin", [])
        self._lately: Conditions = state.get("lately", NO_CHANGE)
        """The conditions, averaged as the level is."""
        self._last: B | None = None
        self._last_value = 0.0
        """Its ln γ, less what the conditions explain."""
        for bin_, value, *_ in state.get("points", []):  # store format v0002 kept several
            self._last, self._last_value = influences.bin_type(*bin_), value
        given = self._given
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
            "origin": list(self._origin),
            "lately": list(self._lately),
            "points": [[self._last, self._last_value]] if self._last else [],
            "estimate": list(self._estimate[:4]),
            "reasons": [reason_of(code) for code in self._estimate[4:]],
        }

    def feed(self, table: Table) -> dict[str, Column]:
        """Return the baseline, the loss and its interval for each row; bad where γ is bad."""
        if not len(table):
            return dict.fromkeys((*TAGS, RESULT), Column.absent(0))
        rows = self._binner.rows(table)
        bins = self._binner.feed(table, rows)
        self._diagnosis.read(table, rows)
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
        before, influences, level = self._last, self._influences, self._level
        if not influences.has_settled(now, before):
            return self._estimate
        now = self._diagnosis.reconcile(now)
        time, conditions, ln_gamma = now.time, influences.covariates(now), math.log(now.gamma)
        self._origin = self._origin or conditions
        conditions = less(conditions, self._origin)
        value = ln_gamma - weighed(conditions, self._response.coefficients)
        if before is None:
            self._lately, self._last_value = conditions, value
            level.start(value, now.period)
        step = value - self._last_value
        either_way, high = influences.doubt(now, before, step, level.noise)
        doubt, left_out = either_way + high, influences.left_out
        if before and doubt < self._tuning.steady_doubt:
            level.measure_noise(step)
        variance = level.bin_variance(doubt)
        if influences.is_newly_read(now, before):
            if not left_out and self._estimate.loss < self._tuning.fouled:
                self._learn_response(time, conditions, ln_gamma, variance)
                value = ln_gamma - weighed(conditions, self._response.coefficients)
            level.note_reading(time, self._last_value if before else value, value)
        self._last, self._last_value = now, value

        elapsed, counted = time - before.time if before else BIN, value - left_out
        fallen = counted < level.value - self._tuning.gross_fall and self._baseline.learned > HOUR
        share = level.follow(time, elapsed, counted, either_way if fallen else doubt)
        self._lately = towards(self._lately, conditions, share)
        if self._baseline.learned < self._learning_time:
            self._baseline.learned += max(BIN, min(elapsed, now.period))
            if not self._baseline.weight or self._looks_clean:
                self._baseline.add(time, ln_gamma, conditions, variance, high)
        of_level = level.uncertainty(time, value, counted - 2 * doubt)
        self._estimate = self._estimated(time, ln_gamma - value, of_level, bool(left_out))
        return self._estimate

    def _learn_response(
        self, time: float, conditions: Conditions, ln_gamma: float, variance: float
    ) -> None:
        """The level is net of the response, so it is restated for the new coefficients."""
        response, earlier = self._response, self._response.coefficients
        response.learn(time, conditions, ln_gamma, variance + self._tuning.load_reading_error**2)
        self._level.value += weighed(self._lately, less(earlier, response.coefficients))

    @property
    def _looks_clean(self) -> bool:
        error = COVERAGE * math.sqrt(self._baseline.variance)
        fallen = self._estimate.loss > self._tuning.not_clean + error
        return not (fallen or self._level.outlier or self._influences.left_out)

    def _estimated(self, time: float, explained: float, of_level: float, waits: bool) -> Estimate:
        """`of_level` is the level's variance. The loss `waits` while a step is left out of it."""
        baseline, given, diagnosis = self._baseline, self._given, self._diagnosis
        then, response = baseline.conditions, self._response
        clean = math.log(given) if given else baseline.ln_gamma
        clean -= weighed(then, response.coefficients)
        narrowing = diagnosis.narrowing
        variance = (
            of_level
            + response.variance(less(self._lately, then))
            + baseline.drift_variance(time, self._drift, self._tuning) * narrowing * narrowing
            + (0.0 if given else baseline.variance)
        )
        change, reach = self._level.value - clean, COVERAGE * math.sqrt(variance)
        learning = baseline.learned < self._learning_time
        status = reasons.LEARNING if learning and not given else GOOD
        gamma, loss = math.exp(clean + explained), -math.expm1(change)
        low, high = -math.expm1(change + reach), -math.expm1(change - reach)
        down, up = diagnosis.judge(gamma, loss, low)
        as_read = gamma * math.exp(diagnosis.correction)
        loss_status = reasons.LEFT_OUT if waits else status
        return Estimate(as_read, loss, low - down, high + up, status, loss_status)
