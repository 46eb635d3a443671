"""Settles which way is left, and tests the gyro's sign, lag and offset."""

import math
import statistics
from collections.abc import Sequence

from sideslipd.check.fits.drive import Drive
from sideslipd.check.fits.interval import UNKNOWN, Interval, narrowest
from sideslipd.check.fits.least_squares import fit
from sideslipd.check.fits.models import AXLES, Models
from sideslipd.check.fits.series import Series, median, only
from sideslipd.check.fits.verdicts import LAG, Thresholds, assess_lag, assess_offset, assess_sign
from sideslipd.check.report import STANDSTILL, TURNS, Verdict
from sideslipd.records import Sensor

YAW_OFFSET = Thresholds(2, 3)  # °/s
AXLE_VOTES = 1.5  # for one of any other sensor's, since a sign is more often wrong than a wheel's name
PARKED = 0.05  # m/s
PARKED_MARGIN = math.radians(0.1)  # rad/s
MOVING_MARGIN = math.radians(0.5)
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
    has_other_vote = any(axles) or any(others[1:])
    against = "the wheel speeds" if left in axles else "the steering and accel_y"
    assess_sign(drive, Sensor.YAW_RATE, left * has_other_vote, against, TURNS)
    for (one, other), sign in zip(AXLES, axles, strict=True):
        if sign == -left:
            text = f"swapped with {other.key}: it is the faster one in left turns"
            drive.report.add(Verdict.FAULT, one.key, "side", text)
            drive.swap(one, other)
        elif not sign and drive.wheels:
            text = "left and right unknown"
            drive.report.add(Verdict.INCONCLUSIVE, drive.key(drive.speeds), "side", text, TURNS)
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
    """It abstains if it responds to braking as much as to cornering, because then the IMU is turned."""
    angle = drive.car.imu_yaw
    found = fit(drive[Sensor.ACCEL_Y], models.speed_rate, models.lateral())
    along, across = found.scales
    if (along.is_significant and abs(along.value) > abs(across.value) / 2) or abs(math.cos(angle)) < 0.5:
        return 0
    return found.sign(1) * (1 if math.cos(angle) > 0 else -1)


def check_gyro(drive: Drive) -> None:
    gyro = Sensor.YAW_RATE
    assess_offset(drive, gyro, gyro_offset(drive), YAW_OFFSET, math.degrees(1), "°/s", STANDSTILL)
    if drive.wheels:  # Without them, accel_y's lag is the only test of the gyro's.
        models = Models(drive)
        lag = narrowest(fit(*models.wheels(axle)).lag for axle in AXLES).times(-1)
        assess_lag(drive, gyro, lag, LAG, drive.speeds, TURNS)


def gyro_offset(drive: Drive) -> Interval:
    """At a standstill. Failing that, from the redundant sensors, each of which has an offset of its own."""
    gyro = drive[Sensor.YAW_RATE]
    if (parked := median(only(gyro, abs(drive.raw_speed()) < PARKED))) is not None:
        return Interval(parked, PARKED_MARGIN)
    models, speed = Models(drive), drive.speed()
    residuals: list[Series] = [gyro - models.wheels(axle)[0] for axle in AXLES]
    residuals.append((models.accelerometer(Sensor.ACCEL_Y).expected - drive[Sensor.ACCEL_Y]) / speed)
    residuals.append(gyro - drive.linear_angle * models.single_track.yaw_gain(speed))
    offsets = [offset for each in residuals if (offset := median(each)) is not None]
    if len(offsets) < 2:
        return UNKNOWN
    middle = statistics.median(offsets)
    scatter = statistics.median(abs(offset - middle) for offset in offsets)
    return Interval(middle, 2 * scatter).widened(MOVING_MARGIN)
