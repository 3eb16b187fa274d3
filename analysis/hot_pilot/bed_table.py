"""The velocities that bound a fluidized bed, tabulated once per rig over the brine temperature."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hotpilot.analysis.hot_pilot import bed, brine
from hotpilot.base.arrays import Mask, Rough, rough

_CELLS_PER_KELVIN = 32
"""The terminal velocity is then interpolated to all seven digits."""
_COLDEST, _HOTTEST = 250, 550
"""K: wider than what a brine thermometer is believed to read. Outside, the velocities are NaN."""


class Limits(NamedTuple):
    """Superficial velocities are in m/s."""

    lifts: Rough
    terminal: Rough
    slow: Mask
    """Where a particle falls too slowly for the law of expansion."""


class BedTable:
    """Only the terminal velocity goes into a result. The rest are those of the nearest cell."""

    @np.errstate(all="ignore")
    def __init__(self, diameter: float, particle_density: float, salinity: float) -> None:
        edges = np.arange(_HOTTEST * _CELLS_PER_KELVIN + 2) / _CELLS_PER_KELVIN
        edges[edges < _COLDEST] = edges[-1] = np.nan
        liquid = brine.density(edges, salinity), brine.viscosity(edges, salinity)
        terminal = bed.terminal_velocity(diameter, particle_density, *liquid)
        slope = np.diff(terminal) * _CELLS_PER_KELVIN
        self._slope, self._intercept = rough(slope), rough(terminal[:-1] - slope * edges[:-1])
        lifts = bed.minimum_fluidization_velocity(diameter, particle_density, *liquid)
        self._lifts = rough((lifts[:-1] + lifts[1:]) / 2)
        reynolds = bed.particle_reynolds(terminal, diameter, *liquid)
        self._slow = reynolds[:-1] < bed.EXPANSION_MIN_REYNOLDS

    @np.errstate(invalid="ignore")
    def at(self, temperature: Rough) -> Limits:
        """Return the limits at temperatures in K."""
        cell = (temperature * _CELLS_PER_KELVIN).astype(np.intp)
        terminal = self._slope.take(cell, mode="clip")
        terminal *= temperature
        terminal += self._intercept.take(cell, mode="clip")
        lifts, slow = self._lifts.take(cell, mode="clip"), self._slow.take(cell, mode="clip")
        return Limits(lifts, terminal, slow)


bed_table = lru_cache(maxsize=8)(BedTable)
