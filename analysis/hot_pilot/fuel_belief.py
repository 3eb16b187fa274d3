"""The arithmetic of the filter in `fuel`: what is believed of the unknowns, and its two steps.

A belief is a normal distribution of the unknowns x for each regime. It is kept as the regime's
probability times the expected value of (x, 1)·(x, 1)ᵀ, because these moments of a mixture are the
sums of those of its parts. The last row of each matrix thus holds the mean and the probability.
"""

import numpy as np

from hotpilot.analysis.hot_pilot.fuel_model import (
    EVENTS,
    OBSERVED,
    ONE,
    REGIMES,
    SIZE,
    Course,
)
from hotpilot.base.arrays import Floats

_NEVER_RULED_OUT = 1e-30
_UNKNOWNS_KEPT = EVENTS.kept * (np.arange(SIZE) != ONE)
_KEPT = (_UNKNOWNS_KEPT[:, None] * _UNKNOWNS_KEPT[..., None]).reshape(-1, SIZE * SIZE)
"""The share of each covariance that outlasts each event."""
_NOISE = EVENTS.noise.reshape(-1, SIZE * SIZE)
_WITH_FIRST, _WITH_SECOND, _SURPRISE = range(SIZE, SIZE + 3)
_PLACES = np.arange(3 * (_SURPRISE + 1) * len(_KEPT) * REGIMES).reshape(
    3, _SURPRISE + 1, -1, REGIMES
)
_VECTORS = _PLACES[:, :SIZE].transpose(3, 1, 0, 2).reshape(REGIMES, SIZE, -1)
"""Where the trials have each regime's first pulls, second pulls and means, side by side."""
_SIGNS = np.kron([-1.0, -1.0, 1.0], np.eye(len(_KEPT)))
"""From the events' weights to those with which the squares of these add to the moments."""


def moments_of(mean: Floats, covariance: Floats) -> Floats:
    """Return the moments of each regime as if it were certain."""
    mean = np.column_stack([mean, np.ones(REGIMES)])
    moments: Floats = np.pad(covariance, [(0, 0), (0, 1), (0, 1)]) + mean[..., None] * mean[:, None]
    return moments


def foreseen(belief: Floats, course: Course, wander: float) -> tuple[Floats, Floats]:
    """Let the regimes change, and the unknowns run their course to the next reading.

    Return each regime's probability, and its moments if it were certain.
    """
    mixed = course.switching.dot(belief.reshape(REGIMES, -1))
    moments = course.motion @ (mixed / mixed[:, -1:]).reshape(belief.shape) @ course.motion.mT
    moments += course.noise + course.new_wander * wander
    return mixed[:, -1], moments


def corrected(
    known: tuple[Floats, Floats], chances: Floats, reading: tuple[float, float], error: float
) -> Floats:
    """Try each event in each regime, and weigh these trials by how well they foresee the reading.

    `error` is the variance of an error that its two parts share. The parts are taken in one after
    the other. Each moves a trial's mean by a pull times its surprise, and takes the pull's square
    from its covariance.
    """
    weight, moments = known
    mean = moments[:, ONE]
    covariance = moments - mean[..., None] * mean[:, None]
    covariance[:, ONE] = mean  # this row would be empty
    covariance = covariance.reshape(REGIMES, -1)
    trials = _TO_TRIALS.dot(covariance.T).take(_TRIAL_ROWS, axis=0).reshape(3, _SURPRISE + 1, -1)
    first, second, means = trials[0], trials[1], trials[2]
    surprise, other_surprise = first[_SURPRISE], second[_SURPRISE]
    surprise += reading[0]
    other_surprise += reading[1]
    if error:
        trials[:2, _WITH_FIRST:_SURPRISE] += error

    deviation = np.sqrt(first[_WITH_FIRST])
    first /= deviation
    second -= first[_WITH_SECOND] * first
    other_deviation = np.sqrt(second[_WITH_SECOND])
    second /= other_deviation
    means += first * surprise + second * other_surprise

    misfit = surprise * surprise + other_surprise * other_surprise
    likelihood = np.exp(-0.5 * (misfit - misfit[misfit.argmin()]))
    before = (chances * weight).ravel() / (deviation * other_deviation)
    weights = likelihood * before / likelihood.dot(before) + _NEVER_RULED_OUT
    weights = weights.reshape(-1, REGIMES).T.copy()

    vectors, signed = trials.take(_VECTORS), weights.dot(_SIGNS)[:, None]
    squares: Floats = (vectors * signed) @ vectors.mT
    within = weights.dot(_KEPT) * covariance + weights.dot(_NOISE)
    squares += within.reshape(moments.shape)
    return squares


def _trials(known: Floats) -> Floats:
    """Return what each event makes of a covariance whose last row holds the mean.

    The first two blocks are of the two parts of a reading: the covariance with each unknown and
    with each part, and the surprise if it reads zero. The third is the mean. Events come last.
    """
    one = known[ONE, ONE]
    means = known[ONE] * EVENTS.kept + one * EVENTS.push
    with_unknowns = OBSERVED @ (known.ravel() * _KEPT + one * _NOISE).reshape(-1, SIZE, SIZE)
    found = np.zeros((len(means), 3, _SURPRISE + 1))
    found[:, :2, :SIZE] = with_unknowns
    found[:, :2, _WITH_FIRST:_SURPRISE] = with_unknowns @ OBSERVED.T + one * EVENTS.misreading
    found[:, :2, _SURPRISE] = -means @ OBSERVED.T
    found[:, 2, :SIZE] = means
    return found.transpose(1, 2, 0)


# `_trials` is linear, so one product does it for all regimes. Most of its rows are repeats.
_TO_TRIALS, _TRIAL_ROWS = np.unique(
    np.column_stack([_trials(unit.reshape(SIZE, SIZE)).ravel() for unit in np.eye(SIZE * SIZE)]),
    return_inverse=True,
    axis=0,
)
