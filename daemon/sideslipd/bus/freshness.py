"""Whether a frame is new, and whether a signal kept from an earlier frame still counts."""

import math

from sideslipd.records import MICROS, Fault

WRAP_GAP = 2.5  # intervals: in a gap this long, a counter may have come full circle
STALE_PERIODS = 3.5
MIN_TIMEOUT = 0.1  # s, so that frames which come in bursts are not taken for stale
FIRST_TIMEOUT = 1.5  # s, until two frames have shown the period
PERIOD_SMOOTHING = 0.1


class RollingCounter:
    """The last frame's count, and when it and the one before came.

    Any step will do, because loggers drop frames and some senders count in twos. Only a repeat is a fault.
    """

    def __init__(self) -> None:
        self._count, self._time, self._time_before = math.nan, -math.inf, -math.inf

    def judge(self, count: float, time: int) -> Fault | None:
        """None for a first repeat straight after a gap: the next frame will show which it was."""
        if count != self._count:
            self._count, self._time_before, self._time = count, self._time, time
            return Fault.NONE
        wrapped = time - self._time > WRAP_GAP * (self._time - self._time_before)
        self._time, self._time_before = time, -math.inf
        return None if wrapped else Fault.COUNTER


class Held:
    """The last raw value of a flag, sign or term that comes in another frame than its sensor."""

    def __init__(self, timeout: float | None) -> None:
        self.raw = 0.0
        self.arrived = False
        self._fault = Fault.NONE
        self._time = math.inf
        self._period: float | None = None  # µs
        self._least_timeout = max(timeout or 0.0, MIN_TIMEOUT) * MICROS
        self._timeout = max(self._least_timeout, FIRST_TIMEOUT * MICROS)

    def store(self, raw: float, time: int) -> None:
        if time > self._time:
            interval = min(time - self._time, self._timeout)  # an outage is not the period
            period = self._period or interval
            self._period = period + PERIOD_SMOOTHING * (interval - period)
            self._timeout = max(self._least_timeout, STALE_PERIODS * self._period)
        self.raw, self._time, self._fault, self.arrived = raw, time, Fault.NONE, True

    def spoil(self, fault: Fault) -> None:
        """Its frame came damaged. That stands until a sound one comes."""
        self._fault, self.arrived = fault, True

    def fault(self, time: int) -> Fault:
        return self._fault or (Fault.SILENT if abs(time - self._time) > self._timeout else Fault.NONE)
