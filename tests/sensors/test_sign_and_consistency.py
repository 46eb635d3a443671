"""The sign and consistency monitors name the faulty sensor, and only that one."""

import pytest

from sideslipd.records import WHEEL_SPEEDS, Fault, Sensor
from tests.sensors.car import drive, faults_in, level, ramp, spoil, with_one_speed

YAW, AX, AY, STEERING = Sensor.YAW_RATE, Sensor.ACCEL_X, Sensor.ACCEL_Y, Sensor.STEERING_WHEEL_ANGLE
END = pytest.approx(29.99)


def town_drive():
    """Away at 1 s, a left turn from 8 s, a stop at 18 s, away again, and a right turn from 25 s."""
    speed = ramp((1, 0), (6, 12), (14, 12), (18, 0), (20, 0), (24, 12))
    return drive(30, speed, ramp((8, 0), (9, 0.06), (12, 0.06), (13, 0), (25, 0), (26, -0.06)))


def invert(value, _):
    return -value


@pytest.mark.parametrize("speeds", [lambda steps: steps, with_one_speed], ids=["wheels", "one speed"])
@pytest.mark.parametrize(("sensor", "by"), [(YAW, 8.9), (AY, 9.1), (STEERING, 9.1), (AX, 5.5)])
def test_an_inverted_sensor_is_found_in_its_first_manoeuvre_and_stays_found_through_a_stop(
    speeds, sensor, by
):
    faults = faults_in(speeds(spoil(town_drive(), [sensor], invert)))
    first, last = faults[sensor, Fault.INVERTED]
    assert (first < by, last) == (True, END)
    assert {named for named, _ in faults} == {sensor}


def test_an_upside_down_imu_does_not_outvote_the_steering_and_the_wheels():
    faults = faults_in(spoil(town_drive(), [YAW, AY], invert))
    assert set(faults) == {(YAW, Fault.INVERTED), (AY, Fault.INVERTED)}


def test_the_fault_heals_only_in_a_turn_that_says_otherwise():
    _, last = faults_in(spoil(town_drive(), [AY], invert, end=15))[AY, Fault.INVERTED]
    assert 25 < last < 27.5


def test_at_a_speed_that_could_be_reverse_the_pull_away_shows_that_the_gyro_is_inverted():
    steps = drive(12, ramp((1, 0), (3, 5)), ramp((5, 0), (6, 0.2)))
    assert set(faults_in(spoil(steps, [YAW], invert))) == {(YAW, Fault.INVERTED)}


def test_signed_wheel_speeds_show_an_inverted_gyro_even_in_reverse():
    def reversing():
        return spoil(drive(10, ramp((1, 0), (3, -4)), ramp((4, 0), (5, 0.2))), WHEEL_SPEEDS, invert)

    assert faults_in(reversing()) == {}
    assert (YAW, Fault.INVERTED) in faults_in(spoil(reversing(), [YAW], invert))


@pytest.mark.parametrize(
    ("sensor", "change", "within"),
    [
        (YAW, lambda value, _: value + 0.11, 0.5),
        (AY, lambda value, _: value + 4, 0.5),
        (Sensor.WHEEL_SPEED_RL, lambda value, _: 0.7 * value, 0.4),
        (Sensor.WHEEL_SPEED_FR, lambda value, _: 1.4 * value, 0.4),
    ],
)
def test_a_sensor_that_the_others_contradict_fails_until_it_agrees_again(sensor, change, within):
    faults = faults_in(spoil(drive(14, lambda _: 15), [sensor], change, start=6, end=10))
    first, last = faults[sensor, Fault.INCONSISTENT]
    assert 6 <= first < 6 + within
    assert 10 < last < 11.5
    assert {named for named, _ in faults} == {sensor}


def test_a_wheel_that_is_dead_from_the_start_is_found_as_the_car_pulls_away():
    faults = faults_in(spoil(town_drive(), [Sensor.WHEEL_SPEED_RR], lambda *_: 0.0))
    assert list(faults) == [(Sensor.WHEEL_SPEED_RR, Fault.INCONSISTENT)]
    first, last = faults[Sensor.WHEEL_SPEED_RR, Fault.INCONSISTENT]
    assert (first < 2.3, last) == (True, END)


def test_a_gyro_that_turns_while_the_car_is_parked_fails():
    assert list(faults_in(spoil(drive(5, level), [YAW], lambda value, _: value + 0.5))) == [
        (YAW, Fault.INCONSISTENT)
    ]
