"""What a detector knows after each bin, and how that is given to the rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hotpilot.base.arrays import Times
from hotpilot.base.quality import GOOD, Quality, is_flawless, qualities
from hotpilot.base.table import Column

TAGS = ("gamma_baseline", "gamma_loss", "gamma_loss_low", "gamma_loss_high")
COVERAGE = 2.0
"""Standard deviations on each side of the loss: an interval of about 95 %."""


class Estimate(NamedTuple):
    baseline: float
    loss: float
    low: float
    high: float
    baseline_status: int
    loss_status: int


def spread(estimates: Sequence[Estimate], runs: Times, gamma: Column) -> dict[str, Column]:
    """Give each estimate to its run of rows. It is bad where γ is bad."""
    flagged = np.flatnonzero([] if is_flawless(gamma.status) else gamma.status != GOOD)
    flags = gamma.status[flagged]
    null = qualities(flags) >= Quality.BAD
    fields = list(zip(*estimates, strict=True))
    statuses = []
    for field in fields[4:]:
        if not any(field):
            statuses.append(gamma.status)
            continue
        codes = np.repeat(np.array(field, np.int32), runs)
        own = codes[flagged]
        codes[flagged] = np.where(null | (own == GOOD), flags, own)
        statuses.append(codes)
    columns = {}
    for tag, field in zip(TAGS, fields, strict=False):
        value = np.repeat(np.array(field, float), runs)
        value[flagged[null]] = np.nan
        columns[tag] = Column(value, statuses[tag != "gamma_baseline"], gamma.period)
    return columns
