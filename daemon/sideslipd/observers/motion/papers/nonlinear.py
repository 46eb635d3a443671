"""Lateral velocity from a friction model: the observer of Imsland et al. (2006), eq. 2, 5b and 5c.

    vy' = −vx·r + ay − Kvy·(m·ay − ΣFy)
    r̂'  = ΣMz / Jz + Kr·(r − r̂)

With the paper's Kvy = 1/m the accelerometer drops out, so this observer also carries on when that sensor is
lost. The forces are a two-track, combined-slip Magic Formula with a known friction. Eq. 5a is in inertial.py.
"""

import math
from functools import partial
from typing import Final

from sideslipd.config.vehicle import Vehicle
from sideslipd.observers.maths import clamp
from sideslipd.observers.motion.kinematics import CONVERGENCE_MARGIN, MAX_TANGENT
from sideslipd.observers.motion.wheels import SLIP_STIFFNESS
from sideslipd.observers.results import Body, Motion, Sensed
from sideslipd.records import GRAVITY, STEP, Quad

YAW_GAIN: Final = 20.0  # Kr, 1/s
SHAPE: Final = 1.3  # the Magic Formula's C
NUDGE: Final = 0.01  # m/s, for the slope
# The error of a tire model with no feedback: an offset, a share of the slip, and more as the tires saturate.
MIN_ERROR: Final = 0.002  # rad
MODEL_ERROR: Final = 0.25
MISMATCH_TIME: Final = 0.3  # s
MAX_MISMATCH: Final = 0.012  # rad of front slip angle


class NonlinearObserver:
    def __init__(self, car: Vehicle, friction: float) -> None:
        self._stiffness_front = car.cornering_stiffness_front
        self._stiffness_rear = car.cornering_stiffness_rear
        self._friction = friction

    def start(self, motion: Motion, vy: float) -> None:
        self._vy, self._yaw_rate, self._mismatch = vy, motion.yaw_rate, 0.0
        self._stiffness_front, self._stiffness_rear = motion.stiffness_front, motion.stiffness_rear

    def refine(self, motion: Motion, sensed: Sensed, body: Body, wheel_fx: Quad) -> None:
        """Fills in vy and its standard deviation, and the lateral acceleration if that sensor is lost."""
        car, vx, measured, yaw_rate = body.car, motion.vx, motion.yaw_rate, self._yaw_rate
        tires = partial(self._tires, motion, sensed, body, yaw_rate)
        force, moment = tires(self._vy)
        slope = (tires(self._vy + NUDGE)[0] - force) / NUDGE  # eq. 2's left side
        grip = -slope * vx / (self._stiffness_front + self._stiffness_rear)

        # Both steps are implicit, because the tires' feedback grows as 1/vx.
        change = STEP * (force / car.mass - vx * measured) / (1 - STEP * min(slope, 0.0) / car.mass)
        self._vy = clamp(self._vy + change, MAX_TANGENT * vx)
        yaw_damping = max(-slope, 0.0) * car.cg_to_front_axle * car.cg_to_rear_axle / car.yaw_inertia
        yaw_accel = moment / car.yaw_inertia + YAW_GAIN * (measured - yaw_rate)
        self._yaw_rate = yaw_rate + STEP * yaw_accel / (1 + STEP * (YAW_GAIN + yaw_damping))
        if sensed.accel_y is None:
            motion.accel_y = (force + slope * change) / car.mass

        slip = (self._vy - car.cg_to_rear_axle * measured) / vx
        # A yaw moment that the car does not follow shows that the tires are not as modelled.
        unfollowed = YAW_GAIN * (measured - yaw_rate) * car.yaw_inertia / car.cg_to_front_axle
        self._mismatch += STEP / MISMATCH_TIME * (abs(unfollowed) / self._stiffness_front - self._mismatch)
        spread = math.hypot(MIN_ERROR, MODEL_ERROR * slip, self._mismatch)
        motion.vy, motion.sideslip_std = self._vy, spread / math.sqrt(max(grip, CONVERGENCE_MARGIN))
        motion.converging = grip > CONVERGENCE_MARGIN
        motion.model_mismatch = not motion.converging or self._mismatch > MAX_MISMATCH

    def _tires(
        self, motion: Motion, sensed: Sensed, body: Body, yaw_rate: float, vy: float
    ) -> tuple[float, float]:
        """The lateral force and the yaw moment of the four tires."""
        car, steering = body.car, motion.steering
        weight = car.mass * GRAVITY / car.wheelbase
        front = (car.cg_to_front_axle, steering, self._stiffness_front / (weight * car.cg_to_rear_axle))
        rear = (-car.cg_to_rear_axle, 0.0, self._stiffness_rear / (weight * car.cg_to_front_axle))
        lefts = (car.track_front / 2, -car.track_front / 2, car.track_rear / 2, -car.track_rear / 2)
        force = moment = 0.0
        for (ahead, angle, stiffness), left, load, tread in zip(
            (front, front, rear, rear), lefts, body.loads, sensed.wheel_speeds, strict=True
        ):
            forward, sideways = motion.vx - left * yaw_rate, vy + ahead * yaw_rate
            slip_angle = angle - math.atan2(sideways, forward)
            rolling = max(math.hypot(forward, sideways) * math.cos(slip_angle), 0.5)
            # Each slip as the force over load that a linear tire would give for it.
            along = 0.0 if tread is None else SLIP_STIFFNESS * (tread - rolling) / rolling
            across = stiffness * math.sin(slip_angle)
            demand = math.hypot(along, across) + 1e-9
            share = (
                load * self._friction * math.sin(SHAPE * math.atan(demand / SHAPE / self._friction)) / demand
            )
            fx = share * (along * math.cos(angle) - across * math.sin(angle))
            fy = share * (along * math.sin(angle) + across * math.cos(angle))
            force += fy
            moment += ahead * fy - left * fx
        return force, moment
