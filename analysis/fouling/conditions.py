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
    load, heat, sine, cosine = mean
    return (
        load + share * (new[0] - load),
        heat + share * (new[1] - heat),
        sine + share * (new[2] - sine),
        cosine + share * (new[3] - cosine),
    )


def weighed(conditions: Conditions, weights: Sequence[float]) -> float:
    load, heat, sine, cosine = conditions
    return load * weights[0] + heat * weights[1] + sine * weights[2] + cosine * weights[3]


def product(rows: Sequence[Conditions], conditions: Conditions) -> Conditions:
    """Return a matrix times the conditions."""
    (load, heat, sine, cosine), (a, b, c, d) = conditions, rows
    return (
        load * a[0] + heat * a[1] + sine * a[2] + cosine * a[3],
        load * b[0] + heat * b[1] + sine * b[2] + cosine * b[3],
        load * c[0] + heat * c[1] + sine * c[2] + cosine * c[3],
        load * d[0] + heat * d[1] + sine * d[2] + cosine * d[3],
    )
