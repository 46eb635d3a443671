"""Turns the inertial unit's readings onto the car's axes."""

import math
from collections.abc import Collection

from sideslipd.records import Sensor

PAIRS = ((Sensor.ACCEL_X, Sensor.ACCEL_Y), (Sensor.ROLL_RATE, Sensor.PITCH_RATE))
NEGLIGIBLE = math.sin(math.radians(5.5))  # the share of a missing axis that a mounting's tolerance also has


class Mounting:
    def __init__(self, yaw: float) -> None:
        """`yaw` is from the car's x axis to the unit's, positive to the left."""
        self.is_turned = yaw != 0
        self._cos, self._sin = math.cos(yaw), math.sin(yaw)
        sideways = abs(self._sin) > abs(self._cos)
        self._swaps = {own: other for pair in PAIRS if sideways for own, other in (pair, pair[::-1])}

    def nearest(self, sensor: Sensor) -> Sensor:
        """The unit's axis that lies nearest to this one of the car's, and the other way round."""
        return self._swaps.get(sensor, sensor)

    def gives_accel_y(self, sensors: Collection[Sensor]) -> bool:
        x, y = (0.0 if sensor in sensors else None for sensor in PAIRS[0])
        return _mix(self._cos, y, self._sin, x) is not None

    def turn(self, values: list[float | None]) -> None:
        for x, y in PAIRS:
            along, across = values[x], values[y]
            values[x] = _mix(self._cos, along, -self._sin, across)
            values[y] = _mix(self._cos, across, self._sin, along)

    def turn_spreads(self, *lists: list[float]) -> None:
        """For ages, noise and resolution, which have no sign."""
        for spreads in lists:
            for x, y in PAIRS:
                along, across = spreads[x], spreads[y]
                spreads[x] = math.hypot(self._cos * along, self._sin * across)
                spreads[y] = math.hypot(self._cos * across, self._sin * along)


def _mix(share: float, value: float | None, other_share: float, other: float | None) -> float | None:
    if (value is None and abs(share) > NEGLIGIBLE) or (other is None and abs(other_share) > NEGLIGIBLE):
        return None
    return share * (value or 0.0) + other_share * (other or 0.0)
