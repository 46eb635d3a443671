"""The linear single-track (bicycle) model: the road-wheel angle that goes with the car's motion.

    δ = atan(L·r/v) + Iz/L·(1/Cf + 1/Cr)·r' + K·ay        Ackermann angle + transient + understeer
    K = m/L·(lr/Cf − lf/Cr)                               understeer gradient

v is the speed, r the yaw rate, L = lf + lr the wheelbase, and Cf and Cr the axles' cornering stiffnesses.
"""

from typing import Final

from sideslipd.config.vehicle import Vehicle
from sideslipd.physics.values import Value, atan

LEAST_UNDERSTEER: Final = 0.001  # rad per m/s². Oversteer would give the yaw gain a pole.


def understeer_gradient(car: Vehicle, mass: float, stiffness_front: float, stiffness_rear: float) -> float:
    """K in rad per m/s², for this mass in kg and these axle stiffnesses in N/rad."""
    return (
        mass / car.wheelbase * (car.cg_to_rear_axle / stiffness_front - car.cg_to_front_axle / stiffness_rear)
    )


def ackermann_angle(car: Vehicle, speed: Value, yaw_rate: Value) -> Value:
    """The road-wheel angle of this turn if no tire slipped."""
    return atan(car.wheelbase * yaw_rate / speed)


class SingleTrack:
    """With the config's parameters. Speeds are unsigned."""

    def __init__(self, car: Vehicle) -> None:
        front, rear = car.cornering_stiffness_front, car.cornering_stiffness_rear
        self._car = car
        self._understeer = max(understeer_gradient(car, car.mass, front, rear), LEAST_UNDERSTEER)
        self._transient = car.yaw_inertia / car.wheelbase * (1 / front + 1 / rear)  # rad per rad/s²

    def yaw_gain(self, speed: Value) -> Value:
        """The steady-state yaw rate for each radian at the road wheels, at small angles."""
        return speed / (self._car.wheelbase + self._understeer * speed * speed)

    def transient_angle(self, yaw_accel: Value) -> Value:
        """The part of the road-wheel angle that goes into yaw acceleration."""
        return self._transient * yaw_accel

    def steering_angle(
        self, speed: Value, yaw_rate: Value, yaw_accel: Value, accel_y: Value, direction: int = 1
    ) -> Value:
        """δ. `direction` is 1 forwards and -1 in reverse. 0 leaves only the understeer."""
        turn = ackermann_angle(self._car, speed, yaw_rate) + self.transient_angle(yaw_accel)
        return direction * turn + self._understeer * accel_y
