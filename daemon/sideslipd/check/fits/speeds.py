"""Tests the speeds among themselves."""

import math

import numpy as np

from sideslipd.check.fits.drive import Drive
from sideslipd.check.fits.interval import Interval
from sideslipd.check.fits.series import median, only
from sideslipd.check.fits.verdicts import Thresholds, assess_scale, assess_sign
from sideslipd.check.report import DRIVING, Verdict
from sideslipd.physics.limits import FASTEST_REVERSE, MOVING
from sideslipd.records import Sensor

WHEEL_SCALE = Thresholds(math.log(1.08), math.log(1.08))  # more than unequal tires explain
DEAD = 0.005  # of the others' speed
UNEQUAL_TIRES = 0.01
ODD_TIRE = math.log(1.3)  # as far as a spare or a flat tire goes, and short of any wrong unit
AGAINST = "the other wheels"


def check_speed_sign(drive: Drive) -> None:
    speed = np.nan_to_num(drive.raw_speed())
    if -speed.min() > max(speed.max(), FASTEST_REVERSE):
        text = "inverted: it is negative at road speed"
        drive.report.add(Verdict.FAULT, drive.key(drive.speeds), "sign", text)
        for sensor in drive.speeds:
            drive.correct(sensor, gain=-1)


def check_wheels(drive: Drive) -> None:
    if len(drive.wheels) < 3:
        return
    speed = drive.speed()
    speed = only(speed, speed > 2 * MOVING)
    scales = {sensor: median(drive[sensor] / speed) for sensor in drive.speeds}
    for sensor, scale in scales.items():
        if scale is None:
            drive.report.add(Verdict.INCONCLUSIVE, drive.key(drive.speeds), "match", "match unknown", DRIVING)
        elif abs(scale) < DEAD:
            text = "reads zero while the wheels turn. Check its signal."
            drive.report.add(Verdict.FAULT, sensor.key, "signal", text)
        else:
            if scale < 0:
                assess_sign(drive, sensor, -1, AGAINST)
            # Turns and wheelspin part the wheels too, and show in how far the others lie apart.
            others = [abs(scales[wheel] or 1.0) for wheel in drive.wheels if wheel is not sensor]
            size = Interval(math.log(abs(scale)), UNEQUAL_TIRES + max(others) - min(others))
            if abs(size.value) >= WHEEL_SCALE.fault:
                _assess_outlier(drive, sensor, size)


def _assess_outlier(drive: Drive, sensor: Sensor, size: Interval) -> None:
    """An odd tire gets no gain, which would outlast the tire, and match it to others that may be off too."""
    if sensor is Sensor.SPEED or abs(size.value) > ODD_TIRE:
        assess_scale(drive, [sensor], size, AGAINST, DRIVING, thresholds=WHEEL_SCALE)
        return
    scale = round(math.exp(size.value), 2)
    shown = Interval(math.log(scale), round(size.margin, 2))
    verdict = WHEEL_SCALE.verdict(shown)
    text = f"reads {scale:.2f} × {AGAINST} ± {shown.margin * 100:.0f} %"
    if verdict.is_wrong:
        text += ", like a spare or a flat tire. Fit one that matches, and check again."
        drive[sensor] = math.exp(-size.value) * drive[sensor]
    drive.report.add(verdict, sensor.key, "scale", text, DRIVING)


def check_gear(drive: Drive) -> None:
    if median(only(drive[Sensor.REVERSE], drive.speed() > FASTEST_REVERSE)):
        text = "says reverse at road speed. List the values that mean reverse under `equals:`."
        drive.report.add(Verdict.FAULT, Sensor.REVERSE.key, "signal", text)
