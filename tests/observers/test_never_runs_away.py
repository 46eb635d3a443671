"""Whatever goes in, every output is finite and in range, and good input soon gives good output."""

import dataclasses
import math
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sideslipd.learned import LEARNED_RANGES
from sideslipd.records import NO_ROLLOVER_AHEAD, WHEELS, Measurements, Quality, Sensor, Status
from tests.observers.harness import MOSTLY_FUSED, follow, new_cascade, worst_sideslip
from tests.observers.simulator import Sensors, drive, ramp

RANGES = {
    "sideslip": (-math.pi / 2, math.pi / 2),
    "sideslip_std": (0, math.pi),
    "ltr": (-1, 1),
    "time_to_rollover": (0, NO_ROLLOVER_AHEAD),
    "roll": (-0.7, 0.7),
    "friction": (0.05, 2),
    "mass": (1000, 5000),
    "bank": (-0.8, 0.8),
    "grade": (-0.8, 0.8),
    "stiffness_front": (5e3, 2e6),
    "stiffness_rear": (5e3, 2e6),
    **{f"fz_{wheel}": (0, 5e4) for wheel in WHEELS},
    **{f"slip_ratio_{wheel}": (-1, 1) for wheel in WHEELS},
}


def nonsense(seed, scale, holds, steps):
    """Inputs that jump at random every `holds` steps. A scale of 1 is the hardest that a car can drive."""
    chance = random.Random(seed)

    def value(size):
        return None if chance.random() < 0.02 else chance.uniform(-size, size) * scale

    def four(size):
        return tuple(chance.uniform(-size, size) * scale for _ in WHEELS) if chance.random() < 0.5 else None

    for step in range(steps):
        if step % holds == 0:
            speed = chance.choice([0, 0, 2, 10, 40, 70, -5])
            inputs = Measurements(
                *map(value, (1.0, 10, 10, 20, 1, 1, 0.6)),
                wheel_speeds=[speed and speed + (value(5) or 0) for _ in WHEELS],
                suspension=four(0.1),
                wheel_torques=four(3000),
                reverse=chance.choice([None, None, True, False]),
                ages=[chance.uniform(0, 0.1) for _ in Sensor],
            )
        yield inputs


def assert_in_range(estimate):
    for field in dataclasses.fields(estimate):
        value = getattr(estimate, field.name)
        if isinstance(value, float):
            low, high = RANGES.get(field.name, (-1e7, 1e7))
            assert low <= value <= high, field.name


@pytest.mark.parametrize("observer", MOSTLY_FUSED)
@settings(max_examples=25)
@given(st.integers(0, 2**32), st.sampled_from([0.05, 0.3, 1, 3]), st.sampled_from([1, 7, 60, 300]))
def test_outputs_stay_in_range_and_recover_within_two_seconds(observer, seed, scale, holds):
    cascade = new_cascade(observer)
    for inputs in nonsense(seed, scale, holds, 300):
        assert_in_range(cascade.step(inputs))
    for name, value in dataclasses.asdict(cascade.learned()).items():
        assert value is None or LEARNED_RANGES[name][0] <= value <= LEARNED_RANGES[name][1]

    weaving = drive(3, lambda time: 20.0, lambda time: 0.01 * math.sin(2 * time))
    for estimate, truth in follow(weaving, cascade, after=2):
        assert estimate.status is Status.OK
        assert estimate.vx == pytest.approx(truth.vx, abs=0.3)
        assert estimate.sideslip == pytest.approx(truth.sideslip, abs=math.radians(1))
        assert estimate.ltr == pytest.approx(truth.ltr, abs=0.1)


@pytest.mark.parametrize("bank", [-0.12, 0.12])
def test_a_banked_curve_is_not_taken_for_ice(bank):
    curve = drive(
        40,
        lambda time: 25.0,
        lambda time: ramp((5, 0), (9, 0.002))(time) + 0.002 * math.sin(0.8 * time),
        bank=ramp((5, 0), (9, bank), (25, bank), (29, -bank)),
    )
    assert worst_sideslip(follow(curve)) < 0.8


def test_four_locked_wheels_are_not_a_standstill():
    cascade = new_cascade()
    for inputs, truth in drive(14, ramp((3, 20), (13, 0))):
        locked = 5 < truth.time < 10.5
        estimate = cascade.step(dataclasses.replace(inputs, wheel_speeds=[0.0] * 4) if locked else inputs)
        if 5.1 < truth.time < 8.9:
            assert estimate.vx == pytest.approx(truth.vx, abs=0.5)
            assert estimate.quality == Quality.WHEEL_SLIP | Quality.TIRES_SATURATED
        elif 9.1 < truth.time < 10.5:  # too long on the accelerometer alone
            assert (estimate.status, estimate.vx, estimate.sideslip) == (Status.DEGRADED, None, None)
        elif truth.time > 11.5:
            assert estimate.vx == pytest.approx(truth.vx, abs=0.3)


def without_accel_y(drive, since):
    for inputs, truth in drive:
        yield dataclasses.replace(inputs, accel_y=None) if truth.time > since else inputs, truth


def test_the_tire_model_carries_on_without_lateral_acceleration():
    slalom = drive(30, lambda time: 20.0, lambda time: 0.035 * math.sin(2 * time), sensors=Sensors(0.004))
    pairs = list(follow(without_accel_y(slalom, since=20), after=20.1))
    assert all(Quality.TIRE_MODEL_ONLY in estimate.quality for estimate, _ in pairs)
    assert worst_sideslip(pairs) < 0.5
    assert max(abs(estimate.ltr - truth.ltr) for estimate, truth in pairs) < 0.08


def test_the_tire_model_alone_gives_up_once_the_yaw_rate_shows_ice():
    ice = drive(
        16, lambda t: 20.0, lambda t: 0.05 * math.sin(2 * t), friction=lambda t: 0.25 if t > 10 else 1
    )
    for estimate, truth in follow(without_accel_y(ice, since=8), after=8.1):
        if truth.time < 10:
            assert estimate.sideslip == pytest.approx(truth.sideslip, abs=math.radians(0.6))
        elif truth.time > 11.2:
            assert (estimate.status, estimate.sideslip, estimate.ltr) == (Status.DEGRADED, None, None)


def test_a_start_in_the_middle_of_a_slalom_is_right_once_valid():
    slalom = list(drive(8, lambda time: 20.0, lambda time: 0.05 * math.sin(3 * time)))
    for start in range(400, 600, 25):
        cascade = new_cascade()
        for inputs, truth in slalom[start : start + 150]:
            estimate = cascade.step(inputs)
            if estimate.status is Status.OK:
                assert abs(estimate.sideslip - truth.sideslip) < max(
                    3 * estimate.sideslip_std, math.radians(0.5)
                )
                assert estimate.ltr == pytest.approx(truth.ltr, abs=0.08)
