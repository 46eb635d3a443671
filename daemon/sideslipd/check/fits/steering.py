"""Tests the steering against the path that the car took, and finds its ratio and its offset."""

import math
from collections.abc import Mapping

import numpy as np

from sideslipd.check.fits.drive import Drive
from sideslipd.check.fits.gyro import gyro_offset
from sideslipd.check.fits.interval import Interval
from sideslipd.check.fits.least_squares import TREND, fit
from sideslipd.check.fits.models import Models, ratio_changes
from sideslipd.check.fits.series import Series, mean_over, median, only, weighted_mean
from sideslipd.check.fits.verdicts import LAG, SCALE, assess_lag, assess_scale, assess_sign
from sideslipd.check.report import TURNS, Verdict
from sideslipd.config.yaml_text import flow
from sideslipd.physics.limits import STOPPED
from sideslipd.physics.single_track import SingleTrack
from sideslipd.records import Sensor

LOWEST_RATIO, HIGHEST_RATIO = 6.0, 35.0  # an estimate outside these means a wrong gain instead
UNDERSTEER_MARGIN = 0.6  # of the steering that the tires' slip accounts for
PLAY = 0.003  # rad at the road wheels, by which a worn steering moves either way before they do
STRAIGHT_ANGLE = 0.024  # rad at the road wheels
LEAST_CHANGE, MOST_CHANGE = 0.08, 0.4  # of the ratio: less is not worth a note, and more is no rack
CURVE_POINTS = 4
AGAINST = "the path's curvature"


def check_steering(drive: Drive) -> None:
    sensor, models = drive.steering, Models(drive)
    model = models.steering()
    found = fit(drive.linear_angle, model)
    assess_sign(drive, sensor, found.sign(), AGAINST, TURNS)
    size = found.size().widened(UNDERSTEER_MARGIN * models.slip_share())
    if size.value > 0:  # Play only ever adds to the reading.
        size = size.widened(_play_margin(model.expected))
    estimate = drive.rack.ratio * math.exp(size.value)
    # Whoever gives a curve knows the ratio, so a wrong scale is then the sensor's.
    has_ratio = sensor is Sensor.STEERING_WHEEL_ANGLE and not drive.rack.has_curve
    if found.sign() and has_ratio and LOWEST_RATIO < estimate < HIGHEST_RATIO:
        _assess_ratio(drive, Interval(estimate, estimate * size.margin).rounded(1))
        _note_progression(drive, found.nuisances, model.expected)
    else:
        assess_scale(drive, [sensor], size, AGAINST, TURNS)

    # Play and flex make any car answer later than the model, so a lead is no fault, and clears the sensor.
    lag, margin = found.lag
    if lag < 0 and lag + margin < LAG.advice / 1000:
        drive.report.add(Verdict.OK, sensor.key, "lag", "no lag")
    else:
        assess_lag(drive, sensor, found.lag, LAG, [Sensor.YAW_RATE], TURNS)


def _play_margin(angle: Series) -> float:
    """The logarithm of the scale that play mimics. It is large where the drive needs little steering."""
    amplitude = np.abs(angle - mean_over(angle, TREND))
    return math.log1p(PLAY / weighted_mean(amplitude, amplitude))  # A fit rests on the large ones.


def _assess_ratio(drive: Drive, ratio: Interval) -> None:
    verdict = SCALE.verdict(Interval(math.log(ratio.value / drive.rack.ratio), ratio.margin / ratio.value))
    text = f"estimated at {ratio.value:.1f} ± {ratio.margin:.1f}; the config has {drive.rack.ratio:g}"
    drive.report.add(verdict, "steering_ratio", "scale", text, TURNS)
    if verdict.is_wrong:
        drive.correct_parameter("steering_ratio", ratio.value)


def _note_progression(drive: Drive, fitted: Mapping[str, Interval], angle: Series) -> None:
    """It is never written, since the daemon learns it, and a drive seldom reaches full lock."""
    # A lone speed may be either axle's, and in a tight turn the two differ as a progression does.
    if not (drive.wheels and fitted and fitted["progression"].is_significant):
        return
    angles = np.linspace(0, np.nanmax(np.abs(angle)), CURVE_POINTS + 1)[1:]
    changes = np.sum([fitted[name].value * each for name, each in ratio_changes(angles).items()], axis=0)
    if LEAST_CHANGE < abs(change := changes[-1]) < MOST_CHANGE:
        ratios = drive.rack.ratio * (1 + changes)
        curve = np.column_stack([np.degrees(angles * ratios).round(), ratios.round(1)]).tolist()
        text = (
            f"{'rises' if change > 0 else 'falls'} by about {abs(change) * 100:.0f} % from the centre "
            f"to {curve[-1][0]:.0f}°. The daemon learns that, or takes `steering_ratio_curve: {flow(curve)}`."
        )
        drive.report.add(Verdict.NOTE, "steering_ratio", "progression", text)


def note_steering_offset(drive: Drive) -> None:
    """It is never corrected, since on some cars it differs at each ignition."""
    yaw_rate, speed = drive[Sensor.YAW_RATE] - gyro_offset(drive).value, np.abs(drive.raw_speed())
    angle = yaw_rate / SingleTrack(drive.car).yaw_gain(only(speed, speed > STOPPED))
    angle = drive.rack.ratio * only(angle, np.abs(angle) < STRAIGHT_ANGLE)
    # The car may be reversing, and a sign may be wrong. The right way round, the residual varies less.
    offsets = []
    for residual in (drive[drive.steering] - angle, drive[drive.steering] + angle):
        if (offset := median(residual)) is not None:
            offsets.append((np.nanmean(np.abs(residual - offset)), offset))
    if offsets:
        degrees = round(math.degrees(min(offsets)[1]))
        text = f"its offset is near {degrees}°. The daemon finds it afresh in each drive."
        drive.report.add(Verdict.NOTE, drive.steering.key, "offset", text)
