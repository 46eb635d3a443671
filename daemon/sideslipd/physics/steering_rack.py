"""From the steering sensor's angle to the road wheels', and back."""

from collections.abc import Collection
from typing import Final

from sideslipd.config.vehicle import Vehicle
from sideslipd.physics.values import Value
from sideslipd.records import Sensor

KNEE: Final = 0.27  # rad of nominal road-wheel angle, at which a progressive rack has made half of its change


def progression(angle: Value) -> Value:
    """The shape of a progressive rack's gain: 0 on centre, and toward 1 at full lock."""
    square = angle * angle
    return square / (square + KNEE * KNEE)


class SteeringRack:
    """Of the `sensors` that a car has, a road-wheel angle is preferred, since it needs no ratio."""

    def __init__(self, car: Vehicle, sensors: Collection[Sensor]) -> None:
        ratio = None if Sensor.ROAD_WHEEL_ANGLE in sensors else car.steering_ratio
        self.sensor = Sensor.STEERING_WHEEL_ANGLE if ratio else Sensor.ROAD_WHEEL_ANGLE
        self.ratio = ratio or 1.0  # on centre. It scales what is small: noise, resolution and offset.

    def road_wheel_angle(self, sensor_angle: Value) -> Value:
        return sensor_angle / self.ratio

    def sensor_angle(self, road_wheel_angle: Value) -> Value:
        return road_wheel_angle * self.ratio
