"""The car as the `fused` observer sees it: a single track on a sloping road. states.py lists the states.

    vx' = ax + r·vy − g·sin(grade)
    vy' = ay − r·vx − g·sin(bank),    ay = (Fyf·cos δ + Fxf·sin δ + Fyr) / m
    r'  = (lf·(Fyf·cos δ + Fxf·sin δ) − lr·Fyr) / Jz
    Fy' = (the tire curve + an error − Fy) · vx / the relaxation length
    δ   = δ₀ · (1 + scale + progression · δ₀² / (δ₀² + knee²)) − offset ∓ play,    where δ₀ is measured

It is measured by ay, r and the wheels' speed. The errors let the forces follow the accelerometer, as in
Baffet's force observer. While the tires grip, their curve then pins vy. Once they slide it says nothing, and
vy is integrated, as in Imsland's observer; but the first equation lets the wheels see vy while the car yaws.

Each function takes the state `x` and the inputs `u`, and returns its value with its derivatives.
"""

from math import cos, exp, log, sin
from typing import Final

from sideslipd.observers.correction.calibration import corrected_steering
from sideslipd.observers.kalman import Gradient, Linearised
from sideslipd.observers.motion.fused import tuning
from sideslipd.observers.motion.fused.states import (
    ACCEL_SCALE,
    ACCEL_Y_BIAS,
    BANK,
    BANK_RATE_BIAS,
    ERROR_FRONT,
    ERROR_REAR,
    FORCE_FRONT,
    FORCE_REAR,
    GRADE,
    GRADE_RATE_BIAS,
    INVERSE_FRICTION,
    MOUNTING,
    ROLL_LEVER,
    STEERING_OFFSET,
    STEERING_PLAY,
    STEERING_PROGRESSION,
    STEERING_SCALE,
    STIFFNESS_FRONT,
    STIFFNESS_REAR,
    VX,
    VY,
    YAW_RATE,
    YAW_RATE_BIAS,
)
from sideslipd.observers.motion.fused.tire import Curve
from sideslipd.physics.steering_rack import progression
from sideslipd.records import GRAVITY

# m/s: slip is reckoned against no less, which makes the tires dampers at a standstill
SLOWEST_ROLLING: Final = 3.5

State = list[float]


class Axle:
    """An axle's share of the inputs. Forces and loads are over its static load."""

    ahead: float = 0.0  # m from the centre of gravity
    static_load: float = 1.0  # N
    load: float = 1.0
    load_sensitivity: float = (
        1.0  # the cornering stiffness for each unit of load, over the unladen car's at rest
    )
    driving: float = 0.0  # the longitudinal force
    to_accel_y: float = 0.0  # m/s² for each unit of its lateral force
    to_yaw_accel: float = 0.0  # rad/s², likewise


class Inputs:
    """What the model takes as known: measured, or estimated a step ago."""

    speed: float = 0.0  # m/s
    rolling_speed: float = SLOWEST_ROLLING  # its size, and no less than that
    steering: float = 0.0  # rad, as measured
    play: float = 0.0  # from −1 to 1: how far the steering's play is taken up, to the left
    steering_error: float = 0.0  # rad: the standard deviation that no state accounts for
    accel_x: float | None = None  # m/s², as measured
    smooth_accel_x: float = 0.0
    traction_accel_y: float = 0.0  # m/s²: Fxf·sin δ / m
    traction_yaw_accel: float = 0.0  # rad/s²: its share of r'
    roll_speed: float = 0.0  # m/s: the body's roll rate times its roll arm
    slope_rates: tuple[float, float] | None = None  # rad/s of bank and grade by the gyros, going straight
    payload_sensitivity: float = 1.0  # the stiffness for each unit of load, over the unladen car's
    use: float = 0.0  # the share of the friction in use
    adaptation: float = 0.0  # the share of their corrections that stiffness and friction take
    # The rates, in 1/s, at which these states return to their steady values.
    force_decay: float = 0.0
    error_decay: float = 0.0
    friction_decay: float = 0.0

    def __init__(self, usual_inverse_friction: float, accel_y: float) -> None:
        self.front, self.rear = Axle(), Axle()
        self.usual_inverse_friction = usual_inverse_friction
        self.accel_y = accel_y  # m/s²


