"""A sensor that fails again and again is not trusted in between. One that failed once is."""

import math
import random

import pytest

from sideslipd.pipeline import Pipeline
from sideslipd.records import GRAVITY, STEP, STEP_MICROS, SUSPENSIONS, WHEEL_SPEEDS, Fault, Sensor
from sideslipd.sensors.bank import SensorBank
from tests.sensors.car import CONFIG, drive, faults_in, ramp, run, silence, spoil, with_one_speed

YAW, AX, AY, STEERING = Sensor.YAW_RATE, Sensor.ACCEL_X, Sensor.ACCEL_Y, Sensor.STEERING_WHEEL_ANGLE
FL, ROLL, SPRING = Sensor.WHEEL_SPEED_FL, Sensor.ROLL_RATE, Sensor.SUSPENSION_FL
DEGREES = math.degrees(1)
VALUES = {
    YAW: lambda measured: measured.yaw_rate,
    AX: lambda measured: measured.accel_x,
    AY: lambda measured: measured.accel_y,
    STEERING: lambda measured: measured.steering,
    FL: lambda measured: measured.wheel_speeds[0],
    Sensor.SPEED: lambda measured: measured.speed,
    ROLL: lambda measured: measured.roll_rate,
    SPRING: lambda measured: measured.suspension,
}
SPEEDS = pytest.mark.parametrize("speeds", [iter, with_one_speed], ids=["wheels", "one speed"])


