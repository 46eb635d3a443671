"""Gathers what the `fused` observer's model takes as known."""

from math import cos, sin, sqrt
from typing import Final

from sideslipd.config.vehicle import Vehicle
from sideslipd.observers.maths import clamp, square
from sideslipd.observers.motion.fused import model, tuning
from sideslipd.observers.motion.fused.model import SLOWEST_ROLLING, Axle, Inputs, State
from sideslipd.observers.motion.fused.states import GRADE, MOUNTING, VX, VY, YAW_RATE
from sideslipd.observers.results import Body, Sensed
from sideslipd.observers.tires.axle_forces import outer_wheel_offset
from sideslipd.records import GRAVITY, STEP, Quad

MIN_LOAD: Final = 0.1  # of the static load


def update_inputs(u: Inputs, x: State, sensed: Sensed, body: Body, fx: Quad, unladen: Vehicle) -> None:
    """All but those that the observer carries over from the step before."""
    u.speed, u.steering = x[VX], sensed.steering
    u.rolling_speed = max(abs(u.speed), SLOWEST_ROLLING)
    u.roll_speed = body.car.roll_arm * body.roll_rate
    u.friction_decay = (1.0 - u.use) / tuning.FRICTION_MEMORY
    relaxation_time = tuning.RELAXATION_LENGTH / u.rolling_speed
    u.force_decay = 1.0 / (STEP + relaxation_time)
    u.error_decay = 1.0 / (tuning.TIRE_ERROR_TIME + relaxation_time)
    u.play = clamp(u.play + STEP * sensed.steering_rate / tuning.STEERING_PLAY, 1.0)
    u.steering_error = sqrt(
        square(tuning.STEERING_PLAY)
        + square(tuning.STEERING_ERROR * sensed.steering)
        + square(relaxation_time * sensed.steering_rate)
    )
    u.accel_x = sensed.accel_x.value if sensed.accel_x else None
    u.smooth_accel_x, u.slope_rates = -x[GRADE] - x[YAW_RATE] * x[VY], None
    if sensed.smooth_accel_x is not None:
        u.smooth_accel_x = sensed.smooth_accel_x - x[MOUNTING] * u.accel_y
        if sensed.slope_rates:  # The gyros also feel the turn, through the body's own pitch and roll.
            bank_rate, grade_rate = sensed.slope_rates
            u.slope_rates = bank_rate - x[YAW_RATE] * body.pitch, grade_rate + x[YAW_RATE] * body.roll

    car, loads, angle = body.car, body.loads, model.steering(x, u)
    mass, inertia, to_front, to_rear = car.mass, car.yaw_inertia, car.cg_to_front_axle, car.cg_to_rear_axle
    sine, cosine, front_x = sin(angle), cos(angle), fx[0] + fx[1]
    u.traction_accel_y = front_x * sine / mass
    u.traction_yaw_accel = front_x * sine * to_front / inertia
    u.payload_sensitivity = sqrt(unladen.mass / mass)
    weight = mass * GRAVITY / car.wheelbase
    _load(u.front, weight * to_rear, loads[0] + loads[1], front_x, u.payload_sensitivity)
    _load(u.rear, weight * to_front, loads[2] + loads[3], fx[2] + fx[3], u.payload_sensitivity)
    u.front.ahead, u.rear.ahead = to_front, -to_rear
    u.front.to_accel_y = u.front.static_load * cosine / mass
    u.rear.to_accel_y = u.rear.static_load / mass
    u.front.to_yaw_accel = (
        u.front.static_load * (to_front * cosine - outer_wheel_offset(body) * sine) / inertia
    )
    u.rear.to_yaw_accel = -u.rear.static_load * to_rear / inertia


def _load(axle: Axle, static_load: float, load: float, driving: float, payload_sensitivity: float) -> None:
    """A tire's stiffness grows as the root of its load."""
    axle.static_load = static_load
    axle.load, axle.driving = max(load / static_load, MIN_LOAD), driving / static_load
    axle.load_sensitivity = payload_sensitivity / sqrt(axle.load)
