"""Ticks on absolute deadlines of the monotonic clock, so that lateness never adds up to drift."""

from typing import Final

from sideslipd.clock import Clock, tick_after
from sideslipd.records import MICROS, STEP_MICROS

# Eight frames take 2 ms at 500 kbit/s. Any later than this, and they would run into the next tick's.
SEND_DEADLINE: Final = 8_000  # µs after the tick
# After a stall the missed ticks are all stepped, unsent, so that the estimate stays what a replay gives.
# Beyond this it is quicker to settle afresh.
MAX_CATCH_UP: Final = 2_000_000  # µs
PEAK_WINDOW: Final = 1_000_000  # µs


class Scheduler:
    def __init__(self, clock: Clock) -> None:
        self.due = tick_after(clock.now())  # the next tick
        self.overruns = 0  # ticks that were too late to send
        self.lateness = Peak()  # from a tick to our waking
        self.step_time = Peak()  # from waking to having the frames ready
        self._clock = clock
        self._tick = self._woke = self.due

    def wait(self) -> int:
        """Sleeps until the next tick, and returns its time."""
        tick = self.due
        self._clock.sleep_until(tick)
        self._woke = self._clock.now()
        late = self._woke - tick
        if late > MAX_CATCH_UP:
            missed = late // STEP_MICROS
            self.overruns += missed
            tick += missed * STEP_MICROS
        self.lateness.add(tick, late)
        self._tick, self.due = tick, tick + STEP_MICROS
        return tick

    def finish(self) -> bool:
        """Ends the tick's work, and tells whether its frames are still worth sending."""
        now = self._clock.now()
        self.step_time.add(self._tick, now - self._woke)
        in_time = now - self._tick <= SEND_DEADLINE
        self.overruns += not in_time
        return in_time


class Peak:
    """The longest duration of the last one to two seconds."""

    def __init__(self) -> None:
        self._window = self._current = self._previous = 0

    def add(self, time: int, duration: int) -> None:
        if time // PEAK_WINDOW != self._window:
            self._window, self._previous, self._current = time // PEAK_WINDOW, self._current, 0
        self._current = max(self._current, duration)

    @property
    def seconds(self) -> float:
        return max(self._current, self._previous) / MICROS
