"""The clocks that drive the daemon, in microseconds."""

import time

from sideslipd.records import MICROS, STEP_MICROS


class Clock:
    """The machine's monotonic clock, which does not step when NTP or GPS sets the time."""

    def now(self) -> int:
        return time.monotonic_ns() // 1000

    def wall_offset(self) -> int:
        """Wall-clock time less this clock's. Drivers stamp frames on the wall clock."""
        return time.time_ns() // 1000 - self.now()

    def sleep_until(self, deadline: int) -> None:
        remaining = deadline - self.now()
        if remaining > 0:
            time.sleep(remaining / MICROS)


class SimulatedClock(Clock):
    """Time that passes only while its user sleeps, and then at once."""

    def __init__(self, start: int) -> None:
        self.time = start
        self.offset = 0

    def now(self) -> int:
        return self.time

    def wall_offset(self) -> int:
        return self.offset

    def sleep_until(self, deadline: int) -> None:
        self.time = max(self.time, deadline)


def tick_after(moment: int) -> int:
    return (moment // STEP_MICROS + 1) * STEP_MICROS
