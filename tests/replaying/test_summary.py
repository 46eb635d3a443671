"""The summary says what was learned and what to fix."""

import math
from dataclasses import replace

import pytest

from sideslipd.config.load import load_config
from sideslipd.learned import Learned
from sideslipd.records import WHEEL_SPEEDS, Estimate, Fault, Learning, Sensor, Status
from sideslipd.replaying.learned_lines import learned_lines
from sideslipd.replaying.summary import Summary

CAR = {
    "vehicle": {
        "mass": 1500,
        "wheelbase": 2.5,
        "cg_to_front_axle": 1.0,
        "cg_height": 0.5,
        "steering_ratio": 15,
        "track_front": 1.5,
        "track_rear": 1.5,
        "cornering_stiffness_front": 90_000,
    },
    "sensors": {"yaw_rate": {"signal": "r", "offset": 0.5}},
}
SENSORS = (Sensor.YAW_RATE, Sensor.ACCEL_Y, Sensor.STEERING_WHEEL_ANGLE, *WHEEL_SPEEDS)


def test_what_was_learned_stands_beside_the_config():
    learned = Learned(math.radians(0.3), 0.1, -0.2, math.radians(4.2), 1.01, 0.99, 1.0, 1.0, 75_000, 100_000)
    lines = learned_lines(learned, load_config(CAR), SENSORS, Estimate(learning=Learning.ACCEL_BIAS))
    # The axles carry 8829 N and 5886 N. Each load over its stiffness is that axle's slip angle at 1 g.
    assert [line[10:] for line in lines] == [
        "biases: yaw_rate +0.30°/s (after the configured offset of 0.5), accel_y -0.20 m/s²",
        "steering offset: +63.0° at the steering wheel",
        "wheel scales: fl 1.0100, fr 0.9900, rl 1.0000, rr 1.0000",
        "stiffness: front 75.0 kN/rad (configured 90.0), rear 100.0 kN/rad (default 111.8)",
        "understeer gradient: +3.37°/g (configured +2.61)",
        "still learning: accel bias",
    ]


def test_nothing_is_claimed_before_it_is_learned():
    assert learned_lines(Learned(), load_config(CAR), SENSORS, Estimate()) == ["Learned   nothing yet"]


@pytest.mark.parametrize("fault", [Fault.WRONG_SCALE, Fault.MISALIGNED, Fault.INVERTED])
def test_a_lasting_fault_gets_its_remedy_and_a_passing_one_does_not(fault):
    lasting = [Estimate(Status.FAULT, faults=((Sensor.ACCEL_Y, fault),))] * 200
    passing = [Estimate(Status.DEGRADED, faults=((Sensor.ACCEL_X, Fault.SILENT),))] * 20
    summary = Summary()
    list(summary.watch(enumerate(lasting + passing)))
    *_, faults, remedy = summary.lines(0)
    assert f"accel_y {fault.name.lower().replace('_', ' ')} for 2.00 s, accel_x silent" in faults
    assert remedy.startswith("Remedy    accel_y: ")
    assert "`sideslipd check`" in remedy


def rack_line(learned, sensor, road_wheel_angle):
    """After a straight and a turn in which the tires do not slip."""
    yaw_rate = -5 * math.tan(road_wheel_angle) / 2.5
    turn = Estimate(Status.OK, vx=5.0, vy=1.5 * yaw_rate, yaw_rate=yaw_rate, slip_front=1e-9)
    straight, crawl = Estimate(Status.OK, vx=9.0, yaw_rate=0.01), replace(turn, vx=0.5)
    summary = Summary()
    list(summary.watch(enumerate([straight, turn, crawl, straight])))
    return learned_lines(learned, load_config(CAR), [sensor], summary.last, summary.tightest_turn)[0][10:]


def test_the_rack_is_shown_as_ratios_within_the_angles_driven():
    # 230° over 15 is 0.2676 rad, where 49.6 % of the progression applies: a gain of 1.149, and 0.3074 rad.
    learned, wheel = Learned(steering_scale=0.05, steering_progression=0.2), Sensor.STEERING_WHEEL_ANGLE
    on_centre = "steering ratio: 14.3 on centre (configured 15.0)"
    assert rack_line(learned, wheel, 0.31) == f"{on_centre}, 13.1 at 230° (configured 15.0)"
    assert rack_line(learned, wheel, 0.05) == on_centre
    assert rack_line(Learned(steering_scale=0.05), wheel, 0.31) == on_centre
    gains = "road-wheel angle over its reading: 1.050 on centre, 1.147 at 15°"
    assert rack_line(learned, Sensor.ROAD_WHEEL_ANGLE, 0.31) == gains


def test_the_peaks_include_the_friction_shown():
    summary = Summary()
    list(summary.watch((s * 10**6, Estimate(friction_shown=mu)) for s, mu in enumerate([0.2, 0.81, None])))
    assert summary.lines(0)[1] == "Peaks     friction shown 0.81 at 1.00 s"
