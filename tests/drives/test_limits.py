"""The default observers against the truth of every drive."""

import numpy as np
import pytest

from tests.drives.catalogue import (
    LIMITS,
    MISTAKES,
    PERTURBED,
    REAL,
    SIMULATED,
    WITH_SIDESLIP,
    config_of,
    limits_of,
    mistakes_on,
)
from tests.drives.known_misses import expect_no_misses
from tests.drives.score import Run, default_run, replay, rms
from tests.reference import REFERENCE, needs_reference

# Every perturbation, on a drive that it hurts.
QUICKLY_PERTURBED = (
    *("vibration-sim_fishhook", "vibration-sim_slalom", "held_samples-sim_sine_with_dwell"),
    *("resonance-sim_slalom", "slow_sensors-sim_sine_with_dwell", "coarse_steps-sim_wet_patch"),
    *("late_inertial-sim_sine_with_dwell", "askew-sim_roundabout", "off_centre-sim_slalom"),
    *("steering_zero-sim_roundabout", "lost_steering_zero-sim_fishhook", "steering_play-sim_banked_highway"),
    *("coarse_steering-sim_wet_patch", "dropouts-sim_fishhook", "steering_ratio-sim_slalom"),
    *("other_tires-sim_roundabout", "progressive_rack-sim_roundabout"),
)
QUICKLY_MISTAKEN = ("sim_slalom", "sim_roundabout")
NOISY_TRUTH = ("real_liu_lane_change_49", "real_liu_ramp", "real_tts_steps")  # 0.25° to 0.45° of its own


def cases(names, quick=None):
    """Those that are not `quick` are left to the sweep."""
    found = []
    for name in names:
        marks = [] if name.startswith("sim_") or name in PERTURBED else [needs_reference]
        if quick and name not in quick:
            marks.append(pytest.mark.sweep)
        found.append(pytest.param(name, marks=marks))
    return found


@pytest.mark.parametrize("name", cases(LIMITS))
def test_every_limit_holds(name):
    expect_no_misses(name, default_run(name).misses(limits_of(name)))


@pytest.mark.parametrize("name", cases(PERTURBED, QUICKLY_PERTURBED))
def test_every_limit_holds_under_a_perturbation(name):
    expect_no_misses(name, Run(name).misses(limits_of(name)))


@pytest.mark.parametrize("name", cases(WITH_SIDESLIP, QUICKLY_MISTAKEN))
def test_a_wrong_parameter_in_the_config_costs_little(name):
    if not mistakes_on(name):
        pytest.skip("the car is too light, and its config has no stiffness")
    right, misses = default_run(name).measure("sideslip_rms"), {}
    for mistake in mistakes_on(name):
        changes, allowed = MISTAKES[mistake]
        growth = default_run(name, **changes).measure("sideslip_rms") - right
        if growth > allowed:
            misses[mistake] = f"{mistake} adds {growth:.3f}°, and misses {allowed}°"
    expect_no_misses(name, misses)


def errors_and_stds(names):
    runs = [default_run(name) for name in names]
    error = np.concatenate([run.error("sideslip")[run.moving] for run in runs])
    return error, np.concatenate([run.estimate("sideslip_std")[run.moving] for run in runs])


MEASURED = pytest.param(
    [name for name in REAL if name in WITH_SIDESLIP and name not in NOISY_TRUTH],
    marks=needs_reference,
    id="real",
)


@pytest.mark.parametrize("names", [*([name] for name in SIMULATED), MEASURED], ids=" ".join)
def test_sideslip_std_covers_the_error(names):
    error, std = errors_and_stds(names)
    assert np.mean(abs(error) <= 2 * std) >= 0.9


@pytest.mark.parametrize("names", [MEASURED, pytest.param(SIMULATED, id="simulated")])
def test_sideslip_std_is_sharp(names, request):
    error, std = errors_and_stds(names)
    ratio = np.median(std) / rms(error)
    misses = {} if ratio <= 2 else {"std_over_rms": f"{ratio:.2f} misses 2"}
    expect_no_misses(request.node.callspec.id, misses)


