"""The log mean temperature difference."""

from typing import Any

import numpy as np

from hotpilot.base.arrays import Real


def lmtd(one_end: Real, other_end: Real) -> Real:
    """Return (a − b) / ln(a/b) of two positive differences, accurate also when they are equal.

    >>> round(float(lmtd(502.3, 351.1)), 1)
    422.2
    """
    excess = (one_end - other_end) / other_end
    equal = excess == 0
    mean: Any = other_end * (excess + equal) / (np.log1p(excess) + equal)
    result: Real = mean
    return result
