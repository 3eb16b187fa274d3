"""Polynomials of numbers or arrays."""

from collections.abc import Sequence

from hotpilot.base.arrays import Real


def polynomial(x: Real, terms: Sequence[float]) -> Real:
    """Return terms[0] + terms[1]·x + terms[2]·x² and so on, making only one new array.

    >>> polynomial(2.0, [1, 0, 3])
    13.0
    """
    total = x * terms[-1]
    for term in terms[-2:0:-1]:
        total += term
        total *= x
    total += terms[0]
    return total
