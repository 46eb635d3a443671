"""Finds where the IMU sits: away from the centre of gravity, it also feels the yaw motion."""

import math

from sideslipd.check.fits.drive import Drive
from sideslipd.check.fits.interval import UNKNOWN, Interval, combine
from sideslipd.check.fits.least_squares import fit
from sideslipd.check.fits.models import AXES, Models
from sideslipd.check.fits.verdicts import Thresholds
from sideslipd.check.report import TURNS, Verdict

POSITION = Thresholds(0.5, math.inf)  # m
PRIOR_STD = 2.0  # m: each coordinate's standard deviation before the drive is seen
SHARED_LAG_STD = 0.012  # s: the standard deviation of the lag between one IMU's signals
X_FLOOR = 0.15  # m of margin, since the centre of gravity's own place is a guess
MARGIN_PER_SECOND = 3.0  # m more for each second of the tires' time constant, which passes for a position
OVERHANG = 1.0  # m beyond an axle, at the most
# What a position leaves unexplained, over what a lag does.
IS_LAG = 1.1
MAY_BE_LAG = 0.8
WAYS = {"x": ("behind", "ahead of"), "y": ("right of", "left of")}


def check_position(drive: Drive) -> bool:
    """False if the IMU may be far from the config's position, and that has not been corrected."""
    car, models = drive.car, Models(drive)
    across, along = sorted(AXES, key=models.forward_share)
    by_across = fit(drive[across], models.accelerometer(across, PRIOR_STD), lag_std=SHARED_LAG_STD)
    by_along = fit(drive[along], models.accelerometer(along, PRIOR_STD))  # This axis often has its own lag.
    x = combine(each.nuisances.get("x", UNKNOWN) for each in (by_across, by_along)).times(PRIOR_STD)
    x = x.widened(X_FLOOR).widened(MARGIN_PER_SECOND * models.time_constant()).rounded(2)
    y = by_along.nuisances.get("y", UNKNOWN).times(PRIOR_STD).rounded(2)

    caveat = ""
    if abs(x.value) >= POSITION.advice:
        by_lag = fit(drive[across], models.accelerometer(across))
        if 1 - by_across.r_squared > IS_LAG * (1 - by_lag.r_squared):
            x = UNKNOWN
        elif 1 - by_across.r_squared > MAY_BE_LAG * (1 - by_lag.r_squared):
            caveat = ". A lag between yaw_rate and accel_y looks much the same, so confirm where it sits."
    verdict = _assess(drive, "x", x, -car.cg_to_rear_axle - OVERHANG, car.cg_to_front_axle + OVERHANG, caveat)
    _assess(drive, "y", y, -car.track_front / 2, car.track_front / 2)
    return verdict.is_wrong or abs(x.value) < POSITION.advice


def _assess(drive: Drive, name: str, error: Interval, low: float, high: float, caveat: str = "") -> Verdict:
    """A place outside the car, from `low` to `high`, means that something else was taken for it."""
    position, index = list(drive.car.imu_position), "xy".index(name)
    place = "the config's place" if any(position) else "the centre of gravity"
    position[index] = round(position[index] + error.value, 2)
    verdict = POSITION.verdict(error)
    text = f"{abs(error.value):.2f} ± {error.margin:.2f} m {WAYS[name][error.value > 0]} {place}"
    if error.margin >= PRIOR_STD or (verdict is not Verdict.OK and not low < position[index] < high):
        verdict, text = Verdict.INCONCLUSIVE, f"{name} unknown"
    elif verdict.is_wrong:
        text = f"the IMU is {text}{caveat}"
        drive.correct_parameter("imu_position", tuple(position))
    drive.report.add(verdict, "imu_position", name, text, TURNS)
    return verdict
