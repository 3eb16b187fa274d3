"""Why a result is null or uncertain."""

import numpy as np

from hotpilot.base.arrays import Codes, Floats, Mask, Times
from hotpilot.base.quality import (
    HELD_REASON,
    Quality,
    all_good,
    bad,
    is_flawless,
    qualities,
    uncertain,
    worst,
)
from hotpilot.base.table import Column

NO_READING = bad("no reading")
TOO_OLD = bad("the last reading is older than its max_age")
HELD = uncertain(HELD_REASON)

WARM_UP = uncertain("warm-up")
NOT_FINITE = bad("the inputs give no finite result")


def flag(rows: Mask, code: int) -> Codes:
    """Return `code` on the given rows, and good on the others."""
    return rows * np.int32(code) if rows.any() else all_good(len(rows))


def nulled(value: Floats, status: Codes) -> Codes:
    """Make `value` null where it is bad. Return its status: bad where it is not a finite number."""
    sound = np.isfinite(value)
    if not is_flawless(status) and np.bitwise_or.reduce(status) & Quality.BAD:
        null = qualities(status) == Quality.BAD
        value[null] = np.nan
        sound |= null
    if sound.all():
        return status
    value[~sound] = np.nan
    return worst(status, flag(~sound, NOT_FINITE))


def result_column(value: Floats, status: Codes, period: Times) -> Column:
    """Return a result as `nulled` leaves it, without changing the given values."""
    value = value.copy()
    return Column(value, nulled(value, status), period)
