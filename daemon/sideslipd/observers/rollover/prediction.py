"""Predicts the load transfer ratio, and the time to rollover.

The steering leads the tire forces, and those lead the roll. So the prediction runs the single-track and roll
models a little way ahead, with the steering wheel coasting to a stop. Only the models' changes are used,
added to the present estimate, so that their standing errors cancel.
"""

import math
from typing import Final

from sideslipd.config.vehicle import Vehicle
from sideslipd.observers.body.tilt import TiltDynamics
from sideslipd.observers.results import Motion
from sideslipd.records import GRAVITY, NO_ROLLOVER_AHEAD

PREDICTION_STEP: Final = 0.05  # s between predicted points
SLOWEST: Final = 5.0  # m/s: below this, full lock cannot tip a car
CALM_LTR: Final = 0.3
CALM_CHANGE: Final = 0.08
STEERING_COAST: Final = 0.17  # s: time constant with which the steering rate dies away
# The grip is taken generously, since more of it means an earlier warning.
DRY_FRICTION: Final = 1.1  # until the tires show less
FRICTION_MARGIN: Final = 1.17  # times the friction, or times the present force


class RolloverPredictor:
    def __init__(self, car: Vehicle, roll: TiltDynamics, horizon: float) -> None:
        self.car, self._roll = car, roll
        transition: list[float] = roll.transition(PREDICTION_STEP).ravel().tolist()
        self._a11, self._a12, self._a21, self._a22 = transition
        strides = max(round(horizon / PREDICTION_STEP), 1)
        # How far the steering goes by the middle of each stride, for each rad/s that it has now.
        self._coast = [
            STEERING_COAST * (1 - math.exp(-(stride + 0.5) * PREDICTION_STEP / STEERING_COAST))
            for stride in range(strides)
        ]
        self._no_gains = [0.0] * strides
        tipping = car.mass * GRAVITY * (car.track_front + car.track_rear) / 4  # N·m at |LTR| = 1, unbanked
        self._per_angle = (car.roll_stiffness_front + car.roll_stiffness_rear) / tipping
        self._per_rate = (car.roll_damping_front + car.roll_damping_rear) / tipping
        self._per_accel = (car.mass * car.cg_height - car.sprung_mass * car.roll_arm) / tipping
        self.per_accel_at_rest = car.mass * car.cg_height / tipping

    def predict(
        self, motion: Motion, steering_rate: float | None, ltr: float, load_factor: float
    ) -> tuple[float, float]:
        """The LTR at its peak within the horizon, and at the horizon.

        With no `steering_rate`, the tire forces are taken to stay as they are.
        """
        if self._is_calm(motion, steering_rate or 0.0, ltr):
            return ltr, ltr
        if steering_rate is None or motion.vx < SLOWEST:
            return self._rolling(self._no_gains, motion, ltr, load_factor)
        return self._rolling(self._cornering(motion, steering_rate, load_factor), motion, ltr, load_factor)

    def time_to_rollover(self, ltr: float, peak: float, final: float) -> float:
        """When |LTR| would reach 1, if it went on changing at its mean rate over the horizon."""
        if abs(ltr) >= 1.0:
            return 0.0
        change = (peak if abs(peak) >= 1.0 else final) - ltr
        remaining = (1.0 - ltr if change > 0.0 else 1.0 + ltr) * PREDICTION_STEP * len(self._coast)
        return min(remaining / (abs(change) + 1e-9), NO_ROLLOVER_AHEAD)

    def _cornering(self, motion: Motion, steering_rate: float, load_factor: float) -> list[float]:
        """The lateral acceleration that each stride has gained on the present."""
        car, vx, yaw_rate = self.car, motion.vx, motion.yaw_rate
        to_front, to_rear = car.cg_to_front_axle, car.cg_to_rear_axle
        load = load_factor * car.mass * GRAVITY
        grip = FRICTION_MARGIN * (motion.friction or DRY_FRICTION) * load / car.wheelbase
        front, rear = motion.forces.front, motion.forces.rear
        now, gravity = (front + rear) / car.mass, GRAVITY * math.sin(motion.bank or 0.0)
        # Each tire is F = limit·tanh(u), with u set so that it gives the present force.
        front_limit, rear_limit = (
            max(grip * to_rear, FRICTION_MARGIN * abs(front)),
            max(grip * to_front, FRICTION_MARGIN * abs(rear)),
        )
        front_used, rear_used = math.atanh(front / front_limit), math.atanh(rear / rear_limit)
        front_per_slip, rear_per_slip = (
            motion.stiffness_front / front_limit,
            motion.stiffness_rear / rear_limit,
        )
        # An implicit stride: the tires' feedback grows as 1/vx.
        stride = PREDICTION_STEP / (
            1 + PREDICTION_STEP * (motion.stiffness_front + motion.stiffness_rear) / (2 * car.mass * vx)
        )
        gains = []
        for coast in self._coast:
            front = front_limit * math.tanh(front_used + front_per_slip * steering_rate * coast)
            rear = rear_limit * math.tanh(rear_used)
            accel = (front + rear) / car.mass
            turn = stride * (to_front * front - to_rear * rear) / car.yaw_inertia
            sideslip_change = stride * ((accel - gravity) / vx - yaw_rate - turn / 2)
            yaw_rate += turn
            front_used -= front_per_slip * (sideslip_change + to_front * turn / vx)
            rear_used -= rear_per_slip * (sideslip_change - to_rear * turn / vx)
            gains.append(accel - now)
        return gains

    def _rolling(
        self, gains: list[float], motion: Motion, ltr: float, load_factor: float
    ) -> tuple[float, float]:
        roll, a11, a12, a21, a22 = self._roll, self._a11, self._a12, self._a21, self._a22
        angle, rate = roll.angle, roll.rate
        before = self._per_angle * angle + self._per_rate * rate
        peak = final = 0.0
        for gained in gains:
            rest = roll.gradient * (motion.accel_y + gained + GRAVITY * angle) + roll.offset
            away = angle - rest
            angle = rest + a11 * away + a12 * rate
            rate = a21 * away + a22 * rate
            transfer = self._per_angle * angle + self._per_rate * rate + self._per_accel * gained
            final = ltr - (transfer - before) / load_factor
            if abs(final) > abs(peak):
                peak = final
        return peak, final

    def _is_calm(self, motion: Motion, steering_rate: float, ltr: float) -> bool:
        """Most driving is so far from a rollover, and changes so slowly, that there is nothing to predict."""
        by_steering = steering_rate * STEERING_COAST * motion.stiffness_front / self.car.mass
        by_yawing = motion.yaw_accel * motion.vx * PREDICTION_STEP
        by_sliding = motion.accel_y - motion.vx * motion.yaw_rate
        coming = (abs(by_steering) + abs(by_yawing) + abs(by_sliding)) * self.per_accel_at_rest
        return (
            abs(ltr) < CALM_LTR
            and coming + abs(self._roll.rate) * PREDICTION_STEP * self._per_angle < CALM_CHANGE
        )
