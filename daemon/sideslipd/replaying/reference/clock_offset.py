"""Finds the offset between the reference's clock and the log's.

The car's own sensors are aligned with the reference where they can be, because an offset that is fitted to
the estimates takes the estimator's lag with it.
"""

from array import array
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sideslipd.config.schema import Config
from sideslipd.records import MICROS, WHEEL_SPEEDS, Reading, Sensor
from sideslipd.replaying.comparison import LONGEST_LAG, Series, resample
from sideslipd.replaying.cross_correlation import Peak, find_peak
from sideslipd.replaying.reference.measures import LEAST_SPEED, SLIP_ANGLES

SENSOR_LATENCY = 0.1  # s. A smaller offset may be the sensors' own filters, on a shared clock.
WIDEST_PEAK = 0.3  # s. A sensor that fixes the offset no better would add more error than a lag does.
SPEED_TOLERANCE = 0.15  # of the speed, on top of 1 m/s: more than a wrong wheel radius explains
BRAKING = -0.5  # m/s²
BRAKING_WINDOW = 0.5  # s

_RATES = (Sensor.YAW_RATE, Sensor.ROLL_RATE)
_RECORDED = frozenset((*_RATES, Sensor.SPEED, *WHEEL_SPEEDS))


class ClockOffset(NamedTuple):
    seconds: float  # to add to the reference's stamps
    report: str
    hides_lag: bool = False


class SensorHistory:
    """The readings that an instrument may have too, as they came from the log."""

    def __init__(self, config: Config) -> None:
        self._delays = {sensor: mapped.delay for sensor, mapped in config.sensors.items()}
        self._samples: defaultdict[Sensor, array[float]] = defaultdict(lambda: array("d"))

    def feed(self, time: int, readings: Sequence[Reading]) -> None:
        for sensor, value, fault in readings:
            if sensor in _RECORDED and not fault:
                self._samples[sensor].extend((time / MICROS - self._delays.get(sensor, 0.0), value))

    def signals(self) -> dict[str, Series]:
        """Under the names of the reference's channels."""
        series = {
            sensor: (np.array(both[::2]), np.array(both[1::2])) for sensor, both in self._samples.items()
        }
        signals = {sensor.key: series[sensor] for sensor in (*_RATES, Sensor.SPEED) if sensor in series}
        if series.keys() >= set(WHEEL_SPEEDS):
            signals["speed"] = _free_rolling_speed([series[wheel] for wheel in WHEEL_SPEEDS])
        return signals


def find_offset(
    reference: Mapping[str, Series], sensors: Mapping[str, Series], estimates: Mapping[str, Series]
) -> ClockOffset:
    """The stamps are kept unless the signals show, beyond any latency, that the clocks differ."""
    measured, estimated = _pairs(sensors, reference), _pairs(estimates, reference)
    speeds = measured.get("speed")
    peak = _plausible(find_peak([*measured.values()]), speeds)
    overall = _plausible(find_peak([*measured.values(), *estimated.values()]), speeds)
    if peak and peak.is_within(WIDEST_PEAK) and not _contradicts(overall, peak.shift):
        source = f"the measured {' and '.join(measured)}"
        if abs(peak.shift) <= SENSOR_LATENCY or peak.earliest <= 0 <= peak.latest:
            return ClockOffset(
                0, f"stamps kept: the offset from {source}, {_shown(peak)}, may be sensor latency"
            )
        return ClockOffset(peak.shift, f"clock offset {_shown(peak)} applied, found from {source}")

    peak = overall
    if peak and peak.is_within(2 * LONGEST_LAG):
        if abs(peak.shift) <= LONGEST_LAG or peak.earliest <= 0 <= peak.latest:
            return ClockOffset(
                0, f"stamps kept: the offset from the estimates, {_shown(peak)}, may be their lag"
            )
        return ClockOffset(
            peak.shift,
            f"clock offset {_shown(peak)} applied, found from the estimates, as no measured signal fixes it. "
            "That hides the estimator's lag, so the errors may be understated.",
            hides_lag=True,
        )
    problem = (
        f"is ambiguous: the signals fit about as well at {peak.earliest:+.2f} s as at {peak.latest:+.2f} s"
        if peak
        else "is not known: the signals that both have vary too little, or agree at no offset"
    )
    return ClockOffset(
        0, f"the clock offset {problem}. None is applied: set `time_offset:` under `reference:`."
    )


def _plausible(peak: Peak | None, speeds: tuple[Series, Series] | None) -> Peak | None:
    """Correlation compares shapes alone, and another run of a manoeuvre has the same shape."""
    if not (peak and speeds):
        return peak
    (time, own), reference = speeds
    difference = abs(own - resample(time - peak.shift, *reference))
    mismatches = np.sum(difference > SPEED_TOLERANCE * own + 1)
    return peak if mismatches <= np.isfinite(difference).sum() / 2 else None


def _contradicts(peak: Peak | None, shift: float) -> bool:
    return peak is not None and not peak.earliest - LONGEST_LAG <= shift <= peak.latest + LONGEST_LAG


def _pairs(own: Mapping[str, Series], reference: Mapping[str, Series]) -> dict[str, tuple[Series, Series]]:
    own, reference = _comparable(own), _comparable(reference)
    return {name: (own[name], reference[name]) for name in sorted(own) if name in reference}


def _comparable(signals: Mapping[str, Series]) -> dict[str, Series]:
    """With one speed, unsigned as most cars' is, and with no slip angle at a crawl."""
    kept = {name: series for name, series in signals.items() if name != "vx"}
    if speed := signals.get("vx") or signals.get("speed"):
        kept["speed"] = speed[0], abs(speed[1])
        for name in kept.keys() & SLIP_ANGLES:
            time, angle = kept[name]
            kept[name] = time, np.where(resample(time, *speed) <= LEAST_SPEED, np.nan, angle)
    return kept


def _free_rolling_speed(wheels: Sequence[Series]) -> Series:
    """The slower axle's, except under braking. Slip grows with acceleration, and so looks like a lead."""
    time = wheels[0][0]
    fl, fr, rl, rr = (abs(resample(time, *wheel)) for wheel in wheels)
    speed = np.minimum(fl + fr, rl + rr) / 2
    before, after = (resample(time + side * BRAKING_WINDOW / 2, time, speed) for side in (-1, 1))
    return time, np.where(after - before < BRAKING * BRAKING_WINDOW, np.nan, speed)


def _shown(peak: Peak) -> str:
    return f"{peak.shift:+z.3f} s"
