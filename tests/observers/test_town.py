"""What everyday driving may teach the filter, and what it may say of the friction."""

import math
from dataclasses import replace

import numpy as np
import pytest

from sideslipd.learned import Learned
from sideslipd.observers.correction.calibration import corrected_steering
from sideslipd.records import Fault, Sensor
from tests.drives.score import default_run
from tests.observers.harness import follow, new_cascade, worst_sideslip
from tests.observers.simulator import drive, ramp

JUNCTION = ramp((2, 0), (4, 0.35), (7, 0.35), (9, 0), (10, 0))


def junctions(seconds=60):
    """Left and right in turn, at 16 km/h."""
    return drive(seconds, lambda _: 4.5, lambda time: JUNCTION(time % 10) * (-1) ** (time // 10))


def through(sensor, steps):
    for inputs, truth in steps:
        yield replace(inputs, steering=sensor(inputs.steering)), truth


# What the sensor reads at a road-wheel angle. Neither progressive shape is the filter's own.
RACKS = {
    "linear": lambda angle: angle,
    "quadratic": lambda angle: angle * (1 - 1.5 * angle**2),
    "early knee": lambda angle: angle * (1 - 0.2 * math.tanh((angle / 0.2) ** 2)),
}


@pytest.mark.parametrize("rack", RACKS)
def test_junctions_teach_the_rack_and_leave_the_tires_alone(rack):
    cascade = new_cascade()
    pairs = list(follow(through(RACKS[rack], junctions()), cascade))
    stiffness = [estimate.stiffness_rear for estimate, _ in pairs]
    assert max(stiffness) < 1.1 * min(stiffness)
    assert worst_sideslip(pairs) < 1
    assert {estimate.friction for estimate, _ in pairs} == {None}

    learned = cascade.learned()
    shape = learned.steering_scale or 0.0, learned.steering_progression or 0.0
    assert corrected_steering(RACKS[rack](0.35), *shape, 0.0) == pytest.approx(0.35, rel=0.05)


def test_a_steering_sensor_alone_declares_no_slide_in_a_slow_turn_on_a_cambered_street():
    turn = drive(14, lambda _: 8.0, ramp((3, 0), (5, 0.11)), bank=ramp((6, 0), (8, -0.07)))
    late = (
        (replace(inputs, steering=inputs.steering * (0.7 if 6 < truth.time < 8 else 1)), truth)
        for inputs, truth in turn
    )
    assert worst_sideslip(follow(late)) < 1


@pytest.mark.parametrize(
    "name", ["sim_ice_circle", "sim_wet_patch", "sim_wheelspin_and_brake", "sim_commute"]
)
def test_the_friction_shown_is_a_lower_bound_that_the_limit_reaches(name):
    run = default_run(name)
    assert run.valid("friction_shown").all()
    assert 0.75 < np.max(run.estimate("friction_shown") / run.truth("friction")) < 1.1


def test_the_dry_roads_friction_is_withheld_soon_after_the_road_turns_to_ice():
    turn = drive(9, lambda _: 20.0, ramp((2, 0), (4, 0.11)), friction=ramp((7, 1), (7.1, 0.3)))
    reported = {round(truth.time, 2): estimate.friction for estimate, truth in follow(turn)}
    assert reported[6.9] == pytest.approx(1, abs=0.15)
    assert all(friction is None or friction < 0.45 for time, friction in reported.items() if time > 7.4)


@pytest.mark.parametrize(("friction", "speed", "angle"), [(0.25, 6.0, 0.25), (0.3, 7.0, 0.2)])
def test_understeer_on_snow_is_not_learned_as_the_rack(friction, speed, angle):
    def steering(time):
        return angle / 0.35 * JUNCTION(time % 10) * (-1) ** (time // 10)

    cascade = new_cascade()
    pairs = list(follow(drive(30, lambda _: speed, steering, friction=lambda _: friction), cascade))
    assert all(abs(e.sideslip - truth.sideslip) < max(3 * e.sideslip_std, 0.01) for e, truth in pairs)
    assert np.median([e.friction for e, _ in pairs if e.friction]) == pytest.approx(friction, abs=0.06)
    assert abs(cascade.learned().steering_progression or 0.0) < 0.1


def test_a_stiffness_that_was_stored_without_the_rack_is_used_until_the_rack_is_known():
    stored = Learned(stiffness_front=50_000.0, stiffness_rear=55_000.0)
    cascade = new_cascade(learned=stored)
    assert cascade.learned() == stored
    first, *_ = (estimate for estimate, _ in follow(junctions(90), cascade))
    assert first.stiffness_rear == pytest.approx(55_000, rel=0.01)
    learned = cascade.learned()
    assert learned.steering_scale is not None
    assert learned.stiffness_rear is None or learned.stiffness_rear > 70_000  # It is 103 kN/rad.


def test_a_crowned_street_that_was_stored_as_a_bias_misleads_the_next_start_by_only_half():
    list(follow(drive(60, lambda _: 12.0, bank=lambda _: 0.035), cascade := new_cascade()))
    list(follow(drive(1, lambda _: 12.0), cascade := new_cascade(learned=cascade.learned())))
    assert abs(cascade.diagnostics()["accel_y_bias"]) < 0.34 / 2  # the crown, in m/s². The true bias is 0.


def test_a_failed_accelerometers_peak_is_not_the_friction_shown():
    cascade, shown = new_cascade(), []
    for inputs, truth in drive(7, lambda _: 15.0, friction=lambda _: 0.2):
        faults = ((Sensor.ACCEL_X, Fault.FROZEN),) if truth.time > 5.3 else ()
        if truth.time > 5:
            inputs = replace(inputs, accel_x=None if faults else 5.0)
        estimate = cascade.step(inputs, faults)
        shown += [estimate.friction_shown] if faults and estimate.friction_shown is not None else []
    assert 0 < max(shown) < 0.1
