"""Tests the steering against the path that the car took, and estimates the steering ratio."""

import math
from dataclasses import replace

import numpy as np

from sideslipd.check.expectations import Drive
from sideslipd.check.findings import Verdict, near
from sideslipd.check.fitting import Fit, Series, fit, only, typical
from sideslipd.check.judging import (
    TOO_LITTLE_TURNING,
    Bounds,
    judge,
    judge_offset,
    response_lag,
    tolerance,
)
from sideslipd.records import Sensor

STEER = 0.008  # rad at the road wheels: the least swing that tells a sign
ICE_TURN = 2.2  # m/s², within which tires are linear even on ice
ROUGH_STEERING_TOLERANCE = 3.0  # at the limit, steering says little about the path
UNDERSTEER_DOUBT = 1.0  # of the steering that understeer accounts for
STEERING_RATIOS = (6.0, 35.0)  # an estimate outside these means a wrong gain instead
STEERING_OFFSET = Bounds(0.008, 0.03)  # rad at the road wheels


def check_steering(drive: Drive) -> None:
    sensor, expected = drive.steering, drive.expected_steering()
    least = STEER * drive.steering_ratio
    found = fit(drive[sensor], expected, least, drive.gentle())
    if found and found.scale:
        # Running out of grip only adds steering, so the gentlest turns may acquit the sensor.
        on_ice = fit(drive[sensor], only(expected, drive.gentle(ICE_TURN)), least)
        gentlest = on_ice.scale if on_ice else None
        found = replace(found, scale=min(found.scale, max(gentlest or math.inf, 1.0)))
        if _check_steering_ratio(drive, found, expected, is_sure=gentlest is not None):
            found = replace(found, scale=None)
    against = "the path's curvature" if drive.wheels else "yaw_rate and accel_y"
    judge(drive, sensor, found, against, response_lag(drive), TOO_LITTLE_TURNING)

    ratio, expected = drive.steering_ratio, drive.expected_steering()
    straight = np.abs(expected) < 3 * STEER * ratio
    bounds = Bounds(*(bound * ratio for bound in STEERING_OFFSET))
    offset = typical(only(drive[sensor] - expected, straight))
    judge_offset(drive, sensor, offset, bounds, math.degrees(1), "°")


def _check_steering_ratio(drive: Drive, found: Fit, expected: Series, is_sure: bool) -> bool:
    """False if the scale is so far off that the sensor's gain must be to blame."""
    assert found.scale
    # Understeer is only guessed, and the faster the turns, the more of the steering it accounts for.
    understeer = drive.understeer * drive.speed() ** 2
    weights = (expected - np.nanmean(expected)) ** 2
    share = np.nansum(weights * understeer / (drive.car.wheelbase + understeer)) / np.nansum(weights)
    doubt, estimate = tolerance(found) - 1 + UNDERSTEER_DOUBT * share, drive.steering_ratio * found.scale
    is_right = near(found.scale, 1, ROUGH_STEERING_TOLERANCE if found.is_rough else 1 + doubt)
    if drive.steering is Sensor.ROAD_WHEEL_ANGLE or not STEERING_RATIOS[0] < estimate < STEERING_RATIOS[1]:
        return is_right
    drive.report.add(
        Verdict.OK if is_right else Verdict.FAULT if is_sure else Verdict.ADVICE,
        "steering_ratio",
        f"estimated at {estimate:.1f} ± {estimate * doubt / 2:.1f}; the config has {drive.steering_ratio:g}",
    )
    if not is_right:
        drive.report.steering_ratio = drive.steering_ratio = round(estimate, 1)
    return True
