"""The steering's offset is found in each drive, held still, and dropped when it no longer fits."""

import itertools
import math
from dataclasses import replace

import pytest

from sideslipd.records import STEP, Fault, Sensor
from tests.sensors.car import (
    CONFIG,
    RATIO,
    drive,
    faults_in,
    level,
    ramp,
    run,
    silence,
    spoil,
    with_one_speed,
)

STEERING = Sensor.STEERING_WHEEL_ANGLE
BIAS = 0.1 / RATIO  # the most that the simulated sensor is off by itself
AWAY = ramp((1, 0), (6, 12))
BEND = ramp((7, 0), (8, 0.06))


def off_centre(steps, degrees, **when):
    return spoil(steps, [STEERING], lambda value, _: value + math.radians(degrees), **when)


def offsets(steps, stored=None):
    """Each offset that was handed over, with the time at which it first was and its standard deviation."""
    found = {}
    for step, (measurements, _) in enumerate(run(steps, stored)):
        if measurements.steering is not None:
            assert not measurements.seeking_offset
            found.setdefault(measurements.steering_offset, (step * STEP, measurements.steering_offset_std))
    return [(offset, *rest) for offset, rest in found.items()]


@pytest.mark.parametrize("speeds", [lambda steps: steps, with_one_speed], ids=["wheels", "one speed"])
@pytest.mark.parametrize("degrees", [0, 15, -63, 197, -500])
def test_any_offset_is_found_by_2_m_s_within_its_stated_uncertainty_and_then_held(speeds, degrees):
    [(offset, time, std)] = offsets(speeds(off_centre(drive(10, AWAY, BEND), degrees)))
    assert 1 < time < 1 + 2 / 2.4
    assert abs(offset - math.radians(degrees) / RATIO) < BIAS + 2 * std < 0.04


def test_a_parked_car_seeks_its_offset_and_raises_no_fault():
    measurements, faults = list(run(off_centre(drive(2, level), 197)))[-1]
    assert (measurements.steering, measurements.seeking_offset, faults) == (None, True, ())


def test_the_steering_is_handed_over_from_its_offset():
    measurements, _ = list(run(off_centre(drive(9, AWAY, BEND), 197)))[-1]
    assert measurements.steering == pytest.approx(0.06, abs=0.01)


@pytest.mark.parametrize(
    ("speed", "angle", "bank"), [(20, 0.04, 0), (30, 0, 0.15), (5, 0.3, 0), (-4, 0.3, 0)], ids=str
)
def test_a_stored_offset_that_fits_is_taken_at_once_in_a_turn_on_a_bank_or_in_reverse(speed, angle, bank):
    steps = list(drive(3, lambda _: speed, lambda _: angle, bank=lambda _: bank))[200:]
    [(offset, time, _)] = offsets(off_centre(steps, 150), stored=math.radians(150) / RATIO)
    assert (offset, time < 0.6) == (math.radians(150) / RATIO, True)


def progressive(steps):
    """The ratio falls evenly, by 25 % at 400° of the steering wheel."""
    return spoil(steps, [STEERING], lambda value, _: value / (1 + 0.25 * abs(value) / math.radians(400)))


@pytest.mark.parametrize("degrees", [0, 197])
def test_a_configs_curve_is_applied_after_the_offset(degrees):
    config = replace(CONFIG, vehicle=replace(CONFIG.vehicle, steering_ratio_curve=((400, 0.75 * RATIO),)))
    steps = progressive(drive(9, ramp((1, 0), (3, 4)), ramp((5, 0), (8, -0.55))))
    measurements, faults = list(run(off_centre(steps, degrees), config=config))[-1]
    assert (measurements.steering, faults) == (pytest.approx(-0.55, abs=0.015), ())


@pytest.mark.parametrize("stored", [None, 2 / RATIO])
@pytest.mark.parametrize(("speed", "angle"), [(4, 0.45), (4, 0.6), (-2.5, 0.6)])
def test_a_progressive_rack_does_not_hide_an_offset_in_a_tight_turn(speed, angle, stored):
    def steps():
        turn = drive(9, ramp((0.5, 0), (3, speed)), ramp((5, angle), (7, 0)))
        return off_centre(progressive(turn), math.degrees(2))

    [(offset, *_)] = offsets(steps(), stored)
    assert offset == pytest.approx(2 / RATIO, abs=0.015)
    assert faults_in(steps()) == {}


def test_a_stored_offset_that_does_not_fit_is_dropped():
    assert [offset for offset, *_ in offsets(drive(4, AWAY), stored=0.2)] == [0.0]


def test_no_offset_is_taken_from_a_car_that_ploughs_on_ice():
    def ploughing():
        return drive(12, lambda _: 15, ramp((2, 0), (3, 0.3)), grip=(0.1, 0.15))

    assert offsets(list(ploughing())[400:]) == []
    assert len(offsets(ploughing())) == 1


def test_steering_in_vain_while_braking_on_ice_does_not_move_the_offset():
    steps = spoil(drive(6, ramp((2, 15), (6, 11))), [STEERING], _turn_slowly(), start=3)
    assert len(offsets(steps)) == 1


def _turn_slowly():
    turned = itertools.count(step=0.02)
    return lambda value, _: value + min(next(turned), 2)


def test_a_dead_gyro_in_a_slow_turn_fails_and_does_not_move_the_offset():
    def dead():
        return spoil(drive(8, ramp((1, 0), (3, 3)), ramp((4, 0), (6, 0.4))), [Sensor.YAW_RATE], _shrink)

    assert len(offsets(dead())) == 1
    assert {sensor for sensor, _ in faults_in(dead())} == {Sensor.YAW_RATE}


def _shrink(value, _):
    return value / 100


def test_a_new_offset_after_a_silence_is_never_used_as_the_old_one():
    steps = drive(12, ramp((2, 5), (4, 0), (8, 0), (10, 5)))
    results = list(run(silence(off_centre(steps, 40, start=6), start=5, end=7)))
    assert all(abs(m.steering) < 0.02 for m, _ in results if m.steering is not None)
    assert results[-1][0].steering is not None


def test_a_logger_that_loses_a_second_of_a_slide_does_not_lose_the_offset():
    steps = drive(7, lambda _: 15, ramp((2, 0), (3, 0.3)), grip=(0.1, 0.15))
    assert list(run(silence(steps, start=5, end=6)))[605][0].steering == pytest.approx(0.3, abs=0.02)


@pytest.mark.parametrize("degrees", [35, 360])
def test_an_offset_that_moves_on_the_way_is_found_again(degrees):
    found = offsets(off_centre(drive(6, lambda _: 15), degrees, start=3))
    assert [offset for offset, *_ in found] == pytest.approx([0, math.radians(degrees) / RATIO], abs=0.01)
    assert found[1][1] < 4


@pytest.mark.parametrize("degrees", [13, -13])
def test_a_small_offset_is_not_inverted_but_an_inverted_steering_with_one_is(degrees):
    def motorway():
        return drive(14, ramp((1, 0), (8, 30)), ramp((8, 0), (9, 0.014), (11, 0.014), (12, -0.014)))

    assert faults_in(off_centre(motorway(), degrees)) == {}
    inverted = spoil(motorway(), [STEERING], lambda value, _: -value)
    assert list(faults_in(off_centre(inverted, degrees))) == [(STEERING, Fault.INVERTED)]
