"""Tests the optional sensors of the body and the wheels: mostly their signs."""

import math

import numpy as np

from sideslipd.check.fits.drive import Drive
from sideslipd.check.fits.interval import UNKNOWN, Interval
from sideslipd.check.fits.least_squares import Model, fit
from sideslipd.check.fits.series import Series, median, only, rate
from sideslipd.check.fits.verdicts import assess_scale, assess_sign
from sideslipd.check.report import START_STOP, TURNS, Verdict
from sideslipd.physics.kinematics import rotate
from sideslipd.records import GRAVITY, SUSPENSIONS, WHEEL_TORQUES, Sensor

ROAD_ERROR = 0.3  # m/s², or m/s³: what the road does to the body, as the acceleration that would do as much
GRAVITY_FREE = 0.45  # m/s². A signal in g reads more.
GRAVITY_MARGIN = 0.03


def check_optional(drive: Drive) -> None:
    # The rates are about the IMU's own axes, like the accelerations.
    imu_x = only(np.nan_to_num(drive[Sensor.ACCEL_X]), drive.forwards)
    imu_y = only(drive[Sensor.ACCEL_Y], drive.forwards)
    accel_x, accel_y = rotate(imu_x, imu_y, drive.car.imu_yaw)
    _check_sign(drive, Sensor.ROLL_RATE, rate(imu_y), "the body's roll in a turn", TURNS)
    _check_sign(drive, Sensor.PITCH_RATE, -rate(imu_x), "the dive under braking", START_STOP)
    for sensor, side in zip(SUSPENSIONS, (-1, 1, -1, 1), strict=True):
        _check_sign(drive, sensor, side * accel_y, "the body's roll in a turn", TURNS)
    for sensor in WHEEL_TORQUES:
        _check_sign(drive, sensor, accel_x, "the car's acceleration", START_STOP)
    if Sensor.ACCEL_Z in drive.sensors:
        _check_gravity(drive, Sensor.ACCEL_Z)


def _check_sign(drive: Drive, sensor: Sensor, expected: Series, against: str, needs: str) -> None:
    if sensor in drive.sensors:
        found = fit(drive[sensor], Model(expected, ROAD_ERROR))
        assess_sign(drive, sensor, found.sign(), against, needs)


def _check_gravity(drive: Drive, sensor: Sensor) -> None:
    gravity = median(drive[sensor])
    if gravity is None:
        assess_scale(drive, [sensor], UNKNOWN, "gravity")
    elif abs(gravity) < GRAVITY_FREE:
        text = f"reads {gravity:.2f} m/s²: gravity is taken out"
        drive.report.add(Verdict.FAULT, sensor.key, "offset", text)
        drive.correct(sensor, offset=GRAVITY)
    else:
        assess_sign(drive, sensor, 1 if gravity > 0 else -1, "gravity")
        assess_scale(drive, [sensor], Interval(math.log(abs(gravity) / GRAVITY), GRAVITY_MARGIN), "gravity")
