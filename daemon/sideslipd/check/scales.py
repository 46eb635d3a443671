"""Settles the scales of the speed and the gyro, by which all the other sensors are judged.

Four witnesses each give a ratio of scales. Where some are off, the explanation with the fewest faults wins.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sideslipd.check.drive import Drive
from sideslipd.check.findings import PUSHES, TURNS
from sideslipd.check.fitting import Fit, fit
from sideslipd.check.judging import judge_scale, known_gain
from sideslipd.check.models import AXES, AXLES, Models
from sideslipd.check.series import only, typical
from sideslipd.check.verdicts import SCALE, SURE, UNKNOWN, Measure, Verdict, surest
from sideslipd.physics.limits import LIMITS
from sideslipd.records import GRAVITY, Sensor

SLOW_SHARE = 0.15  # of the top speed
BEYOND_A_SLIDE = 1.5  # a factor between two sensors that no slide or slope feigns
SOUND = Measure(0.0, 0.0)

# What a fault counts for. The likelier it is, the less.
SAME_AGAIN = 0.3  # the accelerometer's second axis, if it is off like the first
WRONG_UNIT = 1.0
WRONG_BIT = 1.2
MISCALIBRATED = 1.4  # by less than a factor of 2
UNHEARD_OF = 2.0
TIE = 0.15
FAR_FETCHED = 4.5


class Witnesses(NamedTuple):
    """The logarithm of each one's reading over its model."""

    wheels: Measure  # their difference
    push: Measure  # the accelerometer, as the speed changes
    turn: Measure  # and in turns
    steering: Measure

    def after(self, speed: float = 0.0, gyro: float = 0.0) -> "Witnesses":
        """What is left once the speed and the gyro are mended of those errors."""
        shifts = (gyro - speed, speed, speed + gyro, gyro - speed)
        return Witnesses(*(each.plus(shift) for each, shift in zip(self, shifts, strict=True)))


class Explanation(NamedTuple):
    cost: float
    speed: Measure  # the logarithm of its scale, or SOUND
    gyro: Measure
    left: Witnesses

    def rivals(self, best: "Explanation") -> bool:
        gap = max(abs(self.speed.value - best.speed.value), abs(self.gyro.value - best.gyro.value))
        return self.cost < best.cost + TIE and gap > SCALE.fault


def check_scales(drive: Drive) -> bool:
    """False if something is wrong, and the drive cannot tell what."""
    seen = _witnesses(drive, 1.0)
    best, *others = sorted(_explanations(drive, seen))
    if best.cost > FAR_FETCHED or any(other.rivals(best) for other in others):
        if _undo_degrees(drive):
            return check_scales(drive)
        factor = math.exp(max(abs(each.value) for each in seen))
        text = f"the sensors differ by a factor of {factor:.3g}, and this drive cannot tell which is wrong"
        verdict = Verdict.FAULT if factor >= BEYOND_A_SLIDE else Verdict.UNJUDGED
        drive.report.add(verdict, "physics", "scale", f"{text}. Check the units.")
        return False

    wheels, push, turn, _ = best.left
    speed = _vouch(push, turn) if best.speed is SOUND else best.speed
    gyro = _vouch(wheels, turn) if best.gyro is SOUND else best.gyro
    judge_scale(drive, drive.speeds, speed, "the inertial sensors", PUSHES)
    judge_scale(drive, [Sensor.YAW_RATE], gyro, "the other sensors", TURNS)
    if _is_off(wheels):
        text = f"left and right differ by {math.exp(wheels.value):.2f} × what the turns explain"
        drive.report.add(Verdict.NOTE, drive.key(drive.speeds), "track", f"{text}. Check the two tracks.")
    return True


def _undo_degrees(drive: Drive) -> bool:
    """With every unit wrong the witnesses prove nothing, but no car yaws or steers that many radians."""
    found = False
    for sensor in (Sensor.YAW_RATE, drive.steering):
        size, limit = np.abs(drive[sensor]), LIMITS[sensor].magnitude
        if typical(only(size, size > limit)) and math.radians(np.nanmax(size)) < limit:
            text = f"wrong scale: it reaches {np.nanmax(size):.0f}, so it is in degrees and not radians"
            drive.report.add(Verdict.FAULT, sensor.key, "scale", text)
            drive.mend(sensor, gain=math.radians(1))
            found = True
    return found


