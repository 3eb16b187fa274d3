"""Heat transfer through a tube. Equation numbers are those of Cancela-Vallespín et al. (2017).

All in SI, for numbers or arrays. Coefficients and fluxes are on the inner tube area.
"""

import math
from typing import Any

import numpy as np

from hotpilot.base.arrays import Real

REYNOLDS_RANGE = (1e4, 1e6)
PRANDTL_RANGE = (0.6, 1000.0)


def friction_term(reynolds: Real) -> Real:
    """1/√ζ of eq 14: ζ = (0.78·ln Re − 1.5)⁻², for a smooth tube."""
    term: Any = math.log(reynolds) if type(reynolds) is float else np.log(reynolds)
    term *= 0.78
    term -= 1.5
    result: Real = abs(term)
    return result


def gnielinski(reynolds: Real, prandtl: Real, diameter_over_length: float) -> Real:
    """Eq 13, with the "− 1" that the print drops. Holds in `REYNOLDS_RANGE`, `PRANDTL_RANGE`.

    Nu = (ζ/8)·Re·Pr / (1 + 12.7·√(ζ/8)·(Pr^⅔ − 1)) · (1 + (d/L)^⅔)
    """
    return stanton(reynolds, prandtl, diameter_over_length) * reynolds * prandtl


def stanton(reynolds: Real, prandtl: Real, diameter_over_length: float) -> Real:
    """Nu / (Re·Pr) by `gnielinski`: the film coefficient over mass flux times heat capacity."""
    term = friction_term(reynolds)
    denominator: Any = np.cbrt(prandtl)
    denominator *= denominator
    denominator -= 1
    denominator *= 12.7 / math.sqrt(8)
    denominator += term
    denominator *= term
    result: Real = (1 + diameter_over_length ** (2 / 3)) / 8 / denominator
    return result


def wall_resistance(inner: float, outer: float, conductivity: float) -> float:
    """The middle term of eq 12, in m²K/W: d_in / (2λ) · ln(d_out / d_in)."""
    return inner / (2 * conductivity) * math.log(outer / inner)


def overall_coefficient(
    inside_film: Real, outside_film: Real | float, inner: float, outer: float, conductivity: float
) -> Real:
    """Eq 12: 1/K_T = 1/α_gas + wall + d_in / (d_out·α_bed)."""
    wall = wall_resistance(inner, outer, conductivity)
    result: Real = 1 / (1 / inside_film + (wall + inner / outer / outside_film))
    return result


def outer_wall_temperature(
    flux: Real, liquid_temperature: Real, outside_film: Real | float, inner: float, outer: float
) -> Real:
    """Eq 21: T_wall = T_brine + q·d_in / (d_out·α_bed)."""
    result: Real = liquid_temperature + flux * (inner / outer / outside_film)
    return result


def fouling_resistance(measured: Real, clean: Real, inner: float, outer: float) -> Real:
    """(1/K_exp − 1/K_clean)·d_out/d_in, in m²K/W on the outer area, where the deposit lies."""
    return (1 / measured - 1 / clean) * (outer / inner)
