"""The records that pass between the stages: Frame -> Reading -> Measurements -> Estimate.

Values are in SI units and radians, on ISO 8855 axes: x forward, y left, z up. None means not valid.
Times are whole microseconds, so that a stamp compares exactly with a tick on any clock.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum, IntFlag
from typing import Any, Final, NamedTuple

MICROS: Final = 1_000_000  # in a second
STEP_MICROS: Final = 10_000  # ticks fall on the clock's multiples of this
STEP: Final = STEP_MICROS / MICROS  # s
GRAVITY: Final = 9.81  # m/s²

WHEELS: Final = ("fl", "fr", "rl", "rr")
Quad = tuple[float, float, float, float]  # one value for each of WHEELS


class Frame(NamedTuple):
    """A CAN frame, received or to be sent."""

    time: int
    channel: str
    can_id: int
    data: bytes
    extended: bool = False
    fd: bool = False
    remote: bool = False
    error: bool = False


class Sensor(IntEnum):
    """The inputs. The numbers go out in the status frame, so they never change."""

    YAW_RATE = 0  # rad/s
    ACCEL_X = 1  # m/s², as a body-fixed accelerometer reads it
    ACCEL_Y = 2
    ACCEL_Z = 3
    ROLL_RATE = 4  # rad/s
    PITCH_RATE = 5
    STEERING_WHEEL_ANGLE = 6  # rad
    ROAD_WHEEL_ANGLE = 7
    SPEED = 8  # m/s
    WHEEL_SPEED_FL = 9  # m/s at the tread
    WHEEL_SPEED_FR = 10
    WHEEL_SPEED_RL = 11
    WHEEL_SPEED_RR = 12
    SUSPENSION_FL = 13  # m of compression from the unladen car at rest
    SUSPENSION_FR = 14
    SUSPENSION_RL = 15
    SUSPENSION_RR = 16
    WHEEL_TORQUE_FL = 17  # N·m, drive minus brake
    WHEEL_TORQUE_FR = 18
    WHEEL_TORQUE_RL = 19
    WHEEL_TORQUE_RR = 20
    REVERSE = 21  # not 0 in reverse gear

    @property
    def key(self) -> str:
        """The sensor's name in a config or a table."""
        return self.name.lower()


WHEEL_SPEEDS: Final = tuple(Sensor[f"WHEEL_SPEED_{wheel.upper()}"] for wheel in WHEELS)
SUSPENSIONS: Final = tuple(Sensor[f"SUSPENSION_{wheel.upper()}"] for wheel in WHEELS)
WHEEL_TORQUES: Final = tuple(Sensor[f"WHEEL_TORQUE_{wheel.upper()}"] for wheel in WHEELS)


class Fault(IntEnum):
    """Why a sensor is not trusted. The numbers go out in the status frame, so they never change."""

    NONE = 0
    SILENT = 1  # no sample within its timeout
    NOT_AVAILABLE = 2  # the sender says so, by a code or a quality flag
    CHECKSUM = 3
    COUNTER = 4
    MALFORMED = 5  # a short, remote or wrongly formatted frame on its ID
    SATURATED = 6  # at the end of the signal's range
    IMPLAUSIBLE = 7  # beyond what a car can do
    SPIKE = 8
    FROZEN = 9  # constant while the others move
    INCONSISTENT = 10  # the other sensors contradict it
    INVERTED = 11  # its sign is wrong
    MISALIGNED = 12  # it feels another axis: the IMU is turned, or two signals are swapped
    WRONG_SCALE = 13  # it reads a gross multiple of the truth, as with a wrong unit


# These spoil all that was estimated and learned since the start, so they are the gravest.
SETUP_FAULTS: Final = (Fault.INVERTED, Fault.MISALIGNED, Fault.WRONG_SCALE)
Faults = tuple[tuple[Sensor, Fault], ...]  # the gravest first

# One sample. The value means nothing unless the fault is NONE. A plain tuple, because thousands are made
# each second.
Reading = tuple[Sensor, float, Fault]


@dataclass(slots=True)
class Measurements:
    """The monitored inputs of one step. A sensor that is absent or at fault is None."""

    yaw_rate: float | None = None
    accel_x: float | None = None
    accel_y: float | None = None
    accel_z: float | None = None
    roll_rate: float | None = None
    pitch_rate: float | None = None
    steering: float | None = None  # at the road wheels, less its offset. None until that is found.
    speed: float | None = None  # unsigned on most cars, like the wheel speeds
    wheel_speeds: Sequence[float | None] = (None,) * 4
    suspension: Quad | None = None
    wheel_torques: Quad | None = None
    reverse: bool | None = None
    # Seconds from the instant that each Sensor's value describes to the tick, its configured delay included.
    ages: Sequence[float] = (0.0,) * len(Sensor)
    # The standard deviation of each Sensor's noise, as its value is handed over, and its smallest step.
    # As with the ages, the steering's are ROAD_WHEEL_ANGLE's.
    noise: Sequence[float] = (0.0,) * len(Sensor)
    resolution: Sequence[float] = (0.0,) * len(Sensor)
    steering_offset: float = 0.0  # rad that have been taken off `steering`
    steering_offset_std: float = 0.0  # rad
    seeking_offset: bool = (
        False  # the steering is sound, and is None only because its offset is not found yet
    )


