"""Settles the scales of the speed and the gyro, against which all the other sensors are fitted.

Four redundant sensors each give a residual in scale. The hypothesis with the fewest, likeliest faults wins.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sideslipd.check.fits.drive import Drive
from sideslipd.check.fits.interval import SIGNIFICANT, UNKNOWN, Interval, narrowest
from sideslipd.check.fits.least_squares import Fit, fit
from sideslipd.check.fits.models import AXES, AXLES, Models
from sideslipd.check.fits.series import median, only
from sideslipd.check.fits.verdicts import SCALE, assess_scale, known_gain
from sideslipd.check.report import START_STOP, TURNS, Verdict
from sideslipd.physics.limits import LIMITS
from sideslipd.records import GRAVITY, Sensor

SLOW_SHARE = 0.15  # of the top speed
GROSS_FACTOR = 1.5  # a factor between two sensors that no slide or slope mimics
NO_ERROR = Interval(0.0, 0.0)

# Each kind of fault's cost. The likelier it is, the less.
SECOND_AXIS = 0.3  # the accelerometer's second axis, if it is off like the first
WRONG_UNIT = 1.0
SCALE_ERROR = 1.2
MISCALIBRATED = 1.4  # by less than a factor of 2
UNEXPLAINED = 2.0
TIE = 0.15
HIGHEST_COST = 4.5


class Residuals(NamedTuple):
    """The logarithm of each one's reading over its model."""

    wheels: Interval  # their difference
    along: Interval  # the accelerometer, as the speed changes
    across: Interval  # and in turns
    steering: Interval

    def after(self, speed: float = 0.0, gyro: float = 0.0) -> "Residuals":
        """What is left once the speed and the gyro are corrected for those errors."""
        shifts = (gyro - speed, speed, speed + gyro, gyro - speed)
        return Residuals(*(each.plus(shift) for each, shift in zip(self, shifts, strict=True)))


class Hypothesis(NamedTuple):
    cost: float
    speed: Interval  # the logarithm of its scale, or NO_ERROR
    gyro: Interval
    left: Residuals

    def is_ambiguous_with(self, best: "Hypothesis") -> bool:
        gap = max(abs(self.speed.value - best.speed.value), abs(self.gyro.value - best.gyro.value))
        return self.cost < best.cost + TIE and gap > SCALE.fault


def check_scales(drive: Drive) -> bool:
    """False if something is wrong, and the drive cannot tell what."""
    seen = _residuals(drive, 1.0)
    best, *others = sorted(_hypotheses(drive, seen))
    if best.cost > HIGHEST_COST or any(other.is_ambiguous_with(best) for other in others):
        if _undo_degrees(drive):
            return check_scales(drive)
        factor = math.exp(max(abs(each.value) for each in seen))
        text = f"the sensors differ by a factor of {factor:.3g}, and this drive cannot tell which is wrong"
        verdict = Verdict.FAULT if factor >= GROSS_FACTOR else Verdict.INCONCLUSIVE
        drive.report.add(verdict, "physics", "scale", f"{text}. Check the units.")
        return False

    wheels, along, across, _ = best.left
    speed = _error_by(along, across) if best.speed is NO_ERROR else best.speed
    gyro = _error_by(wheels, across) if best.gyro is NO_ERROR else best.gyro
    assess_scale(drive, drive.speeds, speed, "the inertial sensors", START_STOP)
    assess_scale(drive, [Sensor.YAW_RATE], gyro, "the other sensors", TURNS)
    if _is_off(wheels):
        text = f"left and right differ by {math.exp(wheels.value):.2f} × what the turns explain"
        drive.report.add(Verdict.NOTE, drive.key(drive.speeds), "track", f"{text}. Check the two tracks.")
    return True


def _undo_degrees(drive: Drive) -> bool:
    """With every unit wrong the residuals prove nothing, but no car yaws or steers that many radians."""
    found = False
    for sensor in (Sensor.YAW_RATE, drive.steering):
        size, limit = np.abs(drive[sensor]), LIMITS[sensor].magnitude
        if median(only(size, size > limit)) and math.radians(np.nanmax(size)) < limit:
            text = f"wrong scale: it reaches {np.nanmax(size):.0f}, so it is in degrees and not radians"
            drive.report.add(Verdict.FAULT, sensor.key, "scale", text)
            drive.correct(sensor, gain=math.radians(1))
            found = True
    return found


