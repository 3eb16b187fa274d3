"""The hot pilot's instruments and witnesses, for the diagnosis."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from hotpilot.analysis.diagnosis.instruments import (
    RELATIVE,
    WARMING,
    Check,
    Instrument,
    Readings,
    Trace,
    finding,
)
from hotpilot.analysis.fouling.bins import BIN
from hotpilot.analysis.hot_pilot import brine
from hotpilot.analysis.hot_pilot.bins import BurnerBin
from hotpilot.analysis.hot_pilot.fuel import FuelBias, Reading
from hotpilot.analysis.hot_pilot.sensitivities import Sensitivities, ends, mean_brine
from hotpilot.analysis.hot_pilot.thresholds import FUEL, INSTRUMENTS
from hotpilot.base.arrays import Floats
from hotpilot.base.bounds import clipped, larger, smaller
from hotpilot.base.times import EARLIEST, HOUR
from hotpilot.base.units import ATMOSPHERE, ZERO_CELSIUS, conversion, convertible
from hotpilot.rig.hot_pilot.glossary import FOR_GAMMA
from hotpilot.rig.hot_pilot.rig import HotPilotSettings

_WITNESSES = ("air_flow", "feed_flow", "feed_temp", "wall_temp_measured")
_RESULTS = ("gas_mass_flow", "air_fuel_ratio", "heat_duty", "k_t", "gas_reynolds")
_REACH, _REACH_IF_CLEARED = ".reach", ".reach if the fuel is cleared"
MOVED = finding(
    "propane_flow",
    "it has fallen while the temperatures show no change, as with a new or an emptying cylinder",
)
UNREAD = finding(
    "propane_flow", "γ has moved while this reading stood still, so the gas flow may have changed"
)
STUCK = finding("gas_out_temp", "it has frozen: gas_in_temp has changed, and it has not followed")
BRINE_APART = finding(
    "brine_in_temp or brine_out_temp", "they are further apart than the heat duty allows"
)


@dataclass
class _Seen:
    """What is remembered of earlier bins. Times are microseconds."""

    time: float = EARLIEST
    unsteady: float = EARLIEST
    """The last bin of a warm-up, or the first after a long gap."""
    inlet: float = 0.0
    inlet_moved: float = EARLIEST
    outlet: float = 0.0
    inlet_then: float = 0.0
    """The gas inlet when the outlet last changed. It is 0 once the outlet has failed to follow."""
    k_t: float = 0.0
    """As it was at first."""
    fuel_cleared: bool = False
    """Whether the temperatures show the present fall so well that it cannot be the fuel's."""
    fuel_named: bool = False


