"""The records that pass between the stages within one step."""

from collections.abc import Sequence
from dataclasses import dataclass

from sideslipd.config.vehicle import Vehicle
from sideslipd.records import Quad


@dataclass(slots=True)
class Sample:
    """A sensor's latest value. The lateral sensors' still holds their bias."""

    value: float
    age: float  # s since its stamp
    noise: float  # standard deviation
    is_new: bool  # no earlier step has seen it


@dataclass(slots=True)
class Sensed:
    """The sensors on the road's axes and at the centre of gravity. None is a sensor that is lost."""

    yaw_rate: Sample | None
    accel_x: Sample | None  # specific force in the road's plane, free of the body's pitch and roll
    accel_y: Sample | None
    smooth_accel_x: float | None  # filtered, and carried forward to the tick
    steering: float  # rad at the road wheels, filtered. While the sensor is lost, a guess.
    steering_rate: float  # rad/s
    has_steering: bool
    steering_offset: float  # rad that are already taken off
    steering_offset_std: float
    speed: Sample | None  # the speed sensor's, or the wheels' mean; negative in reverse
    wheel_speeds: Sequence[float | None]  # m/s at the tread, negative in reverse
    slope_rates: (
        tuple[float, float] | None
    )  # rad/s: the roll and pitch gyros, less the body's own roll and pitch
    direction: float  # 1 forward, −1 in reverse
    standstill: bool


@dataclass(slots=True)
class Body:
    car: Vehicle  # as laden
    roll: float  # rad against the road
    roll_rate: float  # rad/s
    pitch: float  # rad, nose up
    loads: Quad  # N


@dataclass(slots=True)
class AxleForces:
    """Newtons, in the wheels' own axes."""

    front: float
    rear: float
    longitudinal: float  # all four wheels together


@dataclass(slots=True)
class Motion:
    """The filtered motion at the tick, on which every later stage runs. None is what is not known."""

    vx: float  # m/s
    vy: float
    yaw_rate: float  # rad/s
    yaw_accel: float  # rad/s²
    accel_x: float  # m/s²: specific force in the road's plane
    accel_y: float
    accel_y_std: float
    steering: float  # rad, with its known errors taken out
    forces: AxleForces
    stiffness_front: float  # N/rad
    stiffness_rear: float
    grade: float | None = None  # rad
    bank: float | None = None
    sideslip_std: float | None = None  # rad
    friction: float | None = None
    converging: bool = True  # Imsland's eq. 2 holds
    model_mismatch: bool = False  # the tire model could not stand in for a lost accelerometer
    diverged: bool = False  # the observer cannot explain its inputs, and needs a reset
