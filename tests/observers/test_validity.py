"""What is valid and what is withheld: gaps, lost sensors, slides joined late, and cars beyond the model."""

import dataclasses
import math
from functools import cache

import numpy as np
import pytest

from sideslipd.records import Measurements, RolloverLevel, Status
from tests.drives.catalogue import config_of, load
from tests.drives.score import Run, replay
from tests.observers.harness import OBSERVERS, follow, new_cascade, worst_sideslip
from tests.observers.simulator import Sensors, drive, ramp
from tests.reference import REFERENCE, needs_reference
from tests.simulation import Drive, random_drives

UNITS = {"yaw": "rad/s", "accel": "m/s^2", "steering": "rad", "wheel": "m/s"}
SPEEDS = {"wheel_speeds": (None,) * 4}


@cache
def slide():
    """The road turns to ice at 6 s, in a turn. The car slides to 10°, and is straight again by 12 s."""
    steering = ramp((2, 0), (4, 0.05), (6.5, 0.05), (7.5, -0.05), (8.5, -0.05), (10, 0))
    return list(drive(16, lambda _: 20.0, steering, friction=ramp((6, 1), (6.1, 0.25), (8, 0.25), (8.3, 1))))


def spoiled(steps, start, end, **lost):
    """With nothing named, all sensors are lost."""
    for inputs, truth in steps:
        if start <= truth.time < end:
            inputs = dataclasses.replace(inputs, **lost) if lost else Measurements()
        yield inputs, truth


def assert_never_misleads(pairs, degrees=0.5):
    for estimate, truth in pairs:
        if estimate.sideslip is not None:
            assert abs(estimate.sideslip - truth.sideslip) < max(
                3 * estimate.sideslip_std, math.radians(degrees)
            )


def test_a_short_gap_in_a_slide_is_bridged():
    pairs = list(follow(spoiled(slide(), 7.0, 7.2)))
    assert max(abs(truth.sideslip) for _, truth in pairs) > math.radians(5)
    assert [truth.time for estimate, truth in pairs if estimate.sideslip is None] == pytest.approx(
        np.arange(7, 7.195, 0.01)
    )
    assert worst_sideslip(pair for pair in pairs if pair[1].time > 7.2) < 1.5
    assert_never_misleads(pairs)


@pytest.mark.parametrize(
    ("observer", "late"), [*((name, 0.0) for name in OBSERVERS), ("fused", 0.02)], ids=str
)
def test_the_loads_catch_up_with_a_swerve_that_began_in_a_gap(observer, late):
    """The accelerometer may come back `late` seconds after the other sensors."""
    swerve = drive(4, lambda _: 20.0, ramp((3, 0), (3.4, 0.06)))
    steps = spoiled(spoiled(swerve, 3.0, 3.3 + late, accel_y=None), 3.0, 3.3)
    pairs = list(follow(steps, new_cascade(observer), after=3.3))
    assert abs(pairs[0][1].ltr) > 0.15
    assert max(abs(estimate.ltr - truth.ltr) for estimate, truth in pairs) < 0.06


def test_the_loads_catch_up_with_braking_that_began_in_a_gap():
    braking = drive(4, lambda time: 20.0 - 3.0 * max(time - 3.1, 0.0) ** 2 - 2.0 * max(time - 3.1, 0.0))
    pairs = follow(spoiled(braking, 3.0, 3.3), after=3.3)
    assert max(abs(estimate.fz_fl - truth.loads[0]) for estimate, truth in pairs) < 300


@pytest.mark.parametrize("spike", [{"accel_y": 9.0}, {"accel_x": 8.0}], ids=str)
def test_a_spike_after_a_gap_is_not_taken_for_motion_that_the_gap_hid(spike):
    turn = drive(4, lambda _: 20.0, ramp((0.6, 0), (1.5, 0.045)))
    pairs = follow(spoiled(spoiled(turn, 3.0, 3.305, **spike), 3.0, 3.3), after=3.3)
    assert max(abs(estimate.fz_fl - truth.loads[0]) for estimate, truth in pairs) < 400


@pytest.mark.parametrize("observer", OBSERVERS)
@pytest.mark.parametrize("start", [0, 6.3])
def test_a_slide_that_is_joined_late_is_withheld_until_the_tires_grip(observer, start):
    pairs = list(follow(spoiled(slide(), start, 7.0), new_cascade(observer), after=7.5))
    for estimate, truth in pairs:
        if abs(truth.sideslip) > math.radians(4):
            assert (estimate.status, estimate.sideslip) == (Status.DEGRADED, None)
            assert estimate.ltr == pytest.approx(truth.ltr, abs=0.1)
    assert {estimate.status for estimate, truth in pairs if truth.time > 12} == {Status.OK}
    assert_never_misleads(pairs)


