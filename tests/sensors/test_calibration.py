"""A turned IMU is turned back if the config says so, and withheld if not. So is a wrong unit."""

import math
from dataclasses import replace

import pytest

from sideslipd.records import GRAVITY, WHEEL_SPEEDS, Fault, Sensor
from tests.sensors.car import CONFIG, drive, faults_in, ramp, run, spoil

YAW, AX, AY = Sensor.YAW_RATE, Sensor.ACCEL_X, Sensor.ACCEL_Y
MISALIGNED = {(AX, Fault.MISALIGNED), (AY, Fault.MISALIGNED)}


def town_drive():
    """Away at 1 s, and a left turn from 7 s."""
    return drive(11, ramp((1, 0), (5, 12)), ramp((7, 0), (8, 0.08)))


def turned(steps, degrees):
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    for values in steps:
        yield {**values, AX: cos * values[AX] + sin * values[AY], AY: cos * values[AY] - sin * values[AX]}


def mounted(degrees):
    return replace(CONFIG, vehicle=replace(CONFIG.vehicle, imu_yaw=math.radians(degrees)))


def without(sensor, steps):
    return ({name: value for name, value in values.items() if name is not sensor} for values in steps)


@pytest.mark.parametrize("degrees", [45, -90, 180])
def test_a_configured_angle_gives_the_cars_own_axes(degrees):
    pairs = zip(run(turned(town_drive(), degrees), config=mounted(degrees)), run(town_drive()), strict=True)
    for (measurements, faults), (aligned, _) in pairs:
        assert (measurements.accel_x, measurements.accel_y) == pytest.approx(
            (aligned.accel_x, aligned.accel_y)
        )
        assert faults == ()


def test_roll_and_pitch_rates_are_turned_too():
    [(measurements, _)] = run([{Sensor.ROLL_RATE: 0.1, Sensor.PITCH_RATE: 0.0}], config=mounted(90))
    assert (measurements.roll_rate, measurements.pitch_rate) == pytest.approx((0.0, 0.1))


def test_one_axis_of_a_pair_is_available_only_if_it_lies_along_one_of_the_cars():
    def last(degrees):
        return list(run(without(AX, turned(town_drive(), degrees)), config=mounted(degrees)))[-1]

    assert last(178)[0].accel_y > 3
    assert (last(45)[0].accel_y, last(45)[1]) == (None, ((AY, Fault.MISALIGNED),))


def test_on_an_imu_that_stands_sideways_the_signal_at_fault_is_named():
    steps = spoil(turned(town_drive(), 90), [AX], lambda value, _: -value)
    assert list(run(steps, config=mounted(90)))[-1][1] == ((AX, Fault.INVERTED),)


@pytest.mark.parametrize("degrees", [45, -45, 90, 135])
def test_a_turned_imu_is_found_as_the_car_pulls_away(degrees):
    faults = faults_in(turned(town_drive(), degrees))
    assert set(faults) == MISALIGNED
    assert faults[AY, Fault.MISALIGNED] == [pytest.approx(1.7, abs=0.4), pytest.approx(10.99)]


@pytest.mark.parametrize("steps", [lambda steps: steps, lambda steps: without(AX, steps)])
def test_straight_braking_shows_a_turned_imu_within_0_3_s(steps):
    faults = faults_in(steps(turned(drive(4, ramp((2, 25), (4, 9))), 45)))
    assert 2 < faults[AY, Fault.MISALIGNED][0] < 2.3


def test_a_few_degrees_are_no_fault():
    assert faults_in(turned(town_drive(), 8)) == {}


@pytest.mark.parametrize(
    ("sensors", "factor", "by"),
    [
        ([AX, AY], 1 / GRAVITY, 3.2),
        ([AY], 1 / GRAVITY, 8.5),
        ([AY], 2, 8.7),
        ([YAW], math.radians(1), 8.5),
        ([YAW], 2, 8.5),
        ([Sensor.STEERING_WHEEL_ANGLE], math.radians(1), 8.5),
        ([Sensor.STEERING_WHEEL_ANGLE], 1 / 15, 8.5),  # the road wheels' angle
        (WHEEL_SPEEDS, 3.6, 3.2),
        (WHEEL_SPEEDS, 1 / 3.6, 4),
    ],
)
def test_a_wrong_unit_is_named_first_from_its_first_manoeuvre_on(sensors, factor, by):
    results = list(run(spoil(town_drive(), sensors, lambda value, _: factor * value)))
    for _, faults in results[round(100 * by) :]:
        assert faults[0][0] in sensors
        assert faults[0][1] is Fault.WRONG_SCALE
