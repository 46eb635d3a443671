"""Turns a sign or a measure into a finding, and mends what is wrong.

A measure is rounded as it is printed before it is judged, so that the two always agree.
"""

import math
from collections.abc import Sequence

from sideslipd.check.drive import Drive
from sideslipd.check.verdicts import SCALE, Limits, Measure, Verdict
from sideslipd.config.units import QUANTITIES, Quantity
from sideslipd.records import GRAVITY, Sensor

# A wrong scale is nearly always a wrong unit or a misplaced bit: one of these factors, or its inverse.
UNIT_FACTORS = {
    Quantity.ANGLE: {math.degrees(1): "degrees and radians"},
    Quantity.ANGULAR_RATE: {math.degrees(1): "degrees and radians"},
    Quantity.ACCELERATION: {GRAVITY: "g and m/s²"},
    Quantity.SPEED: {3.6: "km/h and m/s", 1.609344: "km/h and mph", 2.236936: "mph and m/s"},
}
BIT_FACTORS = (2, 4, 10, 100, 1000)
SNAP = 0.07  # a scale's logarithm this near to a factor's is taken to be it,
SNAP_SHARE = 0.05  # and this share of it further, since large factors lie far apart
UNIT_BONUS = math.log(1.05)  # by which a unit's factor may be the further one, and still be taken


def known_gain(sensor: Sensor, size: float) -> tuple[float, str] | None:
    """The usual gain that undoes a scale whose logarithm is `size`, and the units that it converts."""
    factors = dict.fromkeys(BIT_FACTORS, "") | UNIT_FACTORS.get(QUANTITIES[sensor], {})
    misses = {factor: abs(abs(size) - math.log(factor)) for factor in factors}
    factor = min(factors, key=lambda each: misses[each] - UNIT_BONUS * bool(factors[each]))
    if misses[factor] > SNAP + SNAP_SHARE * math.log(factor):
        return None
    return 1 / factor if size > 0 else factor, factors[factor]


def judge_sign(drive: Drive, sensor: Sensor, sign: int, against: str, *wants: str) -> None:
    add, key = drive.report.add, sensor.key
    if sign < 0:
        add(Verdict.FAULT, key, "sign", f"inverted: its sign is opposite to {against}")
        drive.mend(sensor, gain=-1)
    elif sign:
        add(Verdict.OK, key, "sign", "sign right")
    else:
        add(Verdict.UNJUDGED, key, "sign", "sign unknown", *wants)


def judge_scale(
    drive: Drive, sensors: Sequence[Sensor], size: Measure, against: str, *wants: str, limits: Limits = SCALE
) -> None:
    scale = float(f"{math.exp(size.value):.3g}")
    size = Measure(math.log(scale), round(size.doubt, 2))
    verdict, doubt = limits.judge(size), f"± {size.doubt * 100:.0f} %"
    text = f"scale {scale:#.3g} {doubt}" if math.isfinite(size.doubt) else "scale unknown"
    if verdict.is_wrong:
        gain, units = known_gain(sensors[0], size.value) or (float(f"{1 / scale:.3g}"), "")
        text = f"wrong scale: {scale:g} × the truth {doubt}, going by {against}"
        text += f". Its unit mixes up {units}." if units else ""
        for sensor in sensors:
            drive.mend(sensor, gain=gain)
    drive.report.add(verdict, drive.key(sensors), "scale", text, *wants)


def judge_lag(
    drive: Drive, sensor: Sensor, lag: Measure, limits: Limits, clock: Sequence[Sensor], *wants: str
) -> None:
    """It was timed against `clock`. No sensor is early, so a lead shows that those sensors are late."""
    lag = lag.times(1000).rounded(0)
    verdict = limits.judge(lag)
    if not math.isfinite(lag.doubt):
        drive.report.add(verdict, sensor.key, "lag", "lag unknown", *wants)
        return
    way, time = "lags" if lag.value >= 0 else "leads", f"{abs(lag.value):.0f} ± {lag.doubt:.0f} ms"
    drive.report.add(verdict, sensor.key, "lag", f"{way} {drive.key(clock)} by {time}", *wants)
    if verdict.is_wrong:
        seconds = round(lag.value / 1000, 2)
        lead = -seconds - drive.delays[sensor]  # that its own `delay` does not account for
        drive.mend(sensor, delay=seconds)
        for late in clock if lead > 0 else ():
            drive.mend(late, delay=lead)


def judge_offset(
    drive: Drive, sensor: Sensor, offset: Measure, limits: Limits, factor: float, unit: str, *wants: str
) -> None:
    shown = offset.times(factor).rounded(2)
    verdict = limits.judge(shown)
    text = f"{shown.value:+.2f} ± {shown.doubt:.2f}{unit}" if math.isfinite(shown.doubt) else "unknown"
    drive.report.add(verdict, sensor.key, "offset", f"offset {text}", *wants)
    if verdict.is_wrong:
        drive.mend(sensor, offset=-offset.value)