class Tire:
    """An axle at work."""

    def __init__(self, force_rate: Linearised, curve: Curve, stiffness: float, excess_slip: float) -> None:
        self.force_rate = force_rate
        self.curve = curve
        self.stiffness = stiffness  # 1/rad, under the present load
        self.excess_slip = excess_slip  # rad beyond what a linear tire would need for this force


def accel_y(x: State, u: Inputs) -> Linearised:
    front, rear = u.front.to_accel_y, u.rear.to_accel_y
    value = front * x[FORCE_FRONT] + rear * x[FORCE_REAR] + u.traction_accel_y
    return value, {FORCE_FRONT: front, FORCE_REAR: rear}


def yaw_accel(x: State, u: Inputs) -> Linearised:
    front, rear = u.front.to_yaw_accel, u.rear.to_yaw_accel
    value = front * x[FORCE_FRONT] + rear * x[FORCE_REAR] + u.traction_yaw_accel
    return value, {FORCE_FRONT: front, FORCE_REAR: rear}


def vx_rate(x: State, u: Inputs) -> Linearised:
    if u.accel_x is None:
        return -x[GRADE], {GRADE: -1.0}
    value = u.accel_x - x[MOUNTING] * u.accel_y + x[YAW_RATE] * x[VY] - x[GRADE]
    return value, {MOUNTING: -u.accel_y, YAW_RATE: x[VY], VY: x[YAW_RATE], GRADE: -1.0}


def vy_rate(x: State, u: Inputs) -> Linearised:
    value, gradient = accel_y(x, u)
    gradient[YAW_RATE], gradient[VX], gradient[BANK] = -x[VX], -x[YAW_RATE], -1.0
    return value - x[YAW_RATE] * x[VX] - x[BANK], gradient


def bank_rate(x: State, gyro: float) -> Linearised:
    """A turn on a hillside makes grade into bank, which no gyro feels."""
    value = GRAVITY * (gyro - x[BANK_RATE_BIAS]) - x[YAW_RATE] * x[GRADE]
    return value, {BANK_RATE_BIAS: -GRAVITY, YAW_RATE: -x[GRADE], GRADE: -x[YAW_RATE]}


def grade_rate(x: State, gyro: float) -> Linearised:
    value = GRAVITY * (gyro - x[GRADE_RATE_BIAS]) + x[YAW_RATE] * x[BANK]
    return value, {GRADE_RATE_BIAS: -GRAVITY, YAW_RATE: x[BANK], BANK: x[YAW_RATE]}


def steering(x: State, u: Inputs) -> float:
    offset = x[STEERING_OFFSET] + x[STEERING_PLAY] * u.play
    return corrected_steering(u.steering, x[STEERING_SCALE], x[STEERING_PROGRESSION], offset)


def steering_gradient(u: Inputs) -> Gradient:
    return {
        STEERING_SCALE: u.steering,
        STEERING_PROGRESSION: u.steering * progression(u.steering),
        STEERING_OFFSET: -1.0,
        STEERING_PLAY: -u.play,
    }


def slip(x: State, u: Inputs, axle: Axle) -> tuple[float, float, float]:
    """The tangent of the slip angle, which is the speed across the wheels over the speed along them.

    Then its derivatives by the axle's sideways speed, and by the wheels' angle.
    """
    sideways = x[VY] + axle.ahead * x[YAW_RATE] + x[ROLL_LEVER] * u.roll_speed
    angle = steering(x, u) if axle is u.front else 0.0
    sine, cosine = sin(angle), cos(angle)
    across, along = u.speed * sine - sideways * cosine, u.speed * cosine + sideways * sine
    rolling = max(abs(along), SLOWEST_ROLLING)
    value = across / rolling
    bend = value / along if rolling > SLOWEST_ROLLING else 0.0  # as the speed along them changes too
    return value, -cosine / rolling - bend * sine, along / rolling + bend * across


