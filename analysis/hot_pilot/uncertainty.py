"""The uncertainty of γ, propagated to first order from independent instrument errors.

γ = ṁ·cp·N / (A·K_T) with N = ln(θ_in/θ_out), θ being gas less brine temperature, and
K_T ∝ ṁ^(s·n), where s is the gas film's share of the resistance and n = d ln Nu / d ln Re.
The change of gas properties over an instrument's error is left out: it is about 1 % of the result.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hotpilot.analysis.hot_pilot.exchanger import friction_root
from hotpilot.base.arrays import Floats, Real

Value = Floats | float


class Point(NamedTuple):
    """Where the derivatives are taken. SI."""

    hot_end: Floats
    cold_end: Floats
    rise: Floats
    """Gas inlet less air temperature."""
    reynolds: Floats
    film_share: Floats
    fuel_variance: Value
    """Of the logarithm of the fuel's mass flow."""


def flow_sensitivity(reynolds: Real, film_share: Real | float) -> Real:
    """Return d ln γ / d ln ṁ at fixed temperatures: K_exp goes with ṁ, and K_T with ṁ^(s·n).

    >>> print(f"{flow_sensitivity(22_000.0, 0.97):.2f}")
    0.29
    """
    # ζ's own slope is −1.56·√ζ; the denominator of Nu adds a tenth to that for a flue gas.
    exponent: Real = 1 - 1.7 * friction_root(reynolds)
    return 1 - film_share * exponent


def relative_uncertainty(at: Point, error: Callable[[str], Value]) -> Floats:
    """Return δγ/γ, given each tag's instrument error."""
    per_unit = 1 / np.log(at.hot_end / at.cold_end)
    by_inlet, by_outlet = per_unit / at.hot_end, per_unit / at.cold_end
    by_flow = flow_sensitivity(at.reynolds, at.film_share)
    by_air = by_flow / at.rise  # the burner balance: ṁ ∝ 1 / (T_in − T_air)
    brine_variance = (error("brine_in_temp") ** 2 + error("brine_out_temp") ** 2) / 4
    variance = (
        ((by_inlet - by_air) * error("gas_in_temp")) ** 2
        + (by_outlet * error("gas_out_temp")) ** 2
        + (by_outlet - by_inlet) ** 2 * brine_variance
        + (by_air * error("air_temp")) ** 2
        + by_flow**2 * at.fuel_variance
    )
    result: Floats = np.sqrt(variance)
    return result
