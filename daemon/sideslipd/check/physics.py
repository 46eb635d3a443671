"""Tests the sensors' signs, scales, offsets and lags against one another, and works out the mends.

The order matters: the speed is settled first, then the gyro, and the rest are judged by those two.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sideslipd.check.expectations import Drive
from sideslipd.check.findings import Verdict, near, undo
from sideslipd.check.fitting import Fit, fit, only, rate, smooth, typical
from sideslipd.check.judging import (
    LAG,
    SCALE_TOLERANCE,
    TOO_LITTLE_TURNING,
    Bounds,
    in_ms,
    judge,
    judge_offset,
    response_lag,
)
from sideslipd.check.others import check_constants, check_others, check_wheels
from sideslipd.check.steering import check_steering
from sideslipd.records import Sensor
from sideslipd.sensors.clues import FASTEST_REVERSE

# The least swing that tells a sign.
TURN = 0.06  # rad/s
PUSH = 0.7  # m/s²

AGREEMENT = 1.3  # between two estimates of a scale
SLOW_SHARE = 0.15  # of the top speed
TRUE_WHEELS = 15.0  # m/s. Faster, load transfer changes the rolling radii enough to feign a tighter turn.


YAW_OFFSET = Bounds(0.035, 0.05)  # rad/s
ACCEL_OFFSET = Bounds(1.0, 1.5)  # m/s²: the road's own slope is in it
SLIP_LEAD = 1 / 150  # s for each m/s: a wheel's slip changes its speed before the car's

TOO_LITTLE_PUSHING = "too little change of speed to judge. Record a firm start and a firm stop."


def check_physics(drive: Drive) -> None:
    check_constants(drive)
    _check_speed_sign(drive)
    _check_speed_scale(drive)
    check_wheels(drive)
    if not drive.forwards.any():
        drive.report.add(
            Verdict.UNJUDGED,
            "physics",
            "too little driving and too little turning to judge. Record 200 m forwards, with turns.",
        )
        return
    push = fit(drive[Sensor.ACCEL_X], drive.speed_rate(), PUSH)
    turns = _fit_gyro(drive)
    if not drive.is_surely_forwards and all(each and each.sign < 0 for each in (push, turns.lateral)):
        drive.report.add(
            Verdict.UNJUDGED,
            "physics",
            f"the car seems to be reversing. Record a drive that exceeds {FASTEST_REVERSE * 3.6:.0f} km/h.",
        )
        return
    _check_speed_lag(drive, push, turns.wheels)
    _check_gyro(drive)
    _check_accel_y(drive)
    _check_accel_x(drive)
    check_steering(drive)
    check_others(drive)


class _Turns(NamedTuple):
    """The gyro, as each of the others sees it."""

    wheels: Fit | None
    lateral: Fit | None
    steering: Fit | None


def _fit_gyro(drive: Drive) -> _Turns:
    gyro, by_wheels = drive[Sensor.YAW_RATE], drive.yaw_rate_by_wheels()
    gentle = drive.gentle()
    return _Turns(
        fit(gyro, by_wheels, TURN, gentle & (drive.speed() < TRUE_WHEELS)),
        fit(gyro, drive.yaw_rate_by_accel_y(), TURN, drive.steady()),
        fit(gyro, drive.yaw_rate_by_steering(), TURN, gentle),
    )


def _check_speed_sign(drive: Drive) -> None:
    speed = np.nan_to_num(drive.raw_speed())
    if -speed.min() > max(speed.max(), FASTEST_REVERSE):
        drive.report.add(Verdict.FAULT, _speeds(drive), "inverted: it is negative at road speed")
        for sensor in drive.speeds:
            drive.mend(sensor, gain=-1)
        drive.find_forwards()


def _check_speed_scale(drive: Drive) -> None:
    """An accelerometer's wrong scale is really the speed's if mending the speed makes the turns fit too."""
    speed = drive.raw_speed()
    speed = only(speed, speed > SLOW_SHARE * np.nan_to_num(speed).max())
    for sensor, expected in ((Sensor.ACCEL_X, rate(speed)), (Sensor.ACCEL_Y, speed * drive[Sensor.YAW_RATE])):
        found = fit(expected, drive[sensor], PUSH)
        if not found or not found.scale or near(found.scale, 1, SCALE_TOLERANCE):
            continue
        gain = undo(Sensor.SPEED, found.scale)
        wheels, lateral, steering = _fit_gyro(drive.with_speed_gain(gain))
        reach = min(AGREEMENT, math.sqrt(max(gain, 1 / gain)))
        if all(each and each.scale and near(each.scale, 1, reach) for each in (wheels or steering, lateral)):
            drive.report.add(
                Verdict.FAULT, _speeds(drive), f"wrong scale: {found.scale:.3g} × the true speed"
            )
            for each in drive.speeds:
                drive.mend(each, gain=gain)
            drive.find_forwards()
            return


def _check_speed_lag(drive: Drive, *inertial: Fit | None) -> None:
    """No sensor is early, so one that leads the speed shows that the speed is late."""
    lag = max((-each.lag for each in inertial if each and each.lag and not each.is_rough), default=0.0)
    if lag > LAG.advice:
        drive.report.add(LAG.judge(lag), _speeds(drive), f"lags the inertial sensors by {in_ms(lag)}")
        for sensor in drive.speeds:
            drive.mend(sensor, delay=lag)


def _speeds(drive: Drive) -> str:
    return "wheel_speed_*" if drive.wheels else Sensor.SPEED.key


def _check_gyro(drive: Drive) -> None:
    wheels, lateral, steering = turns = _fit_gyro(drive)
    gyro, others = Sensor.YAW_RATE, [each for each in (lateral, steering) if each]
    verdict, lag = None, LAG
    if wheels:
        verdict = replace(wheels, scale=_gyro_scale(turns))
    elif len(others) == 2:  # It takes both to outvote the gyro.
        timed = fit(drive.expected_accel_y(), drive[Sensor.ACCEL_Y], PUSH, drive.steady())
        sign, rough = max(each.sign for each in others), any(each.is_rough for each in others)
        verdict = Fit(sign, _gyro_scale(turns), timed.lag if timed else None, is_rough=rough)
        lag = response_lag(drive)
    against = "the wheel speeds" if wheels else "lateral acceleration and steering"
    judge(drive, gyro, verdict, against, lag, TOO_LITTLE_TURNING)

    offset = typical(only(drive[gyro], drive.parked))
    if offset is None:  # Each of the others has an offset of its own, so believe the kindest.
        accounts = (drive.yaw_rate_by_wheels(), drive.yaw_rate_by_accel_y(), drive.yaw_rate_by_steering())
        offsets = [typical(smooth(drive[gyro] - account)) for account in accounts]
        offset = min((each for each in offsets if each is not None), key=abs, default=None)
    judge_offset(drive, gyro, offset, YAW_OFFSET, math.degrees(1), "°/s")


def _gyro_scale(turns: _Turns) -> float | None:
    """The scale on which two of the others agree, or else the one that is kindest to the gyro."""
    wheels, lateral, steering = (each.scale if each else None for each in turns)
    if lateral and near(lateral, 1, SCALE_TOLERANCE):
        return lateral
    if wheels and near(wheels, 1, SCALE_TOLERANCE):
        return wheels
    for first, second in ((lateral, wheels), (lateral, steering), (wheels, steering)):
        if first and second and near(first, second, AGREEMENT):
            return first
    return wheels if wheels and not near(wheels, 1, AGREEMENT**2) else None


def _check_accel_y(drive: Drive) -> None:
    sensor, expected = Sensor.ACCEL_Y, drive.expected_accel_y()
    found, lag = fit(drive[sensor], expected, PUSH, drive.steady()), response_lag(drive)
    judge(drive, sensor, found, "speed × yaw rate", lag, TOO_LITTLE_TURNING)
    offset = typical(only(smooth(drive[sensor] - expected), drive.gentle()))
    judge_offset(drive, sensor, offset, ACCEL_OFFSET, 1.0, " m/s²")


def _check_accel_x(drive: Drive) -> None:
    sensor, expected = Sensor.ACCEL_X, drive.speed_rate()
    if sensor in drive.sensors:
        found, lag = fit(drive[sensor], expected, PUSH), LAG.plus(SLIP_LEAD * float(np.nanmax(drive.speed())))
        judge(drive, sensor, found, "the speed's rate of change", lag, TOO_LITTLE_PUSHING)
        judge_offset(drive, sensor, typical(smooth(drive[sensor] - expected)), ACCEL_OFFSET, 1.0, " m/s²")
