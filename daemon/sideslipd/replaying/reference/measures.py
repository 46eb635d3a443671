"""What each of a reference's channels measures: the units that it may come in, and how it is shown."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from sideslipd.config.units import Quantity, parse_unit

SLIP_ANGLES = ("sideslip", "slip_front", "slip_rear")
LEAST_SPEED = 3.0  # m/s. Below it an instrument's slip angle is mostly noise.


class Measure(NamedTuple):
    unit: str  # as shown
    factor: float  # from SI to that
    decimals: int
    accepted: Quantity | Mapping[str, float]  # a sensor's kind of unit, or each unit's factor to SI

    def to_si(self, unit: str) -> float | None:
        if isinstance(self.accepted, Quantity):
            parsed = parse_unit(unit)
            return parsed[1] if parsed and parsed[0] is self.accepted else None
        return {name.lower(): factor for name, factor in self.accepted.items()}.get(unit.strip().lower())

    @property
    def usual_units(self) -> str:
        if isinstance(self.accepted, Quantity):
            return self.accepted.value
        return " or ".join(filter(None, self.accepted))


ANGLE = Measure("deg", math.degrees(1), 2, Quantity.ANGLE)
RATE = Measure("deg/s", math.degrees(1), 2, Quantity.ANGULAR_RATE)
SPEED = Measure("km/h", 3.6, 2, Quantity.SPEED)
HEIGHT = Measure("mm", 1000, 1, Quantity.LENGTH)
FORCE = Measure("N", 1, 0, {"N": 1, "daN": 10, "kN": 1000, "lbf": 4.4482216})
MASS = Measure("kg", 1, 0, {"kg": 1, "t": 1000})
RATIO = Measure("", 1, 3, {"": 1, "1": 1, "-": 1, "%": 0.01})

_BY_NAME = {
    **dict.fromkeys(("sideslip", "slip", "roll", "bank", "grade"), ANGLE),
    **dict.fromkeys(("yaw_rate", "roll_rate"), RATE),
    **dict.fromkeys(("vx", "vy", "speed"), SPEED),
    **dict.fromkeys(("fx", "fy", "fz"), FORCE),
    **dict.fromkeys(("ltr", "friction"), RATIO),
    "road": HEIGHT,
    "mass": MASS,
}


def measure_of(name: str) -> Measure:
    """`fy_front` and `fy_rl` are measured as `fy` is."""
    return _BY_NAME.get(name) or _BY_NAME[name.partition("_")[0]]