@needs_reference
def test_a_gap_in_a_real_slide_is_bridged():
    path, config, truth = load("real_s90_step_steer")
    table = np.genfromtxt(path, delimiter=",", names=True)
    kept = table[(table["time"] < 19.3) | (table["time"] > 19.4)]
    run = Run(Drive("gap", config["vehicle"], {name: kept[name] for name in kept.dtype.names}, truth))
    after = (run.time > 19.42) & (run.time < 20)
    assert np.degrees(run.truth("sideslip")[after]).max() < -8
    assert np.degrees(abs(run.table["sideslip"] - run.truth("sideslip"))[after]).max() < 1.5


@pytest.mark.parametrize(
    ("lost", "available", "withheld"),
    [
        ({"steering": None}, ("vx", "yaw_rate", "fy_rear"), ("fy_front", "slip_ratio_fl")),
        ({"yaw_rate": None}, ("vx",), ("yaw_rate", "fy_front", "fy_rear")),
        (SPEEDS, ("yaw_rate", "fy_front", "fy_rear", "fx_total"), ("vx",)),
        ({"steering": None, "yaw_rate": None, **SPEEDS}, (), ("vx", "yaw_rate", "fy_rear")),
    ],
    ids=["steering", "gyro", "speeds", "all three"],
)
def test_the_warning_outlives_the_sensors_that_it_does_not_need(lost, available, withheld):
    turn = drive(9, lambda _: 20.0, ramp((5, 0), (7, 0.17)), friction=lambda _: 1.2)
    pairs = list(follow(spoiled(turn, 3, 9, **lost), after=3))
    for estimate, truth in pairs:
        assert (estimate.status, estimate.sideslip) == (Status.DEGRADED, None)
        assert estimate.ltr == pytest.approx(truth.ltr, abs=0.06)
        assert estimate.fz_fr == pytest.approx(truth.loads[1], abs=400)
        assert None not in [getattr(estimate, name) for name in available]
        assert {getattr(estimate, name) for name in withheld} == {None}
        assert estimate.vx is None or estimate.vx == pytest.approx(truth.vx, abs=0.3)
    assert abs(truth.ltr) > 0.75
    assert estimate.rollover_level >= RolloverLevel.WARNING


def test_a_steep_bowl_is_beyond_the_model():
    bank = ramp((3, 0), (9, -0.6))
    bowl = drive(14, lambda _: 25.0, lambda time: -0.055 * bank(time), bank=bank)
    pairs = list(follow(bowl))
    assert {(e.status, e.sideslip, e.ltr) for e, truth in pairs if truth.time > 10} == {
        (Status.DEGRADED, None, None)
    }
    assert_never_misleads(pairs, degrees=2)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_bank_that_steepens_quickly_is_followed_and_not_taken_for_ice(side):
    bank = ramp((3, 0), (5, 0.3 * side))
    pairs = list(follow(drive(9, lambda _: 25.0, lambda time: -0.055 * bank(time), bank=bank), after=1.5))
    assert worst_sideslip(pairs) < 0.5
    assert pairs[-1][0].bank == pytest.approx(0.3 * side, abs=0.02)


def test_a_slide_onto_wet_ice_is_followed_throughout():
    turn = drive(8, lambda _: 15.0, ramp((2, 0), (4, 0.04)), friction=ramp((6, 1), (6.1, 0.1)))
    pairs = list(follow(turn, after=1.5))
    assert all(estimate.sideslip is not None for estimate, _ in pairs)
    assert_never_misleads(pairs, degrees=2)


@pytest.mark.parametrize(
    ("speed", "angle", "friction"), [(7.0, 0.16, 0.15), (8.0, 0.12, 0.15), (8.0, 0.2, 0.3)]
)
def test_a_slide_onto_ice_in_a_slow_turn_is_not_taken_for_a_bank(speed, angle, friction):
    turn = drive(8, lambda _: speed, ramp((1, 0), (3, angle)), friction=ramp((4, 1), (4.1, friction)))
    pairs = list(follow(turn, after=1.5))
    assert max(abs(truth.sideslip) for _, truth in pairs) > math.radians(25)
    assert worst_sideslip(pairs) < 5
    assert_never_misleads(pairs, degrees=2)


