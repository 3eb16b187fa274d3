"""From aligned readings to results, in the order of Cancela-Vallespín et al. (2017).

This is where γ is made. Each step yields values and the status that they carry; the pipeline
nulls the bad ones.
"""

from typing import NamedTuple

import numpy as np

from hotpilot.analysis.hot_pilot import bed, brine, exchanger, states
from hotpilot.analysis.hot_pilot.bed_table import bed_table
from hotpilot.analysis.hot_pilot.burner import GAS_CONSTANT, combustion
from hotpilot.analysis.hot_pilot.firing import Firing
from hotpilot.analysis.hot_pilot.gas import flue_gas
from hotpilot.analysis.hot_pilot.inputs import HotPilotInputs
from hotpilot.analysis.hot_pilot.uncertainty import Point, relative_uncertainty
from hotpilot.analysis.model import Places, Results
from hotpilot.analysis.states import flag
from hotpilot.base.arrays import Codes, Floats, Mask, Rough, Times, rough
from hotpilot.base.quality import all_good, among, worst
from hotpilot.base.units import ZERO_CELSIUS, conversion
from hotpilot.rig.hot_pilot.glossary import says_gauge_or_absolute

NO_FLOW_FLUX = 0.8
"""kg/m²s in the tubes, a Reynolds number of some 500: the noise of a closed fuel meter."""
TAMPED_POROSITY = 0.36
"""No bed of spheres is denser, and one at twice the flow that lifts it is not even packed."""
PLAUSIBLE_GAMMA = (0.4, 1.5)
"""The film laws are good to some 20 %, and the lower end would take 1e-2 m²K/W of deposit."""


class _Flame(NamedTuple):
    inlet: Floats
    rise: Floats
    mass_flow: Floats
    richness: Floats
    fuel_variance: Rough | float
    status: Codes


def calculate(time: Times, inputs: HotPilotInputs, firing: Firing, into: Places) -> Results:
    results: Results = {}
    with np.errstate(all="ignore"):  # rows that divide by zero or hold NaN are flagged bad
        flame = _burner(time, inputs, firing, results, into)
        film, film_status = _bed(inputs, results)
        _tubes(inputs, flame, film, film_status, results, into)
    return results


def _outside(value: Floats, limits: tuple[float, float]) -> Mask:
    return (value < limits[0]) | (value > limits[1])


def _fuel(
    inputs: HotPilotInputs, temperature: Floats | float
) -> tuple[Floats, Rough | float, Codes]:
    """Eq 6: the fuel's mass flow, the variance of its logarithm, and its status."""
    burner, unit = inputs.settings.burner, inputs.settings.inputs["propane_flow"].unit
    fuel, flow = combustion(burner.fuel), inputs.value("propane_flow")
    variance = inputs.relative_error("propane_flow") ** 2
    if unit != "m³/h":
        mass = flow if unit == "kg/h" else flow * fuel.fuel_molar_mass
        return mass, variance, inputs.status("propane_flow")
    pressure = inputs.value("propane_pressure")
    variance = variance + (inputs.error("propane_temp") / rough(temperature)) ** 2
    variance = variance + (inputs.error("propane_pressure") / rough(pressure)) ** 2
    status = inputs.status("propane_flow", "propane_pressure")
    if burner.real_gas:
        condensing = fuel.compressibility(pressure, temperature) < 0.8
        status = worst(status, flag(condensing, states.FUEL_CONDENSING))
    return flow * fuel.fuel_density(pressure, temperature, real=burner.real_gas), variance, status


