"""Tests the speeds among themselves."""

import math

import numpy as np

from sideslipd.check.drive import Drive
from sideslipd.check.findings import DRIVING
from sideslipd.check.judging import judge_scale, judge_sign
from sideslipd.check.series import only, typical
from sideslipd.check.verdicts import WHEEL_SCALE, Measure, Verdict
from sideslipd.physics.limits import FASTEST_REVERSE, MOVING
from sideslipd.records import Sensor

DEAD = 0.005  # of the others' speed
UNEQUAL_TIRES = 0.01
ODD_TIRE = math.log(1.3)  # as far as a spare or a flat tire goes, and short of any wrong unit
AGAINST = "the other wheels"


def check_speed_sign(drive: Drive) -> None:
    speed = np.nan_to_num(drive.raw_speed())
    if -speed.min() > max(speed.max(), FASTEST_REVERSE):
        drive.report.add(
            Verdict.FAULT, drive.key(drive.speeds), "sign", "inverted: it is negative at road speed"
        )
        for sensor in drive.speeds:
            drive.mend(sensor, gain=-1)


def check_wheels(drive: Drive) -> None:
    if len(drive.wheels) < 3:
        return
    speed = drive.speed()
    speed = only(speed, speed > 2 * MOVING)
    scales = {sensor: typical(drive[sensor] / speed) for sensor in drive.speeds}
    for sensor, scale in scales.items():
        if scale is None:
            drive.report.add(Verdict.UNJUDGED, drive.key(drive.speeds), "match", "match unknown", DRIVING)
        elif abs(scale) < DEAD:
            text = "reads zero while the wheels turn. Check its signal."
            drive.report.add(Verdict.FAULT, sensor.key, "signal", text)
        else:
            if scale < 0:
                judge_sign(drive, sensor, -1, AGAINST)
            # Turns and wheelspin part the wheels too, and show in how far the others lie apart.
            others = [abs(scales[wheel] or 1.0) for wheel in drive.wheels if wheel is not sensor]
            size = Measure(math.log(abs(scale)), UNEQUAL_TIRES + max(others) - min(others))
            if abs(size.value) >= WHEEL_SCALE.fault:
                _judge_odd_one(drive, sensor, size)


def _judge_odd_one(drive: Drive, sensor: Sensor, size: Measure) -> None:
    """An odd tire gets no gain, which would outlast the tire, and match it to others that may be off too."""
    if sensor is Sensor.SPEED or abs(size.value) > ODD_TIRE:
        judge_scale(drive, [sensor], size, AGAINST, DRIVING, limits=WHEEL_SCALE)
        return
    scale = round(math.exp(size.value), 2)
    shown = Measure(math.log(scale), round(size.doubt, 2))
    verdict = WHEEL_SCALE.judge(shown)
    text = f"reads {scale:.2f} × {AGAINST} ± {shown.doubt * 100:.0f} %"
    if verdict.is_wrong:
        text += ", like a spare or a flat tire. Fit one that matches, and check again."
        drive.rescale_wheel(sensor, math.exp(-size.value))
    drive.report.add(verdict, sensor.key, "scale", text, DRIVING)


def check_gear(drive: Drive) -> None:
    if typical(only(drive[Sensor.REVERSE], drive.speed() > FASTEST_REVERSE)):
        text = "says reverse at road speed. List the values that mean reverse under `equals:`."
        drive.report.add(Verdict.FAULT, Sensor.REVERSE.key, "signal", text)
