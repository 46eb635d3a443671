"""Tests the sign, scale, lag and offset of each of the accelerometer's axes in the plane."""

import numpy as np

from sideslipd.check.fits.drive import Drive
from sideslipd.check.fits.interval import UNKNOWN, Interval
from sideslipd.check.fits.least_squares import fit
from sideslipd.check.fits.models import AXES, GENTLE, Models
from sideslipd.check.fits.series import Series, median, only, rate, weighted_mean
from sideslipd.check.fits.verdicts import Thresholds, assess_lag, assess_offset, assess_scale, assess_sign
from sideslipd.check.report import LEVEL_ROAD, START_STOP, TURNS, TWO_SPEEDS, Verdict
from sideslipd.records import Sensor

LATERAL_LAG = Thresholds(70, 100)  # ms
LONGITUDINAL_LAG = Thresholds(150, 250)  # cars filter this signal heavily, and little rests on its timing
ACCEL_OFFSET = Thresholds(1, 1)  # m/s²
SLIP_LEAD = 1 / 300  # s for each m/s, give or take as much: a wheel's slip changes its speed before the car's
TIME_CONSTANT_MARGIN = 0.35  # of the tires' time constant, which no fit tells from a lag
# m/s² that the road may add for a whole drive.
GRADE = 0.75
BANK = 0.5


def check_accelerometer(drive: Drive, position_known: bool) -> None:
    """Unless the IMU's position is known, what looks like a lag across the car may be its lever arm."""
    models = Models(drive)
    for sensor in (each for each in AXES if each in drive.sensors):
        model, forward_share = models.accelerometer(sensor), models.forward_share(sensor)
        found, tires = fit(drive[sensor], model), _tires_lag(drive, models, forward_share)
        lag = found.lag.plus(-tires.value).widened(tires.margin)
        is_forward = forward_share > 0.75
        against = "the speed's rate of change" if is_forward else "speed × yaw rate"
        needs = START_STOP if is_forward else TURNS
        assess_sign(drive, sensor, found.sign(), against, needs)
        assess_scale(drive, [sensor], found.size(), against, needs)
        if is_forward:
            assess_lag(drive, sensor, lag, LONGITUDINAL_LAG, drive.speeds, needs)
        elif not _follows_gyro(drive, sensor, lag, position_known):
            _assess_lateral_lag(drive, sensor, lag, position_known)
        offset = _offset(drive[sensor], model.expected, BANK + forward_share * (GRADE - BANK))
        if not _is_tilted_too(drive, sensor, offset):
            assess_offset(drive, sensor, offset, ACCEL_OFFSET, 1.0, " m/s²", LEVEL_ROAD)


def _assess_lateral_lag(drive: Drive, sensor: Sensor, lag: Interval, position_known: bool) -> None:
    if position_known or not LATERAL_LAG.verdict(lag.times(1000)).is_wrong:
        reference = [Sensor.YAW_RATE, *(drive.speeds if drive.wheels else ())]
        assess_lag(drive, sensor, lag, LATERAL_LAG, reference, TURNS)
        return
    way, place = ("lag", "behind") if lag.value > 0 else ("lead", "ahead")
    text = f"seems to {way} yaw_rate by {abs(lag.value) * 1000:.0f} ms, as it would in an IMU further {place}"
    drive.report.add(Verdict.INCONCLUSIVE, sensor.key, "lag", text, TURNS, TWO_SPEEDS)


def _is_tilted_too(drive: Drive, sensor: Sensor, offset: Interval) -> bool:
    """An IMU's yaw and tilt errors may partly cancel, so correcting the yaw alone can do harm."""
    shown = offset.rounded(2)
    is_turned = "vehicle.imu_yaw" in drive.report.parameters
    if not is_turned or abs(shown.value) <= shown.margin or ACCEL_OFFSET.verdict(shown).is_wrong:
        return False
    text = f"offset {shown.value:+.2f} ± {shown.margin:.2f} m/s²: the turned IMU is tilted as well"
    drive.report.add(Verdict.ADVICE, sensor.key, "offset", text)
    drive.correct(sensor, offset=-offset.value)
    return True


def _tires_lag(drive: Drive, models: Models, forward_share: float) -> Interval:
    """The part of a fitted lag that is the tires' and not the sensor's."""
    speed = drive.speed()
    slip = forward_share * SLIP_LEAD * weighted_mean(speed, rate(rate(speed)) ** 2)
    return Interval(slip, slip + (1 - forward_share) * TIME_CONSTANT_MARGIN * models.time_constant())


def _offset(reading: Series, expected: Series, slope: float) -> Interval:
    """The residual's variation is the road's, and widens the interval of its median."""
    residual = only(reading - expected, np.abs(expected) < GENTLE)
    offset = median(residual)
    return UNKNOWN if offset is None else Interval(offset, slope).widened(2 * float(np.nanstd(residual)))


def _follows_gyro(drive: Drive, sensor: Sensor, lag: Interval, position_known: bool) -> bool:
    """One that was in step with a late gyro gets its delay too, or the correction would part the two."""
    gyro, own = drive.report.correction(Sensor.YAW_RATE).delay, drive.report.correction(sensor).delay
    has_own_lag = position_known and LATERAL_LAG.verdict(lag.times(1000)).is_wrong
    if own or has_own_lag or not 0 < gyro < 2 * lag.value:
        return False
    drive.report.add(Verdict.ADVICE, sensor.key, "lag", "is in step with yaw_rate, and so is just as late")
    drive.correct(sensor, delay=gyro)
    return True
