"""The fuel filter's arithmetic on moments, against one Kalman filter for each regime and event."""

import numpy as np
from hypothesis import given, settings

from hotpilot.analysis.hot_pilot import fuel_model
from hotpilot.analysis.hot_pilot.fuel import FuelBias
from hotpilot.analysis.hot_pilot.fuel_belief import corrected, foreseen, moments_of
from hotpilot.analysis.hot_pilot.fuel_model import EVENTS, OBSERVED, ONE, REGIMES
from tests.base.test_rows import SEEDS


def merged(weights, parts):
    shares = np.array(weights) / sum(weights)
    mean = sum(share * one for share, (one, _) in zip(shares, parts, strict=True))
    spreads = [covariance + np.outer(one - mean, one - mean) for one, covariance in parts]
    return mean, np.tensordot(shares, spreads, 1)


def plain_step(weight, regimes, course, wander, reading, error):
    weights, after = [], []
    for regime in range(REGIMES):
        arriving, motion = course.switching[regime] * weight, course.motion[regime]
        mean, covariance = merged(arriving, regimes)
        noise = course.noise[regime] + wander * course.new_wander[regime]
        mean, covariance = motion @ mean, motion @ covariance @ motion.T + noise
        odds, trials = [], []
        for chance, kept, push, noise, misreading in zip(
            course.chances[:, regime], *EVENTS, strict=True
        ):
            then, spread = mean * kept + push, covariance * np.outer(kept, kept) + noise
            total, surprise = OBSERVED @ spread @ OBSERVED.T + misreading + error, reading
            surprise = surprise - OBSERVED @ then
            gain = spread @ OBSERVED.T @ np.linalg.inv(total)
            misfit = surprise @ np.linalg.solve(total, surprise)
            odds.append(chance * np.exp(-misfit / 2) / np.sqrt(np.linalg.det(total)))
            trials.append((then + gain @ surprise, spread - gain @ OBSERVED @ spread))
        weights.append(arriving.sum() * sum(odds))
        after.append(merged(odds, trials))
    return np.array(weights) / sum(weights), after


def as_moments(weight, regimes):
    return np.array([w * (c + np.outer(m, m)) for w, (m, c) in zip(weight, regimes, strict=True)])


@settings(max_examples=8)
@given(SEEDS)
def test_it_gives_what_the_separate_filters_give(seed):
    random, reading = np.random.default_rng(seed), np.array([-1.05, 0.0])
    weight, mean, covariance = fuel_model.at_first(*reading)
    regimes = [(np.append(m, 1), np.pad(c, (0, 1))) for m, c in zip(mean, covariance, strict=True)]
    belief = weight[:, None, None] * moments_of(mean, covariance)
    for _ in range(15):
        reading += random.normal(0, random.choice([0.002, 0.002, 0.015]), 2)
        course, error = fuel_model.course(int(random.integers(1, 9))), random.choice([0, 2e-5])
        belief = corrected(foreseen(belief, course, 6e-6), course.chances, tuple(reading), error)
        weight, regimes = plain_step(weight, regimes, course, 6e-6, reading, error)
        np.testing.assert_allclose(belief, as_moments(weight, regimes), atol=1e-8)


def test_a_checkpoint_with_means_and_covariances_is_taken_up():
    weight, mean, covariance = fuel_model.at_first(-1.05, -0.01)
    kept = [part.tolist() for part in (weight, mean, covariance)]
    moments = np.array(FuelBias({"belief": kept}).state()["moments"])
    np.testing.assert_allclose(moments[:, ONE, ONE], weight)
    np.testing.assert_allclose(moments[:, ONE, :ONE], weight[:, None] * mean)
