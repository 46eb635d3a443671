"""One sensor's stream of samples: its range, rate-of-change and timeout checks.

Times are in microseconds.
"""

import math
from enum import Enum, auto
from typing import Final

from sideslipd.config.schema import SensorConfig
from sideslipd.physics.limits import LIMITS
from sideslipd.records import MICROS, STEP_MICROS, WHEEL_SPEEDS, Fault, Sensor
from sideslipd.sensors.noise import NOISE_MODELS, NoiseEstimator
from sideslipd.sensors.timing import SHORTEST_TIMEOUT, SampleTiming

FAST_PERIOD: Final = 0.75 * STEP_MICROS  # a sensor faster than this is averaged over the step

SPIKE_NOISES: Final = 8.0  # standard deviations
NOISE_SETTLING: Final = 200_000  # until an accelerometer's noise is known, which may dwarf its `jump`
LONGEST_SLIP: Final = 50_000  # for which a wheel keeps up its greatest acceleration
LONGEST_REPEAT: Final = 40_000  # some senders repeat a value for this long between their own updates
LONG_OUTAGE: Final = 500_000  # past the timeout: long enough for the sender to have restarted
SPEEDS: Final = frozenset((Sensor.SPEED, *WHEEL_SPEEDS))
ACCELEROMETERS: Final = (Sensor.ACCEL_X, Sensor.ACCEL_Y, Sensor.ACCEL_Z)

AT_REST: Final = 0.1  # m/s
CRAWL: Final = 3.0
LONGEST_REST: Final = 1_500_000  # for which such a speed may go unsent
LONGEST_CRAWL: Final = 250_000

REPORT_TIME: Final = 200_000  # for one bad sample, so that a slowed status frame shows it too
# These say that the sensor itself has failed, so its last good sample is not held past a second one.
SENSOR_FAILURES: Final = (Fault.NOT_AVAILABLE, Fault.SATURATED, Fault.IMPLAUSIBLE)


class Discontinuity(Enum):
    """How a sample fails to follow on from the last good one."""

    SPIKE = auto()  # by a jump that no car could make
    STEP = auto()  # by such a jump, which has stayed
    OUTAGE = auto()


class Channel:
    """A bad sample counts as a lost one: the last good sample stands until `expiry`."""

    def __init__(self, sensor: Sensor, config: SensorConfig | None, start: int) -> None:
        self.sensor = sensor
        self.index = int(sensor)
        self.delay = config.delay if config else 0.0  # s
        limits = LIMITS[sensor]
        self._magnitude, self._jump, self._slew = limits.magnitude, limits.jump, limits.slew
        self.timing = SampleTiming(sensor, config.timeout if config else None)
        self.meter = NoiseEstimator(*NOISE_MODELS[sensor]) if sensor in NOISE_MODELS else None
        self._noise_known = float(start + NOISE_SETTLING) if sensor in ACCELEROMETERS else -math.inf
        self._may_rest = sensor in SPEEDS and not self.timing.is_fixed

        self.value: float | None = None  # what the step uses
        self.instant = start  # that `value` describes
        self.expiry = start + self.timing.timeout
        self.report_until = start
        self.changed = start  # when the value last did
        self.changed_out_of_range, self._out_of_range = start, math.nan
        self.longest_wait = 0  # between changes
        self.resolution = math.inf  # the smallest change

        self._latest, self._latest_time = math.nan, start  # the last good sample
        self._averaged, self._averaged_tick = 0, 0
        self.rejected, self._rejected_time = Fault.NONE, start

    def accept(self, time: int, value: float) -> Discontinuity | None:
        """Takes a sample that the decoder found nothing wrong with."""
        if not abs(value) <= self._magnitude:  # so written to catch NaN
            if abs(value - self._out_of_range) > 0.0:
                self.changed_out_of_range = time
            self._out_of_range = value
            self.reject(time, Fault.IMPLAUSIBLE)
            return None
        timing, change, discontinuity = self.timing, abs(value - self._latest), None
        if change > 0.0:
            if (
                change > self._jump
                and (discontinuity := self._check_jump(time, change)) is Discontinuity.SPIKE
            ):
                self.reject(time, Fault.SPIKE)
                return None
            if change < self.resolution:
                self.resolution = change
            if time - self.changed > self.longest_wait:
                self.longest_wait = time - self.changed
            self.changed = time
            timing.changes += 1
        if time - self._latest_time > timing.longest_gap:
            discontinuity = discontinuity or self._check_gap(time)
        timing.due -= 1
        if not timing.due:
            timing.review(time)

        self.expiry = time + timing.timeout
        self._latest, self._latest_time = value, time
        if timing.period < FAST_PERIOD and not discontinuity:
            self._average(time, value)
        else:
            self.value, self.instant, self._averaged = value, time, 1
        return discontinuity

    @property
    def noise(self) -> float:
        return self.meter.noise if self.meter else 0.0

    def rests(self, time: int) -> bool:
        """The last value still stands: some cars send their speeds only on change, or else once a second."""
        if not self._may_rest or not abs(self._latest) < CRAWL or self._last_rejection():
            return False
        return time - self._latest_time < (LONGEST_REST if abs(self._latest) < AT_REST else LONGEST_CRAWL)

    def reject(self, time: int, fault: Fault) -> None:
        if fault in SENSOR_FAILURES and self._last_rejection() in SENSOR_FAILURES:
            self.expiry = time - 1
        self.rejected, self._rejected_time = fault, time
        self.report_until = time + REPORT_TIME + round(self.timing.period)

    def _last_rejection(self) -> Fault:
        """Why the last sample was bad, if it was."""
        return self.rejected if self._rejected_time > self._latest_time else Fault.NONE

    def _check_gap(self, time: int) -> Discontinuity | None:
        gap = time - self._latest_time
        if self._may_rest and abs(self._latest) < AT_REST and gap > SHORTEST_TIMEOUT:
            self.timing.skip(gap)
        else:
            self.timing.note_gap(time, gap)
        if time > self.expiry and self.meter:
            self.meter.interrupt()
        return Discontinuity.OUTAGE if time > self.expiry + LONG_OUTAGE else None

    def _check_jump(self, time: int, change: float) -> Discontinuity | None:
        period = self.timing.period
        averaged = max(STEP_MICROS / max(period, 1), 1)  # The meter sees their mean, which is quieter.
        excess = change - self._jump - SPIKE_NOISES * self.noise * math.sqrt(averaged)
        needed = excess / self._slew * MICROS  # the least time in which a car could do it
        # Stamps that bunch up do not shorten the time there was. It grows, so a true step passes in the end.
        elapsed = max(time - self._latest_time, period, min(time - self.changed, LONGEST_REPEAT))
        stays = self._last_rejection() is Fault.SPIKE
        if self.sensor in SPEEDS:  # Waiting proves nothing here: the speed gate decides.
            if needed > elapsed and not stays:
                return Discontinuity.SPIKE
            steps = needed > (period if stays else min(elapsed, LONGEST_SLIP))
        elif needed > elapsed and time > self._noise_known:
            return Discontinuity.SPIKE
        else:
            steps = stays and needed > period
        if steps and self.meter:
            self.meter.interrupt()
        return Discontinuity.STEP if steps else None

    def _average(self, time: int, value: float) -> None:
        """Averages the samples of one step, since picking one would alias the vibration."""
        tick = -(-time // STEP_MICROS)
        if tick != self._averaged_tick or self.value is None:
            self._averaged_tick, self._averaged = tick, 1
            self.value, self.instant = value, time
        else:
            self._averaged += 1
            self.value += (value - self.value) / self._averaged
            self.instant += (time - self.instant) // self._averaged
