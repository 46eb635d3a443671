"""Each relation against truth that is worked out another way."""

import math

import numpy as np
import pytest

from sideslipd.config.load import load_config
from sideslipd.physics.kinematics import (
    accel_x_at,
    accel_y_at,
    acceleration_from_motion,
    rotate,
    yaw_rate_from_wheels,
)
from sideslipd.physics.single_track import SingleTrack, ackermann_angle, understeer_gradient
from sideslipd.physics.steering_rack import SteeringRack
from sideslipd.records import Sensor

MASS, FRONT, REAR, STIFFNESS_FRONT, STIFFNESS_REAR = 1500, 1.2, 1.5, 90e3, 120e3


def car(**changes):
    vehicle = {
        "mass": MASS,
        "wheelbase": FRONT + REAR,
        "cg_to_front_axle": FRONT,
        "cg_height": 0.55,
        "track_front": 1.55,
        "track_rear": 1.55,
        "steering_ratio": 15,
        "cornering_stiffness_front": STIFFNESS_FRONT,
        "cornering_stiffness_rear": STIFFNESS_REAR,
    }
    return load_config({"vehicle": vehicle | changes}).vehicle


def axle_forces(speed, vy, yaw_rate, steering):
    front = STIFFNESS_FRONT * (steering - (vy + FRONT * yaw_rate) / speed)
    return front, STIFFNESS_REAR * (REAR * yaw_rate - vy) / speed


@pytest.mark.parametrize(("speed", "vy", "yaw_rate", "steering"), [(20, -0.1, 0.1, 0.04), (8, 0.1, 0, -0.01)])
def test_the_steering_angle_is_the_one_whose_tire_forces_give_the_motion(speed, vy, yaw_rate, steering):
    front, rear = axle_forces(speed, vy, yaw_rate, steering)
    yaw_accel, accel_y = (FRONT * front - REAR * rear) / car().yaw_inertia, (front + rear) / MASS
    found = SingleTrack(car()).steering_angle(speed, yaw_rate, yaw_accel, accel_y)
    assert found == pytest.approx(steering, rel=1e-4)


def test_the_yaw_gain_is_where_a_step_steer_settles():
    vehicle, speed, steering, vy, yaw_rate = car(), 25.0, 0.02, 0.0, 0.0
    for _ in range(1000):
        front, rear = axle_forces(speed, vy, yaw_rate, steering)
        vy += 0.01 * ((front + rear) / MASS - speed * yaw_rate)
        yaw_rate += 0.01 * (FRONT * front - REAR * rear) / vehicle.yaw_inertia
    assert SingleTrack(vehicle).yaw_gain(speed) * steering == pytest.approx(yaw_rate)


def test_an_oversteering_car_keeps_a_finite_positive_yaw_gain():
    vehicle = car(cornering_stiffness_rear=40e3)
    assert understeer_gradient(vehicle, MASS, STIFFNESS_FRONT, 40e3) < 0
    gains = SingleTrack(vehicle).yaw_gain(np.linspace(1, 100, 100))
    assert 0 < gains.min() < gains.max() < 10


def test_floats_stay_floats_and_arrays_give_the_same_values():
    model, columns = SingleTrack(car()), np.random.default_rng(0).uniform(0.5, 5, (4, 10))
    singly = [model.steering_angle(*row, direction=-1) for row in columns.T.tolist()]
    assert {type(angle) for angle in singly} == {float}
    assert model.steering_angle(*columns, direction=-1) == pytest.approx(singly)


def test_on_a_circle_as_wide_as_the_wheelbase_the_front_wheels_stand_at_45_degrees():
    radius, yaw_rate, track = FRONT + REAR, 0.5, 1.55
    assert ackermann_angle(car(), radius * yaw_rate, yaw_rate) == pytest.approx(math.pi / 4)
    inner, outer = (radius - track / 2) * yaw_rate, (radius + track / 2) * yaw_rate
    assert yaw_rate_from_wheels(inner, outer, track) == pytest.approx(yaw_rate)


@pytest.mark.parametrize("left", [0.0, -0.4])
def test_the_acceleration_is_the_second_derivative_of_the_imus_path(left):
    step, ahead = 1e-3, 2.0
    time = np.arange(0, 1, step)
    speed, yaw_rate, heading = 5 + 2 * time, 0.3 + 0.8 * time, np.exp(1j * (0.3 * time + 0.4 * time**2))
    velocity = speed * heading
    path = (np.cumsum(velocity) - velocity / 2) * step + (ahead + 1j * left) * heading
    truth = np.diff(path, 2) / step**2 / heading[1:-1]
    x, y = acceleration_from_motion(speed, 2.0, yaw_rate, 0.8, ahead)
    found = accel_x_at(x, yaw_rate, 0.8, 0, left) + 1j * accel_y_at(y, yaw_rate, 0.8, 0, left)
    assert found[1:-1] == pytest.approx(truth, abs=1e-4)


def test_an_imu_that_faces_left_reads_a_left_turn_on_its_x_axis():
    assert rotate(3.0, 1.0, math.pi / 2) == pytest.approx((-1.0, 3.0))


@pytest.mark.parametrize(
    ("sensors", "angle"),
    [([Sensor.STEERING_WHEEL_ANGLE], 0.02), ([Sensor.STEERING_WHEEL_ANGLE, Sensor.ROAD_WHEEL_ANGLE], 0.3)],
)
def test_only_a_steering_wheels_angle_goes_through_the_ratio(sensors, angle):
    rack = SteeringRack(car(), sensors)
    assert rack.sensor is sensors[-1]
    assert rack.apply_curve(0.3 / rack.ratio) == pytest.approx(angle)


CURVE = [[90, 14], [360, 12]]


@pytest.mark.parametrize("curve", [CURVE, [[0, 15], *CURVE]], ids=["without the centre", "with it"])
@pytest.mark.parametrize(
    ("degrees", "ratio"), [(0, 15), (45, 14.5), (90, 14), (-225, 13), (360, 12), (-500, 12)]
)
def test_a_ratio_curve_is_symmetric_interpolated_and_held_beyond_its_end(curve, degrees, ratio):
    rack = SteeringRack(car(steering_ratio_curve=curve), [Sensor.STEERING_WHEEL_ANGLE])
    linear, angle = math.radians(degrees) / 15, math.radians(degrees) / ratio
    assert (rack.apply_curve(linear), rack.undo_curve(angle)) == pytest.approx((angle, linear))


def test_a_road_wheel_angle_takes_no_curve():
    assert SteeringRack(car(steering_ratio_curve=CURVE), [Sensor.ROAD_WHEEL_ANGLE]).apply_curve(0.3) == 0.3
