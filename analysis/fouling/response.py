"""Learns how clean γ moves with the model's covariates c, such as load and time of day.

    ln γ = level + β·c

This is a Kalman filter of a local linear trend with regressors (Harvey, 1989, section 7.1). Its
state is the level, the level's slope and β. Drift and slow fouling go into that level, which is
thrown away, so β is learned from changes of the covariates and cannot absorb a trend.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from hotpilot.analysis.fouling.bins import BIN
from hotpilot.analysis.fouling.conditions import NO_CHANGE, Conditions, moved, weighed
from hotpilot.analysis.fouling.tuning import Tuning
from hotpilot.base.arrays import Floats
from hotpilot.base.bounds import smaller
from hotpilot.base.times import DAY


class Response:
    def __init__(self, tuning: Tuning, state: dict[str, Any] | None = None) -> None:
        state = state or {}
        self._tuning = tuning
        self._unknown = np.array([1.0, tuning.response_slope])
        """The standard deviations of a level that could be anything, and of its slope."""
        prior = np.diag(np.concatenate([self._unknown, tuning.response_prior]) ** 2)
        self._level, self._slope, *coefficients = state.get("mean", (0.0, 0.0, *NO_CHANGE))
        self.coefficients: Conditions = coefficients
        """β. Conditions that are `weighed` by it give the part of ln γ that they explain."""
        self._covariance: Floats = np.array(state.get("covariance", prior))
        self._of_coefficients: list[list[float]] = self._covariance[2:, 2:].tolist()
        self._flow: float = state.get("flow", 0.0)
        self._time: float = state.get("time", 0.0)

    def state(self) -> dict[str, Any]:
        mean, covariance = [self._level, self._slope, *self.coefficients], self._covariance.tolist()
        return {"mean": mean, "covariance": covariance, "flow": self._flow, "time": self._time}

    def variance(self, shift: Conditions) -> float:
        """Return the variance of the response to a shift of conditions."""
        load, heat, sine, cosine = self._of_coefficients
        spread = (
            weighed(shift, load),
            weighed(shift, heat),
            weighed(shift, sine),
            weighed(shift, cosine),
        )
        return weighed(shift, spread)

    def forget_level(self) -> None:
        """Let γ step here without anything being learned from the step."""
        self._slope = 0.0
        self._covariance[:2, :] = self._covariance[:, :2] = 0.0
        self._covariance[[0, 1], [0, 1]] = self._unknown**2

    def learn(self, time: float, conditions: Conditions, ln_gamma: float, variance: float) -> None:
        """Take in one bin, with its conditions measured from those of the first."""
        tuning = self._tuning
        bins, self._time = smaller(abs(time - self._time), DAY) / BIN, time
        motion, transposed, wander = _course(bins, tuning.response_wander)
        self._level += bins * self._slope
        self._covariance = covariance = motion.dot(self._covariance).dot(transposed) + wander
        change = conditions[0] - self._flow
        is_new = abs(change) > tuning.new_load
        self._flow += change if is_new else tuning.load_smoothing * change
        conditions = self._flow, conditions[1], conditions[2], conditions[3]
        spread = covariance.dot((1.0, 0.0, *conditions))
        of_level, of_slope, *of_coefficients = spread.tolist()
        total = of_level + weighed(conditions, of_coefficients) + variance
        surprise = ln_gamma - self._level - weighed(conditions, self.coefficients)
        misread = is_new and surprise / change > tuning.misread_load
        misread = misread and abs(surprise) > tuning.misread_step
        if misread or surprise * surprise > tuning.response_step**2 * total:
            self.forget_level()
        else:
            step = surprise / total
            self._level += of_level * step
            self._slope += of_slope * step
            self.coefficients = moved(self.coefficients, of_coefficients, step)
            covariance -= spread[:, None].dot(spread[None]) / total
        self._of_coefficients = covariance[2:, 2:].tolist()


@lru_cache(maxsize=64)
def _course(bins: float, wander: tuple[float, ...]) -> tuple[Floats, Floats, Floats]:
    """Return how the state moves in so many bins, the transpose, and the variance that it gains."""
    motion = np.eye(len(wander))
    motion[0, 1] = bins
    return motion, motion.T.copy(), np.diag(bins * np.array(wander) ** 2)
