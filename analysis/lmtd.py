"""The log mean temperature difference."""

from typing import Any

import numpy as np

from hotpilot.base.arrays import Real


def lmtd(one_end: Real, other_end: Real) -> Real:
    """Return (a − b) / ln(a/b) of two positive differences, accurate also when they are equal.

    >>> round(float(lmtd(502.3, 351.1)), 1)
    422.2
    """
    difference = one_end - other_end
    logarithm = np.log1p(difference / other_end)
    equal = logarithm == 0
    if equal.any():
        difference, logarithm = difference + other_end * equal, logarithm + equal
    mean: Any = difference / logarithm
    result: Real = mean
    return result
