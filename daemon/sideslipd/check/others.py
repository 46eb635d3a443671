"""Tests for empty signals, of the wheel speeds among themselves, and of the optional sensors."""

import numpy as np

from sideslipd.check.expectations import Drive
from sideslipd.check.findings import Verdict, undo
from sideslipd.check.fitting import Series, fit, only, rate, smooth, typical
from sideslipd.records import GRAVITY, SUSPENSIONS, WHEEL_SPEEDS, WHEEL_TORQUES, Sensor
from sideslipd.sensors.clues import FASTEST_REVERSE, MOVING

WHEEL_TOLERANCE = 0.08  # more than unequal tires explain
DEAD = 0.005  # of the others' speed
TURN = 0.06  # rad/s: the least swing that tells a sign
SWAY = 1.5  # m/s², or m/s³
GRAVITY_TOLERANCE = 0.15
WINDING = {Sensor.YAW_RATE: 0.2, Sensor.ACCEL_Y: 3.0}  # the range of either in a drive with real turns
AXLES = (WHEEL_SPEEDS[:2], WHEEL_SPEEDS[2:])


def check_constants(drive: Drive) -> None:
    """A DBC covers many models, so it often names a signal that this car leaves empty."""
    if not any(_span(smooth(drive[sensor])) > span for sensor, span in WINDING.items()):
        return
    for sensor in (*WINDING, drive.steering, *drive.speeds):
        value = typical(drive[sensor])
        is_cruising = sensor in drive.speeds and value != 0
        if value is not None and _span(drive[sensor]) == 0 and not is_cruising:
            drive.report.add(Verdict.FAULT, sensor.key, "never changes. Look for another signal.")
            drive.discard(sensor)


def _span(values: Series) -> float:
    known = values[np.isfinite(values)]
    return float(np.ptp(known)) if len(known) else 0.0


def check_wheels(drive: Drive) -> None:
    if len(drive.wheels) < 3:
        return
    speed = drive.speed()
    straight = only(speed, speed > 2 * MOVING)
    for sensor in (*drive.wheels, Sensor.SPEED):
        scale = typical(drive[sensor] / straight)
        if scale is not None and abs(scale) < DEAD:
            drive.report.add(Verdict.FAULT, sensor.key, "reads zero while the wheels turn. Check its signal.")
        elif scale is not None and abs(scale - 1) > WHEEL_TOLERANCE + _cornering_share(drive):
            drive.report.add(Verdict.FAULT, sensor.key, f"wrong scale: {scale:.3g} × the other wheels' speed")
            drive.mend(sensor, gain=float(np.sign(scale)) * undo(sensor, abs(scale)))

    turns = (drive[Sensor.YAW_RATE], drive.yaw_rate_by_accel_y(), drive.yaw_rate_by_steering())
    # How many of the three agree with each axle, less those that contradict it.
    support = [
        sum(found.sign for turn in turns if (found := fit(turn, drive.yaw_rate_by_axle(*axle), TURN)))
        for axle in AXLES
    ]
    for (left, right), own, other in zip(AXLES, support, reversed(support), strict=True):
        if own == -len(turns) or own < 0 < other:
            drive.report.add(
                Verdict.FAULT, left.key, f"swapped with {right.key}: it is the faster one in left turns"
            )
            drive.swap(left, right)


def check_others(drive: Drive) -> None:
    accel_x, accel_y = smooth(drive[Sensor.ACCEL_X]), smooth(drive[Sensor.ACCEL_Y])
    _check_sign(drive, Sensor.ROLL_RATE, rate(accel_y), "the lean into a turn")
    _check_sign(drive, Sensor.PITCH_RATE, -rate(accel_x), "the dive under braking")
    for sensor, side in zip(SUSPENSIONS, (-1, 1, -1, 1), strict=True):
        _check_sign(drive, sensor, side * accel_y, "the lean in a turn")
    for sensor in WHEEL_TORQUES:
        _check_sign(drive, sensor, accel_x, "the car's acceleration")

    if (gravity := typical(drive[Sensor.ACCEL_Z])) is not None:
        is_right = abs(gravity / GRAVITY - 1) < GRAVITY_TOLERANCE
        verdict = Verdict.OK if is_right else Verdict.FAULT
        drive.report.add(verdict, Sensor.ACCEL_Z.key, f"reads {gravity:.2f} m/s² for gravity's {GRAVITY}")
        if abs(gravity) < GRAVITY_TOLERANCE * 3:
            drive.mend(Sensor.ACCEL_Z, offset=GRAVITY)
        elif not is_right:
            gain = undo(Sensor.ACCEL_Z, abs(gravity) / GRAVITY)
            drive.mend(Sensor.ACCEL_Z, gain=gain if gravity > 0 else -gain)

    if typical(only(drive[Sensor.REVERSE], drive.speed() > FASTEST_REVERSE)):
        drive.report.add(
            Verdict.FAULT,
            Sensor.REVERSE.key,
            "says reverse at road speed. List the values that mean reverse under `equals:`.",
        )


def _cornering_share(drive: Drive) -> float:
    """How much faster than the car its outer wheels usually turn, judged by the quieter axle."""
    shares = [typical(drive[right] / drive.speed() - drive[left] / drive.speed()) for left, right in AXLES]
    return min(abs(share or 0.0) for share in shares)


def _check_sign(drive: Drive, sensor: Sensor, expected: Series, against: str) -> None:
    if sensor not in drive.sensors:
        return
    found = fit(drive[sensor], only(expected, drive.forwards), SWAY)
    if found is None:
        drive.report.add(Verdict.UNJUDGED, sensor.key, f"too little of {against} to judge")
    elif found.sign > 0:
        drive.report.add(Verdict.OK, sensor.key, f"against {against}: sign right")
    else:
        drive.report.add(Verdict.FAULT, sensor.key, f"inverted: its sign is opposite to {against}")
        drive.mend(sensor, gain=-1)
