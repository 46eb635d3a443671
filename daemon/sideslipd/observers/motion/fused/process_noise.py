"""The process noise of the `fused` observer, and two pseudo-measurements that anchor it."""

from typing import Final

from sideslipd.observers.kalman import Observation
from sideslipd.observers.motion.fused import tuning
from sideslipd.observers.motion.fused.model import Inputs, State, Tire
from sideslipd.observers.motion.fused.slide_detector import SlideDetector, linkage_error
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
from sideslipd.records import GRAVITY, STEP

# Standard deviations. Process noise is for each √s.
# m/s at which the process noise of bank and grade is stated, since a road changes by the metre
ROAD_SPEED: Final = 15.0
UNSEEN_STEERING: Final = 0.2  # of the front axle's load, while the steering coasts
STEEP_BANK: Final = 3.0  # m/s², at which the bank's process noise is 1 m/s²
# The level-road prior's std grows by this many times the bank, so a clear one stands.
HEAVY_TAIL: Final = 7.6

# The sensors' biases drift with the temperature, and the tires' stiffness with theirs.
_BIAS_DRIFT: Final = [0.0] * STATES
_BIAS_DRIFT[ACCEL_Y_BIAS] = 0.002**2
_BIAS_DRIFT[YAW_RATE_BIAS] = _BIAS_DRIFT[BANK_RATE_BIAS] = _BIAS_DRIFT[GRADE_RATE_BIAS] = 5e-5**2
_BIAS_DRIFT[STEERING_OFFSET] = 1e-4**2


def variances(
    x: State,
    u: Inputs,
    sensed: Sensed,
    tires: tuple[Tire, Tire],
    detector: SlideDetector,
    yaw_accel: float,
    learning: float,
) -> list[float]:
    """The variance that each state gains in a second."""
    front, rear = tires
    gains, cornering = _BIAS_DRIFT.copy(), u.accel_y**2
    vibration = sensed.accel_x.noise**2 * STEP if sensed.accel_x else 0.0
    gains[VX] = (
        tuning.SPEED_PROCESS_NOISE**2
        + tuning.VX_PROCESS_NOISE_OF_ACCEL**2 * (cornering + u.smooth_accel_x**2)
        + vibration
    )
    gains[VY] = tuning.SPEED_PROCESS_NOISE**2 + tuning.VY_PROCESS_NOISE_OF_ACCEL**2 * cornering
    gains[YAW_RATE] = tuning.YAW_RATE_PROCESS_NOISE**2

    renewal = 2.0 / tuning.TIRE_ERROR_TIME
    steering = front.stiffness * linkage_error(u) + (0.0 if sensed.has_steering else UNSEEN_STEERING)
    sliding = tuning.TIRE_ERROR_SLIDING * min(detector.slide, 1.0) * rear.curve.force
    common = (tuning.TIRE_ERROR_YAWING * yaw_accel) ** 2 + (
        tuning.TIRE_ERROR_OF_FORCE * u.accel_y / GRAVITY
    ) ** 2
    gains[ERROR_FRONT] = renewal * (tuning.TIRE_ERROR_FRONT**2 + common + steering**2)
    gains[ERROR_REAR] = renewal * (tuning.TIRE_ERROR_REAR**2 + common + sliding**2)
    gains[STIFFNESS_FRONT] = gains[STIFFNESS_REAR] = tuning.STIFFNESS_PROCESS_NOISE**2 * learning
    forgotten = 2.0 * u.friction_fading * tuning.INITIAL_INVERSE_FRICTION**2
    gains[INVERSE_FRICTION] = (tuning.FRICTION_PROCESS_NOISE * x[INVERSE_FRICTION]) ** 2 + forgotten

    road = abs(u.speed) / ROAD_SPEED
    if u.slope_rates:
        gains[BANK] = gains[GRADE] = (
            tuning.GYRO_SLOPE_PROCESS_NOISE**2 + (tuning.GYRO_TILT * GRAVITY * x[YAW_RATE]) ** 2
        )
    else:  # Roads bank where they bend, and most where the turn would be hard without it.
        use = max(front.curve.use, rear.curve.use)
        steep = (x[BANK] / STEEP_BANK) ** 2  # and one that is already steep is likely to change fast
        gains[BANK] = road * (
            tuning.BANK_PROCESS_NOISE**2 + steep**2 + (tuning.BANK_PROCESS_NOISE_AT_LIMIT * use) ** 2
        )
        gains[GRADE] = (
            road * tuning.GRADE_PROCESS_NOISE**2 + tuning.GRADE_PROCESS_NOISE_OF_ACCEL**2 * cornering
        )
    if u.accel_x is None:
        gains[GRADE] = BLIND_SLOPE_PROCESS_NOISE**2
    return gains


def rear_grips(u: Inputs, rear: Tire, detector: SlideDetector) -> Observation:
    """The rear tires are in their linear range, unless there is a sign of a slide."""
    return Observation(rear.excess_slip, {VY: 1.0 / u.speed}, tuning.GRIPPING**2 + detector.slide**2)


def road_is_level(x: State, rear: Tire) -> Observation:
    """On the whole. The less the tires grip, the less they could object, so the weaker this is made."""
    variance = tuning.LEVEL_ROAD**2 + (HEAVY_TAIL * x[BANK]) ** 2
    return Observation(-x[BANK], {BANK: 1.0}, variance / rear.curve.grip)
