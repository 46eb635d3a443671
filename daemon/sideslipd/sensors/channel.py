"""One sensor's stream of samples: which to believe, and for how long. Times are in microseconds."""

from sideslipd.config.schema import SensorConfig
from sideslipd.records import MICROS, STEP_MICROS, Fault, Sensor
from sideslipd.sensors.limits import LIMITS

FIRST_TIMEOUT = 250_000  # until a period has been seen
FIRST_GEAR_TIMEOUT = 2_500_000  # the gear is often sent only once a second
SHORTEST_TIMEOUT = 60_000
TIMEOUT_PERIODS = 4.0  # of the mean period plus its mean deviation, so a bus that drops frames gets longer
LONGEST_PERIOD = 2_000_000
MEMORY = 32  # samples over which the period and the noise are averaged
FAST_PERIOD = 0.75 * STEP_MICROS  # a sensor faster than this is averaged over the step
SPIKE_NOISES = 8.0  # mean sample-to-sample changes
REPORT_TIME = 200_000  # one bad sample is reported this long, so that a slowed status frame shows it too
# These say that the sensor itself has failed, so its last good sample is not held past a second one.
DISOWNING = (Fault.NOT_AVAILABLE, Fault.SATURATED, Fault.IMPLAUSIBLE)


class Channel:
    """A bad sample counts as a lost one: the last good sample stands until `expiry`."""

    __slots__ = (
        "_fixed_timeout",
        "_jitter",
        "_jump",
        "_magnitude",
        "_pooled",
        "_pooled_tick",
        "_rejected",
        "_rejected_time",
        "_samples",
        "_slew",
        "_time",
        "delay",
        "expiry",
        "index",
        "instant",
        "latest",
        "noise",
        "period",
        "report_until",
        "sensor",
        "value",
    )

    def __init__(self, sensor: Sensor, config: SensorConfig | None, start: int) -> None:
        self.sensor = sensor
        self.index = int(sensor)
        self.delay = config.delay if config else 0.0  # s
        self._fixed_timeout = config.timeout * MICROS if config and config.timeout else 0.0
        self._magnitude, self._jump, slew = LIMITS[sensor]
        self._slew = slew / MICROS
        first_timeout = FIRST_GEAR_TIMEOUT if sensor is Sensor.REVERSE else FIRST_TIMEOUT

        self.value: float | None = None  # what the step uses
        self.instant: float = start  # that `value` describes
        self.expiry = start + (self._fixed_timeout or first_timeout)
        self.report_until = start
        self.latest = 0.0  # the last good sample
        self.period = first_timeout / TIMEOUT_PERIODS
        self.noise = 0.0
        self._time = start
        self._samples = 0
        self._jitter = 0.0
        self._pooled = 0
        self._pooled_tick = 0
        self._rejected = Fault.NONE
        self._rejected_time = start

    def accept(self, time: int, value: float) -> None:
        """Takes a sample that the decoder found nothing wrong with."""
        if not abs(value) <= self._magnitude:  # so written to catch NaN
            self.reject(time, Fault.IMPLAUSIBLE)
            return
        samples, period = self._samples, self.period
        if samples:
            gap, change = time - self._time, abs(value - self.latest)
            if change > self._jump and self._is_spike(change, gap):
                self.reject(time, Fault.SPIKE)
                return
            if time > self.expiry:  # An outage says little about the period.
                gap = min(gap, LONGEST_PERIOD if samples < 3 else int(TIMEOUT_PERIODS * period) + STEP_MICROS)
            self.noise += (change - self.noise) / samples
            self.period = period = period + (gap - period) / samples
            self._jitter += (abs(gap - period) - self._jitter) / samples
        if samples < MEMORY:
            self._samples = samples + 1

        timeout = TIMEOUT_PERIODS * (period + self._jitter)
        self.expiry = time + (
            self._fixed_timeout or (timeout if timeout > SHORTEST_TIMEOUT else SHORTEST_TIMEOUT)
        )
        self._time, self.latest = time, value
        if period < FAST_PERIOD:
            self._pool(time, value)
        else:
            self.value, self.instant = value, time

    def reject(self, time: int, fault: Fault) -> None:
        if fault in DISOWNING and self._rejected in DISOWNING and self._rejected_time > self._time:
            self.expiry = time - 1
        self._rejected, self._rejected_time = fault, time
        self.report_until = time + REPORT_TIME + round(min(self.period, LONGEST_PERIOD))

    def fault(self, time: int) -> Fault:
        """What to report now. The sensor may still have a good value."""
        if time < self.report_until:
            return self._rejected
        return Fault.SILENT if time > self.expiry else Fault.NONE

    def _is_spike(self, change: float, gap: int) -> bool:
        # The allowance grows with the gap, so a true step is believed in the end. Stamps that bunch up
        # do not shrink it.
        return change > self._jump + SPIKE_NOISES * self.noise + self._slew * max(gap, self.period)

    def _pool(self, time: int, value: float) -> None:
        """Averages the samples of one step, since picking one would alias the vibration."""
        tick = -(-time // STEP_MICROS)
        if tick != self._pooled_tick or self.value is None:
            self._pooled_tick, self._pooled = tick, 1
            self.value, self.instant = value, time
        else:
            self._pooled += 1
            self.value += (value - self.value) / self._pooled
            self.instant += (time - self.instant) / self._pooled
