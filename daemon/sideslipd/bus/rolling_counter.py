"""Tells a new frame from a repeated one by its rolling counter."""

import math
from typing import Final

from sideslipd.records import Fault

WRAP_GAP: Final = 2.5  # intervals: in a gap this long, a counter may have come full circle


class RollingCounter:
    """The last frame's count, and when it and the one before came.

    Any step will do, because loggers drop frames and some senders count in twos. Only a repeat is a fault.
    """

    def __init__(self) -> None:
        self._count, self._time, self._time_before = math.nan, -math.inf, -math.inf

    def check(self, count: float, time: int) -> Fault | None:
        """None for a first repeat straight after a gap: the next frame will show which it was."""
        if count != self._count:
            self._count, self._time_before, self._time = count, self._time, float(time)
            return Fault.NONE
        wrapped = time - self._time > WRAP_GAP * (self._time - self._time_before)
        self._time, self._time_before = float(time), -math.inf
        return None if wrapped else Fault.COUNTER
