"""One sensor's stream of samples: which to believe, and for how long. Times are in microseconds."""

import math
from enum import Enum, auto

from sideslipd.config.schema import SensorConfig
from sideslipd.records import MICROS, STEP_MICROS, WHEEL_SPEEDS, Fault, Sensor
from sideslipd.sensors.limits import LIMITS
from sideslipd.sensors.noise import METERS, NoiseMeter
from sideslipd.sensors.rhythm import SHORTEST_TIMEOUT, Rhythm

FAST_PERIOD = 0.75 * STEP_MICROS  # a sensor faster than this is averaged over the step

SPIKE_NOISES = 8.0  # standard deviations
FIRST_LISTEN = 200_000  # before an accelerometer's noise is known, which on some cars dwarfs its `jump`
LONGEST_SLIP = 50_000  # for which a wheel keeps up its greatest acceleration
LONGEST_REPEAT = 40_000  # some senders repeat a value for this long between their own updates
LONG_OUTAGE = 500_000  # past the timeout: long enough for the sender to have restarted
SPEEDS = (Sensor.SPEED, *WHEEL_SPEEDS)
ACCELEROMETERS = (Sensor.ACCEL_X, Sensor.ACCEL_Y, Sensor.ACCEL_Z)

AT_REST, LONGEST_REST = 0.1, 1_500_000  # m/s, and how long such a speed may go unsent
CRAWL, LONGEST_CRAWL = 3.0, 250_000

REPORT_TIME = 200_000  # one bad sample is reported this long, so that a slowed status frame shows it too
# These say that the sensor itself has failed, so its last good sample is not held past a second one.
DISOWNING = (Fault.NOT_AVAILABLE, Fault.SATURATED, Fault.IMPLAUSIBLE)


class Break(Enum):
    """How a sample fails to follow on from the last good one."""

    SPIKE = auto()  # by a jump that no car could make
    LEAP = auto()  # by such a jump, which has stayed
    OUTAGE = auto()


class Channel:
    """A bad sample counts as a lost one: the last good sample stands until `expiry`."""

    def __init__(self, sensor: Sensor, config: SensorConfig | None, start: int) -> None:
        self.sensor = sensor
        self.index = int(sensor)
        self.delay = config.delay if config else 0.0  # s
        self._magnitude, self._jump, self._slew = LIMITS[sensor]
        self.rhythm = Rhythm(sensor, config.timeout if config else None)
        self.meter = NoiseMeter(*METERS[sensor]) if sensor in METERS else None
        self._noise_known = start + FIRST_LISTEN if sensor in ACCELEROMETERS else -math.inf
        self._may_rest = sensor in SPEEDS and not self.rhythm.is_fixed

        self.value: float | None = None  # what the step uses
        self.instant = start  # that `value` describes
        self.expiry = start + self.rhythm.timeout
        self.report_until = start
        self.changed = start  # when the value last did
        self.changed_out_of_range, self._out_of_range = start, math.nan
        self.longest_wait = 0  # between changes
        self.resolution = math.inf  # the smallest change

        self._latest, self._latest_time = math.nan, start  # the last good sample
        self._pooled, self._pooled_tick = 0, 0
        self.rejected, self._rejected_time = Fault.NONE, start

    def accept(self, time: int, value: float) -> Break | None:
        """Takes a sample that the decoder found nothing wrong with."""
        if not abs(value) <= self._magnitude:  # so written to catch NaN
            if abs(value - self._out_of_range) > 0.0:
                self.changed_out_of_range = time
            self._out_of_range = value
            self.reject(time, Fault.IMPLAUSIBLE)
            return None
        rhythm, change, broken = self.rhythm, abs(value - self._latest), None
        if change > 0.0:
            if change > self._jump and (broken := self._judge_jump(time, change)) is Break.SPIKE:
                self.reject(time, Fault.SPIKE)
                return None
            if change < self.resolution:
                self.resolution = change
            if time - self.changed > self.longest_wait:
                self.longest_wait = time - self.changed
            self.changed = time
            rhythm.changes += 1
        if time - self._latest_time > rhythm.longest_gap:
            broken = broken or self._judge_gap(time)
        rhythm.due -= 1
        if not rhythm.due:
            rhythm.review(time)

        self.expiry = time + rhythm.timeout
        self._latest, self._latest_time = value, time
        if rhythm.period < FAST_PERIOD and not broken:
            self._pool(time, value)
        else:
            self.value, self.instant, self._pooled = value, time, 1
        return broken

    @property
    def noise(self) -> float:
        return self.meter.noise if self.meter else 0.0

    def rests(self, time: int) -> bool:
        """The last value still stands: some cars send their speeds only on change, or else once a second."""
        if not self._may_rest or not abs(self._latest) < CRAWL or self._last_rejection():
            return False
        return time - self._latest_time < (LONGEST_REST if abs(self._latest) < AT_REST else LONGEST_CRAWL)

    def reject(self, time: int, fault: Fault) -> None:
        if fault in DISOWNING and self._last_rejection() in DISOWNING:
            self.expiry = time - 1
        self.rejected, self._rejected_time = fault, time
        self.report_until = time + REPORT_TIME + round(self.rhythm.period)

    def _last_rejection(self) -> Fault:
        """Why the last sample was bad, if it was."""
        return self.rejected if self._rejected_time > self._latest_time else Fault.NONE

    def _judge_gap(self, time: int) -> Break | None:
        gap = time - self._latest_time
        if self._may_rest and abs(self._latest) < AT_REST and gap > SHORTEST_TIMEOUT:
            self.rhythm.skip(gap)
        else:
            self.rhythm.note_gap(time, gap)
        if time > self.expiry and self.meter:
            self.meter.interrupt()
        return Break.OUTAGE if time > self.expiry + LONG_OUTAGE else None

    def _judge_jump(self, time: int, change: float) -> Break | None:
        period = self.rhythm.period
        pooled = max(STEP_MICROS / max(period, 1), 1)  # The meter hears their mean, which is quieter.
        excess = change - self._jump - SPIKE_NOISES * self.noise * math.sqrt(pooled)
        needed = excess / self._slew * MICROS  # the least time in which a car could do it
        # Stamps that bunch up do not shorten the time there was. It grows, so a true step passes in the end.
        there_was = max(time - self._latest_time, period, min(time - self.changed, LONGEST_REPEAT))
        stays = self._last_rejection() is Fault.SPIKE
        if self.sensor in SPEEDS:  # Waiting proves nothing here: the reach test decides.
            if needed > there_was and not stays:
                return Break.SPIKE
            leaps = needed > (period if stays else min(there_was, LONGEST_SLIP))
        elif needed > there_was and time > self._noise_known:
            return Break.SPIKE
        else:
            leaps = stays and needed > period
        if leaps and self.meter:
            self.meter.interrupt()
        return Break.LEAP if leaps else None

    def _pool(self, time: int, value: float) -> None:
        """Averages the samples of one step, since picking one would alias the vibration."""
        tick = -(-time // STEP_MICROS)
        if tick != self._pooled_tick or self.value is None:
            self._pooled_tick, self._pooled = tick, 1
            self.value, self.instant = value, time
        else:
            self._pooled += 1
            self.value += (value - self.value) / self._pooled
            self.instant += (time - self.instant) // self._pooled
