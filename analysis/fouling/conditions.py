"""The covariates of clean γ. They are too few for arrays or loops to pay, so all is spelled out."""

from collections.abc import Sequence

Conditions = Sequence[float]
"""The logs of the load and of a temperature, and the sine and the cosine of the time of day."""
Symmetric = Sequence[float]
"""The upper triangle of a symmetric matrix over the conditions, row by row."""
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


def product(matrix: Symmetric, conditions: Conditions) -> Conditions:
    aa, ab, ac, ad, bb, bc, bd, cc, cd, dd = matrix
    a, b, c, d = conditions
    return (
        aa * a + ab * b + ac * c + ad * d,
        ab * a + bb * b + bc * c + bd * d,
        ac * a + bc * b + cc * c + cd * d,
        ad * a + bd * b + cd * c + dd * d,
    )


def with_diagonal(matrix: Symmetric, by: Conditions, times: float) -> Symmetric:
    """Return the matrix with so many times `by` added to its diagonal."""
    aa, ab, ac, ad, bb, bc, bd, cc, cd, dd = matrix
    aa, bb, cc, dd = moved((aa, bb, cc, dd), by, times)
    return aa, ab, ac, ad, bb, bc, bd, cc, cd, dd


def with_square(matrix: Symmetric, by: Conditions, times: float) -> Symmetric:
    """Return the matrix plus so many times `by`·`by`ᵀ."""
    aa, ab, ac, ad, bb, bc, bd, cc, cd, dd = matrix
    a, b, c, d = by
    ta, tb, tc, td = times * a, times * b, times * c, times * d
    aa, ab, ac, ad = aa + ta * a, ab + ta * b, ac + ta * c, ad + ta * d
    return (
        aa,
        ab,
        ac,
        ad,
        bb + tb * b,
        bc + tb * c,
        bd + tb * d,
        cc + tc * c,
        cd + tc * d,
        dd + td * d,
    )
