"""Lateral velocity from a friction model: the observer of Imsland et al. (2006), eq. 2, 5b and 5c.

    vy' = −vx·r + ay − Kvy·(m·ay − ΣFy)
    r̂'  = ΣMz / Jz + Kr·(r − r̂)

With the paper's Kvy = 1/m the accelerometer drops out, so this observer also carries on when that sensor is
lost. The forces are a two-track, combined-slip Magic Formula with a known friction. Eq. 5a is in speed.py.
"""

import math

from sideslipd.observers.maths import clamp
from sideslipd.observers.motion.kinematics import MOST_TANGENT
from sideslipd.observers.motion.speed import SLIP_STIFFNESS
from sideslipd.observers.results import Chassis, Lateral
from sideslipd.records import GRAVITY, STEP

YAW_GAIN = 20.0  # Kr, 1/s
SHAPE = 1.3  # the Magic Formula's C
CONVERGENCE_MARGIN = 0.05  # c1 of eq. 2, as a share of the unsaturated tires' slope
NUDGE = 0.01  # m/s, for the slope
# The error of a tire model with no feedback: an offset, a share of the slip, and more as the tires saturate.
LEAST_ERROR = 0.002  # rad
MODEL_ERROR = 0.25
MISMATCH_TIME = 0.3  # s
MOST_MISMATCH = 0.012  # rad of front slip angle
DISTRUST_TIME = 3.0  # s, since a slide can look like grip for a moment


class NonlinearObserver:
    def __init__(self, stiffness_front: float, stiffness_rear: float, friction: float) -> None:
        self.stiffness_front, self.stiffness_rear, self.friction = stiffness_front, stiffness_rear, friction
        self.accel_y = 0.0  # m/s², as the tires would have it
        self.distrust = 0.0  # s for which the model must not stand in for the accelerometer
        self._vy = self._mismatch = 0.0
        self._yaw_rate: float | None = None

    def follow(self, chassis: Chassis, vy: float) -> Lateral:
        """Takes vy from elsewhere, while the car is too slow or in reverse."""
        self._vy, self._yaw_rate, self._mismatch = vy, None, 0.0
        self.distrust = max(self.distrust - STEP, 0.0)
        self.accel_y = chassis.vx * chassis.motion.yaw_rate
        return Lateral(vy, None, self.stiffness_front, self.stiffness_rear)

    def step(self, chassis: Chassis) -> Lateral:
        car, vx, measured = chassis.car, chassis.vx, chassis.motion.yaw_rate
        yaw_rate = measured if self._yaw_rate is None else self._yaw_rate
        force, moment = self._tires(chassis, self._vy, yaw_rate)
        slope = (self._tires(chassis, self._vy + NUDGE, yaw_rate)[0] - force) / NUDGE  # eq. 2's left side
        grip = -slope * vx / (self.stiffness_front + self.stiffness_rear)

        # Both steps are implicit, because the tires' feedback grows as 1/vx.
        change = STEP * (force / car.mass - vx * measured) / (1 - STEP * min(slope, 0.0) / car.mass)
        self._vy = clamp(self._vy + change, MOST_TANGENT * vx)
        yaw_damping = max(-slope, 0.0) * car.cg_to_front_axle * car.cg_to_rear_axle / car.yaw_inertia
        yaw_accel = moment / car.yaw_inertia + YAW_GAIN * (measured - yaw_rate)
        self._yaw_rate = yaw_rate + STEP * yaw_accel / (1 + STEP * (YAW_GAIN + yaw_damping))
        self.accel_y = (force + slope * change) / car.mass

        slip = (self._vy - car.cg_to_rear_axle * measured) / vx
        # A yaw moment that the car does not follow shows that the tires are not as modelled.
        unfollowed = YAW_GAIN * (measured - yaw_rate) * car.yaw_inertia / car.cg_to_front_axle
        self._mismatch += STEP / MISMATCH_TIME * (abs(unfollowed) / self.stiffness_front - self._mismatch)
        spread = math.hypot(LEAST_ERROR, MODEL_ERROR * slip, self._mismatch)
        std = spread / math.sqrt(max(grip, CONVERGENCE_MARGIN))
        converging = grip > CONVERGENCE_MARGIN
        trusted = converging and self._mismatch < MOST_MISMATCH
        self.distrust = max(self.distrust - STEP, 0.0) if trusted else DISTRUST_TIME
        return Lateral(self._vy, std, self.stiffness_front, self.stiffness_rear, converging)

    def _tires(self, chassis: Chassis, vy: float, yaw_rate: float) -> tuple[float, float]:
        """The lateral force and the yaw moment of the four tires."""
        car, steering = chassis.car, chassis.motion.steering
        weight = car.mass * GRAVITY / car.wheelbase
        front = (car.cg_to_front_axle, steering, self.stiffness_front / (weight * car.cg_to_rear_axle))
        rear = (-car.cg_to_rear_axle, 0.0, self.stiffness_rear / (weight * car.cg_to_front_axle))
        lefts = (car.track_front / 2, -car.track_front / 2, car.track_rear / 2, -car.track_rear / 2)
        force = moment = 0.0
        for (ahead, angle, stiffness), left, load, tread in zip(
            (front, front, rear, rear), lefts, chassis.loads, chassis.motion.wheel_speeds, strict=True
        ):
            forward, sideways = chassis.vx - left * yaw_rate, vy + ahead * yaw_rate
            slip_angle = angle - math.atan2(sideways, forward)
            rolling = max(math.hypot(forward, sideways) * math.cos(slip_angle), 0.5)
            # Each slip as the force over load that a linear tire would give for it.
            along = 0.0 if tread is None else SLIP_STIFFNESS * (tread - rolling) / rolling
            across = stiffness * math.sin(slip_angle)
            demand = math.hypot(along, across) + 1e-9
            share = (
                load * self.friction * math.sin(SHAPE * math.atan(demand / SHAPE / self.friction)) / demand
            )
            fx = share * (along * math.cos(angle) - across * math.sin(angle))
            fy = share * (along * math.sin(angle) + across * math.cos(angle))
            force += fy
            moment += ahead * fy - left * fx
        return force, moment
