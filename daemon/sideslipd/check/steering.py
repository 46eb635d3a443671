"""Tests the steering against the path that the car took, and finds its ratio and its zero."""

import math

import numpy as np

from sideslipd.check.drive import Drive
from sideslipd.check.findings import TURNS
from sideslipd.check.fitting import TREND, fit
from sideslipd.check.gyro import gyro_offset
from sideslipd.check.judging import judge_lag, judge_scale, judge_sign
from sideslipd.check.models import Models
from sideslipd.check.series import Series, mean_over, only, typical, weighted_mean
from sideslipd.check.verdicts import LAG, SCALE, Measure, Verdict
from sideslipd.physics.limits import STOPPED
from sideslipd.physics.single_track import SingleTrack
from sideslipd.records import Sensor

STEERING_RATIOS = (6.0, 35.0)  # an estimate outside these means a wrong gain instead
UNDERSTEER_DOUBT = 0.6  # of the steering that the tires' slip accounts for
PLAY = 0.003  # rad at the road wheels, by which a worn steering moves either way before they do
STRAIGHT = 0.024  # rad at the road wheels
AGAINST = "the path's curvature"


def check_steering(drive: Drive) -> None:
    sensor, models = drive.steering, Models(drive)
    model = models.steering()
    found = fit(drive.road_wheel_angle, model)
    judge_sign(drive, sensor, found.sign(), AGAINST, TURNS)
    size = found.size().widened(UNDERSTEER_DOUBT * models.slip_share())
    if size.value > 0:  # Play only ever adds to the reading.
        size = size.widened(_play_doubt(model.expected))
    estimate = drive.rack.ratio * math.exp(size.value)
    if (
        found.sign()
        and sensor is Sensor.STEERING_WHEEL_ANGLE
        and STEERING_RATIOS[0] < estimate < STEERING_RATIOS[1]
    ):
        _judge_ratio(drive, Measure(estimate, estimate * size.doubt).rounded(1))
    else:
        judge_scale(drive, [sensor], size, AGAINST, TURNS)

    # Play and flex make any car answer later than the model, so a lead is no fault, and acquits the sensor.
    lag, doubt = found.lag
    if lag < 0 and lag + doubt < LAG.advice / 1000:
        drive.report.add(Verdict.OK, sensor.key, "lag", "no lag")
    else:
        judge_lag(drive, sensor, found.lag, LAG, [Sensor.YAW_RATE], TURNS)


def _play_doubt(angle: Series) -> float:
    """The logarithm of the scale that play feigns. It is large where the drive needs little steering."""
    swings = np.abs(angle - mean_over(angle, TREND))
    return math.log1p(PLAY / weighted_mean(swings, swings))  # A fit rests on the large ones.


def _judge_ratio(drive: Drive, ratio: Measure) -> None:
    verdict = SCALE.judge(Measure(math.log(ratio.value / drive.rack.ratio), ratio.doubt / ratio.value))
    text = f"estimated at {ratio.value:.1f} ± {ratio.doubt:.1f}; the config has {drive.rack.ratio:g}"
    drive.report.add(verdict, "steering_ratio", "scale", text, TURNS)
    if verdict.is_wrong:
        drive.mend_figure("steering_ratio", ratio.value)


def name_zero(drive: Drive) -> None:
    """It is never mended, since on some cars it differs at each ignition."""
    yaw_rate, speed = drive[Sensor.YAW_RATE] - gyro_offset(drive).value, np.abs(drive.raw_speed())
    angle = yaw_rate / SingleTrack(drive.car).yaw_gain(only(speed, speed > STOPPED))
    angle = drive.rack.sensor_angle(only(angle, np.abs(angle) < STRAIGHT))
    # The car may be reversing, and a sign may be wrong. The right way round, the zero holds the stiller.
    zeros = []
    for readings in (drive[drive.steering] - angle, drive[drive.steering] + angle):
        if (zero := typical(readings)) is not None:
            zeros.append((np.nanmean(np.abs(readings - zero)), zero))
    if zeros:
        degrees = round(math.degrees(min(zeros)[1]))
        text = f"its zero is near {degrees}°. The daemon finds it afresh in each drive."
        drive.report.add(Verdict.NOTE, drive.steering.key, "zero", text)
