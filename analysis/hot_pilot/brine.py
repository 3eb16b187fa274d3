"""Properties of brine, after Sharqawy, Lienhard and Zubair (2010).

Temperature is in K and salinity in kg/kg. The properties hold from 0 to 180 °C and up to 150 g/kg.
"""

from typing import Any

import numpy as np

from hotpilot.base.arrays import Real
from hotpilot.base.polynomial import polynomial
from hotpilot.base.units import ZERO_CELSIUS

TEMPERATURE_RANGE = (ZERO_CELSIUS, ZERO_CELSIUS + 180)


def density(temperature: Real, salinity: float) -> Real:
    """Density in kg/m³ (their eq 8).

    >>> round(density(370.65, 0.060), 1)
    1004.3
    """
    water = 999.9, 2.034e-2, -6.162e-3, 2.261e-5, -4.657e-8
    salt = 802.0, -2.001, 1.677e-2 - 1.613e-5 * salinity, -3.060e-5, 0.0
    terms = [w + salinity * s for w, s in zip(water, salt, strict=True)]
    return polynomial(temperature - ZERO_CELSIUS, terms)


def viscosity(temperature: Real, salinity: float) -> Real:
    """Dynamic viscosity in Pa·s (their eqs 22 and 23)."""
    t, s = temperature - ZERO_CELSIUS, salinity
    water = 4.2844e-5 + 1 / (0.157 * (t + 64.993) ** 2 - 91.296)
    a, b = (1.541, 1.998e-2, -9.52e-5), (7.974, -7.561e-2, 4.724e-4)
    salt = [s * (by_a + s * by_b) for by_a, by_b in zip(a, b, strict=True)]
    return water * (polynomial(t, salt) + 1)


def conductivity(temperature: Real, salinity: float) -> Real:
    """Thermal conductivity in W/m/K (their eq 13)."""
    s = 1000 * salinity
    below_critical: Any = (1 - temperature / (647 + 0.03 * s)) ** 0.333
    exponent = 0.434 * (2.3 - (343.5 + 0.037 * s) / temperature) * below_critical
    result: Real = (0.240 + 2e-7 * s) * 10**exponent
    return result


def heat_capacity(temperature: Real, salinity: float) -> Real:
    """Specific heat capacity in J/kg/K (their eq 9)."""
    s = 1000 * salinity
    a = 5.328 - 9.76e-2 * s + 4.04e-4 * s**2
    b = -6.913e-3 + 7.351e-4 * s - 3.15e-6 * s**2
    c = 9.6e-6 - 1.927e-6 * s + 8.23e-9 * s**2
    d = 2.5e-9 + 1.666e-9 * s - 7.125e-12 * s**2
    return 1000 * (a + temperature * (b + temperature * (c + temperature * d)))


def boiling_point(pressure: Real, salinity: float) -> Real:
    """Boiling point in K at an absolute pressure in Pa, from 0.5 to 20 bar and up to 120 g/kg.

    Water's is T = 42.6776 − 3892.7 / (ln(p/MPa) − 9.48654), good to 0.1 K (Irvine and Liley 1984).
    Salt adds A·S² + B·S, with A and B quadratic in the temperature (their eq 36).

    >>> [round(float(boiling_point(p, 0.060)) - 273.15, 1) for p in (166_325, 201_325)]
    [115.7, 121.6]
    """
    water: Any = 42.6776 - 3892.7 / (np.log(pressure * 1e-6) - 9.48654)
    t = water - ZERO_CELSIUS
    a, b = 17.95 + t * (2.823e-1 - 4.584e-4 * t), 6.56 + t * (5.267e-2 + 1.536e-4 * t)
    result: Real = water + salinity * (a * salinity + b)
    return result
