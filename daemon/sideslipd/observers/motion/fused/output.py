"""From the `fused` observer's state to the motion that it reports."""

from math import asin, exp, sqrt
from typing import Final

from sideslipd.observers.kalman import Linearised
from sideslipd.observers.maths import clamp, square
from sideslipd.observers.motion.fused import model, tuning
from sideslipd.observers.motion.fused.ekf import MotionEkf
from sideslipd.observers.motion.fused.model import Inputs, State
from sideslipd.observers.motion.fused.states import (
    BANK,
    ERROR_FRONT,
    FORCE_FRONT,
    FORCE_REAR,
    GRADE,
    STIFFNESS_FRONT,
    STIFFNESS_REAR,
    VX,
    VY,
    YAW_RATE,
)
from sideslipd.observers.results import AxleForces, Motion
from sideslipd.observers.tires.axle_forces import along_wheels
from sideslipd.records import GRAVITY, STEP

LEAD: Final = STEP / 2  # s: the filter runs as late as its samples, which are half a step old on average


def motion_at_tick(x: State, u: Inputs, rates: dict[int, Linearised], front_x: float) -> Motion:
    ahead = [x[index] + LEAD * rates[index][0] for index in range(ERROR_FRONT)]
    front_load, rear_load, steering = u.front.static_load, u.rear.static_load, model.steering(x, u)
    front, rear = ahead[FORCE_FRONT] * front_load, ahead[FORCE_REAR] * rear_load
    along_body = (front_load + rear_load) / GRAVITY * u.smooth_accel_x
    motion = Motion(
        AxleForces(front, rear, along_wheels(along_body, front, front_x, steering)),
        exp(x[STIFFNESS_FRONT]) * u.payload_sensitivity * front_load,
        exp(x[STIFFNESS_REAR]) * u.payload_sensitivity * rear_load,
    )
    motion.vx, motion.vy, motion.steering = ahead[VX], ahead[VY], steering
    motion.yaw_rate, motion.yaw_accel = ahead[YAW_RATE], rates[YAW_RATE][0]
    motion.accel_x, motion.accel_y = u.smooth_accel_x, model.accel_y(ahead, u)[0]
    if u.accel_x is not None:
        motion.grade = asin(clamp(x[GRADE] / GRAVITY, 0.7))
    return motion


def sideslip_std(ekf: MotionEkf, speed: float, rear_use: float, start_uncertainty: float) -> float:
    """The covariance's, and the errors that no sensor could show to it. `start_uncertainty`: 0 to 1."""
    variance = (
        square(tuning.STD_OF_COVARIANCE * ekf.std(VY) / speed)
        + square(tuning.STD_FLOOR)
        + square(tuning.STD_OF_BANK * rear_use * ekf.state[BANK] / GRAVITY)
        + square(tuning.STD_OF_START * start_uncertainty)
    )
    return sqrt(variance) / (1.0 + square(ekf.state[VY] / speed))
