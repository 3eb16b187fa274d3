"""The burner balance: eqs 4 to 10 of Cancela-Vallespín et al. (2017), over Cantera's species.

Combustion is adiabatic and complete. Per mole of fuel burnt in n moles of air,

    h_fuel(T_fuel) + n·h_air(T_air) = n·h_air(T_gas) + h_change(T_gas)

where "change" is what burning adds to the air: the products less the oxygen used. That is linear
in n, so it needs no root finder.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any

import cantera as ct
import numpy as np

from hotpilot.base.arrays import Floats
from hotpilot.base.polynomial import polynomial

GAS_CONSTANT: float = ct.gas_constant  # J/kmol/K
AIR = {"N2": 0.7729, "O2": 0.2075, "H2O": 0.0101, "AR": 0.0092, "CO2": 0.0003}

Fuel = tuple[tuple[str, float], ...]

# Fuels that GRI-Mech lacks, under their names in Cantera's NASA data.
_NASA_NAMES = {
    "C3H6": "C3H6,propylene",
    "C4H10": "C4H10,n-butane",
    "iC4H10": "C4H10,isobutane",
    "C5H12": "C5H12,n-pentane",
}
# Critical temperature (K), critical pressure (Pa) and acentric factor.
_CRITICAL = {
    "CH4": (190.6, 4.599e6, 0.011),
    "C2H6": (305.3, 4.872e6, 0.099),
    "C2H4": (282.3, 5.041e6, 0.087),
    "C3H8": (369.8, 4.248e6, 0.152),
    "C3H6": (364.9, 4.600e6, 0.142),
    "C4H10": (425.1, 3.796e6, 0.200),
    "iC4H10": (407.8, 3.640e6, 0.186),
    "C5H12": (469.7, 3.370e6, 0.252),
    "H2": (33.2, 1.297e6, -0.216),
    "CO": (132.9, 3.494e6, 0.045),
    "N2": (126.2, 3.398e6, 0.037),
    "CO2": (304.1, 7.374e6, 0.225),
    "H2O": (647.1, 22.064e6, 0.344),
    "AR": (150.9, 4.898e6, -0.002),
}
_BREAK = 1000.0  # K: where the polynomials of all these species change


@cache
def _species_in(file: str) -> dict[str, Any]:
    return {entry.name: entry for entry in ct.Species.list_from_file(file)}


def species(name: str) -> Any:
    if name in _NASA_NAMES:
        return _species_in("nasa_gas.yaml")[_NASA_NAMES[name]]
    return _species_in("gri30.yaml")[name]


class _Enthalpy:
    """The enthalpy of fixed amounts of species, in J, as one sum of their NASA polynomials."""

    def __init__(self, kmol: Mapping[str, float]) -> None:
        summed = sum(amount * species(name).thermo.coeffs for name, amount in kmol.items())
        terms = GAS_CONSTANT * np.asarray(summed)[1:].reshape(2, 7)[:, :6] / [1, 2, 3, 4, 5, 1]
        self._hot, self._cool = np.roll(terms, 1, axis=1).tolist()  # the constant comes last there

    def __call__(self, temperature: Any) -> Any:
        enthalpy, hot = polynomial(temperature, self._cool), np.greater(temperature, _BREAK)
        if hot.any():
            return np.where(hot, polynomial(temperature, self._hot), enthalpy)
        return enthalpy


def molar_mass(kmol: Mapping[str, float]) -> float:
    return float(sum(amount * species(name).molecular_weight for name, amount in kmol.items()))


class Combustion:
    """One fuel, given by mole fractions, burnt in air."""

    def __init__(self, fuel: Fuel) -> None:
        self._fuel = dict(fuel)
        carbon, hydrogen, oxygen, nitrogen, argon = (
            sum(share * species(name).composition.get(element, 0) for name, share in fuel)
            for element in ("C", "H", "O", "N", "Ar")
        )
        demand = carbon + hydrogen / 4 - oxygen / 2
        self.change: dict[str, float] = {
            "CO2": carbon,
            "H2O": hydrogen / 2,
            "N2": nitrogen / 2,
            "AR": argon,
            "O2": -demand,
        }
        self.stoichiometric_air: float = demand / AIR["O2"]
        """Moles of air per mole of fuel that leave no oxygen."""
        self.fuel_molar_mass = molar_mass(self._fuel)
        self.air_molar_mass = molar_mass(AIR)
        self._h_fuel, self._h_air = _Enthalpy(self._fuel), _Enthalpy(AIR)
        self._h_change = _Enthalpy(self.change)

    def air_per_fuel(self, gas: Floats, air: Floats | float, fuel: Floats | float) -> Floats:
        """Moles of air per mole of fuel, given the three temperatures in K."""
        taken_up: Floats = self._h_air(gas)
        taken_up -= self._h_air(air)
        result: Floats = self._h_fuel(fuel) - self._h_change(gas)
        result /= taken_up
        return result

    def fuel_density(
        self, pressure: Floats, temperature: Floats | float, *, real: bool = False
    ) -> Floats:
        """Eq 6, in kg/m³. `real` divides by Z = 1 + B·p/(R·T), which holds below about 10 bar."""
        ideal = pressure * (self.fuel_molar_mass / (GAS_CONSTANT * temperature))
        return ideal / self.compressibility(pressure, temperature) if real else ideal

    def compressibility(self, pressure: Floats, temperature: Floats | float) -> Floats:
        """Z from the Pitzer-Abbott second virial coefficient, with Kay's rule for a mixture."""
        critical_t, critical_p, acentric = sum(
            (share * np.array(_CRITICAL[name]) for name, share in self._fuel.items()), np.zeros(3)
        )
        reduced = temperature / critical_t
        virial = 0.083 - 0.422 / reduced**1.6 + acentric * (0.139 - 0.172 / reduced**4.2)
        result: Floats = 1 + virial * pressure / critical_p / reduced
        return result


@cache
def combustion(fuel: Fuel) -> Combustion:
    return Combustion(fuel)
