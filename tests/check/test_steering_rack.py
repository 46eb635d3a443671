"""The ratio on centre is told apart from its change toward full lock."""

import functools
import re

import numpy as np
import pytest
import yaml

from tests.check.examine import VEHICLE, as_table, corrections_of, examine
from tests.sensors.car import RATIO, drive, ramp
from tests.simulation.racks import LOCK, SHAPES

STEERING = "steering_wheel_angle"


@functools.cache
def car_park(weave=0.0):
    """From lock to lock, after a weave of this many radians, which shows the ratio on centre."""
    speed = ramp((1, 0), (5, 11), (7, 11), (11, 3.5), (41, 3.5), (44, 0))
    weaving = [(11 + 2 * turn, weave * size) for turn, size in enumerate((0, 0.5, -0.5, 1, -1, 1, 0))]
    steering = ramp(*weaving, (25, LOCK), (29, LOCK), (32, -LOCK), (37, -LOCK), (39, 0))
    return as_table(drive(45, speed, steering))


def with_rack(shape, knee, weave=0.0):
    """Its ratio falls by 25 % at full lock."""
    table, rise = car_park(weave), SHAPES[shape]
    fall = 0.25 * rise(abs(table[STEERING]) / RATIO, knee) / rise(LOCK, knee)
    return table | {STEERING: table[STEERING] * (1 - fall)}


def suggested_curve(report):
    notes = [each.text for each in report.findings if each.aspect == "progression"]
    return yaml.safe_load(re.search("`(.*)`", notes[0])[1]) if notes else {}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("knee", [0.12, 0.3])
def test_tight_turns_do_not_correct_a_ratio_that_is_right_on_centre(shape, knee):
    assert corrections_of(examine(with_rack(shape, knee))) == {}


@pytest.mark.parametrize("factor", [1.4, 1 / 1.4])
def test_a_wrong_ratio_is_corrected_to_the_one_on_centre(factor):
    report = examine(with_rack("bell", 0.2, weave=0.15), VEHICLE | {"steering_ratio": RATIO * factor})
    assert corrections_of(report) == {"steering_ratio": pytest.approx(RATIO, rel=0.07)}


def test_a_linear_rack_gets_no_curve():
    assert suggested_curve(examine(car_park())) == {}


def test_the_suggested_curve_is_near_the_truth_and_passes_the_check():
    table = with_rack("bell", 0.2, weave=0.15)
    curve = suggested_curve(examine(table))
    degrees, ratios = np.transpose(curve["steering_ratio_curve"])
    angles = np.radians(degrees) / ratios
    assert ratios == pytest.approx(RATIO * (1 - 0.25 * SHAPES["bell"](angles, 0.2)), rel=0.1)
    report = examine(table | {STEERING: table[STEERING] + 2.0}, VEHICLE | curve)
    assert (corrections_of(report), suggested_curve(report)) == ({}, {})


def test_with_a_curve_a_wrong_scale_is_the_sensors():
    table = with_rack("proportional", 0)
    vehicle = VEHICLE | {"steering_ratio_curve": [[226, 13.1], [387, 11.25]]}
    report = examine(table | {STEERING: 2 * table[STEERING]}, vehicle)
    assert corrections_of(report) == {STEERING: {"gain": 0.5}}
