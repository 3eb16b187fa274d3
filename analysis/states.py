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


def result_column(value: Floats, status: Codes, period: Times) -> Column:
    """Make a result null where it is bad, and bad where it is not a finite number."""
    sound = np.isfinite(value)
    if not is_flawless(status) and (null := qualities(status) == Quality.BAD).any():
        value = value.copy()
        value[null] = np.nan
        sound |= null
    if not sound.all():
        status = worst(status, flag(~sound, NOT_FINITE))
        value = np.where(sound, value, np.nan)
    return Column(value, status, period)
