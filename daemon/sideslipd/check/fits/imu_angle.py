"""Finds the angle by which the IMU is turned in the plane, and whether its axes are swapped."""

import math

from sideslipd.check.fits.drive import Drive
from sideslipd.check.fits.interval import SIGNIFICANT, UNKNOWN, Interval, combine, narrowest
from sideslipd.check.fits.least_squares import Fit, fit
from sideslipd.check.fits.models import AXES, Models, axis_angle
from sideslipd.check.fits.verdicts import Thresholds
from sideslipd.check.report import START_STOP, TURNS, Verdict
from sideslipd.records import Sensor

ANGLE = Thresholds(5, 10)  # °
ANGLE_FLOOR = math.radians(2.5)  # of margin, since sideslip turns the path against the body
USUAL_ANGLES = math.radians(45)
SNAP = math.radians(3)  # an angle this near to a multiple of that is taken to be it


def check_angle(drive: Drive) -> bool:
    """False if the axes may be mixed, and stay so."""
    models = Models(drive)
    fits = {axis: fit(drive[axis], models.longitudinal(), models.lateral()) for axis in AXES}
    # By how much each axis is turned from where the config has it. A wrong sign is half a turn.
    x, y = (_direction(fits[axis]).plus(-axis_angle(axis) - drive.car.imu_yaw) for axis in AXES)
    best = narrowest([x, y])
    if best.margin == math.inf:
        return _check_crosstalk(drive, fits)

    # Whatever their signs, both should lie at the same angle, within a quarter turn of the config's.
    least = math.remainder(best.value, math.pi)
    turns = [Interval(least + math.remainder(each.value - least, math.pi), each.margin) for each in (x, y)]
    skew = Interval(turns[0].value - turns[1].value, math.hypot(x.margin, y.margin))
    if skew.is_significant and abs(skew.value) > math.pi / 4:
        text = "accel_x and accel_y are not at right angles. Check that each is the right signal."
        drive.report.add(Verdict.FAULT, "imu_yaw", "angle", text)
        return False
    turn = combine(turns).widened(ANGLE_FLOOR).widened(skew.value / 2 if abs(skew.value) > skew.margin else 0)

    is_mirrored = math.isfinite(skew.margin) and math.cos(x.value - y.value) < 0
    if is_mirrored and abs(least) > math.pi / 4 + turn.margin:
        text = "swapped with accel_y: each feels the other's acceleration"
        drive.report.add(Verdict.FAULT, Sensor.ACCEL_X.key, "side", text)
        drive.swap(*AXES)
        return check_angle(drive)
    is_backwards = not is_mirrored and math.cos(best.value - least) < 0
    if is_backwards and ANGLE.verdict(_in_degrees(turn)).is_wrong:  # Half a turn more saves two signs.
        turn = turn.plus(-math.copysign(math.pi, turn.value))
    return _assess_angle(drive, turn)


def _assess_angle(drive: Drive, turn: Interval) -> bool:
    add, shown, configured = drive.report.add, _in_degrees(turn), drive.car.imu_yaw
    text = f"turned by {shown.value:+.1f} ± {shown.margin:.1f}°"
    text += f" from the config's {math.degrees(configured):+.1f}°" if configured else ""
    if ANGLE.fault < shown.margin < abs(shown.value):  # too uncertain to correct, and too far off to go on
        add(Verdict.INCONCLUSIVE, "imu_yaw", "angle", text)
        return False
    verdict = ANGLE.verdict(shown)
    if not verdict.is_wrong:
        add(verdict, "imu_yaw", "angle", text, TURNS, START_STOP)
        return True
    if Sensor.ACCEL_X not in drive.sensors:
        add(verdict, "imu_yaw", "angle", f"the IMU is {text}. Only with accel_x can that be undone.")
        return verdict is not Verdict.FAULT
    add(verdict, "imu_yaw", "angle", f"the IMU is {text}, so each axis feels the other's acceleration")
    angle = math.remainder(configured + turn.value, math.tau)
    miss = math.remainder(angle, USUAL_ANGLES)
    drive.correct_parameter("imu_yaw", round(angle - miss if abs(miss) < SNAP else angle, 4))
    return True


def _in_degrees(angle: Interval) -> Interval:
    return angle.times(math.degrees(1)).rounded(1)


def _direction(found: Fit) -> Interval:
    """Of one axis, from the car's x axis. It needs braking and cornering, and does not rest on the scale."""
    along, across = found.scales
    length = math.hypot(along.value, across.value)
    if not (found.sign(0) or found.sign(1)) or length < SIGNIFICANT * max(along.margin, across.margin):
        return UNKNOWN
    margin = math.hypot(along.value * across.margin, across.value * along.margin) / length**2
    return Interval(math.atan2(across.value, along.value), margin)


def _check_crosstalk(drive: Drive, fits: dict[Sensor, Fit]) -> bool:
    """Braking or cornering alone does not give the angle, but may show that it is wrong."""
    for axis, found in fits.items():
        angle = axis_angle(axis) + drive.car.imu_yaw
        for model, cause, expected in ((0, "braking", math.cos(angle)), (1, "cornering", math.sin(angle))):
            share, limit = abs(found.scales[model].value), math.sin(math.radians(ANGLE.fault))
            if found.sign(model) and abs(expected) < limit < share - abs(expected):
                text = f"{axis.key} feels {share:.2f} of the {cause}: the IMU is turned, or its axes swapped"
                drive.report.add(Verdict.FAULT, "imu_yaw", "angle", text)
                return False
    drive.report.add(Verdict.INCONCLUSIVE, "imu_yaw", "angle", "angle unknown", TURNS, START_STOP)
    return True
