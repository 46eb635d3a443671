"""One axle of the `fused` observer: its force for a given state, with the Jacobian and the likely error."""

from math import atan, exp, hypot

from sideslipd.config.vehicle import Vehicle
from sideslipd.observers.motion.fused import tuning
from sideslipd.observers.motion.fused.states import (
    ERROR_FRONT,
    ERROR_REAR,
    ROLL_LEVER,
    SLIPPERINESS,
    STEERING_OFFSET,
    STEERING_SCALE,
    STIFFNESS_FRONT,
    STIFFNESS_REAR,
    VY,
    YAW_RATE,
)
from sideslipd.observers.motion.fused.tire import LOAD_EXPONENT, axle_force
from sideslipd.observers.results import Chassis
from sideslipd.records import GRAVITY, STEP

LEAST_LOAD = 0.1  # of the static load


def clear_of(signal: float, noise: float) -> float:
    """Near 1 for a signal well above the noise. Exactly 0 below it, since hours would add up any leak."""
    return 1.0 - noise * noise / (signal * signal) if abs(signal) > noise else 0.0


class Axle:
    def __init__(self, car: Vehicle, front: bool, jacobian: "memoryview[float]") -> None:
        """Each step writes the force's derivative by each state into `jacobian`."""
        self._front, self._unladen_mass, self._jacobian = front, car.mass, jacobian
        self._left_wheel = 0 if front else 2
        self._error_state = ERROR_FRONT if front else ERROR_REAR
        self._stiffness_state = STIFFNESS_FRONT if front else STIFFNESS_REAR
        jacobian[self._error_state] = 1.0

        # The results of the last step. Forces are over the static load.
        self.running = 0.0  # s since a fresh start
        self.steering = self.slip = 0.0  # rad; the slip angle as the contact patch feels it
        self.excess_slip = 0.0  # rad beyond what a linear tire would need for this force
        self.force = self.error = 0.0
        self.grip = 1.0  # the curve's slope, as a share of what it is near zero slip
        self.use = 0.0  # the share of the friction in use
        self.learning = 0.0  # from 0 to 1, as the force comes clear of the noise

    def carry(self, car: Vehicle) -> None:
        self._ahead = car.cg_to_front_axle if self._front else -car.cg_to_rear_axle
        self._roll_arm = car.roll_arm
        self.static_load = car.mass * GRAVITY * (1 - abs(self._ahead) / car.wheelbase)
        self._payload_factor: float = (car.mass / self._unladen_mass) ** (LOAD_EXPONENT - 1)

    def stiffness(self, state: list[float]) -> float:
        """N/rad under the static load."""
        return exp(state[self._stiffness_state]) * self._payload_factor * self.static_load

    def follow(self, chassis: Chassis, vy: float) -> None:
        self.running = 0.0
        sideways = vy + self._ahead * chassis.motion.yaw_rate
        steering = chassis.motion.steering * self._front
        self.slip = steering - atan(sideways / chassis.vx) if chassis.vx > 0 else 0.0

    def step(self, chassis: Chassis, state: list[float], friction: float, gyro_noise: float) -> None:
        vx, ahead, left, jacobian = chassis.vx, self._ahead, self._left_wheel, self._jacobian
        load = (chassis.loads[left] + chassis.loads[left + 1]) / self.static_load
        if load < LEAST_LOAD:
            load = LEAST_LOAD
        driving = (chassis.wheel_fx[left] + chassis.wheel_fx[left + 1]) / self.static_load

        steering = slow = 0.0
        if self._front:
            slow = 1.0 / (1.0 + (vx / tuning.STEERING_SCALE_BELOW) ** 4)
            self.steering = steering = chassis.motion.steering * (1.0 + slow * state[STEERING_SCALE])
        swing = self._roll_arm * chassis.roll_rate
        tangent = (state[VY] + ahead * state[YAW_RATE] + state[ROLL_LEVER] * swing) / vx
        lag = tuning.RELAXATION_LENGTH / vx
        if lag > tuning.LONGEST_RELAXATION:
            lag = tuning.LONGEST_RELAXATION
        self.slip = slip = self.slip + (steering - atan(tangent) - self.slip) * STEP / (STEP + lag)

        stiffness = exp(state[self._stiffness_state]) * self._payload_factor * load ** (LOAD_EXPONENT - 1.0)
        linear = stiffness * slip
        curve, grip, use = axle_force(linear, friction, driving / load)
        curve *= load
        slope = load * grip * stiffness
        self.grip, self.use = grip, use
        self.force = curve + state[self._error_state]
        self.excess_slip = slip - self.force / (load * stiffness)

        learning = clear_of(linear, hypot(tuning.LEARNING_FORCE, 2.0 * gyro_noise * stiffness * ahead / vx))
        self.running += STEP
        if self.running < tuning.LEARNING_DELAY:
            learning *= (self.running / tuning.LEARNING_DELAY) ** 2
        self.learning = learning
        jacobian[VY] = by_vy = -slope / (vx * (1.0 + tangent * tangent))
        jacobian[YAW_RATE] = by_vy * ahead
        jacobian[ROLL_LEVER] = by_vy * swing * clear_of(chassis.roll_rate, tuning.LEARNING_ROLL_RATE)
        jacobian[self._stiffness_state] = learning * slope * slip
        # Doubling stiffness and friction together doubles the force, so friction's share is what remains.
        by_log_friction = learning * (curve - slope * slip)
        jacobian[SLIPPERINESS] = -by_log_friction / state[SLIPPERINESS]
        if self._front:
            jacobian[STEERING_OFFSET] = -slope
            jacobian[STEERING_SCALE] = slope * steering * slow * clear_of(steering, tuning.LEARNING_STEERING)

        self.error = hypot(
            tuning.TIRE_ERROR,
            tuning.TIRE_ERROR_OF_FORCE * curve,
            tuning.TIRE_ERROR_AT_LIMIT * curve * use * use,
            tuning.TIRE_ERROR_DRIVING * driving * (abs(curve) + LEAST_LOAD),
            tuning.TIRE_ERROR_TIGHT_TURN * slope * state[YAW_RATE] / vx,
            tuning.TIRE_ERROR_STEERING * stiffness * steering * steering,
            tuning.TIRE_ERROR_YAWING * chassis.motion.yaw_accel,
        )