def _witnesses(drive: Drive, speed_gain: float) -> Witnesses:
    drive = drive.with_speed_gain(speed_gain)
    if not drive.forwards.any():  # A speed that reads too low never seems to be going forwards.
        speed = np.nan_to_num(drive.raw_speed())
        drive.forwards = speed > SLOW_SHARE * np.abs(speed).max()
    models = Models(drive)
    axes = [fit(drive[axis], models.push, models.lateral()) for axis in AXES]
    return Witnesses(
        surest(fit(*models.wheels(axle)).size() for axle in AXLES),
        _length(axes, 0),
        _length(axes, 1),
        fit(drive.road_wheel_angle, models.steering(is_linear=True)).size(),
    )


def _length(axes: list[Fit], model: int) -> Measure:
    """Of the two axes' response together, which is the same however the unit is turned."""
    sizes = [axis.size(model) for axis in axes if axis.sign(model)]
    if not sizes:
        return UNKNOWN
    return Measure(math.log(math.hypot(*(math.exp(size.value) for size in sizes))), max(sizes).doubt)


def _explanations(drive: Drive, seen: Witnesses) -> Iterator[Explanation]:
    for speed, rest in _speed_errors(drive, seen):
        for gyro in (
            SOUND,
            *(each.times(-1) for each in (rest.wheels, rest.turn, rest.steering) if _is_off(each)),
        ):
            left = wheels, push, turn, steering = rest.after(gyro=gyro.value)
            is_alike = _is_off(push) and abs(push.value - turn.value) < max(SCALE.fault, turn.doubt)
            costs = (
                _cost(speed, Sensor.SPEED),
                _cost(gyro, Sensor.YAW_RATE),
                _conviction(wheels) * UNHEARD_OF,
                _cost(push, Sensor.ACCEL_X),
                _conviction(turn) * SAME_AGAIN if is_alike else _cost(turn, Sensor.ACCEL_Y),
                _cost(steering, drive.steering),
            )
            yield Explanation(sum(costs), speed, gyro, left)


def _speed_errors(drive: Drive, seen: Witnesses) -> Iterator[tuple[Measure, Witnesses]]:
    """Each that a witness suggests, with what all then say: refitted, since the models bend with speed."""
    yield SOUND, seen
    suggested = [seen.wheels, seen.push.times(-1), seen.turn.times(-1), seen.steering]
    if _is_off(seen.push):  # The accelerometer may be in g as well.
        suggested.append(seen.push.times(-1).plus(-math.log(GRAVITY)))
    tried: list[float] = []
    for error in sorted(filter(_is_off, suggested), key=lambda each: each.doubt):
        if all(abs(error.value - other) > SCALE.fault for other in tried):
            tried.append(error.value)
            pairs = zip(_witnesses(drive, math.exp(-error.value)), seen.after(speed=error.value), strict=True)
            yield error, Witnesses(*(old if new is UNKNOWN else new for new, old in pairs))


def _cost(error: Measure, sensor: Sensor) -> float:
    if known := known_gain(sensor, error.value):
        return _conviction(error) * (WRONG_UNIT if known[1] else WRONG_BIT)
    return _conviction(error) * (MISCALIBRATED if abs(error.value) < math.log(2) else UNHEARD_OF)


def _conviction(error: Measure) -> float:
    """1 for an error that is a fault, and less for one that only leans that way."""
    return min(error.value**2 / max(SURE * error.doubt, SCALE.fault) ** 2, 1)


def _is_off(error: Measure) -> bool:
    return SCALE.judge(error).is_wrong


def _vouch(*witnesses: Measure) -> Measure:
    """A sensor's error by the surest witness that is not itself at fault."""
    return surest(each.times(-1) for each in witnesses if not _is_off(each))
