"""From the steering sensor's angle to the road wheels', and back."""

import math
from collections.abc import Collection
from typing import Final

from sideslipd.config.vehicle import Vehicle
from sideslipd.physics.values import Value
from sideslipd.records import Sensor

KNEE: Final = 0.27  # rad of nominal road-wheel angle, at which a progressive rack has made half of its change
# The ratio falls by a share times `progression`. Up to twice this is usual, which is 25 % at full lock.
PROGRESSION_STD: Final = 0.15


def progression(angle: Value) -> Value:
    """The shape of a progressive rack's gain: 0 on centre, and toward 1 at full lock."""
    square = angle * angle
    return square / (square + KNEE * KNEE)


class SteeringRack:
    """Of the `sensors` that a car has, a road-wheel angle is preferred, since it needs no ratio.

    The linear angle is the sensor's over the ratio on centre. An offset is a constant in it. Once that is
    taken off, the config's curve turns it into the road-wheel angle. Without a curve, the two are the same.
    """

    def __init__(self, car: Vehicle, sensors: Collection[Sensor]) -> None:
        ratio = None if Sensor.ROAD_WHEEL_ANGLE in sensors else car.steering_ratio
        self.sensor = Sensor.STEERING_WHEEL_ANGLE if ratio else Sensor.ROAD_WHEEL_ANGLE
        self.ratio = ratio or 1.0  # on centre. It scales what is small: noise, resolution and offset.
        points = car.steering_ratio_curve if ratio else ()
        # Linear angles, each with its ratio as a share of the one on centre.
        self._curve = [(math.radians(at) / self.ratio, each / self.ratio) for at, each in points if at]
        self.has_curve = bool(self._curve)

    def apply_curve(self, linear_angle: float) -> float:
        """The road-wheel angle."""
        size, start, first = abs(linear_angle), 0.0, 1.0
        for end, last in self._curve:
            if size < end:
                return linear_angle / (first + (last - first) * (size - start) / (end - start))
            start, first = end, last
        return linear_angle / first

    def undo_curve(self, road_wheel_angle: float) -> float:
        """The linear angle."""
        size, start, first = abs(road_wheel_angle), 0.0, 1.0
        for end, last in self._curve:
            if size * last < end:
                slope = (last - first) / (end - start)
                return road_wheel_angle * (first - slope * start) / (1 - slope * size)
            start, first = end, last
        return road_wheel_angle * first

    def likely_linear_angle(self, road_wheel_angle: float) -> float:
        """Where the config has one ratio, it lies midway between a linear rack's and a progressive one's."""
        if self.has_curve or self.sensor is Sensor.ROAD_WHEEL_ANGLE:
            return self.undo_curve(road_wheel_angle)
        return road_wheel_angle * (1 - PROGRESSION_STD * progression(road_wheel_angle))
