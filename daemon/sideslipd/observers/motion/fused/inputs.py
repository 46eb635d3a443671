"""Gathers what the `fused` observer's model takes as known."""

from math import cos, sin, sqrt
from typing import Final

from sideslipd.config.vehicle import YAW_INDEX, Vehicle
from sideslipd.observers.motion.fused import tuning
from sideslipd.observers.motion.fused.model import Axle, Inputs, State
from sideslipd.observers.motion.fused.states import GRADE, MOUNTING, VX, VY, YAW_RATE
from sideslipd.observers.results import Body, Sensed
from sideslipd.observers.tires.axle_forces import outer_wheel_offset
from sideslipd.records import GRAVITY, Quad

MIN_LOAD: Final = 0.1  # of the static load


class InputBuilder:
    def __init__(self, car: Vehicle, friction: float) -> None:
        self._unladen_mass, self._usual_inverse_friction = car.mass, 1.0 / friction
        self._carry(car)

    def find(
        self,
        x: State,
        sensed: Sensed,
        body: Body,
        fx: Quad,
        wheel_slips: tuple[float, float],
        accel_y: float,
        use: float,
    ) -> Inputs:
        """`accel_y` and `use`, the share of the friction in use, are from the step before."""
        car, loads = body.car, body.loads
        if car is not self._car:
            self._carry(car)
        sine, cosine = sin(sensed.steering), cos(sensed.steering)
        to_front, to_rear, front_x = car.cg_to_front_axle, car.cg_to_rear_axle, fx[0] + fx[1]
        arm = to_front * cosine - outer_wheel_offset(body) * sine
        front = self._axle(True, to_front, loads[0] + loads[1], front_x, wheel_slips[0], cosine, arm)
        rear = self._axle(False, -to_rear, loads[2] + loads[3], fx[2] + fx[3], wheel_slips[1], 1.0, -to_rear)

        u = Inputs(front, rear)
        u.speed, u.steering, u.accel_y = x[VX], sensed.steering, accel_y
        u.accel_x = sensed.accel_x.value if sensed.accel_x else None
        u.smooth_accel_x = -x[GRADE] - x[YAW_RATE] * x[VY]
        if sensed.smooth_accel_x is not None:
            u.smooth_accel_x = sensed.smooth_accel_x - x[MOUNTING] * accel_y
            if sensed.slope_rates:  # The gyros also feel the turn, through the body's own pitch and roll.
                bank_rate, grade_rate = sensed.slope_rates
                u.slope_rates = bank_rate - x[YAW_RATE] * body.pitch, grade_rate + x[YAW_RATE] * body.roll
        u.steered_push = front_x * sine / car.mass
        u.steered_turn = front_x * sine * to_front / self._inertia
        u.roll_speed = car.roll_arm * body.roll_rate
        u.friction_fading = (1.0 - use) / tuning.FRICTION_MEMORY
        u.usual_inverse_friction = self._usual_inverse_friction
        return u

    def _axle(
        self,
        is_front: bool,
        ahead: float,
        load: float,
        driving: float,
        wheel_slip: float,
        across: float,
        arm: float,
    ) -> Axle:
        """A tire's stiffness grows as the root of its load."""
        static, mass = self.static_loads[0] if is_front else self.static_loads[1], self._car.mass
        axle = Axle()
        axle.is_front, axle.ahead, axle.wheel_slip = is_front, ahead, wheel_slip
        axle.load, axle.driving = max(load / static, MIN_LOAD), driving / static
        axle.stiffening = self.payload_softening / sqrt(axle.load)
        axle.to_accel_y, axle.to_yaw_accel = static * across / mass, static * arm / self._inertia
        return axle

    def _carry(self, car: Vehicle) -> None:
        """A configured inertia is often a guess, and an error in it would be learned as stiffness."""
        self._car, weight = car, car.mass * GRAVITY / car.wheelbase
        self.static_loads = weight * car.cg_to_rear_axle, weight * car.cg_to_front_axle  # N
        self.payload_softening: float = (car.mass / self._unladen_mass) ** -0.5
        typical = YAW_INDEX * car.mass * car.cg_to_front_axle * car.cg_to_rear_axle
        self._inertia: float = car.yaw_inertia * (typical / car.yaw_inertia) ** tuning.TYPICAL_INERTIA_SHARE
