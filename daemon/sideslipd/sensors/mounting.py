"""Turns the IMU's readings onto the car's axes."""

import math
from collections.abc import Collection
from typing import Final

from sideslipd.physics.kinematics import rotate
from sideslipd.records import Sensor

PAIRS: Final = ((Sensor.ACCEL_X, Sensor.ACCEL_Y), (Sensor.ROLL_RATE, Sensor.PITCH_RATE))
NEGLIGIBLE: Final = math.sin(math.radians(5.5))  # of a missing axis: within a mounting's tolerance


class Mounting:
    def __init__(self, yaw: float) -> None:
        """`yaw` is from the car's x axis to the IMU's, positive to the left."""
        self.is_turned = yaw != 0
        self._yaw, self._cos, self._sin = yaw, abs(math.cos(yaw)), abs(math.sin(yaw))
        sideways = self._sin > self._cos
        self._swaps = {own: other for pair in PAIRS if sideways for own, other in (pair, pair[::-1])}

    def nearest(self, sensor: Sensor) -> Sensor:
        """The IMU's axis that lies nearest to this one of the car's, and the other way round."""
        return self._swaps.get(sensor, sensor)

    def gives_accel_y(self, sensors: Collection[Sensor]) -> bool:
        return self._gives(Sensor.ACCEL_Y in sensors, Sensor.ACCEL_X in sensors)

    def turn(self, values: list[float | None]) -> None:
        for x, y in PAIRS:
            along, across = values[x], values[y]
            turned_x, turned_y = rotate(along or 0.0, across or 0.0, self._yaw)
            values[x] = turned_x if self._gives(along is not None, across is not None) else None
            values[y] = turned_y if self._gives(across is not None, along is not None) else None

    def rotate_stds(self, *lists: list[float]) -> None:
        """For ages, noise and resolution, which have no sign."""
        for spreads in lists:
            for x, y in PAIRS:
                along, across = spreads[x], spreads[y]
                spreads[x] = math.hypot(self._cos * along, self._sin * across)
                spreads[y] = math.hypot(self._cos * across, self._sin * along)

    def _gives(self, has_same_axis: bool, has_other_axis: bool) -> bool:
        return (has_same_axis or self._cos <= NEGLIGIBLE) and (has_other_axis or self._sin <= NEGLIGIBLE)
