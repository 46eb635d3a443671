"""The process noise of the `fused` observer, and the pseudo-measurement that anchors the bank."""

from typing import Final

from sideslipd.observers.kalman import Observation
from sideslipd.observers.maths import square
from sideslipd.observers.motion.fused import priors, tuning
from sideslipd.observers.motion.fused.model import Inputs, State, Tire
from sideslipd.observers.motion.fused.slide_detector import SlideDetector
from sideslipd.observers.motion.fused.states import (
    ACCEL_Y_BIAS,
    BANK,
    BANK_RATE_BIAS,
    ERROR_FRONT,
    ERROR_REAR,
    GRADE,
    GRADE_RATE_BIAS,
    INVERSE_FRICTION,
    STATES,
    STEERING_OFFSET,
    STIFFNESS_FRONT,
    STIFFNESS_REAR,
    VX,
    VY,
    YAW_RATE,
    YAW_RATE_BIAS,
)
from sideslipd.observers.motion.inertial import BLIND_SLOPE_PROCESS_NOISE
from sideslipd.observers.results import Sensed
from sideslipd.records import STEP

COASTING_STEERING: Final = 0.2  # of the front axle's load, while the steering is lost


def variances(
    x: State, u: Inputs, sensed: Sensed, front: Tire, rear: Tire, detector: SlideDetector, yaw_accel: float
) -> list[float]:
    """The variance that each state gains in a second."""
    noise = [0.0] * STATES
    noise[VY] = square(tuning.ACCEL_NOISE) * STEP + square(tuning.SPEED_NOISE_OF_ACCEL * u.accel_y)
    noise[VX] = noise[VY] + square(tuning.SPEED_NOISE_OF_ACCEL * u.smooth_accel_x)
    if sensed.accel_x:
        noise[VX] += square(sensed.accel_x.noise) * STEP

    bumps = rear.stiffness * tuning.BUMP_SPEED / u.rolling_speed
    both_axles = square(tuning.TIRE_ERROR_YAWING * yaw_accel) + square(bumps)
    steering = front.stiffness * u.steering_error + (0.0 if sensed.has_steering else COASTING_STEERING)
    sliding = min(detector.slide, 1.0) * rear.curve.force
    noise[ERROR_FRONT] = 2.0 * u.error_decay * (both_axles + square(steering))
    noise[ERROR_REAR] = 2.0 * u.error_decay * (both_axles + square(sliding))
    noise[STIFFNESS_FRONT] = noise[STIFFNESS_REAR] = square(tuning.STIFFNESS_NOISE) * u.adaptation
    noise[INVERSE_FRICTION] = 2.0 * u.friction_decay * square(tuning.INITIAL_INVERSE_FRICTION)

    if u.slope_rates:
        noise[BANK] = noise[GRADE] = square(tuning.SLOPE_NOISE_WITH_GYROS)
    else:  # A turn trades bank for grade. Roads bank most where the turn would be hard without it.
        turning = square(tuning.SLOPE_NOISE_TURNING * x[YAW_RATE])
        noise[GRADE] = abs(u.speed) * square(tuning.SLOPE_NOISE) + turning
        use = max(front.curve.use, rear.curve.use)
        noise[BANK] = noise[GRADE] + abs(u.speed) * square(tuning.BANK_NOISE_AT_LIMIT * use)
        noise[BANK] += square(tuning.BANK_NOISE_OF_STEP * detector.bank_step)
    if u.accel_x is None:
        noise[GRADE] = square(BLIND_SLOPE_PROCESS_NOISE)

    noise[ACCEL_Y_BIAS] = square(priors.ACCEL_BIAS_DRIFT)
    noise[YAW_RATE_BIAS] = noise[BANK_RATE_BIAS] = noise[GRADE_RATE_BIAS] = square(priors.GYRO_BIAS_DRIFT)
    noise[STEERING_OFFSET] = square(priors.STEERING_OFFSET_DRIFT)
    return noise


def road_is_level(x: State, rear: Tire) -> Observation:
    """On the whole, to within a bias. The less the tires grip, the less they correct it, so the weaker."""
    variance = square(priors.ACCEL_BIAS) + square(tuning.BANK_TAIL * x[BANK])
    return Observation(-x[BANK], {BANK: 1.0}, variance / rear.curve.slope)