def test_sideslip_std_is_sharp_on_any_single_simulated_drive():
    found = [errors_and_stds([name]) for name in SIMULATED]
    widest = max(np.median(std) / rms(error) for error, std in found)
    expect_no_misses("simulated", {"std_over_rms": f"{widest:.1f} misses 2"} if widest > 2 else {})


@pytest.mark.parametrize("name", ["sim_banked_highway", "sim_rough_road"])
def test_friction_is_not_available_in_gentle_driving(name):
    assert np.isnan(default_run(name).table["friction"]).all()


def test_friction_is_available_only_once_the_tires_show_it():
    run = default_run("sim_ice_circle")
    available = ~np.isnan(run.table["friction"])
    assert not available[run.time < 16].any()  # the straight before the circle
    assert np.percentile(abs(run.error("friction")[available]), 95) < 0.1


def test_stiffness_set_wrong_is_learned():
    run = default_run("sim_slalom", stiffness=0.5)
    slip = (2.393 - 0.9174) * run.estimate("yaw_rate") / np.maximum(run.truth("vx"), 1) - run.truth(
        "sideslip"
    )
    linear = (abs(slip) > 0.005) & (abs(slip) < 0.02) & run.moving
    true_stiffness = np.polyfit(slip[linear], run.truth("fy_rear")[linear], 1)[0]
    assert run.table["stiffness_rear"][-1] == pytest.approx(true_stiffness, rel=0.15)


def test_time_to_rollover_falls_before_the_wheels_unload():
    run = default_run("sim_fishhook")
    crossing = np.argmax(abs(run.truth("ltr")) >= 0.7)
    time_left = run.table["time_to_rollover"]
    assert time_left[crossing - 50 : crossing - 15].min() < 1
    assert time_left[run.time < 12].min() == 2


def test_roughness_class_matches_the_profile():
    run = default_run("sim_rough_road")
    height = run.truth("road_fl")
    spectrum = 2 * 0.01 * abs(np.fft.rfft(height)) ** 2 / height.size  # m²/Hz
    cycles = np.fft.rfftfreq(height.size, 0.01) / 20  # a metre, at 20 m/s
    density = np.mean((spectrum * 20 * (cycles / 0.1) ** 2)[(cycles > 0.05) & (cycles < 0.4)])
    assert 24e-6 < density < 48e-6  # ISO 8608 puts the border of A and B at 32e-6 m³
    assert run.table["roughness"][-1] in ("A", "B")
    assert default_run("sim_slalom").table["roughness"][-1] not in list("ABCDEFGH")


def test_slip_ratio_shows_the_spinning_and_the_locking_wheel():
    run = default_run("sim_wheelspin_and_brake")
    assert run.table["slip_ratio_fl"][run.time < 12].max() > 0.05
    assert abs(run.table["slip_ratio_rl"][run.time < 12]).max() < 0.02
    assert run.table["slip_ratio_rl"].min() < -0.7


def test_friction_in_use_matches_the_true_forces():
    run = default_run("sim_lane_change")
    used = np.hypot(run.truth("fx_fr"), run.truth("fy_fr")) / run.truth("fz_fr")
    assert np.mean(abs(run.table["friction_used_fr"] - used)) < 0.03


@needs_reference
def test_speed_ignores_the_mustangs_spinning_rear_wheels():
    folder = REFERENCE / "logs" / "mustang"
    table = replay(folder / "drive.log.gz", config_of(folder))
    spinning = (table["vx"] > 2) & (np.minimum(table["slip_ratio_rl"], table["slip_ratio_rr"]) > 0.1)
    off_the_fronts = abs(table["slip_ratio_fl"] + table["slip_ratio_fr"]) / 2 * table["vx"]  # m/s
    assert spinning.sum() > 20
    assert off_the_fronts[spinning].max() < 0.25