class HotPilotInstruments:
    def __init__(self, settings: HotPilotSettings, state: dict[str, Any]) -> None:
        self._settings, inputs = settings, settings.inputs
        witnesses = [tag for tag in _WITNESSES if tag in inputs]
        self.tags = (*FOR_GAMMA, "brine_flow", *witnesses, *_RESULTS)
        self.scanned = (*FOR_GAMMA[:5], "bed_dp", *witnesses)
        self._sensitivities = Sensitivities(settings)
        self._by_volume = inputs["propane_flow"].unit == "m³/h"
        self._constant = inputs["propane_flow"].constant is not None
        self._fuel = FuelBias(state.get("fuel", {}))
        self._seen = _Seen(**state.get("seen", {}))
        self._bin: BurnerBin | None = None
        self._cleared = False
        """`fuel_cleared`, as it was before the bin in hand."""

    def state(self) -> dict[str, Any]:
        return {"fuel": self._fuel.state(), "seen": asdict(self._seen)}

    def forget(self, tag: str | None) -> str | None:
        tag = tag or "propane_flow"
        return tag if tag in self.tags else None

    def instruments(self, at: Readings) -> dict[str, Instrument]:
        if math.isnan(at["gas_in_temp"] + at["gas_out_temp"] + mean_brine(at)):
            return {}
        if not at["gas_reynolds"] > 0:
            return {}
        found = self._sensitivities.instruments(at, cleared=self._is_cleared(at))
        if "propane_pressure" in found and math.isnan(found["propane_pressure"].effect):
            del found["propane_pressure"]
        if at["air_flow"] > 0:
            found["air_flow"] = _METER
        if at["feed_flow"] > 0 and not math.isnan(at["feed_temp"]):
            found |= {"feed_flow": _METER, "feed_temp": self._feed_thermometer()}
        return found

    def summaries(self, medians: Mapping[str, Floats]) -> dict[str, Floats]:
        reach, if_cleared = self._sensitivities.reaches(medians)
        return {_REACH: reach, _REACH_IF_CLEARED: if_cleared}

    def reach(self, at: Readings) -> float:
        return at[_REACH_IF_CLEARED if self._is_cleared(at) else _REACH]

    def _is_cleared(self, at: Readings) -> bool:
        return self._cleared and not at["air_flow"] > 0 and not at["feed_flow"] > 0

    def _feed_thermometer(self) -> Instrument:
        """Its errors are in the unit that it is served in."""
        unit = self._settings.inputs["feed_temp"].unit
        per_kelvin = conversion("K", unit, difference=True)[0]
        return Instrument(unit, 0.0, INSTRUMENTS.feed_scatter * per_kelvin, per_kelvin)

    def _in_unit(self, tag: str, at: Readings, unit: str) -> float:
        factor, offset = conversion(self._settings.inputs[tag].unit, unit)
        return at[tag] * factor + offset

    def checks(self, at: Readings) -> dict[str, Check]:
        checks = {}
        if at.get("air_flow", 0.0) > 0 and at["gas_mass_flow"] > 0:
            checks["air_flow"] = self._air_check(at)
        if (
            at.get("feed_flow", 0.0) > 0
            and not math.isnan(at["feed_temp"])
            and (feed := self._feed_check(at))
        ):
            checks["feed_flow"] = feed
        return checks

    def _by_gas_flow(self, at: Readings, weight: float) -> dict[str, float]:
        """Return `weight` times d ln ṁ / d error."""
        found = {"propane_flow": weight, "gas_in_temp": -weight / self._sensitivities.rise(at)}
        if self._by_volume:
            found["propane_pressure"] = weight / (at["propane_pressure"] + ATMOSPHERE / 1e5)
        return found

    def _air_check(self, at: Readings) -> Check:
        """The air flow by the meter over that by the burner balance. Its unit is in the offset."""
        by_balance = at["gas_mass_flow"] / (1 + 1 / at["air_fuel_ratio"])
        sensitivities = {"air_flow": 1.0, **self._by_gas_flow(at, -1.0)}
        return Check(
            math.log(at["air_flow"] / by_balance), INSTRUMENTS.balance_scatter, sensitivities
        )

    def _feed_check(self, at: Readings) -> Check | None:
        """The heat that warms the feed less the gas's duty, in W.

        Its steady offset is the pump's heat less the loop's loss.
        """
        feed, salinity = self._in_unit("feed_temp", at, "K"), self._settings.brine.salinity
        rise, duty = at["brine_out_temp"] + ZERO_CELSIUS - feed, at["heat_duty"]
        if not (rise > INSTRUMENTS.least_feed_rise and duty > 0):
            return None
        if convertible(self._settings.inputs["feed_flow"].unit, "kg/s"):
            flow = self._in_unit("feed_flow", at, "kg/s")
        else:
            flow = self._in_unit("feed_flow", at, "m^3/s") * brine.density(feed, salinity)
        capacity = flow * brine.heat_capacity(feed + rise / 2, salinity)
        per_kelvin = duty / max(at["gas_in_temp"] - at["gas_out_temp"], 1.0)
        sensitivities = {"feed_flow": capacity * rise, "gas_out_temp": per_kelvin}
        sensitivities |= self._by_gas_flow(at, -duty)
        sensitivities["gas_in_temp"] -= per_kelvin
        sensitivities["brine_out_temp"] = capacity
        sensitivities["feed_temp"] = -capacity / self._feed_thermometer().allowance
        return Check(capacity * rise - duty, INSTRUMENTS.balance_scatter * duty, sensitivities)

    def deposit(self, at: Readings) -> tuple[str, float] | None:
        """The wall stands above the brine by the flux times the resistance of film and deposit."""
        if math.isnan(at.get("wall_temp_measured", math.nan)) or not at["heat_duty"] > 0:
            return None
        liquid = mean_brine(at)
        above = self._in_unit("wall_temp_measured", at, "°C") - liquid
        flux = at["heat_duty"] / self._settings.exchanger.inner_area
        self._seen.k_t = self._seen.k_t or at["k_t"]
        return "wall_temp_measured", above / flux * self._seen.k_t

    def ages(self, bin_: BurnerBin) -> dict[str, float]:
        self._bin, self._cleared = bin_, self._seen.fuel_cleared
        age = math.inf if self._staleness(bin_) else bin_.time - bin_.read
        return {"propane_flow": age, "propane_pressure": age} if age > 0 else {}

    def corrected(self, bin_: BurnerBin, errors: Mapping[str, float]) -> BurnerBin:
        """With an air meter, every bin has a new reading of the gas flow."""
        flow = errors.get("propane_flow", 0.0)
        flow += errors.get("propane_pressure", 0.0) / (bin_.propane_pressure + ATMOSPHERE / 1e5)
        measured = "air_flow" in errors or "feed_flow" in errors
        return bin_._replace(
            reynolds=bin_.reynolds * math.exp(-flow),
            gas_in_temp=bin_.gas_in_temp - errors.get("gas_in_temp", 0.0),
            read=bin_.time if measured else bin_.read,
        )

    def traces(self, at: Readings, change: float, level: float) -> dict[str, Trace]:
        now, seen = self._bin, self._seen
        if now is None or not at["gas_mass_flow"] > 0:
            return {}
        if at[WARMING] or now.time - seen.time > HOUR + 2 * larger(BIN, now.period):
            seen.unsteady = now.time
        if seen.inlet and now.gas_in_temp != seen.inlet:
            seen.inlet_moved = now.time
        seen.time, seen.inlet = now.time, now.gas_in_temp
        found = {}
        if trace := self._fuel_trace(now, at, change, level):
            found["propane_flow"] = trace
        if self._outlet_is_stuck(at):
            size = max(abs(change), abs(level))
            found["gas_out_temp"] = Trace(STUCK, size, size)
        if trace := self._brine_trace(at):
            found["brine_in_temp"] = trace
        return found

    def _outlet_is_stuck(self, at: Readings) -> bool:
        """An outlet that never showed any noise is frozen too, if it does not follow the inlet."""
        seen = self._seen
        if at["gas_out_temp"] != seen.outlet:
            seen.outlet, seen.inlet_then = at["gas_out_temp"], at["gas_in_temp"]
        elif abs(at["gas_in_temp"] - seen.inlet_then) > INSTRUMENTS.inlet_move:
            seen.inlet_then = 0.0
            return True
        return False

    def _brine_trace(self, at: Readings) -> Trace | None:
        """The brine's own heat balance is too coarse for anything but a failed thermometer."""
        rise = at["brine_out_temp"] - at["brine_in_temp"]
        if abs(rise) < INSTRUMENTS.brine_gap or not at["brine_flow"] > 0:
            return None
        state = at["brine_out_temp"] + ZERO_CELSIUS, self._settings.brine.salinity
        capacity = at["brine_flow"] / 3600 * brine.density(*state) * brine.heat_capacity(*state)
        gap = max(-rise, rise - 2 * at["heat_duty"] / capacity)
        if gap < INSTRUMENTS.brine_gap:
            return None
        size = gap * self.instruments(at)["brine_in_temp"].effect
        return Trace(BRINE_APART, size, size)

    def _fuel_trace(
        self, now: BurnerBin, at: Readings, change: float, level: float
    ) -> Trace | None:
        seen, fuel = self._seen, self._fuel
        seen.fuel_cleared = False
        if reach := self._staleness(now) * FUEL.unmeasured:
            return Trace("" if self._constant else UNREAD, reach, reach)
        if now.time - now.read < BIN and not at[WARMING] and fuel.is_due(now.time, change):
            *_, units = ends(at)
            if not math.isnan(units):
                reading = Reading(math.log(units), change)
                fuel.follow(now.time, reading, steady=now.time - seen.unsteady > HOUR)
        (least, most), fall = fuel.bounds, smaller(fuel.fall, -level)
        seen.fuel_cleared = level < -FUEL.least_fall and most < FUEL.least_fall
        counts = least > FUEL.least_fall or fall > larger(
            FUEL.least_fall, -FUEL.least_share * level
        )
        seen.fuel_named = counts and least > (0.0 if seen.fuel_named else -level / 2)
        return Trace(MOVED if seen.fuel_named else "", fall, 0.0) if counts and fall > 0 else None

    def _staleness(self, now: BurnerBin) -> float:
        """Return 0 to 1. A value that repeats in a log is as old as its first appearance."""
        read = now.read if now.read < now.time else now.changed
        if self._constant or self._seen.inlet_moved <= read:  # nothing else has changed either
            return float(self._constant)
        return clipped((now.time - read) / FUEL.stale - 1, 0.0, 1.0)


_METER = Instrument(RELATIVE, 0.0, INSTRUMENTS.meter_scatter, INSTRUMENTS.meter_allowance)
