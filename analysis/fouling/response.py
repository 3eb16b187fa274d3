"""Learns how clean γ moves with the model's covariates c, such as load and time of day.

    ln γ = level + β·c

This is a Kalman filter of a local linear trend with regressors (Harvey, 1989, section 7.1). Its
state is the level, the level's slope and β. Drift and slow fouling go into that level, which is
thrown away, so β is learned from changes of the covariates and cannot absorb a trend.
"""

from typing import Any

import numpy as np

from hotpilot.analysis.fouling.bins import BIN
from hotpilot.analysis.fouling.conditions import (
    NO_CHANGE,
    Conditions,
    Symmetric,
    moved,
    product,
    weighed,
    with_diagonal,
    with_square,
)
from hotpilot.analysis.fouling.tuning import Tuning
from hotpilot.base.bounds import smaller
from hotpilot.base.times import DAY

_UPPER = np.triu_indices(len(NO_CHANGE))
_ANY_LEVEL = 1.0
"""The standard deviation of a level that could be anything."""


class Response:
    """The covariance is kept in blocks of plain numbers: with arrays a bin takes twice as long."""

    def __init__(self, tuning: Tuning, state: dict[str, Any] | None = None) -> None:
        state = state or {}
        self._tuning = tuning
        self._level, self._slope, *coefficients = state.get("mean", (0.0, 0.0, *NO_CHANGE))
        self.coefficients: Conditions = coefficients
        """β. Conditions that are `weighed` by it give the part of ln γ that they explain."""
        prior = np.diag(np.square([_ANY_LEVEL, tuning.response_slope, *tuning.response_prior]))
        covariance = np.array(state.get("covariance", prior))
        of_level, of_slope = covariance[:2].tolist()
        self._trend: tuple[float, float, float] = of_level[0], of_level[1], of_slope[1]
        """The variance of the level, its covariance with the slope, and the slope's variance."""
        self._with_level: Conditions = of_level[2:]
        self._with_slope: Conditions = of_slope[2:]
        self._of_coefficients: Symmetric = covariance[2:, 2:][_UPPER].tolist()
        wander = np.square(tuning.response_wander).tolist()
        self._trend_wander, self._wander = wander[:2], wander[2:]
        self._flow: float = state.get("flow", 0.0)
        self._time: float = state.get("time", 0.0)

    def state(self) -> dict[str, Any]:
        level, both, slope = self._trend
        upper = np.zeros((len(self._tuning.response_wander),) * 2)
        upper[:2] = [level, both, *self._with_level], [0.0, slope, *self._with_slope]
        upper[2:, 2:][_UPPER] = self._of_coefficients
        return {
            "mean": [self._level, self._slope, *self.coefficients],
            "covariance": (upper + np.triu(upper, 1).T).tolist(),
            "flow": self._flow,
            "time": self._time,
        }

    def variance(self, shift: Conditions) -> float:
        """Return the variance of the response to a shift of conditions."""
        return weighed(shift, product(self._of_coefficients, shift))

    def forget_level(self) -> None:
        """Let γ step here without anything being learned from the step."""
        self._slope, self._with_level, self._with_slope = 0.0, NO_CHANGE, NO_CHANGE
        self._trend = _ANY_LEVEL**2, 0.0, self._tuning.response_slope**2

    def learn(self, time: float, conditions: Conditions, ln_gamma: float, variance: float) -> None:
        """Take in one bin, with its conditions measured from those of the first."""
        tuning = self._tuning
        self._go_on(smaller(abs(time - self._time), DAY) / BIN)
        change, self._time = conditions[0] - self._flow, time
        is_new = abs(change) > tuning.new_load
        self._flow += change if is_new else tuning.load_smoothing * change
        conditions = self._flow, conditions[1], conditions[2], conditions[3]

        # The covariance of this bin's ln γ with the level, the slope and β.
        level, both, slope = self._trend
        by_level = level + weighed(conditions, self._with_level)
        by_slope = both + weighed(conditions, self._with_slope)
        by_each = moved(self._with_level, product(self._of_coefficients, conditions), 1.0)
        total = by_level + weighed(conditions, by_each) + variance
        surprise = ln_gamma - self._level - weighed(conditions, self.coefficients)
        misread = is_new and surprise / change > tuning.misread_load
        misread = misread and abs(surprise) > tuning.misread_step
        if misread or surprise * surprise > tuning.response_step**2 * total:
            self.forget_level()
            return
        of_level, of_slope = by_level / total, by_slope / total
        self._level += of_level * surprise
        self._slope += of_slope * surprise
        self.coefficients = moved(self.coefficients, by_each, surprise / total)
        self._trend = (
            level - of_level * by_level,
            both - of_level * by_slope,
            slope - of_slope * by_slope,
        )
        self._with_level = moved(self._with_level, by_each, -of_level)
        self._with_slope = moved(self._with_slope, by_each, -of_slope)
        self._of_coefficients = with_square(self._of_coefficients, by_each, -1 / total)

    def _go_on(self, bins: float) -> None:
        """Let the level follow its slope, and everything wander."""
        (level, both, slope), (of_level, of_slope) = self._trend, self._trend_wander
        self._level += bins * self._slope
        level += bins * (2 * both + bins * slope + of_level)
        self._trend = level, both + bins * slope, slope + bins * of_slope
        self._with_level = moved(self._with_level, self._with_slope, bins)
        self._of_coefficients = with_diagonal(self._of_coefficients, self._wander, bins)
