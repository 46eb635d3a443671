"""Turns a fit or an offset into findings, and mends what is wrong."""

from typing import NamedTuple

from sideslipd.check.expectations import Drive
from sideslipd.check.findings import Verdict, near, undo
from sideslipd.check.fitting import Fit, typical
from sideslipd.records import Sensor

SCALE_TOLERANCE = 1.2  # as a factor, either way
ROUGH_TOLERANCE = 1.5  # where only hard driving tells the scale
TOO_LITTLE_TURNING = "too little turning to judge. Record a few tight turns each way."


class Bounds(NamedTuple):
    advice: float
    fault: float

    def plus(self, allowance: float) -> "Bounds":
        return Bounds(self.advice + allowance, self.fault + allowance)

    def judge(self, value: float) -> Verdict:
        if abs(value) > self.fault:
            return Verdict.FAULT
        return Verdict.ADVICE if abs(value) > self.advice else Verdict.OK


LAG = Bounds(0.045, 0.095)  # s


def judge(drive: Drive, sensor: Sensor, found: Fit | None, against: str, lag: Bounds, wanting: str) -> None:
    add, key = drive.report.add, sensor.key
    if found is None:
        add(Verdict.UNJUDGED, key, wanting)
        return
    right = []
    if found.is_rough:
        lag = lag.plus(LAG.advice)
    if found.sign < 0:
        add(Verdict.FAULT, key, f"inverted: its sign is opposite to {against}")
        drive.mend(sensor, gain=-1)
    else:
        right.append("sign right")
    if found.scale and not near(found.scale, 1, tolerance(found)):
        add(Verdict.FAULT, key, f"wrong scale: {found.scale:.3g} × the truth, going by {against}")
        drive.mend(sensor, gain=undo(sensor, found.scale))
    elif found.scale:
        right.append(f"scale {found.scale:.2f}")
    if found.lag is not None and found.lag > lag.advice:
        add(lag.judge(found.lag), key, f"lags {against} by {in_ms(found.lag)}")
        drive.mend(sensor, delay=found.lag)
    elif found.lag is not None:
        right.append(f"{'lags' if found.lag >= 0 else 'leads'} by {in_ms(found.lag)}")
    if right:
        add(Verdict.OK, key, f"against {against}: {', '.join(right)}")


def judge_offset(
    drive: Drive, sensor: Sensor, offset: float | None, bounds: Bounds, factor: float, unit: str
) -> None:
    if offset is not None:
        verdict = bounds.judge(offset)
        drive.report.add(verdict, sensor.key, f"offset {offset * factor:+.2f}{unit}")
        if verdict is not Verdict.OK:
            drive.mend(sensor, offset=-offset)


def tolerance(*fits: Fit | None) -> float:
    return ROUGH_TOLERANCE if any(each and each.is_rough for each in fits) else SCALE_TOLERANCE


def response_lag(drive: Drive) -> Bounds:
    """For a lag that has the car's own response in it."""
    return LAG.plus((typical(drive.response_time()) or 0.0) / 2)


def in_ms(seconds: float) -> str:
    return f"{abs(seconds) * 1000:.0f} ms"
