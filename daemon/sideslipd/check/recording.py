"""A drive held in memory: each sensor's samples, and what the daemon's monitors made of them."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from sideslipd.check.fits.series import Series, from_steps
from sideslipd.config.schema import Config
from sideslipd.recordings import MAX_GAP
from sideslipd.records import MICROS, STEP, STEP_MICROS, Fault, Reading, Sensor
from sideslipd.sensors.bank import SensorBank

LONGEST_DRIVE = 3600  # s. More would cost memory and prove nothing new.
GAP_PERIODS = 2.5  # a longer wait than this is a gap
LONGEST_INTERPOLATED = 0.25  # s without a sample, or GAP_PERIODS if that is more


@dataclass(slots=True)
class Stream:
    """One sensor's good samples, and a count of its bad ones. Times are seconds from the start."""

    times: "array[float]" = field(default_factory=lambda: array("d"))
    values: "array[float]" = field(default_factory=lambda: array("d"))
    rejected: Counter[Fault] = field(default_factory=Counter)

    def period(self) -> float:
        """The usual wait. A mean of the ordinary ones, because stamps may bunch up."""
        waits = np.diff(self.times)
        return max(float(waits[waits <= GAP_PERIODS * waits.mean()].mean()), 1 / MICROS)

    def gaps(self) -> Series:
        waits = np.diff(self.times)
        return waits[waits > GAP_PERIODS * self.period()]

    def noise(self) -> float:
        """The standard deviation of white noise with the same second differences."""
        curvature = np.abs(np.diff(self.values, 2))
        return float(np.sqrt(np.mean(np.minimum(curvature, np.percentile(curvature, 99)) ** 2) / 6))

    def resample(self, ticks: Series, delay: float) -> Series:
        """NaN where the sensor is missing."""
        times = np.asarray(self.times) - delay
        values = np.interp(ticks, times, self.values, left=np.nan, right=np.nan)
        after = np.searchsorted(times, ticks).clip(1, len(times) - 1)
        values[times[after] - times[after - 1] > max(LONGEST_INTERPOLATED, GAP_PERIODS * self.period())] = (
            np.nan
        )
        return values


@dataclass(slots=True)
class FaultHistory:
    """All the time for which the daemon would have reported one fault."""

    first: float  # s from the start
    seconds: float = 0.0
    longest: float = 0.0  # without a break
    run: float = 0.0
    last_tick: int = 0


class Recording:
    def __init__(
        self, events: Iterable[tuple[int, Sequence[Reading]]], sensors: Collection[Sensor], config: Config
    ) -> None:
        self.streams = {sensor: Stream() for sensor in sorted(sensors)}
        self.faults: dict[tuple[Sensor, Fault], FaultHistory] = {}
        self.duration = 0.0
        self.is_cut = False
        self._ticks = 0
        bank, start, last = SensorBank(config, sensors, 0), None, 0
        for stamp, readings in events:
            if start is None or stamp - start - last > MAX_GAP:  # The two sides of a jump are joined.
                start = stamp - last
            time = last = max(stamp - start, last)  # Two live buses may overtake each other.
            if time > LONGEST_DRIVE * MICROS:
                self.is_cut = True
                break
            while self._ticks * STEP_MICROS < time:
                self._note(bank.sample(self._ticks * STEP_MICROS)[1])
            bank.feed(time, readings)
            self.duration = time / MICROS
            for sensor, value, fault in readings:
                stream = self.streams[sensor]
                if fault or not abs(value) < 1e12:
                    stream.rejected[fault or Fault.IMPLAUSIBLE] += 1
                else:
                    stream.times.append(self.duration)
                    stream.values.append(value)

    def resample(self, config: Config) -> defaultdict[Sensor, Series]:
        """Every sensor on the same ticks, with its configured delay undone. An absent one is all NaN."""
        ticks = np.arange(self._ticks + 1, dtype=np.float64) * STEP
        series: defaultdict[Sensor, Series] = defaultdict(lambda: from_steps(ticks * np.nan))
        for sensor, stream in self.streams.items():
            if len(stream.times) > 2:
                mapping = config.sensors.get(sensor)
                series[sensor] = from_steps(stream.resample(ticks, mapping.delay if mapping else 0.0))
        return series

    def _note(self, faults: Iterable[tuple[Sensor, Fault]]) -> None:
        for fault in faults:
            history = self.faults.setdefault(fault, FaultHistory(self._ticks * STEP))
            history.run = STEP + (history.run if history.last_tick == self._ticks - 1 else 0.0)
            history.seconds += STEP
            history.longest = max(history.longest, history.run)
            history.last_tick = self._ticks
        self._ticks += 1
