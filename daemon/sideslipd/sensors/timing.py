"""A sensor's timing: how often it comes, how often it changes, and so when it is overdue.

Unless the config sets it, the timeout follows the period and the longest recent gap. One outage is no gap,
but a short one that recurs is, as when a logger stamps in batches.

Times are in microseconds. The channel only counts; the arithmetic is done here, once for each batch.
"""

import math
from typing import Final

from sideslipd.records import MICROS, Sensor

FIRST_TIMEOUT: Final = 250_000  # until a period has been seen
FIRST_GEAR_TIMEOUT: Final = 2_500_000  # the gear is often sent only once a second
SHORTEST_TIMEOUT: Final = 60_000
TIMEOUT_PERIODS: Final = 4.0
TIMEOUT_GAPS: Final = 2.0  # of the longest lately, so that a bus that drops frames gets longer
LONGEST_PERIOD: Final = 2 * MICROS
BATCH: Final = 16  # samples. The first batches are shorter.
BATCH_SHARE: Final = 0.5  # of each average
LONGEST_GLITCH: Final = MICROS  # failures or outages within this time of one another belong together
JITTER: Final = 1.5  # periods: a shorter wait is no gap
GAP_DECAY: Final = 0.98  # at each batch


class SampleTiming:
    def __init__(self, sensor: Sensor, timeout: float | None) -> None:
        """`timeout` is the config's, in seconds."""
        self.is_fixed = timeout is not None
        first = FIRST_GEAR_TIMEOUT if sensor is Sensor.REVERSE else FIRST_TIMEOUT
        self.timeout = first if timeout is None else round(timeout * MICROS)
        self.period = first / TIMEOUT_PERIODS
        self.wait = float(first)  # between changes of value
        self.longest_gap = 0

        self.due = 1  # samples until the next review
        self.changes = 0  # in this batch
        self._batch = 0
        self._batch_start = 0
        self._last_outage = -math.inf
        self._earlier_time = self._earlier_changes = 0

    def note_gap(self, time: int, gap: int) -> None:
        """An outage says little about the period, so most of it is left out."""
        if not self._batch:
            return
        counted = gap
        if gap > self.timeout:
            if gap > FIRST_TIMEOUT or time - self._last_outage > LONGEST_GLITCH:
                counted = min(gap, LONGEST_PERIOD if self._batch == 1 else self.timeout // 2)
            self._last_outage = float(time)
        self._batch_start += gap - counted
        self.longest_gap = max(self.longest_gap, counted)
        self._set_timeout()

    def skip(self, gap: int) -> None:
        """Leaves out a sample, and the wait for it."""
        self._batch_start += gap
        self.due += 1

    def review(self, time: int) -> None:
        if self._batch:
            share, elapsed = 1.0 if self._batch == 1 else BATCH_SHARE, time - self._batch_start
            self.period += share * (elapsed / self._batch - self.period)
            self._review_wait(elapsed, share)
            self.longest_gap = int(max(GAP_DECAY * self.longest_gap, JITTER * self.period))
            self._set_timeout()
        self.due = self._batch = min(2 * self._batch, BATCH) or 1
        self._batch_start, self.changes = time, 0

    def _set_timeout(self) -> None:
        if not self.is_fixed:
            usual = max(TIMEOUT_PERIODS * self.period, TIMEOUT_GAPS * self.longest_gap)
            self.timeout = max(int(usual), SHORTEST_TIMEOUT)

    def _review_wait(self, elapsed: int, share: float) -> None:
        """Counts a batch only once a change has followed it, so that a freeze does not excuse itself."""
        if self.changes:
            if self._earlier_changes:
                self.wait += share * (self._earlier_time / self._earlier_changes - self.wait)
            self._earlier_time, self._earlier_changes = 0, self.changes
        self._earlier_time += elapsed