class Status(IntEnum):
    STARTING = 0  # waiting for sensors, or settling: no estimate is valid
    OK = 1
    DEGRADED = 2  # a sensor is lost: what is still available is valid
    FAULT = 3  # too much is lost: no estimate is valid


class Quality(IntFlag):
    """Circumstances of an estimate that are no fault."""

    NONE = 0
    STANDSTILL = 1
    REVERSING = 2
    WHEEL_SLIP = 4  # no wheel rolls freely, so vx rests on the accelerometer
    TIRES_SATURATED = 8  # Imsland's convergence condition fails, so sideslip rests on integration
    TIRE_MODEL_ONLY = 16  # no lateral acceleration, so the tire model stands in for it


class Learning(IntFlag):
    """What the driving has not pinned down yet. The valid values allow for it."""

    NONE = 0
    STEERING_ZERO = 1  # on the move, nothing that rests on the steering is valid
    YAW_RATE_BIAS = 2
    ACCEL_BIAS = 4
    WHEEL_SCALES = 8
    STIFFNESS = 16


class RolloverLevel(IntEnum):
    NONE = 0
    CAUTION = 1
    WARNING = 2
    WHEEL_LIFT = 3


@dataclass(slots=True)
class Estimate:
    """The result of one step. All fields but `faults` and `learning` are the replay table's columns."""

    status: Status = Status.STARTING
    vx: float | None = None
    vy: float | None = None
    sideslip: float | None = None
    sideslip_std: float | None = None
    yaw_rate: float | None = None
    slip_front: float | None = None  # slip angle, positive where it gives a force to the left
    slip_rear: float | None = None
    fy_front: float | None = None
    fy_rear: float | None = None
    fx_total: float | None = None
    fx_fl: float | None = None
    fx_fr: float | None = None
    fx_rl: float | None = None
    fx_rr: float | None = None
    fy_fl: float | None = None
    fy_fr: float | None = None
    fy_rl: float | None = None
    fy_rr: float | None = None
    fz_fl: float | None = None
    fz_fr: float | None = None
    fz_rl: float | None = None
    fz_rr: float | None = None
    roll: float | None = None
    ltr: float | None = None
    time_to_rollover: float | None = None  # until |LTR| reaches 1, or NO_ROLLOVER_AHEAD
    rollover_level: RolloverLevel | None = None
    stiffness_front: float | None = None  # N/rad for the axle
    stiffness_rear: float | None = None
    friction: float | None = None
    mass: float | None = None
    bank: float | None = None
    grade: float | None = None
    road_fl: float | None = None
    road_fr: float | None = None
    road_rl: float | None = None
    road_rr: float | None = None
    roughness: str | None = None  # ISO 8608 class, "A" to "H"
    slip_ratio_fl: float | None = None  # within ±1, positive when driving
    slip_ratio_fr: float | None = None
    slip_ratio_rl: float | None = None
    slip_ratio_rr: float | None = None
    friction_used_fl: float | None = None  # horizontal force over normal load
    friction_used_fr: float | None = None
    friction_used_rl: float | None = None
    friction_used_rr: float | None = None
    quality: Quality = Quality.NONE
    faults: Faults = ()  # the sensors now at fault
    learning: Learning = Learning.NONE
    friction_shown: float | None = None  # the most that the tires have used lately: a lower bound

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        """A pickle that lacks a field gets its default."""
        Estimate.__init__(self, **state[1])


NO_ROLLOVER_AHEAD: Final = 2.0  # s: time_to_rollover stops here


class LinkFault(IntEnum):
    """What is wrong with the bus. The numbers go out in a frame, so they never change."""

    NONE = 0
    INTERFACE_MISSING = 1
    INTERFACE_DOWN = 2
    BUS_OFF = 3
    ERROR_FRAMES = 4
    SEND_QUEUE_FULL = 5
    RECEIVE_OVERFLOW = 6
    ID_CONFLICT = 7
    STALLED = 8  # the loop missed ticks
    STOPPING = 9


@dataclass(slots=True)
class ServiceReport:
    """How the daemon itself is doing. Counts run from its start."""

    link_fault: LinkFault = LinkFault.NONE
    step_time: float | None = None  # s, the longest lately
    lateness: float | None = None  # s, the worst lately
    overruns: int = 0  # ticks missed
    receive_overflows: int = 0  # frames that the kernel dropped
    send_failures: int = 0
