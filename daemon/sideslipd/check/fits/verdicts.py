"""Holds a fitted value to its thresholds, adds the finding, and corrects what is wrong.

A value is first rounded as it is printed, so that the printed number and the verdict always agree.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from sideslipd.check.fits.drive import Drive
from sideslipd.check.fits.interval import Interval
from sideslipd.check.report import Verdict
from sideslipd.config.units import QUANTITIES, Quantity
from sideslipd.records import GRAVITY, Sensor


class Thresholds(NamedTuple):
    advice: float  # in the units of the report
    fault: float

    def verdict(self, error: Interval) -> Verdict:
        size = abs(error.value)
        if size < self.advice:
            return Verdict.OK if error.margin <= self.advice else Verdict.INCONCLUSIVE
        if not error.is_significant:
            return Verdict.INCONCLUSIVE
        return Verdict.ADVICE if size < self.fault else Verdict.FAULT


# A scale's error is its logarithm, so that twice and half are equally wrong.
SCALE = Thresholds(math.log(1.2), math.log(1.2))
LAG = Thresholds(50, 100)  # ms

# A wrong scale is nearly always a wrong unit or a misplaced bit: one of these factors, or its inverse.
UNIT_FACTORS = {
    Quantity.ANGLE: {math.degrees(1): "degrees and radians"},
    Quantity.ANGULAR_RATE: {math.degrees(1): "degrees and radians"},
    Quantity.ACCELERATION: {GRAVITY: "g and m/s²"},
    Quantity.SPEED: {3.6: "km/h and m/s", 1.609344: "km/h and mph", 2.236936: "mph and m/s"},
}
COMMON_SCALE_ERRORS = (2, 4, 10, 100, 1000)
SNAP = 0.07  # a scale's logarithm this near to a factor's is taken to be it,
SNAP_SHARE = 0.05  # and this share of it further, since large factors lie far apart
UNIT_BONUS = math.log(1.05)  # by which a ratio of units may be the further factor, and still be taken


def known_gain(sensor: Sensor, size: float) -> tuple[float, str] | None:
    """The usual gain that undoes a scale whose logarithm is `size`, and the units that it converts."""
    factors = dict.fromkeys(COMMON_SCALE_ERRORS, "") | UNIT_FACTORS.get(QUANTITIES[sensor], {})
    misses = {factor: abs(abs(size) - math.log(factor)) for factor in factors}
    factor = min(factors, key=lambda each: misses[each] - UNIT_BONUS * bool(factors[each]))
    if misses[factor] > SNAP + SNAP_SHARE * math.log(factor):
        return None
    return 1 / factor if size > 0 else factor, factors[factor]


def assess_sign(drive: Drive, sensor: Sensor, sign: int, against: str, *needs: str) -> None:
    add, key = drive.report.add, sensor.key
    if sign < 0:
        add(Verdict.FAULT, key, "sign", f"inverted: its sign is opposite to {against}")
        drive.correct(sensor, gain=-1)
    elif sign:
        add(Verdict.OK, key, "sign", "sign right")
    else:
        add(Verdict.INCONCLUSIVE, key, "sign", "sign unknown", *needs)


def assess_scale(
    drive: Drive,
    sensors: Sequence[Sensor],
    size: Interval,
    against: str,
    *needs: str,
    thresholds: Thresholds = SCALE,
) -> None:
    scale = float(f"{math.exp(size.value):.3g}")
    size = Interval(math.log(scale), round(size.margin, 2))
    verdict, margin = thresholds.verdict(size), f"± {size.margin * 100:.0f} %"
    text = f"scale {scale:#.3g} {margin}" if math.isfinite(size.margin) else "scale unknown"
    if verdict.is_wrong:
        gain, units = known_gain(sensors[0], size.value) or (float(f"{1 / scale:.3g}"), "")
        text = f"wrong scale: {scale:g} × the truth {margin}, going by {against}"
        text += f". Its unit mixes up {units}." if units else ""
        for sensor in sensors:
            drive.correct(sensor, gain=gain)
    drive.report.add(verdict, drive.key(sensors), "scale", text, *needs)


def assess_lag(
    drive: Drive,
    sensor: Sensor,
    lag: Interval,
    thresholds: Thresholds,
    reference: Sequence[Sensor],
    *needs: str,
) -> None:
    """It was timed against `reference`. No sensor is early, so a lead shows that those sensors are late."""
    lag = lag.times(1000).rounded(0)
    verdict = thresholds.verdict(lag)
    if not math.isfinite(lag.margin):
        drive.report.add(verdict, sensor.key, "lag", "lag unknown", *needs)
        return
    way, time = "lags" if lag.value >= 0 else "leads", f"{abs(lag.value):.0f} ± {lag.margin:.0f} ms"
    drive.report.add(verdict, sensor.key, "lag", f"{way} {drive.key(reference)} by {time}", *needs)
    if verdict.is_wrong:
        seconds = round(lag.value / 1000, 2)
        lead = -seconds - drive.delays[sensor]  # that its own `delay` does not account for
        drive.correct(sensor, delay=seconds)
        for late in reference if lead > 0 else ():
            drive.correct(late, delay=lead)


def assess_offset(
    drive: Drive,
    sensor: Sensor,
    offset: Interval,
    thresholds: Thresholds,
    factor: float,
    unit: str,
    *needs: str,
) -> None:
    shown = offset.times(factor).rounded(2)
    verdict = thresholds.verdict(shown)
    text = f"{shown.value:+.2f} ± {shown.margin:.2f}{unit}" if math.isfinite(shown.margin) else "unknown"
    drive.report.add(verdict, sensor.key, "offset", f"offset {text}", *needs)
    if verdict.is_wrong:
        drive.correct(sensor, offset=-offset.value)
