"""Each fault is put into a sound drive, and must come out as its own correction and no other."""

import cmath
import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sideslipd.check.report import Verdict
from sideslipd.records import STEP
from tests.check.examine import VEHICLE, WHEELS, as_table, corrections_of, examine, late, town
from tests.sensors.car import drive, ramp

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

STEERING, ACCELS, DEGREE = "steering_wheel_angle", ["accel_x", "accel_y"], math.radians(1)


def scaled(table, gains):
    return table | {key: table[key] * gain for key, gain in gains.items()}


def swapped(table, one, other):
    return table | {one: table[other], other: table[one]}


def turned(table, degrees):
    accel = (table["accel_x"] + 1j * table["accel_y"]) * cmath.rect(1, -degrees * DEGREE)
    return table | {"accel_x": accel.real, "accel_y": accel.imag}


def moved(table, x, y):
    rate = np.convolve(table["yaw_rate"], np.hanning(21) / 10, "same")
    accel = (1j * np.gradient(rate, STEP) - rate**2) * (x + 1j * y)
    return table | {"accel_x": table["accel_x"] + accel.real, "accel_y": table["accel_y"] + accel.imag}


def with_one_speed(table):
    return {key: table[key] for key in table.keys() - WHEELS} | {"speed": sum(map(table.get, WHEELS)) / 4}


def texts(report, verdict):
    return " ".join(f"{each.subject} {each.text}" for each in report.having(verdict))


def test_the_drive_that_the_manual_asks_for_settles_everything():
    report = examine(town())
    assert {each.verdict for each in report.findings} == {Verdict.OK, Verdict.NOTE}
    assert corrections_of(report) == {}


@pytest.mark.parametrize(
    "gains",
    [
        {"yaw_rate": -1},
        {"yaw_rate": 1 / DEGREE},
        {"yaw_rate": -1, "accel_y": -1},
        {"yaw_rate": 2, STEERING: -1},
        dict.fromkeys(ACCELS, -0.5),
        {"accel_y": 9.81},
        {STEERING: 1 / DEGREE},
        {"wheel_speed_rl": 2},
        dict.fromkeys(WHEELS, -1),
        dict.fromkeys(WHEELS, 1 / 3.6),
        dict.fromkeys(WHEELS, 2.236936),
        dict.fromkeys(WHEELS, 3.6)
        | dict.fromkeys(ACCELS, 1 / 9.81)
        | {"yaw_rate": 1 / DEGREE, STEERING: 1 / DEGREE},
    ],
    ids=str,
)
def test_wrong_signs_and_units_are_undone_exactly(gains):
    assert corrections_of(examine(scaled(town(), gains))) == {
        key: {"gain": pytest.approx(1 / k)} for key, k in gains.items()
    }


@pytest.mark.parametrize(
    "gains", [{"yaw_rate": -1}, {"speed": 3.6}, {STEERING: -1, "accel_x": -1.4}], ids=str
)
def test_one_speed_is_enough_to_outvote_a_sensor(gains):
    corrections = corrections_of(examine(scaled(with_one_speed(town()), gains)))
    assert corrections == {key: {"gain": pytest.approx(1 / gain, rel=0.05)} for key, gain in gains.items()}


def test_a_wrong_steering_ratio_is_estimated():
    assert corrections_of(examine(town(), VEHICLE | {"steering_ratio": 22})) == {
        "steering_ratio": pytest.approx(15, rel=0.1)
    }


@pytest.mark.parametrize("keys", [["yaw_rate"], ["accel_y"], [STEERING], WHEELS], ids=str)
def test_a_late_sensor_gets_its_delay(keys):
    corrections = corrections_of(examine(town() | {key: late(town()[key], 0.12) for key in keys}))
    assert corrections == {key: {"delay": pytest.approx(0.12, abs=0.035)} for key in keys}


def test_a_delay_that_the_sensor_does_not_have_is_taken_back():
    report = examine(town(), sensors={"yaw_rate": {"signal": "yaw_rate", "delay": 0.15}})
    assert corrections_of(report) == {"yaw_rate": {"delay": pytest.approx(-0.15, abs=0.02)}}


def test_a_lag_beyond_the_longest_delay_gets_that_one():
    assert corrections_of(examine(town() | {STEERING: late(town()[STEERING], 0.32)})) == {
        STEERING: {"delay": 0.2}
    }


@pytest.mark.parametrize(
    ("degrees", "configured"), [(12, 0), (45, 0), (-90, 0), (160, 0), (-30, 30), (0, 90)]
)
def test_a_turned_imu_gets_its_angle(degrees, configured):
    report = examine(turned(town(), degrees), VEHICLE | {"imu_yaw": configured * DEGREE})
    assert corrections_of(report) == {"imu_yaw": pytest.approx(degrees * DEGREE, abs=2 * DEGREE)}


@pytest.mark.parametrize(
    ("degrees", "corrections"),
    [
        (0, {}),
        (12, {"imu_yaw": pytest.approx(0.21, abs=0.03), "accel_y": {"offset": pytest.approx(-0.8, abs=0.1)}}),
    ],
)
def test_a_slight_tilt_is_corrected_only_with_an_angle(degrees, corrections):
    table = turned(town(), degrees)
    tilted = table["accel_y"] + 0.95  # The sensor's own bias takes 0.15 off.
    assert corrections_of(examine(table | {"accel_y": tilted})) == corrections