def bends(seconds=20):
    """Every 6 s, from 2 s on, a bend of 3 s at 4.5 m/s², and then a straight."""
    shape = ramp((2, 0), (2.6, 0.075), (4.4, 0.075), (5, 0))
    return drive(seconds, lambda _: 15, lambda time: shape(time % 6) * (-1) ** (time // 6))


def with_body(steps):
    """A body that rolls by 0.015 rad for each m/s²."""
    chance, roll = random.Random(0), 0.0
    for values in steps:
        rate = (0.015 * values[AY] - roll) / 0.15
        roll += rate * STEP
        travel = (side * 0.75 * roll + chance.gauss(0, 1e-4) for side in (-1, 1, -1, 1))
        yield {**values, ROLL: rate, **dict(zip(SUSPENSIONS, travel, strict=True))}


def during(steps, sensors, change, *spans):
    for start, end in spans:
        steps = spoil(steps, sensors, change, start, end)
    return steps


def trusted(steps, sensor):
    """The times at which the sensor is passed on."""
    results = enumerate(run(steps))
    return [step * STEP for step, (measured, _) in results if VALUES[sensor](measured) is not None]


def between(times, start, end):
    return [time for time in times if start <= time < end]


def test_a_gyro_and_a_steering_in_degrees_give_no_yaw_rate_or_force_after_the_first_turn():
    weave = with_one_speed(drive(12, lambda _: 16, lambda t: 0.045 * math.sin(1.3 * max(t - 2, 0))))
    pipeline = None
    for tick, values in enumerate(spoil(weave, [YAW, STEERING], lambda value, _: DEGREES * value, start=2)):
        pipeline = pipeline or Pipeline(CONFIG, values)
        pipeline.feed(tick * STEP_MICROS, [(sensor, value, Fault.NONE) for sensor, value in values.items()])
        estimate = pipeline.step(tick * STEP_MICROS)
        if tick > 400:
            assert (estimate.yaw_rate, estimate.fy_front, estimate.fy_rear) == (None, None, None)
            assert YAW in dict(estimate.faults)


@SPEEDS
@pytest.mark.parametrize(
    ("sensor", "factor"), [(YAW, DEGREES), (STEERING, DEGREES), (AY, GRAVITY), (ROLL, DEGREES), (SPRING, 1e3)]
)
def test_a_wrong_unit_is_not_trusted_on_the_straights(speeds, sensor, factor):
    steps = speeds(spoil(with_body(bends()), [sensor], lambda value, _: factor * value))
    assert not between(trusted(steps, sensor), 5, 20)


def test_speeds_that_keep_leaving_their_range_do_not_confirm_one_another():
    steps = drive(20, lambda time: 34.5 + math.sin(0.6 * time))
    assert not between(trusted(spoil(steps, WHEEL_SPEEDS, lambda value, _: 3.6 * value), FL), 4, 20)


FAILURES = {
    "sticks": lambda _, first: first,
    "sends a code": lambda *_: 500.0,
    "steps": lambda value, first: value + math.copysign(12, first),
}


@SPEEDS
@pytest.mark.parametrize(
    ("sensor", "failure"),
    [
        *((sensor, "sticks") for sensor in (YAW, AY, STEERING, SPRING)),
        *((sensor, "sends a code") for sensor in (YAW, AY, STEERING, ROLL, SPRING)),
        (AY, "steps"),
    ],
)
def test_after_failing_in_two_bends_it_heals_only_in_a_bend(speeds, sensor, failure):
    steps = during(with_body(bends(26)), [sensor], FAILURES[failure], (8.2, 11.5), (14.2, 17.5))
    times = trusted(speeds(steps), sensor)
    assert len(between(times, 13, 14)) == 100  # The first failure heals on the straight.
    assert not between(times, 17.5, 20.3)
    assert len(between(times, 24, 26)) == 200


def test_a_gyro_that_reads_only_noise_is_not_trusted_on_the_straights():
    chance = random.Random(0)
    assert not between(trusted(spoil(bends(), [YAW], lambda *_: chance.gauss(0, 0.002)), YAW), 9, 20)


@pytest.mark.parametrize("sensor", [AX, Sensor.SPEED])
def test_after_failing_under_braking_it_heals_only_as_the_speed_changes(sensor):
    speed = ramp((2, 30), (4, 24), (7, 24), (9, 18), (13, 18), (16, 9))
    steps = during(with_one_speed(drive(17, speed)), [sensor], lambda *_: 500.0, (2, 4.5), (7, 9.5))
    times = trusted(steps, sensor)
    assert between(times, 5, 7)
    assert 13 < between(times, 7.1, 17)[0] < 15


def test_a_wheel_that_fails_at_speed_does_not_heal_at_a_crawl():
    speed = ramp((2, 15), (6, 1), (9, 1), (13, 15), (17, 1), (20, 1), (24, 15))
    times = trusted(during(drive(25, speed), [FL], lambda *_: 500.0, (1, 6), (9, 17)), FL)
    assert between(times, 7, 9)
    assert 22 < between(times, 9.1, 25)[0] < 24.5


def test_a_fault_that_showed_on_the_straight_heals_on_the_straight():
    steps = during(drive(7, lambda _: 15), [YAW], lambda *_: 500.0, (2, 2.4), (2.8, 3.2), (3.6, 4))
    assert between(trusted(steps, YAW), 3.7, 7)[0] == pytest.approx(4.8, abs=0.1)


@pytest.mark.parametrize("sensor", [YAW, AX, AY, FL, ROLL, SPRING])
@pytest.mark.parametrize("seconds", [0.05, 2])
def test_one_glitch_in_a_bend_heals_with_the_next_good_sample(sensor, seconds):
    steps = spoil(with_body(bends(8)), [sensor], lambda *_: 500.0, 4, 4 + seconds)
    assert between(trusted(steps, sensor), 4.03, 8)[0] == pytest.approx(4 + seconds, abs=0.015)


def test_glitches_with_sound_driving_between_them_do_not_add_up():
    steps = during(bends(18), [YAW], lambda *_: 500.0, (4.3, 4.4), (10.3, 10.4), (16.3, 16.4))
    assert len(trusted(steps, YAW)) > 1800 - 3 * 11


@pytest.mark.parametrize("sensor", [YAW, AY, STEERING, ROLL, SPRING])
def test_glitches_at_a_bends_end_and_on_the_straight_after_it_do_not_cost_the_straight(sensor):
    steps = with_body(drive(14, lambda _: 15, ramp((2, 0), (2.6, 0.075), (4.4, 0.075), (5, 0))))
    steps = during(steps, [sensor], lambda *_: 500.0, (4.3, 4.36), (8, 8.06))
    assert len(between(trusted(steps, sensor), 8.1, 14)) == 590


def test_a_dropout_does_not_latch_an_earlier_glitch():
    steps = silence(spoil(bends(8), [YAW], lambda *_: 500.0, 4.3, 4.4), [YAW], 6, 6.3)
    assert faults_in(steps)[YAW, Fault.SILENT][1] < 6.31


@pytest.mark.parametrize(
    "fault", [Fault.SILENT, Fault.CHECKSUM, Fault.COUNTER, Fault.MALFORMED, Fault.NOT_AVAILABLE]
)
def test_an_intermittent_sender_stays_failed_until_it_has_been_steady(fault):
    bank, results = SensorBank(CONFIG, [YAW], 0), []
    for step in range(700):
        if not (100 <= step < 500 and step % 50 >= 20):
            bank.feed(step * STEP_MICROS, [(YAW, 0.0, Fault.NONE)])
        elif fault is not Fault.SILENT:
            bank.feed(step * STEP_MICROS, [(YAW, 0.0, fault)])
        measured, faults = bank.sample(step * STEP_MICROS)
        results.append((measured.yaw_rate, faults))
    assert set(results[290:570]) == {(None, ((YAW, fault),))}
    assert set(results[590:]) == {(0.0, ())}
