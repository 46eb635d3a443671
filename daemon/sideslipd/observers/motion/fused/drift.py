"""How far the model is trusted: its process noise, and two weak assumptions that anchor it."""

from sideslipd.observers.kalman import Observation
from sideslipd.observers.motion.fused import tuning
from sideslipd.observers.motion.fused.evidence import Evidence, linkage_error
from sideslipd.observers.motion.fused.model import Inputs, State, Tire
from sideslipd.observers.motion.fused.states import (
    ACCEL_Y_BIAS,
    BANK,
    BANK_RATE_BIAS,
    ERROR_FRONT,
    ERROR_REAR,
    GRADE,
    GRADE_RATE_BIAS,
    SLIPPERINESS,
    STATES,
    STEERING_OFFSET,
    STIFFNESS_FRONT,
    STIFFNESS_REAR,
    VX,
    VY,
    YAW_RATE,
    YAW_RATE_BIAS,
)
from sideslipd.observers.motion.inertial import BLIND_SLOPE_DRIFT
from sideslipd.observers.results import Sensed
from sideslipd.records import GRAVITY, STEP

# Standard deviations. The drifts are for each √s.
ROAD_SPEED = 15.0  # m/s at which the slopes' drifts hold, since a road changes by the metre
UNSEEN_STEERING = 0.2  # of the front axle's load, while the steering coasts
STEEP_BANK = 3.0  # m/s², at which a bank drifts by 1 m/s²
HEAVY_TAIL = 7.6  # A clear bank is believed: the doubt of a level road grows by this many times its size.

# The sensors' zeros creep with the temperature, and the tires' stiffness with theirs.
_CREEP = [0.0] * STATES
_CREEP[ACCEL_Y_BIAS] = 0.002**2
_CREEP[YAW_RATE_BIAS] = _CREEP[BANK_RATE_BIAS] = _CREEP[GRADE_RATE_BIAS] = 5e-5**2
_CREEP[STEERING_OFFSET] = 1e-4**2


def drifts(
    x: State,
    u: Inputs,
    sensed: Sensed,
    tires: tuple[Tire, Tire],
    evidence: Evidence,
    yaw_accel: float,
    learning: float,
) -> list[float]:
    """The variance that each state gains in a second."""
    front, rear = tires
    gains, cornering = _CREEP.copy(), u.accel_y**2
    vibration = sensed.accel_x.noise**2 * STEP if sensed.accel_x else 0.0
    gains[VX] = (
        tuning.SPEED_DRIFT**2 + tuning.VX_DRIFT_OF_ACCEL**2 * (cornering + u.smooth_accel_x**2) + vibration
    )
    gains[VY] = tuning.SPEED_DRIFT**2 + tuning.VY_DRIFT_OF_ACCEL**2 * cornering
    gains[YAW_RATE] = tuning.YAW_RATE_DRIFT**2

    renewal = 2.0 / tuning.TIRE_ERROR_TIME
    steering = front.stiffness * linkage_error(u) + (0.0 if sensed.has_steering else UNSEEN_STEERING)
    sliding = tuning.TIRE_ERROR_SLIDING * min(evidence.slide, 1.0) * rear.curve.force
    common = (tuning.TIRE_ERROR_YAWING * yaw_accel) ** 2 + (
        tuning.TIRE_ERROR_OF_FORCE * u.accel_y / GRAVITY
    ) ** 2
    gains[ERROR_FRONT] = renewal * (tuning.TIRE_ERROR_FRONT**2 + common + steering**2)
    gains[ERROR_REAR] = renewal * (tuning.TIRE_ERROR_REAR**2 + common + sliding**2)
    gains[STIFFNESS_FRONT] = gains[STIFFNESS_REAR] = tuning.STIFFNESS_DRIFT**2 * learning
    forgotten = 2.0 * u.friction_fading * tuning.FIRST_SLIPPERINESS**2
    gains[SLIPPERINESS] = (tuning.FRICTION_DRIFT * x[SLIPPERINESS]) ** 2 + forgotten

    road = abs(u.speed) / ROAD_SPEED
    if u.slope_rates:
        gains[BANK] = gains[GRADE] = (
            tuning.GYRO_SLOPE_DRIFT**2 + (tuning.GYRO_TILT * GRAVITY * x[YAW_RATE]) ** 2
        )
    else:  # Roads bank where they bend, and most where the turn would be hard without it.
        use = max(front.curve.use, rear.curve.use)
        steep = (x[BANK] / STEEP_BANK) ** 2  # and one that is already steep is likely to change fast
        gains[BANK] = road * (tuning.BANK_DRIFT**2 + steep**2 + (tuning.BANK_DRIFT_AT_LIMIT * use) ** 2)
        gains[GRADE] = road * tuning.GRADE_DRIFT**2 + tuning.GRADE_DRIFT_OF_ACCEL**2 * cornering
    if u.accel_x is None:
        gains[GRADE] = BLIND_SLOPE_DRIFT**2
    return gains


def rear_grips(u: Inputs, rear: Tire, evidence: Evidence) -> Observation:
    """The rear tires are in their linear range, unless there is a sign of a slide."""
    return Observation(rear.excess_slip, {VY: 1.0 / u.speed}, tuning.GRIPPING**2 + evidence.slide**2)


def road_is_level(x: State, rear: Tire) -> Observation:
    """On the whole. The less the tires grip, the less they could object, so the weaker this is made."""
    variance = tuning.LEVEL_ROAD**2 + (HEAVY_TAIL * x[BANK]) ** 2
    return Observation(-x[BANK], {BANK: 1.0}, variance / rear.curve.grip)
