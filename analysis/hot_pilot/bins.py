"""What the detector keeps of the hot pilot for each ten minutes."""

from typing import Any, NamedTuple

import numpy as np

from hotpilot.analysis.hot_pilot import states
from hotpilot.analysis.hot_pilot.thresholds import PASSING
from hotpilot.analysis.states import HELD
from hotpilot.base.arrays import Times
from hotpilot.base.carry import carried
from hotpilot.base.quality import among
from hotpilot.base.table import Table
from hotpilot.base.times import EARLIEST


class BurnerBin(NamedTuple):
    """Medians. Times are microseconds."""

    time: float
    period: float
    lit: float
    """When the burner was last seen off."""
    read: float
    """When the fuel flow was read."""
    changed: float
    """When the fuel flow last took a new value."""
    gamma: float
    reynolds: float
    gas_in_temp: float
    gas_out_temp: float
    brine_in_temp: float
    brine_out_temp: float
    propane_flow: float
    propane_pressure: float


class BurnerTimes:
    """Follows, row by row, when the burner was lit and when its fuel flow was read."""

    def __init__(self, state: dict[str, Any]) -> None:
        self._lit: int = state.get("lit", EARLIEST)
        self._was_off: bool = state.get("was_off", True)
        self._read: int = state.get("read", EARLIEST)
        self._changed: int = state.get("changed", EARLIEST)
        self._fuel: float | None = state.get("fuel")

    def state(self) -> dict[str, Any]:
        return {
            "lit": self._lit,
            "was_off": self._was_off,
            "read": self._read,
            "changed": self._changed,
            "fuel": self._fuel,
        }

    def lit(self, table: Table, rows: Times) -> Times:
        """Return for each of `rows` when the burner was last seen off."""
        off = among(table.column("gamma").status, (states.BURNER_OFF, states.GAS_COLDER))
        stopped = off & np.concatenate([[self._was_off], off[:-1]])  # one odd row is a glitch
        stops = stopped.nonzero()[0]
        times = np.concatenate([[self._lit], table.time[stops]])
        self._was_off, self._lit = bool(off[-1]), int(times[-1])
        lit: Times = times[stops.searchsorted(rows, "right")]
        return lit

    def fuel(self, table: Table, rows: Times) -> tuple[Times, Times]:
        """Return for each of `rows` when the fuel flow was read, and when it last changed."""
        meter, time = table.column("propane_flow"), table.time.take(rows)
        held = among(meter.status, [HELD])
        read = carried(table.time, ~held, self._read)
        read, self._read = read.take(rows), int(read[-1])
        if not len(rows):
            return read, read
        fuel = meter.value.take(rows)
        new = fuel != np.concatenate([[fuel[0] if self._fuel is None else self._fuel], fuel[:-1]])
        changed = np.maximum.accumulate(np.where(new, time, self._changed))
        self._fuel, self._changed = float(fuel[-1]), int(changed[-1])
        copied = ~held[rows] & (time - changed < PASSING.repeated_for)
        return np.where(copied, changed, read), changed
