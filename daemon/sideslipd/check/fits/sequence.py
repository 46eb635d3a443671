"""Runs the fits, in an order in which each can rely on those before it."""

import numpy as np

from sideslipd.check.fits.accelerometer import check_accelerometer
from sideslipd.check.fits.drive import Drive
from sideslipd.check.fits.gyro import check_gyro, check_sides
from sideslipd.check.fits.imu_angle import check_angle
from sideslipd.check.fits.imu_position import check_position
from sideslipd.check.fits.least_squares import fit
from sideslipd.check.fits.models import AXES, Models
from sideslipd.check.fits.optional import check_optional
from sideslipd.check.fits.scales import check_scales
from sideslipd.check.fits.series import Series, median
from sideslipd.check.fits.speeds import check_gear, check_speed_sign, check_wheels
from sideslipd.check.fits.steering import check_steering, note_steering_offset
from sideslipd.check.report import DRIVING, START_STOP, TURNS, Verdict
from sideslipd.records import Sensor

MOST_PASSES = 6
TURNING_RANGE = {Sensor.YAW_RATE: 0.2, Sensor.ACCEL_Y: 3.0}  # the range of either in a drive with real turns
CONSTANT = 1e-9


def run_fits(drive: Drive) -> None:
    """One correction may uncover another fault, so it goes on until a pass corrects nothing."""
    report = drive.report
    _check_constants(drive)
    for _ in range(MOST_PASSES):
        before = dict(report.corrections), dict(report.parameters)
        report.findings = [finding for finding in report.findings if finding.verdict.is_wrong]
        if reason := _run_once(drive):
            report.add(Verdict.INCONCLUSIVE, "physics", "rest", *reason)
        if before == (report.corrections, report.parameters):
            break
    note_steering_offset(drive)


def _run_once(drive: Drive) -> tuple[str, ...] | None:
    """Returns what stopped them, if anything did, and the driving that would help."""
    blocked = "the other signs, scales and lags, until the sensors agree"
    check_speed_sign(drive)
    check_wheels(drive)
    if not all(np.isfinite(values).any() for values in (drive.raw_speed(), drive[Sensor.YAW_RATE])):
        return ("every sign, scale and lag, for want of the speed or the yaw rate",)
    if not check_scales(drive):
        return blocked, TURNS, START_STOP
    check_gear(drive)
    if not drive.forwards.any():
        return "too little driving and too little turning to tell", DRIVING, TURNS, START_STOP
    if _seems_reversing(drive):
        return "the car seems to be reversing", DRIVING
    if not check_sides(drive):
        return (blocked,)
    check_gyro(drive)
    check_steering(drive)
    if not check_angle(drive):
        return "the accelerometer and the optional sensors, until the IMU's angle is known", TURNS, START_STOP
    is_placed = check_position(drive)
    check_accelerometer(drive, is_placed)
    check_optional(drive)
    return None


def _check_constants(drive: Drive) -> None:
    """A DBC covers many models, so it often names a signal that this car leaves empty."""
    if not any(_span(drive[sensor]) > span for sensor, span in TURNING_RANGE.items()):
        return
    for sensor in (*TURNING_RANGE, drive.steering, *drive.speeds):
        value = median(drive[sensor])
        is_cruising = sensor in drive.speeds and value != 0
        if value is not None and _span(drive[sensor]) < CONSTANT and not is_cruising:
            drive.report.add(Verdict.FAULT, sensor.key, "signal", "never changes. Look for another signal.")
            drive.discard(sensor)


def _span(values: Series) -> float:
    known = values[np.isfinite(values)]
    return float(np.ptp(known)) if len(known) else 0.0


def _seems_reversing(drive: Drive) -> bool:
    """With an unsigned speed, both accelerations then look inverted."""
    if drive.is_surely_forwards:
        return False
    models = Models(drive)
    signs = [fit(drive[axis], models.accelerometer(axis)).sign() for axis in AXES]
    return min(signs) < 0 and max(signs) <= 0
