"""Tables, single precision and blocks of rows save time, and must cost no digit that is kept."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.hard_runs import make_run
from hotpilot import analyze, load_rig
from hotpilot.analysis.diagnosis.instruments import Readings
from hotpilot.analysis.hot_pilot import bed, brine
from hotpilot.analysis.hot_pilot.bed_table import bed_table
from hotpilot.analysis.models import model_of
from hotpilot.base.arrays import rough
from tests.support.rigs import POINT, make_log, make_rig

RIG = make_rig()


@given(st.floats(5e-5, 0.05), st.floats(1300, 23_000), st.floats(0, 0.15))
def test_the_bed_table_holds_for_any_particle_and_any_believed_temperature(size, density, salt):
    kelvin = rough(np.linspace(253.15, 523.15, 1000))
    liquid = brine.density(kelvin.astype(float), salt), brine.viscosity(kelvin.astype(float), salt)
    found = bed_table(size, density, salt).at(kelvin)
    terminal = bed.terminal_velocity(size, density, *liquid)
    np.testing.assert_allclose(found.terminal, terminal, rtol=5e-6)
    lifts = bed.minimum_fluidization_velocity(size, density, *liquid)
    np.testing.assert_allclose(found.lifts, lifts, rtol=2e-3)
    margin = bed.particle_reynolds(terminal, size, *liquid) / bed.EXPANSION_MIN_REYNOLDS - 1
    assert (found.slow == (margin < 0))[abs(margin) > 5e-3].all()


def test_the_bed_table_gives_no_velocity_where_it_has_none():
    found = bed_table(0.002, 2500, 0.06).at(rough(np.array([np.nan, np.inf, -5, 100, 551, 1e30])))
    assert np.isnan([found.terminal, found.lifts]).all()


def test_porosities_are_within_a_millionth_of_double_precision():
    celsius, particles = np.linspace(1, 179, 500), RIG.settings.bed
    log = make_log(500, brine_in_temp=celsius, brine_out_temp=celsius)
    found, salt = analyze(log, RIG).results, RIG.settings.brine.salinity
    liquid = brine.density(celsius + 273.15, salt), brine.viscosity(celsius + 273.15, salt)
    terminal = bed.terminal_velocity(particles.particle_diameter, 2500, *liquid)
    velocity = POINT["brine_flow"] / 3600 / particles.channel_area
    drop = 100 * POINT["bed_dp"], particles.tap_distance, 2500, liquid[0]
    np.testing.assert_allclose(found.porosity, bed.porosity_from_pressure_drop(*drop), rtol=1e-6)
    expected = bed.expected_porosity(velocity, terminal)
    np.testing.assert_allclose(found.porosity_expected, expected, rtol=1e-6)


@pytest.mark.parametrize("film", ['"9000 W/m^2/K"', '"ruckenstein"'])
def test_gamma_keeps_double_precision(film):
    rig = make_rig(('"9000 W/m^2/K"', film))
    log = make_log(50, brine_in_temp=97 + 1e-6 * np.arange(50))
    steps = np.diff(analyze(log, rig).results.gamma)
    np.testing.assert_allclose(steps, steps.mean(), rtol=1e-4)
    assert steps.mean() > 0


@pytest.mark.parametrize("hourly", [False, True])
def test_the_size_of_the_blocks_changes_nothing(monkeypatch, hourly):
    log, rig = make_run(3, "sudden", hourly=hourly, hours=30, onset=20).log, load_rig()
    log.iloc[700:720, log.columns.get_loc("gas_out_temp")] = np.nan
    whole = analyze(log, rig)
    monkeypatch.setattr("hotpilot.offline.CHUNK", 250)
    monkeypatch.setattr("hotpilot.analysis.pipeline.BLOCK", 333)
    cut = analyze(log, rig)
    pd.testing.assert_frame_equal(cut.results, whole.results, check_exact=True)
    pd.testing.assert_frame_equal(cut.alarms, whole.alarms)
    for tag in rig.derived:
        pd.testing.assert_frame_equal(cut.status(tag), whole.status(tag))


@pytest.mark.parametrize("missing", [None, "propane_pressure", "gas_out_temp", "gas_reynolds"])
def test_the_reach_of_many_bins_is_that_of_each(missing):
    model = model_of(RIG.settings).instrumentation({})
    medians = {tag: np.full(3, value, float) for tag, value in POINT.items()}
    medians |= {
        "gas_out_temp": np.array([450.0, 590, 98]),
        "gas_reynolds": np.array([2e4, 3e3, 9e4]),
    }
    medians.pop(missing, None)
    medians |= model.summaries(medians)
    for number in range(3):
        at = Readings({tag: float(values[number]) for tag, values in medians.items()})
        each = [one.allowance * abs(one.effect) for one in model.instruments(at).values()]
        assert model.reach(at) == pytest.approx(max(each, default=np.nan), nan_ok=True)
