"""Flue gas properties from Cantera, tabulated once per fuel and then interpolated."""

from functools import cache
from typing import NamedTuple

import cantera as ct
import numpy as np

from hotpilot.analysis.hot_pilot.burner import AIR, Fuel, combustion, species
from hotpilot.base.arrays import Floats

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
        along = np.diff(grid, axis=2, append=0)
        slopes = along, np.diff(grid, axis=1, append=0), np.diff(along, axis=1, append=0)
        self._cells = np.stack([grid, *slopes], axis=1).reshape(3, 4, -1)
        """For each property and cell: its value, and how it changes with x, y and x·y."""

    def properties(self, temperature: Floats, richness: Floats) -> Properties:
        """Return properties at a temperature in K and an equivalence ratio from 0 to 1."""
        x = (temperature - _COLDEST) * (1 / _KELVIN_STEP)
        y = richness * _RICHNESS_STEPS
        # A NaN goes into any cell; its weights keep the answer NaN.
        column, row = (
            np.floor(x.clip(0, _TEMPERATURES - 2)),
            np.floor(y.clip(0, _RICHNESS_STEPS - 1)),
        )
        with np.errstate(invalid="ignore"):
            cell = (row * _TEMPERATURES + column).astype(np.intp).clip(0, self._cells.shape[-1] - 1)
        x -= column
        y -= row
        values = [
            (by_both.take(cell) * x + by_y.take(cell)) * y + by_x.take(cell) * x + value.take(cell)
            for value, by_x, by_y, by_both in self._cells
        ]
        return Properties(*values)


@cache
def flue_gas(fuel: Fuel) -> FlueGas:
    return FlueGas(fuel)
