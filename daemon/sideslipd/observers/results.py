"""The records that pass between the observers within one step."""

from collections.abc import Sequence
from dataclasses import dataclass

from sideslipd.config.vehicle import Vehicle
from sideslipd.records import Quad


@dataclass(slots=True)
class Motion:
    """The sensors after correction: free of known bias, and moved to the tick."""

    yaw_rate: float  # rad/s
    yaw_accel: float  # rad/s²
    steering: float  # rad at the road wheels
    steering_rate: float  # rad/s
    accel_x: float | None  # m/s² on the body's axes, straight above or below the centre of gravity
    accel_y: float | None
    wheel_speeds: Sequence[float | None]  # m/s at the tread, negative in reverse
    speed: float | None
    speed_age: float  # s: the speeds alone are not yet moved to the tick
    direction: float  # 1 forward, −1 in reverse
    standstill: bool


@dataclass(slots=True)
class AxleForces:
    """Newtons, in the wheels' own axes."""

    front: float
    rear: float
    longitudinal: float  # all four wheels together


@dataclass(slots=True)
class Chassis:
    """What the earlier stages know by the time that sideslip is estimated."""

    car: Vehicle  # as laden
    motion: Motion
    accel_x: float  # m/s²: specific force in the road's plane, free of the body's pitch and roll
    accel_y: float
    roll_rate: float  # rad/s against the road
    vx: float  # m/s
    loads: Quad  # N
    forces: AxleForces
    wheel_fx: Quad  # N


@dataclass(slots=True)
class Lateral:
    """A sideslip observer's result. None where the observer cannot tell."""

    vy: float  # m/s
    sideslip_std: float | None  # rad
    stiffness_front: float  # N/rad
    stiffness_rear: float
    converging: bool = True  # Imsland's eq. 2 holds
    lost: bool = False  # the observer cannot explain its inputs, and needs a fresh start
    friction: float | None = None
    steering: float | None = None  # rad, with the ratio's error taken out
    bank: float | None = None  # rad
    forces: AxleForces | None = None  # better than the force observer's
