"""Units as DBC files and tables spell them, and their factors to SI."""

import math
import re
import unicodedata
from enum import Enum
from functools import lru_cache

from sideslipd.records import GRAVITY, SUSPENSIONS, WHEEL_SPEEDS, WHEEL_TORQUES, Sensor

DEGREE = math.pi / 180


class Quantity(Enum):
    """The value is the usual units, for a message."""

    ANGLE = "deg or rad"
    ANGULAR_RATE = "deg/s, rad/s or rpm"
    ACCELERATION = "m/s^2 or g"
    SPEED = "km/h, m/s or mph"
    LENGTH = "mm, cm or m"
    TORQUE = "Nm"


QUANTITIES = {
    **dict.fromkeys((Sensor.YAW_RATE, Sensor.ROLL_RATE, Sensor.PITCH_RATE), Quantity.ANGULAR_RATE),
    **dict.fromkeys((Sensor.ACCEL_X, Sensor.ACCEL_Y, Sensor.ACCEL_Z), Quantity.ACCELERATION),
    **dict.fromkeys((Sensor.STEERING_WHEEL_ANGLE, Sensor.ROAD_WHEEL_ANGLE), Quantity.ANGLE),
    **dict.fromkeys((Sensor.SPEED, *WHEEL_SPEEDS), Quantity.SPEED),
    **dict.fromkeys(SUSPENSIONS, Quantity.LENGTH),
    **dict.fromkeys(WHEEL_TORQUES, Quantity.TORQUE),
}

_DEGREES = "(°|°degrees?|degs?|degrees?|degrés?|°?grad|degree?ofarc)"  # a car's "grad" is German, never a gon
_RADIANS = "(rad|rads|radians?)"
_METRES = "(m|meters?|metres?)"
_SECONDS = "(s|sec|sek|secon|seconds?)"
_PER_SECOND = f"(/{_SECONDS}|s-1)"

# Each pattern matches a whole unit, as `_simplify` leaves it.
_UNITS = (
    (_DEGREES, Quantity.ANGLE, DEGREE),
    (_RADIANS, Quantity.ANGLE, 1.0),
    ("mrad", Quantity.ANGLE, 1e-3),
    (f"{_DEGREES}{_PER_SECOND}|dps|degsec", Quantity.ANGULAR_RATE, DEGREE),
    (f"{_RADIANS}{_PER_SECOND}", Quantity.ANGULAR_RATE, 1.0),
    (f"mrad{_PER_SECOND}", Quantity.ANGULAR_RATE, 1e-3),
    ("rpm|upm|(1|u|r|rev)?/min(ute)?|min-1|minutinver", Quantity.ANGULAR_RATE, math.tau / 60),
    (
        f"{_METRES}(/{_SECONDS}(2|/?{_SECONDS}|squar|squared)|/square{_SECONDS}|s-2)|mps2",
        Quantity.ACCELERATION,
        1.0,
    ),
    ("g|gs|forceofgravi(ty)?", Quantity.ACCELERATION, GRAVITY),
    ("mg", Quantity.ACCELERATION, GRAVITY / 1000),
    (f"{_METRES}{_PER_SECOND}|mps", Quantity.SPEED, 1.0),
    (f"(km|kilo{_METRES})/?(h|hr|hour)|kph|kmph|kmh-1", Quantity.SPEED, 1 / 3.6),
    ("mph|(mi|miles?)/(h|hr|hour)", Quantity.SPEED, 0.44704),
    ("knots?|kts?", Quantity.SPEED, 1852 / 3600),  # not "kn", which is also a force
    (_METRES, Quantity.LENGTH, 1.0),
    (f"cm|centi{_METRES}", Quantity.LENGTH, 0.01),
    (f"mm|milli{_METRES}", Quantity.LENGTH, 0.001),
    ("in|inch|inches", Quantity.LENGTH, 0.0254),
    (f"(n|newto|newton)-?{_METRES}", Quantity.TORQUE, 1.0),
    ("knm", Quantity.TORQUE, 1000.0),
    ("lbf?-?ft|ft-?lbf?", Quantity.TORQUE, 1.3558179483),
)


@lru_cache(256)
def parse_unit(unit: str) -> tuple[Quantity, float] | None:
    """What `unit` measures and its factor to SI, or None if it is not known."""
    simple = _simplify(unit)
    return next(((kind, factor) for pattern, kind, factor in _UNITS if re.fullmatch(pattern, simple)), None)


def si_factor(sensor: Sensor, unit: str, wheel_radius: float | None) -> float:
    """The factor from `unit` to the sensor's SI unit. Raises ValueError with the reason and the fix."""
    if sensor is Sensor.REVERSE:
        return 1.0
    wanted = QUANTITIES[sensor]
    fix = f"Give it with `unit:`, as {wanted.value}."
    if not unit.strip():
        raise ValueError(f"the unit is missing. {fix}")
    parsed = parse_unit(unit)
    if parsed is None:
        raise ValueError(f"the unit {unit!r} is not known. {fix}")
    quantity, factor = parsed
    if quantity is Quantity.ANGULAR_RATE and sensor in WHEEL_SPEEDS:
        if wheel_radius is None:
            raise ValueError(f"a wheel speed in {unit} needs the rolling radius. Add vehicle.wheel_radius.")
        return factor * wheel_radius
    if quantity is not wanted:
        measured = quantity.name.lower().replace("_", " ")
        raise ValueError(
            f"{unit!r} is a unit of {measured}, but {sensor.key} takes {wanted.value}. "
            "Pick another signal, or correct it with `unit:`."
        )
    return factor


def _simplify(unit: str) -> str:
    unit = unit.replace("Â", "").replace("º", "°").replace("˚", "°")  # "Â°" is UTF-8 once read as Latin-1
    unit = unicodedata.normalize("NFKC", unit).lower().replace("−", "-").removeprefix("unit_")
    return re.sub(r"[\s_^*·⋅.()\[\]]", "", unit).replace("per", "/")
