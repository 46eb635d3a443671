"""The default observers against the truth of every drive."""

import numpy as np
import pytest

from tests.drives.score import (
    EVERY_DRIVE,
    LIMITS,
    REAL,
    SIMULATED,
    Run,
    default_run,
    holds,
    honesty,
    replay_folder,
)
from tests.reference import REFERENCE, needs_reference


@pytest.mark.parametrize("name", EVERY_DRIVE)
def test_every_limit_holds(name):
    measured = {metric: default_run(name).measure(metric) for metric in LIMITS[name]}
    assert {m: value for m, value in measured.items() if not holds(m, value, LIMITS[name][m])} == {}


@pytest.mark.parametrize("name", EVERY_DRIVE)
@pytest.mark.parametrize(
    ("mistake", "growth"),
    [
        ({"stiffness": 0.5}, 0.15),
        ({"stiffness": 1.5}, 0.15),
        ({"added_mass": -300}, 0.1),
        ({"added_mass": 300}, 0.1),
    ],
    ids=["half stiffness", "1.5 × stiffness", "300 kg light", "300 kg heavy"],
)
def test_a_wrong_figure_in_the_config_costs_little(name, mistake, growth):
    assert Run(name, **mistake).measure("sideslip_rms") <= default_run(name).measure("sideslip_rms") + growth


@pytest.mark.parametrize(
    "names", [*([name] for name in SIMULATED), pytest.param(REAL, marks=needs_reference)], ids=" ".join
)
def test_sideslip_std_is_neither_boastful_nor_timid(names):
    covered, width = honesty([default_run(name) for name in names])
    assert covered >= 0.9
    assert width <= 2


@pytest.mark.parametrize("name", ["sim_banked_highway", "sim_rough_road"])
def test_friction_is_not_given_in_gentle_driving(name):
    assert np.isnan(default_run(name).given("friction")).all()


def test_friction_is_given_only_once_the_tires_show_it():
    run = default_run("sim_ice_circle")
    given = ~np.isnan(run.given("friction"))
    assert not given[run.time < 16].any()  # the straight before the circle
    assert np.percentile(abs(run.error("friction")[given]), 95) < 0.1


def test_stiffness_set_wrong_is_learned():
    run = Run("sim_slalom", stiffness=0.5)
    slip = (2.393 - 0.9174) * run.estimate("yaw_rate") / np.maximum(run.truth("vx"), 1) - run.truth(
        "sideslip"
    )
    linear = (abs(slip) > 0.005) & (abs(slip) < 0.02) & run.moving
    true_stiffness = np.polyfit(slip[linear], run.truth("fy_rear")[linear], 1)[0]
    assert run.estimates[-1].stiffness_rear == pytest.approx(true_stiffness, rel=0.15)


def test_time_to_rollover_falls_before_the_wheels_unload():
    run = default_run("sim_fishhook")
    crossing = np.argmax(abs(run.truth("ltr")) >= 0.7)
    time_left = run.given("time_to_rollover")
    assert time_left[crossing - 50 : crossing - 15].min() < 1
    assert time_left[run.time < 12].min() == 2


def test_roughness_class_matches_the_profile():
    run = default_run("sim_rough_road")
    height = run.truth("road_fl")
    spectrum = 2 * 0.01 * abs(np.fft.rfft(height)) ** 2 / height.size  # m²/Hz
    cycles = np.fft.rfftfreq(height.size, 0.01) / 20  # a metre, at 20 m/s
    density = np.mean((spectrum * 20 * (cycles / 0.1) ** 2)[(cycles > 0.05) & (cycles < 0.4)])
    assert 24e-6 < density < 48e-6  # ISO 8608 puts the border of A and B at 32e-6 m³
    assert run.estimates[-1].roughness in ("A", "B")
    assert default_run("sim_slalom").estimates[-1].roughness is None


def test_slip_ratio_shows_the_spinning_and_the_locking_wheel():
    run = default_run("sim_wheelspin_and_brake")
    assert run.given("slip_ratio_fl")[run.time < 12].max() > 0.05
    assert abs(run.given("slip_ratio_rl")[run.time < 12]).max() < 0.02
    assert run.given("slip_ratio_rl").min() < -0.7


def test_friction_in_use_matches_the_true_forces():
    run = default_run("sim_lane_change")
    used = np.hypot(run.truth("fx_fr"), run.truth("fy_fr")) / run.truth("fz_fr")
    assert np.mean(abs(run.given("friction_used_fr") - used)) < 0.03


@needs_reference
def test_speed_ignores_the_mustangs_spinning_rear_wheels():
    _, estimates = replay_folder(REFERENCE / "logs" / "mustang")
    spinning = [
        e for e in estimates if e.vx and e.vx > 2 and min(e.slip_ratio_rl or 0, e.slip_ratio_rr or 0) > 0.1
    ]
    assert len(spinning) > 20
    assert (
        max(abs(e.slip_ratio_fl + e.slip_ratio_fr) / 2 * e.vx for e in spinning) < 0.25
    )  # m/s off the fronts
