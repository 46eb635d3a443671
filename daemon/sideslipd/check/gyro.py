"""Settles which way is left, and tests the gyro's sign, lag and offset."""

import math
import statistics
from collections.abc import Sequence

from sideslipd.check.drive import Drive
from sideslipd.check.findings import STANDSTILL, TURNS
from sideslipd.check.fitting import fit
from sideslipd.check.judging import judge_lag, judge_offset, judge_sign
from sideslipd.check.models import AXLES, Models
from sideslipd.check.series import Series, only, typical
from sideslipd.check.verdicts import LAG, UNKNOWN, YAW_OFFSET, Measure, Verdict, surest
from sideslipd.records import Sensor

AXLE_VOTES = 1.5  # for one of any other sensor's, since a sign is more often wrong than a wheel's name
PARKED_DOUBT = math.radians(0.1)  # rad/s
MOVING_DOUBT = math.radians(0.5)
LEFT_TURN_TEST = "Confirm that the steering is positive in a left turn"


def check_sides(drive: Drive) -> bool:
    """A vote on the gyro's sign, which also finds swapped wheels. False if it is split."""
    models = Models(drive)
    axles = [_axle_vote(models, axle) for axle in AXLES]
    steering = fit(drive[drive.steering], models.steering()).sign()
    others = [1, steering, _accelerometer_vote(drive, models)]
    votes = AXLE_VOTES * sum(axles) + sum(others)
    # A car's mirror image obeys the same physics, so only the wheels' names tell left from right.
    if not votes or (min(others) >= 0 > sum(axles)):
        text = (
            "the sensors disagree on which way the car turns, and either side may be right. Make the "
            "steering positive in a left turn, with `gain: -1`. If it is, look for swapped wheels."
        )
        drive.report.add(Verdict.FAULT, "physics", "sides", text)
        return False

    left = 1 if votes > 0 else -1
    is_heard = any(axles) or any(others[1:])
    against = "the wheel speeds" if left in axles else "the steering and accel_y"
    judge_sign(drive, Sensor.YAW_RATE, left * is_heard, against, TURNS)
    for (one, other), sign in zip(AXLES, axles, strict=True):
        if sign == -left:
            text = f"swapped with {other.key}: it is the faster one in left turns"
            drive.report.add(Verdict.FAULT, one.key, "side", text)
            drive.swap(one, other)
        elif not sign and drive.wheels:
            drive.report.add(
                Verdict.UNJUDGED, drive.key(drive.speeds), "side", "left and right unknown", TURNS
            )
    if not any(axles) and -1 in others:
        text = f"no wheel speeds tell left from right, so the majority did. {LEFT_TURN_TEST}."
        drive.report.add(Verdict.NOTE, "physics", "sides", text)
    return True


def _axle_vote(models: Models, axle: Sequence[Sensor]) -> int:
    """Wheelspin may also turn the sign, but hardly at the turn's own size."""
    reading, model = models.wheels(axle)
    found = fit(only(reading, models.grips(axle)), model)
    return found.sign() if abs(found.size().value) < math.log(2) else 0


def _accelerometer_vote(drive: Drive, models: Models) -> int:
    """It abstains if it feels the car's pushes as much as its turns, because then it is turned."""
    angle = drive.car.imu_yaw
    found = fit(drive[Sensor.ACCEL_Y], models.push, models.lateral())
    push, turn = found.scales
    if (push.is_sure and abs(push.value) > abs(turn.value) / 2) or abs(math.cos(angle)) < 0.5:
        return 0
    return found.sign(1) * (1 if math.cos(angle) > 0 else -1)


def check_gyro(drive: Drive) -> None:
    gyro = Sensor.YAW_RATE
    judge_offset(drive, gyro, gyro_offset(drive), YAW_OFFSET, math.degrees(1), "°/s", STANDSTILL)
    if drive.wheels:  # Without them, accel_y's lag is the only test of the gyro's.
        models = Models(drive)
        lag = surest(fit(*models.wheels(axle)).lag for axle in AXLES).times(-1)
        judge_lag(drive, gyro, lag, LAG, drive.speeds, TURNS)


def gyro_offset(drive: Drive) -> Measure:
    """At a standstill. Failing that, by the others, each of which has an offset of its own."""
    gyro = drive[Sensor.YAW_RATE]
    if (parked := typical(only(gyro, drive.parked()))) is not None:
        return Measure(parked, PARKED_DOUBT)
    models, speed = Models(drive), drive.speed()
    errors: list[Series] = [gyro - models.wheels(axle)[0] for axle in AXLES]
    errors.append((models.accelerometer(Sensor.ACCEL_Y).expected - drive[Sensor.ACCEL_Y]) / speed)
    errors.append(gyro - drive.road_wheel_angle * models.single_track.yaw_gain(speed))
    offsets = [offset for error in errors if (offset := typical(error)) is not None]
    if len(offsets) < 2:
        return UNKNOWN
    middle = statistics.median(offsets)
    scatter = statistics.median(abs(offset - middle) for offset in offsets)
    return Measure(middle, 2 * scatter).widened(MOVING_DOUBT)
