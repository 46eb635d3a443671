"""Predicts the load transfer ratio, and the time to rollover.

The steering leads the tire forces, and those lead the roll. So the prediction runs the single-track and roll
models a little way ahead, with the steering wheel coasting to a stop. Only the models' changes are used,
added to the present estimate, so that their standing errors cancel.
"""

import math

from sideslipd.config.vehicle import Vehicle
from sideslipd.observers.body.sway import Sway
from sideslipd.observers.maths import clamp
from sideslipd.observers.results import AxleForces, Chassis, Lateral
from sideslipd.records import GRAVITY, NO_ROLLOVER_AHEAD

STRIDE = 0.05  # s between predicted points
STEERING_COAST = 0.12  # s: time constant with which the steering rate dies away
SLOWEST = 5.0  # m/s: below this, full lock cannot tip a car
CALM_LTR, CALM_CHANGE = 0.3, 0.05
DRY_FRICTION = 1.05  # until the tires show less, since more grip means an earlier warning


class RolloverPredictor:
    def __init__(self, car: Vehicle, roll: Sway, horizon: float) -> None:
        self.car, self._roll = car, roll
        self._transition = roll.transition(STRIDE).ravel().tolist()
        strides = max(round(horizon / STRIDE), 1)
        # How far the steering goes by the middle of each stride, for each rad/s that it has now.
        self._coast = [
            STEERING_COAST * (1 - math.exp(-(stride + 0.5) * STRIDE / STEERING_COAST))
            for stride in range(strides)
        ]
        tipping = car.mass * GRAVITY * (car.track_front + car.track_rear) / 4  # N·m at |LTR| = 1
        self._per_angle = (car.roll_stiffness_front + car.roll_stiffness_rear) / tipping
        self._per_rate = (car.roll_damping_front + car.roll_damping_rear) / tipping
        self._per_steady_accel = car.mass * car.cg_height / tipping
        self._per_accel = (car.mass * car.cg_height - car.sprung_mass * car.roll_arm) / tipping

    def predict(
        self, chassis: Chassis, forces: AxleForces, lateral: Lateral, ltr: float
    ) -> tuple[float, float]:
        """Returns the highest |LTR| within the horizon, and the time to rollover."""
        car, motion, vx = chassis.car, chassis.motion, chassis.vx
        if vx < SLOWEST or self._is_calm(chassis, lateral, ltr):
            return abs(ltr), NO_ROLLOVER_AHEAD if abs(ltr) < 1 else 0.0
        mass, inertia, to_front, to_rear = (
            car.mass,
            car.yaw_inertia,
            car.cg_to_front_axle,
            car.cg_to_rear_axle,
        )
        grip = (lateral.friction or DRY_FRICTION) * mass * GRAVITY / car.wheelbase
        front, rear = forces.front, forces.rear
        # Each tire is F = limit·tanh(u), with u set so that it gives the present force.
        limit_front, limit_rear = (
            max(grip * to_rear, 1.03 * abs(front)),
            max(grip * to_front, 1.03 * abs(rear)),
        )
        used_front, used_rear = math.atanh(front / limit_front), math.atanh(rear / limit_rear)
        per_slip_front, per_slip_rear = (
            lateral.stiffness_front / limit_front,
            lateral.stiffness_rear / limit_rear,
        )
        steer = per_slip_front * motion.steering_rate
        # An implicit stride: the tires' feedback grows as 1/vx.
        stride = STRIDE / (1 + STRIDE * (lateral.stiffness_front + lateral.stiffness_rear) / (2 * mass * vx))

        now, roll = (front + rear) / mass, self._roll
        gravity = GRAVITY * math.sin(lateral.bank or 0.0)
        a11, a12, a21, a22 = self._transition
        angle, rate, yaw_rate = roll.angle, roll.rate, motion.yaw_rate
        lean = GRAVITY * roll.gradient
        resting = roll.gradient * (chassis.accel_y + GRAVITY * angle)
        base = ltr + self._per_angle * angle + self._per_rate * rate
        highest, ahead = abs(ltr), ltr
        for coast in self._coast:
            front = limit_front * math.tanh(used_front + steer * coast)
            rear = limit_rear * math.tanh(used_rear)
            gained = (front + rear) / mass - now
            turn = stride * (to_front * front - to_rear * rear) / inertia
            drift = stride * ((now + gained - gravity) / vx - yaw_rate - turn / 2)
            yaw_rate += turn
            used_front -= per_slip_front * (drift + to_front * turn / vx)
            used_rear -= per_slip_rear * (drift - to_rear * turn / vx)
            rest = resting + roll.gradient * gained + lean * (angle - roll.angle)
            angle, rate = rest + a11 * (angle - rest) + a12 * rate, a21 * (angle - rest) + a22 * rate
            ahead = base - self._per_angle * angle - self._per_rate * rate - self._per_accel * gained
            if abs(ahead) > highest:
                highest = abs(ahead)
        return highest, self._time_to_rollover(ltr, ahead, highest)

    def _is_calm(self, chassis: Chassis, lateral: Lateral, ltr: float) -> bool:
        """Most driving is so far from a rollover, and changes so slowly, that there is nothing to predict."""
        motion = chassis.motion
        by_steering = motion.steering_rate * STEERING_COAST * lateral.stiffness_front / chassis.car.mass
        by_yawing = motion.yaw_accel * chassis.vx * STRIDE
        by_sliding = chassis.accel_y - chassis.vx * motion.yaw_rate
        coming = (abs(by_steering) + abs(by_yawing) + abs(by_sliding)) * self._per_steady_accel
        return abs(ltr) < CALM_LTR and coming + abs(self._roll.rate) * STRIDE * self._per_angle < CALM_CHANGE

    def _time_to_rollover(self, ltr: float, ahead: float, highest: float) -> float:
        """When |LTR| would reach 1, if it went on changing at its mean rate over the horizon."""
        if highest >= 1:
            ahead = math.copysign(highest, ahead)
        change = ahead - ltr
        if abs(ltr) >= 1:
            return 0.0
        remaining = (1 - ltr if change > 0 else 1 + ltr) * STRIDE * len(self._coast)
        return clamp(remaining / (abs(change) + 1e-9), NO_ROLLOVER_AHEAD)
