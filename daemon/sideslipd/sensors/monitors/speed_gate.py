"""A plausibility gate for speeds. It stops an error code that the DBC does not name.

It closes on a speed sensor at the start, and after each step. It opens once the sensor reads within what the
other speeds, or failing them the accelerometer, leave possible. There is no debounce, because an error code
may last for any time.
"""

import math
from collections.abc import Collection
from typing import Final

from sideslipd.physics.limits import GREATEST_GRIP
from sideslipd.records import MICROS, Fault, Sensor
from sideslipd.sensors.monitors.signals import Signals
from sideslipd.sensors.monitors.thresholds import CHECK_PERIOD, STEEP_GRADE, WHEEL_TOLERANCE

MARGIN: Final = 2.0  # m/s, on top of the tolerance
NARROWING: Final = CHECK_PERIOD / 1.0  # slow, since sound wheels may be locked or spinning
LOWEST_ERROR_CODE: Final = 62.0  # m/s. Error codes lie at the top of a signal's range, from 250 km/h.


class SpeedGate:
    def __init__(self, speeds: Collection[Sensor], start: int) -> None:
        self._count = len(speeds)
        # Each with the value at which it was first rejected.
        self._closed: dict[Sensor, float | None] = dict.fromkeys(speeds)
        self._low, self._high = 0.0, math.inf  # m/s, what is possible
        self._last = math.nan  # speed that passed
        self._has_speed = self._has_varied = False
        self._time = start

    def close(self, sensor: Sensor) -> None:
        self._closed[sensor] = None

    def update(self, now: Signals) -> None:
        elapsed, self._time = (now.time - self._time) / MICROS, now.time
        measured = elapsed < 2 * CHECK_PERIOD and not math.isnan(now.accel_x)
        widening = elapsed * (abs(now.accel_x) + STEEP_GRADE if measured else GREATEST_GRIP)
        low, high, speed = max(self._low - widening, 0.0), self._high + widening, now.speed
        self._has_speed = not math.isnan(speed)
        if self._has_speed:
            if math.isnan(self._last):
                low = high = self._last = speed
            self._has_varied |= speed != self._last
            low = min(low + NARROWING * (speed - low), speed)
            high = max(high + NARROWING * (speed - high), speed)
            self._last = speed
        self._low, self._high = low, high

    def screen(self, time: int, values: list[float | None], faults: dict[Sensor, Fault]) -> None:
        """Opens for those that pass, and withholds the rest."""
        if not self._closed:
            return
        for sensor, first in list(self._closed.items()):
            if (value := values[sensor]) is None:
                continue
            if self._passes(time, abs(value), first):
                del self._closed[sensor]
            else:
                self._closed[sensor] = abs(value) if first is None else first
                values[sensor], faults[sensor] = None, Fault.IMPLAUSIBLE if value else Fault.FROZEN

    def _passes(self, time: int, speed: float, first: float | None) -> bool:
        if speed == first and not self._has_speed:  # Lasting proves nothing.
            return False
        moves = first is not None and speed != first
        margin = MARGIN + WHEEL_TOLERANCE * speed
        wanders = first is not None and abs(speed - first) > MARGIN  # further than adjacent codes lie
        if speed > LOWEST_ERROR_CODE and not wanders:
            return abs(speed - self._last) < margin or (moves and math.isnan(self._last))
        margin += GREATEST_GRIP * (time - self._time) / MICROS
        if self._low - margin < speed < self._high + margin:
            return True
        # A speed that never varied may itself have been a code, or the zero that a sender starts with.
        alone = len(self._closed) == self._count
        return alone and not self._has_varied and (speed < self._last or (moves and self._last == 0))
