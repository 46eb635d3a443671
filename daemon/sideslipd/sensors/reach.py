"""Withholds a speed that the car cannot have reached, such as an error code that the DBC does not name.

A speed sensor is on probation at the start, and after each leap. It passes once it reads within what the
trusted speeds, or failing them the accelerometer, leave possible.
"""

import math
from collections.abc import Collection

from sideslipd.records import MICROS, Fault, Sensor
from sideslipd.sensors.clues import CHECK_PERIOD, Clues

MARGIN = 2.0  # m/s, plus
SLIP = 0.1  # of the speed
UNFELT = 1.5  # m/s² that a grade hides from the accelerometer
HARDEST = 10.0  # m/s², assumed where the accelerometer is lost
NARROWING = CHECK_PERIOD / 1.0  # slow, since trusted wheels may be locked or spinning
CODES = 62.0  # m/s. Error codes lie at the top of a signal's range, from 250 km/h.


class ReachTest:
    def __init__(self, speeds: Collection[Sensor], start: int) -> None:
        self._count = len(speeds)
        # Each with the value at which it was first refused.
        self.on_probation: dict[Sensor, float | None] = dict.fromkeys(speeds)
        self._low, self._high = 0.0, math.inf  # m/s, what is possible
        self._last = math.nan  # trusted speed
        self._has_witness = self._has_varied = False
        self._time = start

    def doubt(self, sensor: Sensor) -> None:
        self.on_probation[sensor] = None

    def update(self, time: int, clues: Clues) -> None:
        elapsed, self._time = (time - self._time) / MICROS, time
        felt = elapsed < 2 * CHECK_PERIOD and not math.isnan(clues.accel_x)
        widening = elapsed * (abs(clues.accel_x) + UNFELT if felt else HARDEST)
        low, high, speed = max(self._low - widening, 0.0), self._high + widening, clues.speed
        self._has_witness = not math.isnan(speed)
        if self._has_witness:
            if math.isnan(self._last):
                low = high = self._last = speed
            self._has_varied |= speed != self._last
            low = min(low + NARROWING * (speed - low), speed)
            high = max(high + NARROWING * (speed - high), speed)
            self._last = speed
        self._low, self._high = low, high

    def refusals(self, time: int, values: list[float | None]) -> dict[Sensor, Fault]:
        """Ends the probation of those that pass, and names the rest."""
        refused = {}
        for sensor, first in list(self.on_probation.items()):
            if (value := values[sensor]) is None:
                continue
            if self._passes(time, abs(value), first):
                del self.on_probation[sensor]
            else:
                self.on_probation[sensor] = abs(value) if first is None else first
                refused[sensor] = Fault.IMPLAUSIBLE if value else Fault.FROZEN
        return refused

    def _passes(self, time: int, speed: float, first: float | None) -> bool:
        if speed == first and not self._has_witness:  # Lasting proves nothing.
            return False
        moves = first is not None and speed != first
        margin = MARGIN + SLIP * speed
        wanders = first is not None and abs(speed - first) > MARGIN  # further than neighbouring codes lie
        if speed > CODES and not wanders:
            return abs(speed - self._last) < margin or (moves and math.isnan(self._last))
        margin += HARDEST * (time - self._time) / MICROS
        if self._low - margin < speed < self._high + margin:
            return True
        # A speed that never varied may itself have been a code, or the zero that a sender starts with.
        alone = len(self.on_probation) == self._count
        return alone and not self._has_varied and (speed < self._last or (moves and self._last == 0))
