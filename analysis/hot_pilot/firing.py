"""Tells from the readings whether the burner is off, warming up or running."""

from typing import Any

import numpy as np

from hotpilot.analysis.hot_pilot import states
from hotpilot.analysis.states import HELD, WARM_UP
from hotpilot.base.arrays import Codes, Floats, Mask, Times
from hotpilot.base.carry import carried
from hotpilot.base.quality import all_good, among, is_flawless
from hotpilot.base.table import Column
from hotpilot.base.times import EARLIEST, MINUTE

MIN_RISE = 30.0
"""K above the air. Gas any cooler than this has not been through a flame."""
CHANGED, GONE_OUT = 0.25, 0.6
"""Shares of that rise, as it was at the last fuel reading: a change by the first makes a held
reading useless, and a fall by the second means that the flame is out."""
HOT_OUTLET = 50.0
"""K above the brine. Gas that leaves the tubes as hot as this has been through a flame."""
COOLING_TIME, COOLED = 10 * MINUTE, 0.9
"""With the flame really out, the outlet's excess falls below this share in this time."""


class Contradiction:
    """Finds where one reading says that the flame is out, while the gas does not cool."""

    def __init__(self, state: list[Any] | None) -> None:
        kept = state or [None, 0.0, False]
        self._since: int | None = kept[0]
        self._excess: float = kept[1]
        self._stands: bool = kept[2]

    def state(self) -> list[Any]:
        return [self._since, self._excess, self._stands]

    def feed(self, time: Times, says_out: Mask, excess: Floats, read: Mask) -> Mask:
        """`excess` is gas outlet less brine. Only a row that is newly `read` establishes it."""
        if not says_out.any():
            self._since, self._stands = None, False
            return says_out
        odd = says_out & (excess > HOT_OUTLET)
        unknown = says_out & np.isnan(excess)  # a gap in the outlet neither begins nor ends it
        if unknown.any():
            odd = carried(odd, ~unknown, self._since is not None)
        if not odd.any():
            self._since, self._stands = None, False
            return odd
        begins = odd & ~np.r_[self._since is not None, odd[:-1]]
        since, at_first = (
            carried(time, begins, self._since or 0),
            carried(excess, begins, self._excess),
        )
        shown = odd & read & (time - since >= COOLING_TIME) & (excess > COOLED * at_first)
        stands: Mask = carried(shown, shown | ~odd, self._stands)
        self._since, self._excess = (
            (int(since[-1]), float(at_first[-1])) if odd[-1] else (None, 0.0)
        )
        self._stands = bool(stands[-1])
        return stands


class Counts:
    """Finds the rates from a counting meter that are means over a time with a stop in it."""

    def __init__(self, state: list[Any] | None) -> None:
        kept = state or [0.0, EARLIEST, False]
        self._rate: float = kept[0]
        self._since: int = kept[1]
        self._spoiled: bool = kept[2]

    def state(self) -> list[Any]:
        return [self._rate, self._since, self._spoiled]

    def feed(self, time: Times, rate: Floats, last_off: Times) -> Mask:
        rate = carried(rate, ~np.isnan(rate), self._rate)
        new = np.diff(rate, prepend=self._rate) != 0
        since = carried(time, new, self._since)
        spoiled: Mask = carried(last_off > np.r_[self._since, since[:-1]], new, self._spoiled)
        self._rate, self._since, self._spoiled = float(rate[-1]), int(since[-1]), bool(spoiled[-1])
        return spoiled


class Firing:
    """Remembers when the burner was last off, and how hot it ran at the last fuel reading."""

    def __init__(self, warm_up: int, state: dict[str, Any] | None, *, counted: bool) -> None:
        state = state or {}
        self._counts = Counts(state.get("counts")) if counted else None
        self._warm_up = warm_up
        self._last_off: int = state.get("last_off", EARLIEST)
        self._was_off: bool = state.get("was_off", True)
        self._rise_at_reading: float = state.get("rise_at_reading") or np.nan
        self._no_fuel = Contradiction(state.get("no_fuel"))
        self._cold_inlet = Contradiction(state.get("cold_inlet"))

    def state(self) -> dict[str, Any]:
        rise = None if np.isnan(self._rise_at_reading) else self._rise_at_reading
        return {
            "last_off": self._last_off,
            "was_off": self._was_off,
            "rise_at_reading": rise,
            "no_fuel": self._no_fuel.state(),
            "cold_inlet": self._cold_inlet.state(),
            "counts": self._counts and self._counts.state(),
        }

    def feed(
        self,
        time: Times,
        rise: Floats,
        colder_than_brine: Mask,
        excess: Floats,
        meter: Column,
        no_fuel: Mask,
    ) -> Codes:
        """Return the burner's status on each row.

        `rise` is gas inlet less air temperature, and `excess` gas outlet less brine temperature.
        """
        codes, fuel_held = np.zeros(len(time), np.int32), among(meter.status, [HELD])
        unheated = rise < MIN_RISE
        off, cold = unheated | (no_fuel & ~fuel_held), unheated | colder_than_brine
        then = self._rises_at_reading(rise, fuel_held)
        if fuel_held.any():
            off |= fuel_held & (rise < (1 - GONE_OUT) * then)
            codes[fuel_held & (np.abs(rise - then) > CHANGED * then)] = states.BURNER_CHANGED
            codes[fuel_held & no_fuel] = states.NOT_READ_SINCE_LIT
        last_off = self._times_last_off(time, off | colder_than_brine)
        if self._counts:
            across = self._counts.feed(time, meter.value, np.broadcast_to(last_off, len(time)))
            codes[across] = states.COUNTED_ACROSS_STOP
        if time[0] < np.max(last_off) + self._warm_up:
            codes[(time < last_off + self._warm_up) & (codes == 0)] = WARM_UP
        codes[colder_than_brine] = states.GAS_COLDER
        codes[off] = states.BURNER_OFF
        codes[
            self._no_fuel.feed(time, no_fuel & ~cold & (rise >= MIN_RISE), excess, ~fuel_held)
        ] = states.FUEL_READS_NONE
        codes[self._cold_inlet.feed(time, cold & (meter.value > 0), excess, cold)] = (
            states.INLET_READS_COLD
        )
        return all_good(len(time)) if is_flawless(codes) else codes

    def _rises_at_reading(self, rise: Floats, fuel_held: Mask) -> Floats:
        then: Floats = carried(rise, ~fuel_held, self._rise_at_reading)
        self._rise_at_reading = float(then[-1])
        return then

    def _times_last_off(self, time: Times, off: Mask) -> Times | int:
        # One odd row is a glitch of a sensor; it takes two in a row to start a warm-up.
        stopped = off & np.concatenate([[self._was_off], off[:-1]])
        self._was_off = bool(off[-1])
        if not stopped.any():
            return self._last_off
        last_off: Times = carried(time, stopped, self._last_off)
        self._last_off = int(last_off[-1])
        return last_off
