"""What the rules share."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from hotpilot.alerts.latch import Condition
from hotpilot.base.arrays import Floats, Mask, Times
from hotpilot.base.carry import last_true
from hotpilot.base.times import HOUR, MINUTE, SECOND, to_datetime
from hotpilot.rig.rig import Rig

Conditions = dict[str, Condition]
"""By subject."""


@lru_cache(maxsize=2)
def sound_everywhere(length: int) -> Condition:
    nowhere, everywhere = np.zeros(length, bool), np.ones(length, bool)
    nowhere.flags.writeable = everywhere.flags.writeable = False
    return Condition(nowhere, everywhere, everywhere, str)


def above(
    value: Floats, limit: float, deadband: float, describe: Callable[[int], str]
) -> Condition:
    if value.max() <= limit - deadband:
        return sound_everywhere(len(value))
    return Condition(value > limit, value <= limit - deadband, ~np.isnan(value), describe, True)


def below(
    value: Floats, limit: float, deadband: float, describe: Callable[[int], str]
) -> Condition:
    if value.min() >= limit + deadband:
        return sound_everywhere(len(value))
    return Condition(value < limit, value >= limit + deadband, ~np.isnan(value), describe, True)


def last_time(time: Times, marked: Mask, earlier: int) -> int:
    """Return the time of the last marked row, or else `earlier`."""
    row = last_true(marked)
    return earlier if row < 0 else int(time[row])


def local_time(time: int, rig: Rig) -> str:
    return to_datetime(time, rig.zone).isoformat(" ", "minutes")


def span_in_words(span: float) -> str:
    if span < 2 * MINUTE:
        return f"{span / SECOND:.0f} s"
    return f"{span / MINUTE:.0f} min" if span < 2 * HOUR else f"{span / HOUR:.1f} h"
