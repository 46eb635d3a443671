"""A sensor's habits: how often it comes, how much it jitters, and so when it is overdue.

Times are in microseconds. The channel only counts; the arithmetic is done here, once for each batch.
"""

from sideslipd.records import MICROS, Sensor

FIRST_TIMEOUT = 250_000  # until a period has been seen
FIRST_GEAR_TIMEOUT = 2_500_000  # the gear is often sent only once a second
SHORTEST_TIMEOUT = 60_000
TIMEOUT_PERIODS = 4.0
TIMEOUT_GAPS = 2.0  # of the longest lately, so that a bus that drops frames gets longer
LONGEST_PERIOD = 2 * MICROS
BATCH = 16  # samples. The first batches are shorter.
BATCH_SHARE = 0.5  # of each average
GAP_FADING = 0.98  # at each batch


class Rhythm:
    def __init__(self, sensor: Sensor, timeout: float | None) -> None:
        """`timeout` is the config's, in seconds."""
        self._is_fixed = timeout is not None
        first = FIRST_GEAR_TIMEOUT if sensor is Sensor.REVERSE else FIRST_TIMEOUT
        self.timeout = first if timeout is None else round(timeout * MICROS)
        self.period = first / TIMEOUT_PERIODS
        self.wait = float(first)  # between changes of value
        self.noise = 0.0  # the mean change from sample to sample
        self.longest_gap = 0

        self.due = 1  # samples until the next review
        self.changes = 0  # in this batch
        self.travel = 0.0  # their sum
        self._batch = 0
        self._batch_start = 0
        self._earlier_time = self._earlier_changes = 0

    def note_gap(self, gap: int) -> None:
        """An outage says little about the rhythm, so most of it is left out."""
        if self._batch:
            outage = gap > self.timeout
            counted = min(gap, LONGEST_PERIOD if self._batch == 1 else self.timeout // 2) if outage else gap
            self._batch_start += gap - counted
            self.longest_gap = max(self.longest_gap, counted)

    def review(self, time: int) -> None:
        if self._batch:
            share, elapsed = 1.0 if self._batch == 1 else BATCH_SHARE, time - self._batch_start
            self.period += share * (elapsed / self._batch - self.period)
            self._review_wait(elapsed, share)
            self.noise += share * (self.travel / self._batch - self.noise)
            self.longest_gap = int(GAP_FADING * self.longest_gap)
            if not self._is_fixed:
                usual = max(TIMEOUT_PERIODS * self.period, TIMEOUT_GAPS * self.longest_gap)
                self.timeout = max(int(usual), SHORTEST_TIMEOUT)
        self.due = self._batch = min(2 * self._batch, BATCH) or 1
        self._batch_start, self.changes, self.travel = time, 0, 0.0

    def _review_wait(self, elapsed: int, share: float) -> None:
        """Counts a batch only once a change has followed it, so that a freeze does not excuse itself."""
        if self.changes:
            if self._earlier_changes:
                self.wait += share * (self._earlier_time / self._earlier_changes - self.wait)
            self._earlier_time, self._earlier_changes = 0, self.changes
        self._earlier_time += elapsed
