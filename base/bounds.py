"""Bounds on single numbers, for loops over bins: `min` and `max` take three times as long.

A NaN in first place is returned as it is.
"""


def larger(value: float, other: float) -> float:
    return other if other > value else value


def smaller(value: float, other: float) -> float:
    return other if other < value else value


def clipped(value: float, low: float, high: float) -> float:
    """Return the nearest number from `low` to `high`.

    >>> [clipped(value, -1, 1) for value in (-3, 0.5, 2)]
    [-1, 0.5, 1]
    """
    return low if value < low else high if value > high else value
