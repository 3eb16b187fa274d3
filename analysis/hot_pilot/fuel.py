"""How much of a fall of γ comes from the fuel reading, where nothing else measures the gas.

ln γ is the sum of a part from the fuel reading and a part from the temperatures. A change of load
moves the two oppositely. Scale moves only the second, and another fuel only the first:

    the temperatures' part = rest − load − wander
    the change of ln γ     = rest + fuel + response

`rest` is scale, or a thermometer. `response` is the error of the learned response to the load. Two
readings cannot give five unknowns, but each has its own way of moving, which `fuel_model` states.
This is the interacting multiple model filter of Blom and Bar-Shalom (1988): a Kalman filter for
each regime, weighed by how well it foresees the readings.
"""

import math
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from hotpilot.analysis.fouling.bins import BIN
from hotpilot.analysis.hot_pilot import fuel_model
from hotpilot.analysis.hot_pilot.fuel_belief import corrected, foreseen, moments_of
from hotpilot.analysis.hot_pilot.fuel_model import OF_FUEL, OF_RESPONSE, ONE, REST
from hotpilot.analysis.hot_pilot.thresholds import FUEL
from hotpilot.base.arrays import Floats
from hotpilot.base.bounds import clipped, larger
from hotpilot.base.times import DAY, EARLIEST, HOUR


class Reading(NamedTuple):
    """Of a bin with a new fuel reading."""

    temperatures: float
    """Their part of ln γ."""
    change: float
    """Of ln γ from the baseline."""


@dataclass
class _Memory:
    time: float = EARLIEST
    """Of the last reading that was taken in, as are the next three."""
    temperatures: float = 0.0
    change: float = 0.0
    expected: float = 0.0
    """The change of ln γ, less that reading's noise."""
    wander: float = FUEL.wander**2
    """The variance of the load about its setting, learned from so many `hours`."""
    hours: int = 0
    fall: float = 0.0
    fall_at: float = EARLIEST
    least: float = 0.0
    most: float = 0.0


class FuelBias:
    def __init__(self, state: dict[str, Any]) -> None:
        self._memory = _Memory(**state.get("memory", {}))
        self._belief: Floats | None = None
        if state.get("moments"):
            self._belief = np.array(state["moments"])
        elif state.get("belief"):  # a checkpoint that has probabilities, means and covariances
            weight, mean, covariance = map(np.array, state["belief"])
            self._belief = weight[:, None, None] * moments_of(mean, covariance)

    def state(self) -> dict[str, Any]:
        moments = None if self._belief is None else self._belief.tolist()
        return {"memory": asdict(self._memory), "moments": moments}

    @property
    def fall(self) -> float:
        """Of ln γ by the fuel reading. It is the largest of the last hour, as the loss lags."""
        return self._memory.fall

    @property
    def bounds(self) -> tuple[float, float]:
        """The fall that is probably the fuel's, and that which it can hardly exceed."""
        return self._memory.least, self._memory.most

    def is_due(self, time: float, change: float) -> bool:
        """Say whether to `follow` a reading: hourly, or at once if γ has moved."""
        memory = self._memory
        return time - memory.time >= FUEL.every or abs(change - memory.expected) >= FUEL.moved

    def follow(self, time: float, reading: Reading, *, steady: bool) -> None:
        """Take in one reading. It is `steady` once the rig is warm."""
        memory = self._memory
        elapsed = time - memory.time
        if self._belief is None:
            weight, mean, covariance = fuel_model.at_first(*reading)
            known, course = (weight, moments_of(mean, covariance)), fuel_model.course(1)
        else:
            course = fuel_model.course(max(1, round(min(elapsed, DAY) / BIN)))
            if steady and FUEL.every <= elapsed < 2 * FUEL.every:
                self._learn_wander(reading)
            known = foreseen(self._belief, course, memory.wander)
        self._belief = corrected(known, course.chances, reading, 0.0 if steady else FUEL.warm_up**2)
        memory.time, (memory.temperatures, memory.change) = time, reading
        self._conclude(self._belief)

    def _learn_wander(self, now: Reading) -> None:
        """Only the load moves the two parts oppositely. A new setting is clipped as an outlier."""
        memory = self._memory
        by_heat = now.temperatures - memory.temperatures
        by_fuel = now.change - memory.change - by_heat
        most = FUEL.wander_outlier**2 * memory.wander
        memory.hours += 1
        seen = clipped(-by_heat * by_fuel, -most, most)
        memory.wander += (seen - memory.wander) / min(memory.hours + 4, FUEL.wander_memory)
        memory.wander = max(memory.wander, FUEL.least_wander**2)

    def _conclude(self, belief: Floats) -> None:
        """What the response to the load has left is no scale either, but it accuses no meter."""
        memory, moments = self._memory, np.add.reduce(belief)
        mean = moments[ONE].tolist()
        of_fuel, of_response, rest = mean[OF_FUEL], mean[OF_RESPONSE], mean[REST]
        deviation = math.sqrt(larger(moments.item(REST, REST) - rest * rest, 0.0))
        memory.expected = of_fuel + of_response + rest
        memory.least, memory.most = -of_fuel - deviation, 2 * deviation - of_fuel
        fall = FUEL.benefit_of_doubt * deviation - of_fuel - of_response
        if fall >= memory.fall or memory.time - memory.fall_at > HOUR:
            memory.fall, memory.fall_at = fall, memory.time