def _burner(
    time: Times, inputs: HotPilotInputs, firing: Firing, results: Results, into: Places
) -> _Flame:
    """Eqs 4 to 10."""
    burner, tubes = inputs.settings.burner, inputs.settings.exchanger
    fuel = combustion(burner.fuel)
    inlet = inputs.value("gas_in_temp")
    air_temp, air_status = inputs.optional("air_temp", burner.air_temperature)
    fuel_temp, fuel_temp_status = inputs.optional("propane_temp", burner.fuel_temperature)
    fuel_flow, fuel_variance, fuel_status = _fuel(inputs, fuel_temp)

    air_moles = fuel.air_per_fuel(inlet, air_temp, fuel_temp)
    by_mass = fuel.air_molar_mass / fuel.fuel_molar_mass
    air_fuel_ratio = np.multiply(air_moles, by_mass, out=into.get("air_fuel_ratio"))
    mass_flow = np.add(air_fuel_ratio, 1, out=into.get("gas_mass_flow"))
    mass_flow *= fuel_flow
    richness = fuel.stoichiometric_air / air_moles
    velocity = np.add(air_moles, sum(fuel.change.values()), out=into.get("gas_velocity"))
    velocity *= fuel_flow  # moles of gas per mole of fuel, times the fuel: an ideal gas
    velocity *= inlet
    velocity *= GAS_CONSTANT / (fuel.fuel_molar_mass * burner.pressure * tubes.flow_area)

    rise, meter = inlet - air_temp, inputs.columns["propane_flow"]
    least = NO_FLOW_FLUX * tubes.flow_area
    no_fuel = (meter.value <= 0) | ((mass_flow < least) & (mass_flow > -least))
    state = firing.feed(time, rise, inlet <= inputs.brine, inputs.cold_end, meter, no_fuel)
    ratio_status = worst(
        state,
        inputs.status("gas_in_temp"),
        flag(_outside(richness, (0, 1)), states.TOO_HOT),
        air_status,
        fuel_temp_status,
    )
    status = worst(ratio_status, fuel_status)
    results["air_fuel_ratio"] = air_fuel_ratio, ratio_status
    results["gas_mass_flow"] = mass_flow, status
    results["gas_velocity"] = velocity, status
    return _Flame(inlet, rise, mass_flow, richness, fuel_variance, status)


def _bed(inputs: HotPilotInputs, results: Results) -> tuple[Floats | float, Codes]:
    """Eqs 2 and 16. Returns the bed's film coefficient and its status."""
    rig, salinity = inputs.settings.bed, inputs.settings.brine.salinity
    temperature = rough(inputs.brine)
    particle = rig.particle_diameter, rig.particle_density
    density = brine.density(temperature, salinity)
    off_range = flag(_outside(temperature, brine.TEMPERATURE_RANGE), states.BRINE_RANGE)
    liquid_status = worst(inputs.brine_status, off_range)

    velocity = inputs.roughly("brine_flow") * (1 / rig.channel_area)
    lifts, terminal, slow = bed_table(*particle, salinity).at(temperature)
    settled = velocity < lifts
    flow_status = worst(
        inputs.status("brine_flow"),
        liquid_status,
        flag(settled, states.NO_BED),
        flag(velocity > terminal, states.CARRIED_OUT),
    )
    results["porosity_expected"] = (
        bed.expected_porosity(velocity, terminal),
        worst(flow_status, flag(slow, states.PARTICLE_REYNOLDS)),
    )

    drop = inputs.roughly("bed_dp")
    if rig.impulse_line_temperature is not None:  # the colder, heavier lines hide part of it
        heavier = brine.density(rig.impulse_line_temperature, salinity) - density
        drop = drop + heavier * (bed.GRAVITY * rig.tap_distance)
    porosity = bed.porosity_from_pressure_drop(drop, rig.tap_distance, particle[1], density)
    too_dense = porosity < bed.PACKED_POROSITY
    if too_dense.any():
        too_dense &= (velocity > 2 * lifts) | (porosity < TAMPED_POROSITY)
    results["porosity"] = (
        porosity,
        worst(
            inputs.status("bed_dp"),
            liquid_status,
            flag(_outside(porosity, (0, 1)), states.IMPOSSIBLE_DP),
            flag(settled, states.NOT_FLUIDIZED),
            flag(too_dense, states.DENSER_THAN_PACKED),
        ),
    )

    if rig.film_coefficient != "ruckenstein":
        return rig.film_coefficient, all_good(len(velocity))
    return _film(inputs), flow_status


def _film(inputs: HotPilotInputs) -> Floats:
    """The bed's film coefficient by Ruckenstein. It enters γ, so nothing here is `Rough`."""
    rig, state = inputs.settings.bed, (inputs.brine, inputs.settings.brine.salinity)
    liquid = brine.density, brine.viscosity, brine.conductivity, brine.heat_capacity
    return bed.ruckenstein(
        inputs.value("brine_flow") / rig.channel_area,
        rig.particle_diameter,
        rig.particle_density,
        *(of_brine(*state) for of_brine in liquid),
    )


