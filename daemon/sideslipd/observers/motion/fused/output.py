"""From the `fused` observer's state to the motion that it reports, with its standard deviations."""

from math import asin, exp, hypot
from typing import Final

from sideslipd.observers.kalman import Linearised
from sideslipd.observers.maths import clamp
from sideslipd.observers.motion.fused import model, tuning
from sideslipd.observers.motion.fused.ekf import MotionEkf
from sideslipd.observers.motion.fused.inputs import InputBuilder
from sideslipd.observers.motion.fused.model import SLOWEST_ROLLING, Inputs, State, Tire
from sideslipd.observers.motion.fused.slide_detector import SlideDetector, linkage_error
from sideslipd.observers.motion.fused.states import (
    BANK,
    ERROR_FRONT,
    FORCE_REAR,
    GRADE,
    INVERSE_FRICTION,
    STIFFNESS_FRONT,
    STIFFNESS_REAR,
    VY,
    YAW_RATE,
)
from sideslipd.observers.results import AxleForces, Motion, Sensed
from sideslipd.observers.tires.axle_forces import along_wheels
from sideslipd.records import GRAVITY

SATURATED_USE: Final = 0.85  # of the friction, from which on the curve is too flat to pin vy
# Without its accelerometer, the filter is not valid beyond these.
MODEL_ONLY_USE: Final = 0.75  # of the friction
MODEL_ONLY_IMBALANCE: Final = 0.012  # rad


def motion_at_tick(
    x: State, u: Inputs, rates: dict[int, Linearised], car: InputBuilder, front_x: float, standstill: bool
) -> Motion:
    """The filter runs as late as its sensors, so the motion is carried forward."""
    ahead = [x[index] + tuning.OUTPUT_LEAD * rates[index][0] for index in range(ERROR_FRONT)]
    vx, vy, yaw_rate, front, rear = ahead
    (front_load, rear_load), steering = car.static_loads, model.steering(x, u)
    along_body = (front_load + rear_load) / GRAVITY * u.smooth_accel_x
    along = along_wheels(along_body, front * front_load, front_x, steering)
    motion = Motion(
        AxleForces(front * front_load, rear * rear_load, along),
        exp(x[STIFFNESS_FRONT]) * car.payload_softening * front_load,
        exp(x[STIFFNESS_REAR]) * car.payload_softening * rear_load,
    )
    motion.vx, motion.vy, motion.steering = 0.0 if standstill else vx, vy, steering
    motion.yaw_rate, motion.yaw_accel = yaw_rate, rates[YAW_RATE][0]
    motion.accel_x, motion.accel_y = u.smooth_accel_x, model.accel_y(ahead, u)[0]
    if u.accel_x is not None:
        motion.grade = asin(clamp(x[GRADE] / GRAVITY, 0.7))
    return motion


def add_uncertainty(
    motion: Motion,
    ekf: MotionEkf,
    u: Inputs,
    tires: tuple[Tire, Tire],
    detector: SlideDetector,
    sensed: Sensed,
) -> None:
    """Adds the standard deviations, and the values that are not always observable."""
    x, (front, rear) = ekf.state, tires
    use = max(front.curve.use, rear.curve.use)
    motion.accel_y_std = u.rear.to_accel_y * ekf.std(FORCE_REAR)
    motion.sideslip_std = _sideslip_std(ekf, u, rear, detector)
    motion.converging = (front.curve.use + rear.curve.use) / 2 < SATURATED_USE
    if not sensed.accel_y:
        unequal = abs(detector.imbalance) - linkage_error(u)
        motion.model_mismatch = use > MODEL_ONLY_USE or unequal > MODEL_ONLY_IMBALANCE
        return
    # The filter hardly heeds a shaking accelerometer, but the loads must have what it reads on the whole.
    motion.accel_y += detector.accel_residual
    motion.bank = asin(x[BANK] / GRAVITY)
    if detector.shows_friction(u, sensed.steering_rate, use, ekf.friction_std()):
        # The curve goes on rising in a slide, so it may hold more than its friction.
        motion.friction = max(1.0 / x[INVERSE_FRICTION], hypot(motion.accel_x, motion.accel_y) / GRAVITY)


def _sideslip_std(ekf: MotionEkf, u: Inputs, rear: Tire, detector: SlideDetector) -> float:
    """The covariance's, and the errors that no sensor could show to it."""
    x, speed = ekf.state, max(abs(u.speed), SLOWEST_ROLLING)
    vy_std = hypot(
        tuning.STD_OF_COVARIANCE * ekf.std(VY),
        tuning.STD_OF_BUMPS,
        tuning.STD_OF_YAW_RATE * x[YAW_RATE],
        (tuning.STD_OF_SLIDE * abs(rear.excess_slip) + detector.initial_std) * speed,
    )
    return vy_std * speed / (speed * speed + x[VY] * x[VY])
