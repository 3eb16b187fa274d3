"""Flue gas properties from Cantera, tabulated once per fuel and then interpolated."""

from functools import cache
from typing import NamedTuple

import cantera as ct
import numpy as np

from hotpilot.analysis.hot_pilot.burner import AIR, Fuel, combustion, species
from hotpilot.base.arrays import Floats, Times

# The grid. Between its points the error is below 0.01 %.
_COLDEST, _KELVIN_STEP, _TEMPERATURES = 250.0, 10.0, 136
_RICHNESS_STEPS = 20


class Properties(NamedTuple):
    heat_capacity: Floats  # J/kg/K
    viscosity: Floats  # Pa·s
    conductivity: Floats  # W/m/K


class FlueGas:
    """An ideal gas with mixture-averaged transport, so no property depends on pressure."""

    def __init__(self, fuel: Fuel) -> None:
        burnt = combustion(fuel)
        gas = ct.Solution(
            thermo="ideal-gas",
            species=[species(name) for name in AIR],
            transport_model="mixture-averaged",
        )
        grid = np.empty((3, _RICHNESS_STEPS + 1, _TEMPERATURES))
        for row, richness in enumerate(np.linspace(0, 1, _RICHNESS_STEPS + 1)):
            fuel_per_air = richness / burnt.stoichiometric_air
            gas.X = {name: max(0, x + fuel_per_air * burnt.change[name]) for name, x in AIR.items()}
            for step in range(_TEMPERATURES):
                gas.TP = _COLDEST + step * _KELVIN_STEP, ct.one_atm
                grid[:, row, step] = gas.cp_mass, gas.viscosity, gas.thermal_conductivity
        by_t = np.diff(grid, axis=2, append=0) / _KELVIN_STEP
        at_zero = grid - by_t * (_COLDEST + _KELVIN_STEP * np.arange(_TEMPERATURES))
        lines = np.stack([at_zero, by_t], axis=1)
        by_r = np.diff(lines, axis=2, append=0) * _RICHNESS_STEPS
        lines -= by_r * np.linspace(0, 1, _RICHNESS_STEPS + 1)[:, None]
        self._cells = np.concatenate([lines, by_r], axis=1).reshape(3, 4, -1)
        """For each property and cell: a, b, c and d of a + b·T + (c + d·T)·richness."""

    def properties(self, temperature: Floats, richness: Floats) -> Properties:
        """Return properties at a temperature in K and an equivalence ratio from 0 to 1."""
        row, place = richness * _RICHNESS_STEPS, temperature - _COLDEST
        place *= 1 / _KELVIN_STEP
        np.floor(row.clip(0, _RICHNESS_STEPS - 1, out=row), out=row)
        row *= _TEMPERATURES
        row += place.clip(0, _TEMPERATURES - 2, out=place)
        row[np.isnan(row)] = 0  # a NaN goes into any cell, and comes out as NaN
        cell = row.astype(np.intp)
        return Properties(*(_bilinear(terms, cell, temperature, richness) for terms in self._cells))


def _bilinear(terms: Floats, cell: Times, x: Floats, y: Floats) -> Floats:
    # Every cell exists. Without a mode, `take` would guard `part` against errors with a copy.
    a, b, c, d = terms
    total: Floats = d.take(cell, mode="clip")
    total *= x
    total += (part := c.take(cell, mode="clip"))
    total *= y
    total += a.take(cell, out=part, mode="clip")
    b.take(cell, out=part, mode="clip")
    part *= x
    total += part
    return total


@cache
def flue_gas(fuel: Fuel) -> FlueGas:
    return FlueGas(fuel)