def test_heavy_downforce_is_beyond_the_model():
    cascade, accel, estimates = new_cascade(cg_height=0.25), ramp((2, 0), (4, 25)), []
    for time in np.arange(0, 7, 0.01):
        yaw_rate = accel(time) / 50
        steering = 2.75 * yaw_rate / 50 + 0.0004 * accel(time)
        estimates.append(
            cascade.step(Measurements(yaw_rate, 0.0, accel(time), steering=steering, speed=50.0))
        )
    assert estimates[250].status is Status.OK
    assert {(e.status, e.sideslip, e.ltr) for e in estimates[420:]} == {(Status.DEGRADED, None, None)}


def test_wheels_that_lock_and_spin_up_do_not_turn_the_car_round():
    cascade = new_cascade()
    for inputs, truth in drive(7, ramp((2, 12), (6, 2)), sensors=Sensors()):
        grip = 0.45 + 0.4 * math.sin(25 * truth.time) if 3.5 < truth.time < 5 else 1
        estimate = cascade.step(
            dataclasses.replace(inputs, wheel_speeds=[grip * each for each in inputs.wheel_speeds])
        )
        assert estimate.vx is None or estimate.vx > 0


@pytest.mark.parametrize("observer", ["adaptive", "nonlinear"])
def test_the_papers_observers_keep_vibration_out_of_the_warning(observer):
    run = Run("vibration-sim_slalom", sideslip=observer)
    assert run.measure("needless_warning") == 0
    assert run.measure("ltr_rms") < 0.05


def test_a_stiff_car_does_not_ring():
    cascade, ltrs = new_cascade(roll_gradient=0.002), []
    for step in range(200):
        accel = 5.0 * (step >= 100)
        ltrs.append(cascade.step(Measurements(accel_x=0.0, accel_y=accel)).ltr)
    assert max(abs(ltr / ltrs[-1] - 1) for ltr in ltrs[135:]) < 0.03


@needs_reference
@pytest.mark.parametrize("log", ["drive.log.gz", "slow.log.gz"])
def test_the_fusion_needs_no_steering_offset(log):
    folder = REFERENCE / "logs" / "fusion"
    table = replay(folder / log, config_of(folder))
    assert np.mean(table["status"][abs(table["vx"]) > 1] == "ok") > 0.9


@needs_reference
def test_a_steering_offset_far_off_changes_nothing_once_it_is_found():
    folder = REFERENCE / "cases" / "steering-zero"
    off, true = (replay(folder / name, config_of(folder)) for name in ("drive.log.gz", "true.log.gz"))
    available = np.isfinite(off["sideslip"])
    assert available.mean() > 0.9
    assert np.degrees(abs(off["sideslip"] - true["sideslip"])[available]).max() < 0.2


@pytest.mark.sweep
def test_roll_and_pitch_gyros_carry_the_bank_through_a_turn():
    def error(drive):
        return Run(drive).compare("sideslip").rmse

    tilted = [
        each
        for each in random_drives(range(80))
        if "pitch_rate" in each.sensors and np.ptp(each.truth["bank"]) > 0.08
    ]
    without = [
        dataclasses.replace(each, sensors={k: v for k, v in each.sensors.items() if k != "pitch_rate"})
        for each in tilted
    ]
    assert len(tilted) >= 8
    assert sum(map(error, tilted)) < 0.8 * sum(map(error, without))


def test_a_sensors_delay_is_made_up_for():
    source, config, truth = load("late_inertial-sim_slalom")
    late = {
        name: np.interp(source["time"] - 0.08, source["time"], source[name])
        for name in ("yaw_rate", "accel_y")
    }
    sensors = {name: {"signal": name, "unit": UNITS[name.split("_")[0]]} for name in source if name != "time"}

    def worst_error(delay):
        delayed = {name: sensors[name] | {"delay": delay} for name in late}
        table = replay(source | late, config | {"sensors": sensors | delayed})
        error = table["sideslip"] - np.interp(table["time"], truth["time"], truth["sideslip"])
        return np.degrees(abs(error[table["vx"] > 3]).max())

    assert worst_error(0.12) < 0.5
    assert worst_error(0.12) < 0.6 * worst_error(0.0)


def test_a_start_on_locked_rear_wheels_takes_the_speed_from_the_front():
    cascade = new_cascade()
    for inputs, truth in drive(1, ramp((-1, 14), (4, 4))):
        estimate = cascade.step(
            dataclasses.replace(inputs, wheel_speeds=[*inputs.wheel_speeds[:2], 0.0, 0.0])
        )
        assert estimate.vx is None or estimate.vx == pytest.approx(truth.vx, abs=0.5)
    assert (estimate.vx is None, estimate.sideslip) == (False, None)
