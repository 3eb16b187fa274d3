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
    WANDER,
    Course,
)
from hotpilot.base.arrays import Floats

_NEVER_RULED_OUT = 1e-30
_KEPT = (EVENTS.kept[:, None] * EVENTS.kept[..., None]).reshape(-1, SIZE * SIZE)
_NOISE = EVENTS.noise.reshape(-1, SIZE * SIZE)
_WITH_FIRST, _WITH_SECOND, _SURPRISE = range(SIZE, SIZE + 3)
_SIGNS = np.array([-1.0, -1.0, 1.0])[:, None]


def belief_of(weight: Floats, mean: Floats, covariance: Floats) -> Floats:
    """Return the belief that has this probability, mean and covariance in each regime."""
    mean = np.column_stack([mean, np.ones(REGIMES)])
    moments = np.pad(covariance, [(0, 0), (0, 1), (0, 1)]) + mean[..., None] * mean[:, None]
    belief: Floats = weight[:, None, None] * moments
    return belief


def foreseen(belief: Floats, course: Course, wander: float) -> Floats:
    """Let the regimes change, and the unknowns run their course to the next reading."""
    mixed = course.switching.dot(belief.reshape(REGIMES, -1)).reshape(belief.shape)
    weight = mixed[:, ONE:, ONE:]
    moved: Floats = course.motion @ mixed @ course.motion.mT + weight * course.noise
    moved[:, WANDER, WANDER] += weight.ravel() * (wander * course.new_wander)
    return moved


def corrected(
    belief: Floats, chances: Floats, reading: tuple[float, float], error: float
) -> Floats:
    """Try each event in each regime, and weigh these trials by how well they foresee the reading.

    `error` is the variance of an error that its two parts share. The parts are taken in one after
    the other. Each moves a trial's mean by a pull times its surprise, and takes the pull's square
    from its covariance.
    """
    weight = belief[:, ONE, ONE]
    known = belief / weight[:, None, None]
    mean = known[:, ONE]
    covariance = known - mean[..., None] * mean[:, None]
    known = covariance.copy()
    known[:, ONE] = mean
    trials = _TO_TRIALS.dot(known.reshape(REGIMES, -1).T).reshape(3, _SURPRISE + 1, -1)
    first, second, means = trials
    trials[:2, _SURPRISE] += np.array(reading)[:, None]
    if error:
        trials[:2, _WITH_FIRST:_SURPRISE] += error

    deviation = np.sqrt(first[_WITH_FIRST])
    first /= deviation
    second -= first[_WITH_SECOND] * first
    other_deviation = np.sqrt(second[_WITH_SECOND])
    second /= other_deviation
    surprise, other_surprise = first[_SURPRISE], second[_SURPRISE]
    means += first * surprise + second * other_surprise

    misfit = surprise * surprise + other_surprise * other_surprise
    weights = np.exp((misfit[misfit.argmin()] - misfit) / 2) / (deviation * other_deviation)
    before = (chances * weight).ravel()
    weights = weights * before / weights.dot(before) + _NEVER_RULED_OUT
    weights = weights.reshape(-1, REGIMES).T

    vectors = trials[:, :SIZE].reshape(3, SIZE, -1, REGIMES).transpose(3, 1, 0, 2)
    vectors = vectors.reshape(REGIMES, SIZE, -1)
    signed = (weights[:, None] * _SIGNS).reshape(REGIMES, 1, -1)
    squares: Floats = (vectors * signed) @ vectors.mT
    within = weights.dot(_KEPT) * covariance.reshape(REGIMES, -1) + weights.dot(_NOISE)
    squares += within.reshape(belief.shape)
    return squares


def _trials(known: Floats) -> Floats:
    """Return what each event makes of a covariance whose empty last row holds the mean.

    The first two blocks are of the two parts of a reading: the covariance with each unknown and
    with each part, and the surprise if it reads zero. The third is the mean. Events come last.
    """
    one, covariance = known[ONE, ONE], known * (np.arange(SIZE) != ONE)[:, None]
    means = known[ONE] * EVENTS.kept + one * EVENTS.push
    with_unknowns = OBSERVED @ (covariance.ravel() * _KEPT + one * _NOISE).reshape(-1, SIZE, SIZE)
    found = np.zeros((len(means), 3, _SURPRISE + 1))
    found[:, :2, :SIZE] = with_unknowns
    found[:, :2, _WITH_FIRST:_SURPRISE] = with_unknowns @ OBSERVED.T + one * EVENTS.misreading
    found[:, :2, _SURPRISE] = -means @ OBSERVED.T
    found[:, 2, :SIZE] = means
    return found.transpose(1, 2, 0)


# `_trials` is linear, so one product does it for all regimes.
_TO_TRIALS = np.column_stack(
    [_trials(unit.reshape(SIZE, SIZE)).ravel() for unit in np.eye(SIZE * SIZE)]
)
