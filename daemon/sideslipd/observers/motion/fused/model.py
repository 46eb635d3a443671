"""The car as the `fused` observer sees it: a single track on a sloping road. states.py lists the states.

    vx' = ax + r·vy − g·sin(grade)
    vy' = ay − r·vx − g·sin(bank),    ay = (Fyf·cos δ + Fxf·sin δ + Fyr) / m
    r'  = (lf·(Fyf·cos δ + Fxf·sin δ) − lr·Fyr) / Jz
    Fy' = (the tire curve + an error − Fy) · vx / the relaxation length

It is measured by ay, r and the wheels' speed. The errors let the forces follow the accelerometer, as in
Baffet's force observer. While the tires grip, their curve then pins vy. Once they slide it says nothing, and
vy is integrated, as in Imsland's observer; but the first equation lets the wheels see vy while the car yaws.

Each function takes the state `x` and the inputs `u`, and returns its value with its derivatives.
"""

from math import cos, exp, sin
from typing import Final

from sideslipd.observers.kalman import Linearised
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
    FRONT_STATES,
    GRADE,
    GRADE_RATE_BIAS,
    INVERSE_FRICTION,
    MOUNTING,
    REAR_STATES,
    ROLL_LEVER,
    STEERING_OFFSET,
    STEERING_SCALE,
    VX,
    VY,
    YAW_RATE,
    YAW_RATE_BIAS,
)
from sideslipd.observers.motion.fused.tire import Curve, tire_curve
from sideslipd.records import GRAVITY, STEP

# m/s: slip is reckoned against no less, which makes the tires dampers at a standstill
SLOWEST_ROLLING: Final = 3.5

State = list[float]


class Axle:
    """An axle's share of the inputs. Forces and loads are over its static load."""

    is_front: bool = False
    ahead: float = 0.0  # m from the centre of gravity
    load: float = 1.0
    stiffening: float = 1.0  # the cornering stiffness for each unit of load, over the unladen car's at rest
    driving: float = 0.0  # the longitudinal force
    wheel_slip: float = 0.0  # beyond free rolling
    to_accel_y: float = 0.0  # m/s² for each unit of its lateral force
    to_yaw_accel: float = 0.0  # rad/s², likewise


class Inputs:
    """What the model takes as known: measured, or estimated a step ago."""

    speed: float = 0.0  # m/s
    steering: float = 0.0  # rad, as measured
    accel_x: float | None = None  # m/s², as measured
    smooth_accel_x: float = 0.0
    accel_y: float = 0.0
    steered_push: float = 0.0  # m/s²: Fxf·sin δ / m
    steered_turn: float = 0.0  # rad/s²: its share of r'
    roll_speed: float = 0.0  # m/s: the body's roll rate times its roll arm
    slope_rates: tuple[float, float] | None = None  # rad/s of bank and grade by the gyros, going straight
    friction_fading: float = 0.0  # 1/s
    usual_inverse_friction: float = 1.0

    def __init__(self, front: Axle, rear: Axle) -> None:
        self.front, self.rear = front, rear


class Tire:
    """An axle at work."""

    def __init__(self, force_rate: Linearised, curve: Curve, slip: float, stiffness: float, excess: float):
        self.force_rate = force_rate
        self.curve = curve
        self.slip = slip  # the tangent of its angle
        self.stiffness = stiffness  # 1/rad, under the present load
        self.excess_slip = excess  # beyond what a linear tire would need for this force


def accel_y(x: State, u: Inputs) -> Linearised:
    front, rear = u.front.to_accel_y, u.rear.to_accel_y
    value = front * x[FORCE_FRONT] + rear * x[FORCE_REAR] + u.steered_push
    return value, {FORCE_FRONT: front, FORCE_REAR: rear}


def yaw_accel(x: State, u: Inputs) -> Linearised:
    front, rear = u.front.to_yaw_accel, u.rear.to_yaw_accel
    value = front * x[FORCE_FRONT] + rear * x[FORCE_REAR] + u.steered_turn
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
    return u.steering * (1.0 + x[STEERING_SCALE]) - x[STEERING_OFFSET]


def slip(x: State, u: Inputs, axle: Axle) -> Linearised:
    """The tangent of the slip angle: the speed across the wheels over the speed along them."""
    sideways = x[VY] + axle.ahead * x[YAW_RATE] + x[ROLL_LEVER] * u.roll_speed
    angle = steering(x, u) if axle.is_front else 0.0
    sine, cosine = sin(angle), cos(angle)
    across, along = u.speed * sine - sideways * cosine, u.speed * cosine + sideways * sine
    rolling = max(abs(along), SLOWEST_ROLLING)
    value = across / rolling
    bend = value / along if rolling > SLOWEST_ROLLING else 0.0  # as the speed along them changes too
    by_vy = -cosine / rolling - bend * sine
    gradient = {VY: by_vy, YAW_RATE: by_vy * axle.ahead, ROLL_LEVER: by_vy * u.roll_speed}
    if axle.is_front:
        by_angle = along / rolling + bend * across
        gradient[STEERING_SCALE], gradient[STEERING_OFFSET] = by_angle * u.steering, -by_angle
    return value, gradient


def tire(x: State, u: Inputs, axle: Axle) -> Tire:
    """A slippery road also softens the tire. The rear has grip in hand, as cars are built to understeer."""
    force, error, own_stiffness = FRONT_STATES if axle.is_front else REAR_STATES
    inverse_friction, margin = x[INVERSE_FRICTION], 1.0 if axle.is_front else 1.0 - tuning.REAR_GRIP_MARGIN
    softening = tuning.SOFTENING if inverse_friction > 1.0 else 0.0
    stiffness = exp(x[own_stiffness]) * axle.stiffening * inverse_friction**-softening
    tangent, slip_gradient = slip(x, u, axle)
    linear = stiffness * tangent
    curve = tire_curve(linear, margin * inverse_friction, axle.driving / axle.load, axle.wheel_slip)
    steady = axle.load * curve.force + x[error]

    quickness = 1.0 / (STEP + tuning.RELAXATION_LENGTH / max(abs(u.speed), SLOWEST_ROLLING))
    by_linear = quickness * axle.load * curve.grip
    gradient = {index: by_linear * stiffness * by for index, by in slip_gradient.items()}
    gradient[force], gradient[error], gradient[own_stiffness] = -quickness, quickness, by_linear * linear
    gradient[INVERSE_FRICTION] = (
        quickness * axle.load * margin * curve.by_inverse_friction
        - by_linear * linear * softening / inverse_friction
    )
    excess = tangent - steady / (axle.load * stiffness)
    return Tire((quickness * (steady - x[force]), gradient), curve, tangent, stiffness, excess)


def rates(x: State, u: Inputs, front: Tire, rear: Tire) -> dict[int, Linearised]:
    """Of every state that moves. Bank and grade are random walks, unless roll and pitch gyros drive them."""
    moving = {
        VX: vx_rate(x, u),
        VY: vy_rate(x, u),
        YAW_RATE: yaw_accel(x, u),
        FORCE_FRONT: front.force_rate,
        FORCE_REAR: rear.force_rate,
        ERROR_FRONT: _fading(x, ERROR_FRONT, 1.0 / tuning.TIRE_ERROR_TIME),
        ERROR_REAR: _fading(x, ERROR_REAR, 1.0 / tuning.TIRE_ERROR_TIME),
        INVERSE_FRICTION: _fading(x, INVERSE_FRICTION, u.friction_fading, u.usual_inverse_friction),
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


def _fading(x: State, index: int, rate: float, towards: float = 0.0) -> Linearised:
    return rate * (towards - x[index]), {index: -rate}
