"""Which speeds pass the gate: never one that the car cannot have reached, and always a sound one."""

import pytest

from sideslipd.records import STEP, WHEEL_SPEEDS, Fault, Sensor
from tests.sensors.car import drive, faults_in, level, ramp, run, silence, spoil, with_one_speed

CODE = 0xFE00 / 256 / 3.6  # J1939's error indicator, 254 km/h
FL = Sensor.WHEEL_SPEED_FL


def speeds(steps):
    return [measurements.speed for measurements, _ in run(steps)]


def coded(seconds, speed, change, **when):
    return spoil(with_one_speed(drive(seconds, speed)), [Sensor.SPEED], change, **when)


@pytest.mark.parametrize("start", [0, 2])
@pytest.mark.parametrize("speed", [level, lambda _: 20, ramp((3, 20), (8, 0))], ids=["parked", "on", "stops"])
def test_an_error_code_is_never_accepted_and_the_sensor_recovers(speed, start):
    passed = speeds(coded(11, speed, lambda *_: CODE, start=start, end=10))
    assert all(abs(value - speed(step * STEP)) < 1 for step, value in enumerate(passed) if value is not None)
    assert None not in passed[1003:]


@pytest.mark.parametrize("change", [lambda *_: 45.0, lambda *_: 0.0, lambda value, _: value + 50])
def test_lasting_does_not_make_a_speed_true(change):
    assert set(speeds(coded(40, lambda _: 20, change, start=2))[210:]) == {None}


def test_a_code_that_follows_a_silence_is_not_accepted():
    steps = silence(coded(12, lambda _: 20, lambda *_: CODE, start=5), start=2, end=10)
    assert set(speeds(steps)[210:]) == {None}


def test_a_constant_that_passed_for_a_speed_at_the_start_does_not_refute_the_truth():
    assert set(speeds(coded(3, level, lambda *_: 50.0, end=1))[103:]) == {0.0}


@pytest.mark.parametrize("speed", [lambda _: 70, ramp((1, 50), (9, 70), (10, 70), (11, 73))])
def test_a_car_that_is_as_fast_as_a_code_is_accepted(speed):
    assert speeds(silence(with_one_speed(drive(12, speed)), start=2, end=9))[-1] > 69


def test_a_wheel_that_sends_a_code_is_withheld_alone():
    measurements, faults = list(run(spoil(drive(6, lambda _: 20), [FL], lambda *_: CODE, start=2)))[-1]
    assert [speed is None for speed in measurements.wheel_speeds] == [True, False, False, False]
    assert faults == ((FL, Fault.IMPLAUSIBLE),)


def on_change(steps):
    last = None
    for step, values in enumerate(steps):
        wheels = [values[wheel] for wheel in WHEEL_SPEEDS]
        unsent = WHEEL_SPEEDS if wheels == last and step % 100 else ()
        last = wheels
        yield {sensor: value for sensor, value in values.items() if sensor not in unsent}


def test_speeds_sent_on_change_are_sound_at_rest_and_their_silence_on_the_move_is_a_fault():
    steps = on_change(drive(16, ramp((3, 0), (5, 6), (7, 0), (12, 0), (14, 6))))
    faults = faults_in(silence(steps, WHEEL_SPEEDS, start=15))
    assert set(faults) == {(wheel, Fault.SILENT) for wheel in WHEEL_SPEEDS}
    assert 15 < faults[FL, Fault.SILENT][0] < 15.1


def test_speeds_that_stay_away_at_rest_are_silent_after_all():
    faults = faults_in(silence(drive(4, level), WHEEL_SPEEDS, start=1))
    assert faults[FL, Fault.SILENT][0] == pytest.approx(2.5, abs=0.02)
