"""The records that pass between the observers within one step."""

from collections.abc import Sequence
from dataclasses import dataclass

from sideslipd.records import Quad


@dataclass(slots=True)
class Motion:
    """The sensors after correction: free of known bias, moved to the centre of gravity and to the tick."""

    yaw_rate: float  # rad/s
    steering: float  # rad at the road wheels
    accel_x: float  # m/s²: the specific force along the road's plane, free of the body's pitch and roll
    accel_y: float
    wheel_speeds: Sequence[float | None]  # m/s at the tread, negative in reverse


@dataclass(slots=True)
class AxleForces:
    """Newtons. Lateral forces are in the wheels' own axes."""

    front: float
    rear: float
    front_longitudinal: float
    total_longitudinal: float


@dataclass(slots=True)
class Chassis:
    """What the earlier stages know by the time that sideslip is estimated."""

    motion: Motion
    vx: float  # m/s
    mass: float  # kg
    loads: Quad  # N
    forces: AxleForces


@dataclass(slots=True)
class Lateral:
    """A sideslip observer's result."""

    vy: float  # m/s
    vy_std: float | None  # None where the observer has no measure of its own error
    stiffness_front: float  # N/rad
    stiffness_rear: float
    converging: bool = True  # Imsland's eq. 2 holds
