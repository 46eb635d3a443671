"""Tests the sign, scale, lag and offset of each of the accelerometer's axes in the plane."""

import numpy as np

from sideslipd.check.drive import Drive
from sideslipd.check.findings import LEVEL_ROAD, PUSHES, TURNS, Mend
from sideslipd.check.fitting import fit
from sideslipd.check.judging import judge_lag, judge_offset, judge_scale, judge_sign
from sideslipd.check.measures import (
    ACCEL_OFFSET,
    LATERAL_LAG,
    LONGITUDINAL_LAG,
    UNKNOWN,
    Limits,
    Measure,
    Verdict,
)
from sideslipd.check.models import AXES, GENTLE, Models
from sideslipd.check.series import only, rate, typical, weighted_mean
from sideslipd.records import Sensor

SLIP_LEAD = 1 / 300  # s for each m/s, give or take as much: a wheel's slip changes its speed before the car's
RESPONSE_DOUBT = 0.35  # of the tires' response time, which no fit tells from a lag
# m/s² that the road may add for a whole drive.
GRADE = 0.75
BANK = 0.5


def check_accelerometer(drive: Drive) -> None:
    models, speed = Models(drive), drive.speed()
    pushing_speed = weighted_mean(speed, rate(rate(speed)) ** 2)  # at the moments that time accel_x
    for sensor in (each for each in AXES if each in drive.sensors):
        model = models.accelerometer(sensor)
        found, forward_share = fit(drive[sensor], model), models.forward_share(sensor)
        slip_lead = forward_share * SLIP_LEAD * pushing_speed
        tire_doubt = (1 - forward_share) * RESPONSE_DOUBT * models.response_time()
        lag = found.lag.plus(-slip_lead).widened(slip_lead + tire_doubt)
        if forward_share > 0.75:
            against, wants, limits, clock = (
                "the speed's rate of change",
                PUSHES,
                LONGITUDINAL_LAG,
                drive.speeds,
            )
        else:
            against, wants, limits = "speed × yaw rate", TURNS, LATERAL_LAG
            clock = [Sensor.YAW_RATE, *(drive.speeds if drive.wheels else ())]
        judge_sign(drive, sensor, found.sign(), against, wants)
        judge_scale(drive, [sensor], found.size(), against, wants)
        if Sensor.YAW_RATE not in clock or not _follows_gyro(drive, sensor, lag, limits):
            judge_lag(drive, sensor, lag, limits, clock, wants)
        offset = typical(only(drive[sensor] - model.expected, np.abs(model.expected) < GENTLE))
        measure = UNKNOWN if offset is None else Measure(offset, BANK + forward_share * (GRADE - BANK))
        judge_offset(drive, sensor, measure, ACCEL_OFFSET, 1.0, " m/s²", LEVEL_ROAD)


def _follows_gyro(drive: Drive, sensor: Sensor, lag: Measure, limits: Limits) -> bool:
    """One that was in step with a late gyro gets its delay too, or that mend would part the two."""
    gyro, own = (drive.report.mends.get(each, Mend(each)).delay for each in (Sensor.YAW_RATE, sensor))
    if own or not 0 < gyro < 2 * lag.value or limits.judge(lag.times(1000)).is_wrong:
        return False
    drive.report.add(Verdict.ADVICE, sensor.key, "lag", "is in step with yaw_rate, and so is just as late")
    drive.mend(sensor, delay=gyro)
    return True
