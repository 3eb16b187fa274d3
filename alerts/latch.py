"""On and off delays over many rows at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hotpilot.base.arrays import Mask, Times
from hotpilot.base.carry import carried, steps

ON, NEITHER, OFF = 1, 0, -1
GAP_PERIODS = 3
"""A step between rows of more than so many periods is a gap in the data."""


@dataclass(frozen=True)
class Condition:
    """What each row says of one subject of an alarm, such as one sensor."""

    on: Mask
    off: Mask
    known: Mask
    """A row that is not known can neither raise the alarm nor clear it."""
    describe: Callable[[int], str]
    """Says what is wrong on a row that is on."""
    deadband: bool = False
    """Whether a known row that is neither on nor off goes on as the row before it."""
    least_delay: int = 0
    """Lengthens a shorter on delay to this."""
    at_once: Mask | None = None
    """Rows that, if off, clear the alarm with no delay."""
    evident: Callable[[], Mask] | None = None
    """Where `on` is an estimate from earlier rows: returns those whose own readings show it."""
    causes: Callable[[], tuple[list[str], NDArray[np.int8]]] | None = None
    """Returns the causes, and the index among them for each row that is on."""
    advice: str = ""
    """What to do first. It ends the message, once for all the subjects that share it."""


@dataclass
class Latch:
    active: bool = False
    side: int = NEITHER
    since: int = 0
    """When the rows came to be on `side`."""
    last: int = 0

    def idle(self, condition: Condition) -> bool:
        return not self.active and self.side != ON and not condition.on.any()

    def feed(
        self, time: Times, period: Times, condition: Condition, delays: tuple[int, int]
    ) -> tuple[list[int], Mask]:
        """Return the rows at which the latch turns over, and the known rows that count as on."""
        counts_as_on = np.zeros(len(time), bool)
        if not condition.known.any():
            return [], counts_as_on
        known = slice(None) if condition.known.all() else condition.known  # a slice copies nothing
        time = time[known]
        side = condition.on[known].view(np.int8) - condition.off[known].view(np.int8)
        if condition.deadband:
            side = carried(side, side != NEITHER, self.side)
        counts_as_on[known] = side == ON
        on_delay, step = max(delays[0], condition.least_delay), steps(time, self.last)
        stays = self.active and self.side == ON and (side == ON).all()
        if stays and step.min() >= 0 and step.max() <= on_delay:
            self.last = int(time[-1])
            return [], counts_as_on
        delay = np.where(side == ON, on_delay, delays[1])
        gap = (step > np.maximum(delay, GAP_PERIODS * period[known])) | (step < 0)
        since = carried(time, gap | (steps(side, self.side) != 0), self.since)
        if condition.at_once is not None:
            delay[condition.at_once[known]] = 0
        ripe = np.flatnonzero((side != NEITHER) & (time - since >= delay))
        turns = ripe[steps(side[ripe], ON if self.active else OFF) != 0]
        self.active ^= bool(len(turns) % 2)
        self.side, self.since, self.last = int(side[-1]), int(since[-1]), int(time[-1])
        return condition.known.nonzero()[0][turns].tolist(), counts_as_on