def tire(x: State, u: Inputs, axle: Axle) -> Tire:
    """A slippery road also softens the tire. The rear has grip in hand, as cars are built to understeer."""
    force, error, own_stiffness, margin = FORCE_FRONT, ERROR_FRONT, STIFFNESS_FRONT, 1.0
    if axle is u.rear:
        force, error, own_stiffness = FORCE_REAR, ERROR_REAR, STIFFNESS_REAR
        margin -= tuning.REAR_GRIP_MARGIN
    inverse_friction = x[INVERSE_FRICTION]
    softening = tuning.SOFTENING if inverse_friction > 1.0 else 0.0
    stiffness = exp(x[own_stiffness] - softening * log(inverse_friction)) * axle.load_sensitivity
    tangent, by_sideways, by_angle = slip(x, u, axle)
    linear = stiffness * tangent
    curve = Curve(linear, margin * inverse_friction, axle.driving / axle.load)
    steady = axle.load * curve.force + x[error]

    by_curve = u.force_decay * axle.load
    by_slip = by_curve * curve.slope * stiffness
    gradient = {
        force: -u.force_decay,
        error: u.force_decay,
        VY: by_slip * by_sideways,
        YAW_RATE: by_slip * by_sideways * axle.ahead,
        ROLL_LEVER: by_slip * by_sideways * u.roll_speed,
        own_stiffness: by_slip * tangent,
        INVERSE_FRICTION: by_curve * margin * curve.by_inverse_friction
        - by_slip * tangent * softening / inverse_friction,
    }
    if axle is u.front:
        for index, derivative in steering_gradient(u).items():
            gradient[index] = by_slip * by_angle * derivative
    force_rate = u.force_decay * (steady - x[force])
    return Tire((force_rate, gradient), curve, stiffness, tangent - steady / (axle.load * stiffness))


def rates(x: State, u: Inputs, front: Tire, rear: Tire) -> dict[int, Linearised]:
    """Of every state that moves. Bank and grade are random walks, unless roll and pitch gyros drive them."""
    moving = {
        VX: vx_rate(x, u),
        VY: vy_rate(x, u),
        YAW_RATE: yaw_accel(x, u),
        FORCE_FRONT: front.force_rate,
        FORCE_REAR: rear.force_rate,
        ERROR_FRONT: _decaying(x, ERROR_FRONT, u.error_decay),
        ERROR_REAR: _decaying(x, ERROR_REAR, u.error_decay),
        INVERSE_FRICTION: _decaying(x, INVERSE_FRICTION, u.friction_decay, u.usual_inverse_friction),
    }
    if u.slope_rates:
        moving[BANK], moving[GRADE] = bank_rate(x, u.slope_rates[0]), grade_rate(x, u.slope_rates[1])
    return moving


def accelerometer(x: State, u: Inputs) -> Linearised:
    """What the lateral one reads."""
    accel, gain = accel_y(x, u)[0], 1.0 + x[ACCEL_SCALE]
    return gain * accel + x[ACCEL_Y_BIAS] - x[MOUNTING] * u.smooth_accel_x, {
        FORCE_FRONT: gain * u.front.to_accel_y,
        FORCE_REAR: gain * u.rear.to_accel_y,
        ACCEL_SCALE: accel,
        ACCEL_Y_BIAS: 1.0,
        MOUNTING: -u.smooth_accel_x,
    }


def gyro(x: State) -> Linearised:
    return x[YAW_RATE] + x[YAW_RATE_BIAS], {YAW_RATE: 1.0, YAW_RATE_BIAS: 1.0}


def _decaying(x: State, index: int, rate: float, towards: float = 0.0) -> Linearised:
    return rate * (towards - x[index]), {index: -rate}