def _residuals(drive: Drive, speed_gain: float) -> Residuals:
    drive = drive.with_speed_gain(speed_gain)
    if not drive.forwards.any():  # A speed that reads too low never seems to be going forwards.
        speed = np.nan_to_num(drive.raw_speed())
        drive.forwards = speed > SLOW_SHARE * np.abs(speed).max()
    models = Models(drive)
    axes = [fit(drive[axis], models.speed_rate, models.lateral()) for axis in AXES]
    return Residuals(
        narrowest(fit(*models.wheels(axle)).size() for axle in AXLES),
        _length(axes, 0),
        _length(axes, 1),
        fit(drive.linear_angle, models.steering(is_linear=True)).size(),
    )


def _length(axes: list[Fit], model: int) -> Interval:
    """Of the two axes' response together, which is the same however the IMU is turned."""
    sizes = [axis.size(model) for axis in axes if axis.sign(model)]
    if not sizes:
        return UNKNOWN
    return Interval(math.log(math.hypot(*(math.exp(size.value) for size in sizes))), max(sizes).margin)


def _hypotheses(drive: Drive, seen: Residuals) -> Iterator[Hypothesis]:
    for speed, rest in _speed_errors(drive, seen):
        suggested = [each.times(-1) for each in (rest.wheels, rest.across, rest.steering) if _is_off(each)]
        for gyro in (NO_ERROR, *suggested):
            left = wheels, along, across, steering = rest.after(gyro=gyro.value)
            is_alike = _is_off(along) and abs(along.value - across.value) < max(SCALE.fault, across.margin)
            costs = (
                _cost(speed, Sensor.SPEED),
                _cost(gyro, Sensor.YAW_RATE),
                _significance(wheels) * UNEXPLAINED,
                _cost(along, Sensor.ACCEL_X),
                _significance(across) * SECOND_AXIS if is_alike else _cost(across, Sensor.ACCEL_Y),
                _cost(steering, drive.steering),
            )
            yield Hypothesis(sum(costs), speed, gyro, left)


def _speed_errors(drive: Drive, seen: Residuals) -> Iterator[tuple[Interval, Residuals]]:
    """Each that a residual suggests, and what it leaves: refitted, as the models are nonlinear in speed."""
    yield NO_ERROR, seen
    suggested = [seen.wheels, seen.along.times(-1), seen.across.times(-1), seen.steering]
    if _is_off(seen.along):  # The accelerometer may be in g as well.
        suggested.append(seen.along.times(-1).plus(-math.log(GRAVITY)))
    tried: list[float] = []
    for error in sorted(filter(_is_off, suggested), key=lambda each: each.margin):
        if all(abs(error.value - other) > SCALE.fault for other in tried):
            tried.append(error.value)
            pairs = zip(_residuals(drive, math.exp(-error.value)), seen.after(speed=error.value), strict=True)
            yield error, Residuals(*(old if new is UNKNOWN else new for new, old in pairs))


def _cost(error: Interval, sensor: Sensor) -> float:
    if known := known_gain(sensor, error.value):
        return _significance(error) * (WRONG_UNIT if known[1] else SCALE_ERROR)
    return _significance(error) * (MISCALIBRATED if abs(error.value) < math.log(2) else UNEXPLAINED)


def _significance(error: Interval) -> float:
    """1 for an error that is a fault, and less for one that is small or uncertain."""
    return min(error.value**2 / max(SIGNIFICANT * error.margin, SCALE.fault) ** 2, 1)


def _is_off(error: Interval) -> bool:
    return SCALE.verdict(error).is_wrong


def _error_by(*residuals: Interval) -> Interval:
    """A sensor's error by the most precise redundant sensor that is not itself at fault."""
    return narrowest(each.times(-1) for each in residuals if not _is_off(each))
