"""The records that pass between the stages within one step.

They are plain classes, because mypyc leaves a dataclass's `__init__` to the interpreter.
"""

from collections.abc import Sequence

from sideslipd.config.vehicle import Vehicle
from sideslipd.records import Quad


class Sample:
    """A sensor's latest value. The lateral sensors' still holds their bias."""

    def __init__(self, value: float, age: float, noise: float, is_new: bool) -> None:
        self.value = value
        self.age = age  # s since its stamp
        self.noise = noise  # standard deviation
        self.is_new = is_new  # no earlier step has seen it


class Sensed:
    """The sensors on the road's axes and at the centre of gravity. None is a sensor that is lost."""

    yaw_rate: Sample | None = None
    accel_x: Sample | None = None  # specific force in the road's plane, free of the body's pitch and roll
    accel_y: Sample | None = None
    smooth_accel_x: float | None = None  # filtered, and carried forward to the tick
    steering: float = 0.0  # rad at the road wheels, filtered. While the sensor is lost, a guess.
    steering_rate: float = 0.0  # rad/s
    has_steering: bool = False
    steering_offset: float = 0.0  # rad that are already taken off
    steering_offset_std: float = 0.0
    speed: Sample | None = None  # the speed sensor's, or the wheels' mean; negative in reverse
    wheel_speeds: Sequence[float | None] = ()  # m/s at the tread, negative in reverse
    slope_rates: tuple[float, float] | None = None  # rad/s: the roll and pitch gyros, less the body's own
    direction: float = 1.0  # 1 forward, −1 in reverse
    standstill: bool = False


class Body:
    def __init__(self, car: Vehicle, roll: float, roll_rate: float, pitch: float, loads: Quad) -> None:
        self.car = car  # as laden
        self.roll = roll  # rad against the road
        self.roll_rate = roll_rate  # rad/s
        self.pitch = pitch  # rad, nose up
        self.loads = loads  # N


class AxleForces:
    """Newtons, in the wheels' own axes."""

    def __init__(self, front: float, rear: float, longitudinal: float) -> None:
        self.front = front
        self.rear = rear
        self.longitudinal = longitudinal  # all four wheels together


class TireLimit:
    """What a tire model makes of the friction."""

    def __init__(self, friction: float, friction_std: float, use: float) -> None:
        self.friction, self.friction_std = friction, friction_std
        self.use = use  # the share of it that the busier axle uses


class Motion:
    """The filtered motion at the tick, on which every later stage runs. None is what is not known."""

    vx: float = 0.0  # m/s
    vy: float = 0.0
    yaw_rate: float = 0.0  # rad/s
    yaw_accel: float = 0.0  # rad/s²
    accel_x: float = 0.0  # m/s²: specific force in the road's plane
    accel_y: float = 0.0
    accel_y_std: float = 0.0
    steering: float = 0.0  # rad, with its known errors taken out
    grade: float | None = None  # rad
    bank: float | None = None
    sideslip_std: float | None = None  # rad
    tire_limit: TireLimit | None = None
    friction: float | None = None  # once the tires have shown it
    converging: bool = True  # Imsland's eq. 2 holds
    model_mismatch: bool = False  # the tire model could not stand in for a lost accelerometer
    diverged: bool = False  # the observer cannot explain its inputs, and needs a reset

    def __init__(self, forces: AxleForces, stiffness_front: float, stiffness_rear: float) -> None:
        self.forces = forces
        self.stiffness_front = stiffness_front  # N/rad
        self.stiffness_rear = stiffness_rear
