"""Tests the sign, scale, lag and offset of each of the accelerometer's axes in the plane."""

import numpy as np

from sideslipd.check.drive import Drive
from sideslipd.check.findings import LEVEL_ROAD, PUSHES, TURNS, TWO_SPEEDS, Mend
from sideslipd.check.fitting import fit
from sideslipd.check.judging import judge_lag, judge_offset, judge_scale, judge_sign
from sideslipd.check.models import AXES, GENTLE, Models
from sideslipd.check.series import Series, only, rate, typical, weighted_mean
from sideslipd.check.verdicts import ACCEL_OFFSET, LATERAL_LAG, LONGITUDINAL_LAG, UNKNOWN, Measure, Verdict
from sideslipd.records import Sensor

SLIP_LEAD = 1 / 300  # s for each m/s, give or take as much: a wheel's slip changes its speed before the car's
RESPONSE_DOUBT = 0.35  # of the tires' response time, which no fit tells from a lag
# m/s² that the road may add for a whole drive.
GRADE = 0.75
BANK = 0.5


def check_accelerometer(drive: Drive, is_placed: bool) -> None:
    """Unless the unit `is_placed`, what looks like a lag across the car may be its position."""
    models = Models(drive)
    for sensor in (each for each in AXES if each in drive.sensors):
        model, forward_share = models.accelerometer(sensor), models.forward_share(sensor)
        found, tires = fit(drive[sensor], model), _tires_lag(drive, models, forward_share)
        lag = found.lag.plus(-tires.value).widened(tires.doubt)
        is_forward = forward_share > 0.75
        against, wants = ("the speed's rate of change", PUSHES) if is_forward else ("speed × yaw rate", TURNS)
        judge_sign(drive, sensor, found.sign(), against, wants)
        judge_scale(drive, [sensor], found.size(), against, wants)
        if is_forward:
            judge_lag(drive, sensor, lag, LONGITUDINAL_LAG, drive.speeds, wants)
        elif not _follows_gyro(drive, sensor, lag, is_placed):
            _judge_lateral_lag(drive, sensor, lag, is_placed)
        offset = _offset(drive[sensor], model.expected, BANK + forward_share * (GRADE - BANK))
        if not _is_tilted_too(drive, sensor, offset):
            judge_offset(drive, sensor, offset, ACCEL_OFFSET, 1.0, " m/s²", LEVEL_ROAD)


def _judge_lateral_lag(drive: Drive, sensor: Sensor, lag: Measure, is_placed: bool) -> None:
    if is_placed or not LATERAL_LAG.judge(lag.times(1000)).is_wrong:
        clock = [Sensor.YAW_RATE, *(drive.speeds if drive.wheels else ())]
        judge_lag(drive, sensor, lag, LATERAL_LAG, clock, TURNS)
        return
    way, place = ("lag", "behind") if lag.value > 0 else ("lead", "ahead")
    text = f"seems to {way} yaw_rate by {abs(lag.value) * 1000:.0f} ms, as it would in a unit further {place}"
    drive.report.add(Verdict.UNJUDGED, sensor.key, "lag", text, TURNS, TWO_SPEEDS)


def _is_tilted_too(drive: Drive, sensor: Sensor, offset: Measure) -> bool:
    """A crooked unit is mended whole. Its two errors may partly cancel, so the angle alone can do harm."""
    shown = offset.rounded(2)
    is_turned = "vehicle.imu_yaw" in drive.report.figures
    if not is_turned or abs(shown.value) <= shown.doubt or ACCEL_OFFSET.judge(shown).is_wrong:
        return False
    text = f"offset {shown.value:+.2f} ± {shown.doubt:.2f} m/s²: the turned unit is tilted as well"
    drive.report.add(Verdict.ADVICE, sensor.key, "offset", text)
    drive.mend(sensor, offset=-offset.value)
    return True


def _tires_lag(drive: Drive, models: Models, forward_share: float) -> Measure:
    """The part of a fitted lag that is the tires' and not the sensor's."""
    speed = drive.speed()
    slip = forward_share * SLIP_LEAD * weighted_mean(speed, rate(rate(speed)) ** 2)
    return Measure(slip, slip + (1 - forward_share) * RESPONSE_DOUBT * models.response_time())


def _offset(reading: Series, expected: Series, slope: float) -> Measure:
    """What comes and goes is the road's, and casts doubt on what stays."""
    errors = only(reading - expected, np.abs(expected) < GENTLE)
    offset = typical(errors)
    return UNKNOWN if offset is None else Measure(offset, slope).widened(2 * float(np.nanstd(errors)))


def _follows_gyro(drive: Drive, sensor: Sensor, lag: Measure, is_placed: bool) -> bool:
    """One that was in step with a late gyro gets its delay too, or that mend would part the two."""
    gyro, own = (drive.report.mends.get(each, Mend(each)).delay for each in (Sensor.YAW_RATE, sensor))
    if own or not 0 < gyro < 2 * lag.value or (is_placed and LATERAL_LAG.judge(lag.times(1000)).is_wrong):
        return False
    drive.report.add(Verdict.ADVICE, sensor.key, "lag", "is in step with yaw_rate, and so is just as late")
    drive.mend(sensor, delay=gyro)
    return True
