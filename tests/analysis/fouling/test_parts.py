"""The detector's quick arithmetic, against the plain kind."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hotpilot.analysis.fouling.bins import BIN, SLOT, sampled
from hotpilot.analysis.fouling.response import Response
from hotpilot.analysis.fouling.tuning import Tuning
from hotpilot.base.times import SECOND
from tests.base.test_rows import SEEDS, spells


@given(SEEDS, st.sampled_from([0.1, 1, 7, 45]), st.sampled_from([0, 0.4]), st.booleans())
def test_the_first_wanted_row_of_each_slot_is_sampled(seed, step, jitter, with_gaps):
    random, length = np.random.default_rng(seed), 900
    steps = step * (1 + jitter * random.uniform(-1, 1, length))
    steps *= random.choice([1, 0, 300], length, p=[0.99, 0.007, 0.003]) if with_gaps else 1
    time = ((1.7e9 + random.uniform(0, 30) + steps.cumsum()) * SECOND).astype(np.int64)
    wanted = spells(random, [True, True, not with_gaps], length)
    last, first = int(time[0]) - random.choice([0, SLOT, 9 * SLOT]), {}
    for row in np.flatnonzero(wanted & (time // SLOT > last // SLOT)).tolist():
        first.setdefault(time[row] // SLOT, row)
    assert sampled(time, wanted, last).tolist() == list(first.values())


@given(SEEDS)
def test_the_response_is_the_kalman_filter_of_its_model(seed):
    random, tuning = np.random.default_rng(seed), Tuning(new_load=0, misread_step=9)
    response, time = Response(tuning), 0.0
    mean, covariance = (np.array(response.state()[key]) for key in ("mean", "covariance"))
    for bins in random.choice([1, 0.95, 6], 30).tolist():
        time += bins * BIN
        conditions = random.normal(0, 0.1, 4).tolist()
        ln_gamma = 0.03 * conditions[0] + random.normal(0, 0.001)
        response = Response(tuning, json.loads(json.dumps(response.state())))
        response.learn(time, conditions, ln_gamma, 0.003**2)

        motion, seen = np.eye(6), np.array([1, 0, *conditions])
        motion[0, 1] = bins
        mean = motion @ mean
        covariance = motion @ covariance @ motion.T + bins * np.diag(tuning.response_wander) ** 2
        gain = covariance @ seen / (seen @ covariance @ seen + 0.003**2)
        mean += gain * (ln_gamma - seen @ mean)
        covariance -= np.outer(gain, seen @ covariance)
    np.testing.assert_allclose(response.state()["mean"], mean, atol=1e-10)
    np.testing.assert_allclose(response.state()["covariance"], covariance, atol=1e-13)
    assert response.variance(conditions) == pytest.approx(seen[2:] @ covariance[2:, 2:] @ seen[2:])
