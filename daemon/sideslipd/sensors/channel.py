"""One sensor's stream of samples: which to believe, and for how long. Times are in microseconds."""

import math

from sideslipd.config.schema import SensorConfig
from sideslipd.records import MICROS, STEP_MICROS, WHEEL_SPEEDS, Fault, Sensor
from sideslipd.sensors.limits import LIMITS
from sideslipd.sensors.rhythm import Rhythm

FAST_PERIOD = 0.75 * STEP_MICROS  # a sensor faster than this is averaged over the step

SPIKE_NOISES = 10.0  # mean changes from sample to sample
LONGEST_REPEAT = 40_000  # some senders repeat a value for this long between their own updates
SPEEDS = (Sensor.SPEED, *WHEEL_SPEEDS)

REPORT_TIME = 200_000  # one bad sample is reported this long, so that a slowed status frame shows it too
# These say that the sensor itself has failed, so its last good sample is not held past a second one.
DISOWNING = (Fault.NOT_AVAILABLE, Fault.SATURATED, Fault.IMPLAUSIBLE)


class Channel:
    """A bad sample counts as a lost one: the last good sample stands until `expiry`."""

    def __init__(self, sensor: Sensor, config: SensorConfig | None, start: int) -> None:
        self.sensor = sensor
        self.index = int(sensor)
        self.delay = config.delay if config else 0.0  # s
        self._magnitude, self._jump, self._slew = LIMITS[sensor]
        self.rhythm = Rhythm(sensor, config.timeout if config else None)

        self.value: float | None = None  # what the step uses
        self.instant = start  # that `value` describes
        self.expiry = start + self.rhythm.timeout
        self.report_until = start
        self.leap = 0.0  # the time that a car would need for a jump that has stayed. The reader clears it.
        self.changed = start  # when the value last did
        self.longest_wait = 0  # between changes
        self.resolution = math.inf  # the smallest change

        self._latest, self._latest_time = math.nan, start  # the last good sample
        self._pooled, self._pooled_tick = 0, 0
        self._rejected, self._rejected_time = Fault.NONE, start

    def accept(self, time: int, value: float) -> None:
        """Takes a sample that the decoder found nothing wrong with."""
        if not abs(value) <= self._magnitude:  # so written to catch NaN
            self.reject(time, Fault.IMPLAUSIBLE)
            return
        rhythm, change = self.rhythm, abs(value - self._latest)
        if change > 0.0:
            if change > self._jump and (fault := self._judge_jump(time, value)):
                self.reject(time, fault)
                return
            if change < self.resolution:
                self.resolution = change
            if time - self.changed > self.longest_wait:
                self.longest_wait = time - self.changed
            self.changed = time
            rhythm.changes += 1
            rhythm.travel += change
        if time - self._latest_time > rhythm.longest_gap:
            rhythm.note_gap(time - self._latest_time)
        rhythm.due -= 1
        if not rhythm.due:
            rhythm.review(time)

        self.expiry = time + rhythm.timeout
        self._latest, self._latest_time = value, time
        if rhythm.period < FAST_PERIOD:
            self._pool(time, value)
        else:
            self.value, self.instant = value, time

    def reject(self, time: int, fault: Fault) -> None:
        if fault in DISOWNING and self._last_rejection() in DISOWNING:
            self.expiry = time - 1
        self._rejected, self._rejected_time = fault, time
        self.report_until = time + REPORT_TIME + round(self.rhythm.period)

    def fault(self, time: int) -> Fault:
        """What to report now. The sensor may still have a good value."""
        if time < self.report_until:
            return self._rejected
        return Fault.SILENT if time > self.expiry else Fault.NONE

    def _last_rejection(self) -> Fault:
        """Why the last sample was bad, if it was."""
        return self._rejected if self._rejected_time > self._latest_time else Fault.NONE

    def _judge_jump(self, time: int, value: float) -> Fault:
        spiking = self._last_rejection() in (Fault.SPIKE, Fault.FROZEN)
        if spiking and value == 0 and self.sensor in SPEEDS:
            return Fault.FROZEN  # No wheel stops within one sample: this is a broken wire.

        excess = abs(value - self._latest) - self._jump - SPIKE_NOISES * self.rhythm.noise
        needed = excess / self._slew * MICROS  # the least time in which a car could do it
        # Stamps that bunch up do not shorten the time there was. It grows, so a true step passes in the end.
        if needed > max(
            time - self._latest_time, self.rhythm.period, min(time - self.changed, LONGEST_REPEAT)
        ):
            return Fault.SPIKE
        if spiking and needed > self.rhythm.period:
            self.leap = needed
        return Fault.NONE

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
