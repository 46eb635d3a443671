"""Finds the angle by which the inertial unit is turned in the plane, and whether its axes are swapped."""

import math

from sideslipd.check.drive import Drive
from sideslipd.check.findings import PUSHES, TURNS
from sideslipd.check.fitting import Fit, fit
from sideslipd.check.models import AXES, Models, axis_angle
from sideslipd.check.verdicts import ANGLE, SURE, UNKNOWN, Measure, Verdict, combine, surest
from sideslipd.records import Sensor

ANGLE_FLOOR = math.radians(2.5)  # of doubt, since sideslip turns the path against the body
USUAL_ANGLES = math.radians(45)
SNAP = math.radians(3)  # an angle this near to a multiple of that is taken to be it


def check_angle(drive: Drive) -> bool:
    """False if the axes may be mixed, and stay so."""
    models = Models(drive)
    fits = {axis: fit(drive[axis], models.longitudinal(), models.lateral()) for axis in AXES}
    # By how much each axis is turned from where the config has it. A wrong sign is half a turn.
    x, y = (_direction(fits[axis]).plus(-axis_angle(axis) - drive.car.imu_yaw) for axis in AXES)
    best = surest([x, y])
    if best.doubt == math.inf:
        return _check_crosstalk(drive, fits)

    # Whatever their signs, both should lie at the same angle, within a quarter turn of the config's.
    least = math.remainder(best.value, math.pi)
    turns = [Measure(least + math.remainder(each.value - least, math.pi), each.doubt) for each in (x, y)]
    skew = Measure(turns[0].value - turns[1].value, math.hypot(x.doubt, y.doubt))
    if skew.is_sure and abs(skew.value) > math.pi / 4:
        text = "accel_x and accel_y are not at right angles. Check that each is the right signal."
        drive.report.add(Verdict.FAULT, "imu_yaw", "angle", text)
        return False
    turn = combine(turns).widened(ANGLE_FLOOR).widened(skew.value / 2 if abs(skew.value) > skew.doubt else 0)

    is_mirrored = math.isfinite(skew.doubt) and math.cos(x.value - y.value) < 0
    if is_mirrored and abs(least) > math.pi / 4 + turn.doubt:
        text = "swapped with accel_y: each feels the other's acceleration"
        drive.report.add(Verdict.FAULT, Sensor.ACCEL_X.key, "side", text)
        drive.swap(*AXES)
        return check_angle(drive)
    is_backwards = not is_mirrored and math.cos(best.value - least) < 0
    if (
        is_backwards and ANGLE.judge(_in_degrees(turn)).is_wrong
    ):  # One angle is plainer than it and two signs.
        turn = turn.plus(-math.copysign(math.pi, turn.value))
    return _judge(drive, turn)


def _judge(drive: Drive, turn: Measure) -> bool:
    add, shown, configured = drive.report.add, _in_degrees(turn), drive.car.imu_yaw
    text = f"turned by {shown.value:+.1f} ± {shown.doubt:.1f}°"
    text += f" from the config's {math.degrees(configured):+.1f}°" if configured else ""
    if ANGLE.fault < shown.doubt < abs(shown.value):  # too loose to mend, and too far off to go on
        add(Verdict.UNJUDGED, "imu_yaw", "angle", text)
        return False
    verdict = ANGLE.judge(shown)
    if not verdict.is_wrong:
        add(verdict, "imu_yaw", "angle", text, TURNS, PUSHES)
        return True
    if Sensor.ACCEL_X not in drive.sensors:
        add(verdict, "imu_yaw", "angle", f"the unit is {text}. Only with accel_x can that be undone.")
        return verdict is not Verdict.FAULT
    add(verdict, "imu_yaw", "angle", f"the unit is {text}, so each axis feels the other's acceleration")
    angle = math.remainder(configured + turn.value, math.tau)
    miss = math.remainder(angle, USUAL_ANGLES)
    drive.mend_figure("imu_yaw", round(angle - miss if abs(miss) < SNAP else angle, 4))
    return True


def _in_degrees(angle: Measure) -> Measure:
    return angle.times(math.degrees(1)).rounded(1)


def _direction(found: Fit) -> Measure:
    """Of one axis, from the car's x axis. It takes both pushes and turns, and does not rest on the scale."""
    push, turn = found.scales
    length = math.hypot(push.value, turn.value)
    if not (found.sign(0) or found.sign(1)) or length < SURE * max(push.doubt, turn.doubt):
        return UNKNOWN
    doubt = math.hypot(push.value * turn.doubt, turn.value * push.doubt) / length**2
    return Measure(math.atan2(turn.value, push.value), doubt)


def _check_crosstalk(drive: Drive, fits: dict[Sensor, Fit]) -> bool:
    """Pushes or turns alone do not give the angle, but may show that it is wrong."""
    for axis, found in fits.items():
        angle = axis_angle(axis) + drive.car.imu_yaw
        for model, (cause, due) in enumerate((("braking", math.cos(angle)), ("cornering", math.sin(angle)))):
            felt, limit = abs(found.scales[model].value), math.sin(math.radians(ANGLE.fault))
            if found.sign(model) and abs(due) < limit < felt - abs(due):
                text = (
                    f"{axis.key} feels {felt:.2f} of the {cause}: the unit is turned, or its axes are swapped"
                )
                drive.report.add(Verdict.FAULT, "imu_yaw", "angle", text)
                return False
    drive.report.add(Verdict.UNJUDGED, "imu_yaw", "angle", "angle unknown", TURNS, PUSHES)
    return True