def test_an_odd_tire_is_a_fault_that_gets_no_gain_and_spoils_no_other_test():
    report = examine(scaled(town(), {"wheel_speed_rr": 1.15}))
    assert [each.subject for each in report.having(Verdict.FAULT)] == ["wheel_speed_rr"]
    assert (corrections_of(report), report.having(Verdict.INCONCLUSIVE)) == ({}, [])


def test_weaves_at_two_speeds_tell_a_lag_from_a_position():
    speed = ramp((3, 0), (6, 5.5), (20, 5.5), (26, 16.7), (40, 16.7), (46, 0))
    amplitude = ramp((6, 0), (7, 0.15), (19, 0.15), (20, 0), (26, 0), (27, 0.03), (39, 0.03), (40, 0))
    table = as_table(drive(48, speed, lambda time: amplitude(time) * math.sin(2 * time)))
    lagging = table | {"accel_y": late(table["accel_y"], 0.14)}
    assert corrections_of(examine(lagging)) == {"accel_y": {"delay": pytest.approx(0.14, abs=0.035)}}
    assert corrections_of(examine(moved(table, -1.5, 0))) == {
        "imu_position": pytest.approx((-1.5, 0, 0), abs=0.3)
    }


def test_swapped_axes_are_swapped_back():
    corrections = corrections_of(examine(swapped(town(), *ACCELS)))
    assert corrections == {"accel_x": {"source": "accel_y"}, "accel_y": {"source": "accel_x"}}


def test_a_turned_imu_may_also_be_mirrored_and_in_g():
    corrections = corrections_of(
        examine(scaled(turned(town(), 30), {"accel_x": 1 / 9.81, "accel_y": -1 / 9.81}))
    )
    angle = pytest.approx(30 * DEGREE, abs=2 * DEGREE)
    assert corrections == {"imu_yaw": angle, "accel_x": {"gain": 9.81}, "accel_y": {"gain": -9.81}}


def test_a_turned_imu_without_accel_x_is_a_fault_that_no_gain_hides():
    table = turned(town(), 45)
    del table["accel_x"]
    report = examine(table)
    assert (corrections_of(report), "Only with accel_x" in texts(report, Verdict.FAULT)) == ({}, True)


@pytest.mark.parametrize(("x", "y", "configured"), [(-1.5, 0, 0), (1.2, 0, 0), (0, 0, -1.5), (0, 0.7, 0)])
def test_an_imu_away_from_the_centre_of_gravity_gets_its_position(x, y, configured):
    report = examine(moved(town(), x, y), VEHICLE | {"imu_position": [configured, 0, 0.3]})
    assert corrections_of(report) == {"imu_position": pytest.approx((x, y, 0.3), abs=0.3)}


def test_a_mounting_that_the_config_has_already_needs_no_correction():
    report = examine(
        turned(moved(town(), -1.5, 0), 120), VEHICLE | {"imu_position": [-1.5, 0, 0], "imu_yaw": 2.094}
    )
    assert {each.verdict for each in report.findings} == {Verdict.OK, Verdict.NOTE}


def test_signs_that_only_the_wheels_contradict_are_a_fault_with_no_guess():
    report = examine(scaled(town(), dict.fromkeys(["yaw_rate", "accel_y", STEERING], -1)))
    assert (corrections_of(report), "which way the car turns" in texts(report, Verdict.FAULT)) == ({}, True)


def test_a_car_that_only_reverses_is_not_taken_for_inverted():
    report = examine(as_table(drive(40, ramp((1, 0), (3, -5), (8, -3)), lambda time: 0.3 * math.sin(time))))
    assert (corrections_of(report), "reversing" in texts(report, Verdict.INCONCLUSIVE)) == ({}, True)


@pytest.mark.parametrize(
    ("reading", "correction"), [(-9.8, {"gain": -1}), (1, {"gain": 9.81}), (0, {"offset": 9.81})]
)
def test_accel_z_must_read_gravity(reading, correction):
    assert corrections_of(examine(town() | {"accel_z": np.full(4000, float(reading))})) == {
        "accel_z": correction
    }


DAMAGE = {
    "absent": lambda values: None,
    "zero": lambda values: 0 * values,
    "constant": lambda values: 0 * values + 5,
    "huge": lambda values: 1e9 * values,
    "tiny": lambda values: 1e-9 * values,
    "noise": lambda values: np.random.default_rng(0).normal(size=len(values)),
    "unsigned": np.abs,
    "backwards": lambda values: values[::-1],
}


@settings(max_examples=12)
@given(
    st.dictionaries(st.sampled_from(["yaw_rate", *ACCELS, STEERING, *WHEELS]), st.sampled_from(list(DAMAGE)))
)
def test_no_signal_is_too_senseless_to_report_on(damage):
    table = town() | {key: DAMAGE[name](town()[key]) for key, name in damage.items()}
    report = examine({key: values for key, values in table.items() if values is not None})
    assert not re.search(r"\b(nan|inf)\b", " ".join(each.text for each in report.findings))
    assert np.isfinite([correction[1:] for correction in report.corrections.values()]).all()