def _tubes(
    inputs: HotPilotInputs,
    flame: _Flame,
    film: Floats | float,
    film_status: Codes,
    results: Results,
    into: Places,
) -> None:
    """Eqs 3, 11 to 15 and 17 to 21."""
    tubes = inputs.settings.exchanger
    inner, outer = tubes.tube_inner_diameter, tubes.tube_outer_diameter
    inlet, outlet, liquid = flame.inlet, inputs.outlet, inputs.brine
    mean = (inlet + outlet) * 0.5
    hot_end, cold_end = inlet - liquid, inputs.cold_end
    gas = flue_gas(inputs.settings.burner.fuel).properties(mean, flame.richness)

    cooling = inlet - outlet
    capacity = flame.mass_flow * gas.heat_capacity
    duty = np.multiply(capacity, cooling, out=into.get("heat_duty"))
    transfer_units = np.log1p(cooling / cold_end)  # ln(hot_end / cold_end)
    lmtd = np.divide(cooling, transfer_units, out=into.get("lmtd"))
    k_exp = np.multiply(capacity, transfer_units, out=into.get("k_exp"))  # duty / lmtd
    k_exp *= 1 / tubes.inner_area
    reynolds = np.divide(flame.mass_flow, gas.viscosity, out=into.get("gas_reynolds"))
    reynolds *= inner / tubes.flow_area
    prandtl = gas.heat_capacity * gas.viscosity
    prandtl /= gas.conductivity
    gas_film = exchanger.stanton(reynolds, prandtl, inner / tubes.tube_length)
    gas_film *= capacity
    gas_film *= 1 / tubes.flow_area
    k_t = exchanger.overall_coefficient(gas_film, film, inner, outer, tubes.wall_conductivity)
    gamma = np.divide(k_exp, k_t, out=into.get("gamma"))
    point = Point(
        rough(hot_end),
        rough(cold_end),
        rough(transfer_units),
        rough(flame.rise),
        rough(reynolds),
        rough(k_t / gas_film),
        flame.fuel_variance,
    )
    relative = relative_uncertainty(point, inputs.error)

    flux, celsius = (mean - liquid) * k_exp, inputs.brine_celsius
    wall = exchanger.outer_wall_temperature(flux, celsius, film, inner, outer)
    hottest = exchanger.outer_wall_temperature(k_exp * hot_end, celsius, film, inner, outer)
    resistance = exchanger.wall_resistance(inner, outer, tubes.wall_conductivity)
    gas_side = np.multiply(flux, resistance, out=into.get("wall_temp_gas"))
    gas_side += wall

    outlet_status = worst(
        inputs.status("gas_out_temp"),
        flag(cooling <= 0, states.OUTLET_HOTTER),
        flag(cold_end <= 0, states.OUTLET_COLDER),
    )
    duty_status = worst(flame.status, outlet_status)
    k_exp_status = worst(duty_status, inputs.brine_status)
    implausible = flag(_outside(gamma, PLAUSIBLE_GAMMA), states.IMPLAUSIBLE)
    wall_status = worst(implausible, k_exp_status, film_status)
    k_t_status = worst(
        duty_status,
        film_status,
        flag(_outside(reynolds, exchanger.REYNOLDS_RANGE), states.REYNOLDS),
        flag(_outside(prandtl, exchanger.PRANDTL_RANGE), states.PRANDTL),
    )
    gamma_status = worst(
        implausible, k_t_status, k_exp_status, flag(relative > 0.25, states.IMPRECISE)
    )
    cold = among(flame.status, (states.BURNER_OFF, states.GAS_COLDER))
    lmtd_status = worst(
        flame.status * cold if cold.any() else all_good(len(cold)),
        inputs.status("gas_in_temp"),
        outlet_status,
        inputs.brine_status,
    )
    results.update(
        heat_duty=(duty, duty_status),
        gas_reynolds=(reynolds, duty_status),
        lmtd=(lmtd, lmtd_status),
        k_exp=(k_exp, k_exp_status),
        k_t=(k_t, k_t_status),
        gamma=(gamma, gamma_status),
        gamma_uncertainty=(rough(gamma) * relative, gamma_status),
        wall_temp_brine=(wall, wall_status),
        wall_temp_gas=(gas_side, wall_status),
        wall_temp_brine_hot_end=(hottest, wall_status),
    )
    if "boiling_margin" in inputs.settings.derived:
        results["boiling_margin"] = _boiling_margin(inputs, hottest, wall_status)


def _boiling_margin(inputs: HotPilotInputs, wall: Floats, status: Codes) -> tuple[Floats, Codes]:
    """Return by how much the brine's boiling point is above the hottest wall, in °C."""
    pressure, unit = inputs.columns["brine_pressure"], inputs.settings.inputs["brine_pressure"].unit
    if not says_gauge_or_absolute(unit):
        return np.full(len(wall), np.nan), np.full(len(wall), states.GAUGE_OR_ABSOLUTE, np.int32)
    factor, offset = conversion(unit, "Pa")
    boils = brine.boiling_point(pressure.value * factor + offset, inputs.settings.brine.salinity)
    return boils - ZERO_CELSIUS - wall, worst(inputs.status("brine_pressure"), status)
