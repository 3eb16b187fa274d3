"""The covariates of clean γ. They are too few for arrays or loops to pay, so all is spelled out."""

from collections.abc import Sequence

Conditions = Sequence[float]
"""The logs of the load and of a temperature, and the sine and the cosine of the time of day."""
NO_CHANGE = (0.0, 0.0, 0.0, 0.0)


def less(one: Conditions, other: Conditions) -> Conditions:
    return one[0] - other[0], one[1] - other[1], one[2] - other[2], one[3] - other[3]


def moved(start: Conditions, by: Conditions, times: float) -> Conditions:
    load, heat, sine, cosine = start
    return load + times * by[0], heat + times * by[1], sine + times * by[2], cosine + times * by[3]


def towards(mean: Conditions, new: Conditions, share: float) -> Conditions:
    return moved(mean, less(new, mean), share)


def weighed(conditions: Conditions, weights: Sequence[float]) -> float:
    load, heat, sine, cosine = conditions
    return load * weights[0] + heat * weights[1] + sine * weights[2] + cosine * weights[3]
