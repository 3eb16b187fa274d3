"""Learns how clean γ moves with the model's covariates c, such as load and time of day.

    ln γ = level + β·c

This is a Kalman filter of a local linear trend with regressors (Harvey, 1989, section 7.1). Its
state is the level, the level's slope and β. Drift and slow fouling go into that level, which is
thrown away, so β is learned from changes of the covariates and cannot absorb a trend.
"""

from operator import mul
from typing import Any

import numpy as np

from hotpilot.analysis.fouling.bins import BIN
from hotpilot.analysis.fouling.influences import Conditions
from hotpilot.analysis.fouling.tuning import Tuning
from hotpilot.base.arrays import Floats
from hotpilot.base.times import DAY


class Response:
    def __init__(self, tuning: Tuning, state: dict[str, Any] | None = None) -> None:
        state = state or {}
        self._tuning = tuning
        self._unknown = np.array([1.0, tuning.response_slope])
        """The standard deviations of a level that could be anything, and of its slope."""
        self._wander = np.diag(np.array(tuning.response_wander) ** 2)
        prior = np.diag(np.concatenate([self._unknown, tuning.response_prior]) ** 2)
        self._mean: Floats = np.array(state.get("mean", np.zeros(len(prior))))
        self._covariance: Floats = np.array(state.get("covariance", prior))
        self._flow: float = state.get("flow", 0.0)
        self._time: float = state.get("time", 0.0)
        self._coefficients: list[float] = self._mean[2:].tolist()

    def state(self) -> dict[str, Any]:
        mean, covariance = self._mean.tolist(), self._covariance.tolist()
        return {"mean": mean, "covariance": covariance, "flow": self._flow, "time": self._time}

    def to(self, conditions: Conditions) -> float:
        """Return the part of ln γ that the conditions explain."""
        return float(sum(map(mul, self._coefficients, conditions)))

    def variance(self, shift: Conditions) -> float:
        """Return the variance of the response to a shift of conditions."""
        weights = np.array([0.0, 0.0, *shift])
        return float(self._covariance.dot(weights).dot(weights))

    def forget_level(self) -> None:
        """Let γ step here without anything being learned from the step."""
        self._mean[1] = 0.0
        self._covariance[:2, :] = self._covariance[:, :2] = 0.0
        self._covariance[[0, 1], [0, 1]] = self._unknown**2

    def learn(self, time: float, conditions: Conditions, ln_gamma: float, variance: float) -> None:
        """Take in one bin, with its conditions measured from those of the first."""
        mean, covariance = self._mean, self._covariance
        bins, self._time = min(abs(time - self._time), DAY) / BIN, time
        mean[0] += bins * mean[1]
        covariance[0] += bins * covariance[1]
        covariance[:, 0] += bins * covariance[:, 1]
        covariance += bins * self._wander
        flow, *others = conditions
        change = flow - self._flow
        is_new = abs(change) > self._tuning.new_load
        self._flow += change if is_new else self._tuning.load_smoothing * change
        weights = np.array([1.0, 0.0, self._flow, *others])
        spread = covariance.dot(weights)
        total = float(spread.dot(weights)) + variance
        surprise = ln_gamma - float(mean.dot(weights))
        tuning = self._tuning
        misread = is_new and surprise / change > tuning.misread_load
        misread = misread and abs(surprise) > tuning.misread_step
        if misread or surprise * surprise > tuning.response_step**2 * total:
            self.forget_level()
            return
        gain = spread / total
        mean += gain * surprise
        covariance -= gain[:, None] * spread
        self._coefficients = mean[2:].tolist()
