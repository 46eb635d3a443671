"""One axle of the `fused` observer: its force for a given state, with the Jacobian and the likely error."""

import math

from sideslipd.observers import fused_tuning as tuning
from sideslipd.observers.fused_tuning import (
    ERROR_FRONT,
    ERROR_REAR,
    ROLL_LEVER,
    SLIPPERINESS,
    STATES,
    STEERING_OFFSET,
    STEERING_SCALE,
    STIFFNESS_FRONT,
    STIFFNESS_REAR,
    VY,
    YAW_RATE,
)
from sideslipd.observers.signals import Chassis
from sideslipd.observers.tire import LOAD_EXPONENT, axle_force
from sideslipd.records import GRAVITY, STEP
from sideslipd.vehicle import Vehicle

LEAST_LOAD = 0.1  # of the static load


def clear_of(signal: float, noise: float) -> float:
    """Near 1 for a signal well above the noise, and near 0 for one below it."""
    ratio = (signal / noise) ** 4
    return ratio / (1 + ratio)


class Axle:
    def __init__(self, car: Vehicle, front: bool) -> None:
        self._front, self._unladen_mass = front, car.mass
        self._left_wheel = 0 if front else 2
        self._error_state = ERROR_FRONT if front else ERROR_REAR
        self._stiffness_state = STIFFNESS_FRONT if front else STIFFNESS_REAR
        self._jacobian = [0.0] * STATES
        self._jacobian[self._error_state] = 1.0
        self.slip = 0.0  # rad, as the contact patch feels it
        self.running = 0.0  # s since a fresh start
        self._carry(car)

        # The results of the last step. Forces are over the static load.
        self.force = self.error = 0.0
        self.slope = 0.0  # of force against slip angle
        self.grip = 1.0  # that slope, as a share of what it is near zero slip
        self.use = 0.0  # the share of the friction in use
        self.excess_slip = 0.0  # rad beyond what a linear tire would need for this force
        self.learning = 0.0  # from 0 to 1, as the force comes clear of the noise
        self.steering = 0.0

    def stiffness(self, state: float) -> float:
        """N/rad under the static load."""
        return math.exp(state) * self._stiffness_factor * self.static_load

    def follow(self, chassis: Chassis, vy: float) -> None:
        if chassis.car is not self._car:
            self._carry(chassis.car)
        self.running = 0.0
        sideways = vy + self._ahead * chassis.motion.yaw_rate
        steering = chassis.motion.steering * self._front
        self.slip = steering - math.atan(sideways / chassis.vx) if chassis.vx > 0 else 0.0

    def step(self, chassis: Chassis, state: list[float], friction: float, gyro_noise: float) -> list[float]:
        """Returns the force's derivative by each state."""
        if chassis.car is not self._car:
            self._carry(chassis.car)
        vx, ahead, left, jacobian = chassis.vx, self._ahead, self._left_wheel, self._jacobian
        load = max((chassis.loads[left] + chassis.loads[left + 1]) / self.static_load, LEAST_LOAD)
        driving = (chassis.wheel_fx[left] + chassis.wheel_fx[left + 1]) / self.static_load

        steering = slow = 0.0
        if self._front:
            slow = 1 - clear_of(vx, tuning.STEERING_SCALE_BELOW)
            self.steering = steering = chassis.motion.steering * (1 + slow * state[STEERING_SCALE])
        swing = self._car.roll_arm * chassis.roll_rate
        tangent = (state[VY] + ahead * state[YAW_RATE] + state[ROLL_LEVER] * swing) / vx
        relaxed = STEP / (STEP + min(tuning.RELAXATION_LENGTH / vx, tuning.LONGEST_RELAXATION))
        self.slip = slip = self.slip + relaxed * (steering - math.atan(tangent) - self.slip)

        stiffness = (
            math.exp(state[self._stiffness_state]) * self._stiffness_factor * load ** (LOAD_EXPONENT - 1)
        )
        linear = stiffness * slip
        curve, self.grip, self.use = axle_force(linear, friction, driving / load)
        curve *= load
        self.force = force = curve + state[self._error_state]
        self.slope = slope = load * self.grip * stiffness
        self.excess_slip = slip - force / (load * stiffness)

        noise = math.sqrt(tuning.LEARNING_FORCE**2 + gyro_noise * (2 * stiffness * ahead / vx) ** 2)
        self.running += STEP
        settled = 1.0 if self.running > tuning.LEARNING_DELAY else (self.running / tuning.LEARNING_DELAY) ** 2
        self.learning = learning = clear_of(linear, noise) * settled
        jacobian[VY] = by_vy = -slope / (vx * (1 + tangent * tangent))
        jacobian[YAW_RATE] = by_vy * ahead
        jacobian[ROLL_LEVER] = by_vy * swing * clear_of(chassis.roll_rate, tuning.LEARNING_ROLL_RATE)
        jacobian[self._stiffness_state] = learning * slope * slip
        # Doubling stiffness and friction together doubles the force, so friction's share is what remains.
        jacobian[SLIPPERINESS] = (
            -learning * (curve - slope * slip) / (tuning.SLIPPERY_POWER * state[SLIPPERINESS])
        )
        if self._front:
            jacobian[STEERING_OFFSET] = -slope
            jacobian[STEERING_SCALE] = slope * steering * slow * clear_of(steering, tuning.LEARNING_STEERING)

        self.error = math.hypot(
            tuning.TIRE_ERROR,
            tuning.TIRE_ERROR_OF_FORCE * curve,
            tuning.TIRE_ERROR_AT_LIMIT * curve * self.use * self.use,
            tuning.TIRE_ERROR_DRIVING * driving * (abs(curve) + LEAST_LOAD),
            tuning.TIRE_ERROR_TIGHT_TURN * slope * state[YAW_RATE] / vx,
            tuning.TIRE_ERROR_STEERING * stiffness * steering * steering,
            tuning.TIRE_ERROR_YAWING * chassis.motion.yaw_accel,
        )
        return jacobian

    def _carry(self, car: Vehicle) -> None:
        self._car = car
        self._ahead = car.cg_to_front_axle if self._front else -car.cg_to_rear_axle
        self.static_load = car.mass * GRAVITY * (1 - abs(self._ahead) / car.wheelbase)
        self._stiffness_factor: float = (car.mass / self._unladen_mass) ** (LOAD_EXPONENT - 1)
