"""The uncertainty of γ, propagated to first order from independent instrument errors.

γ = ṁ·cp·N / (A·K_T) with N = ln(θ_in/θ_out), θ being gas less brine temperature, and
K_T ∝ ṁ^(s·n), where s is the gas film's share of the resistance and n = d ln Nu / d ln Re.
The change of gas properties over an instrument's error is left out: it is about 1 % of the result.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hotpilot.analysis.hot_pilot.exchanger import friction_term
from hotpilot.base.arrays import Real, Rough

Value = Rough | float


class Point(NamedTuple):
    """Where the derivatives are taken. SI."""

    hot_end: Rough
    cold_end: Rough
    transfer_units: Rough
    """N."""
    rise: Rough
    """Gas inlet less air temperature."""
    reynolds: Rough
    film_share: Rough
    fuel_variance: Value
    """Of the logarithm of the fuel's mass flow."""


def flow_sensitivity(reynolds: Real, film_share: Real | float) -> Real:
    """Return d ln γ / d ln ṁ at fixed temperatures: K_exp goes with ṁ, and K_T with ṁ^(s·n).

    >>> print(f"{flow_sensitivity(22_000.0, 0.97):.2f}")
    0.29
    """
    # ζ's own slope is −1.56·√ζ; the denominator of Nu adds a tenth to that for a flue gas.
    exponent: Real = 1 - 1.7 / friction_term(reynolds)
    return 1 - film_share * exponent


def relative_uncertainty(at: Point, error: Callable[[str], Value]) -> Rough:
    """Return δγ/γ, given each tag's instrument error."""
    by_inlet, by_outlet = (
        1 / (at.transfer_units * at.hot_end),
        1 / (at.transfer_units * at.cold_end),
    )
    by_flow = flow_sensitivity(at.reynolds, at.film_share)
    by_air = by_flow / at.rise  # the burner balance: ṁ ∝ 1 / (T_in − T_air)
    brine_error = (error("brine_in_temp") ** 2 + error("brine_out_temp") ** 2) ** 0.5 / 2
    variance = by_flow * by_flow
    variance *= at.fuel_variance
    for sensitivity, size in (
        (by_inlet - by_air, error("gas_in_temp")),
        (by_outlet - by_inlet, brine_error),
        (by_outlet, error("gas_out_temp")),
        (by_air, error("air_temp")),
    ):
        part = sensitivity * size
        part *= part
        variance += part
    result: Rough = np.sqrt(variance)
    return result
