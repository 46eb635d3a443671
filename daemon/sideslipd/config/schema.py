"""Every option with its range and default, as the records of a loaded config. docs/config.md explains each.

The vehicle's defaults follow from its other parameters, so they are in vehicle.py.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal, get_args

from sideslipd.config import values
from sideslipd.config.document import config_error
from sideslipd.config.values import (
    Choice,
    Curve,
    Identifier,
    Keys,
    ListOf,
    Named,
    Number,
    Point,
    Section,
    text,
)
from sideslipd.config.vehicle import Vehicle
from sideslipd.errors import ConfigError
from sideslipd.records import WHEELS, Sensor

# Wide enough for a kart and a truck, and narrow enough to catch millimetres, tonnes and degrees.
VEHICLE = Keys(
    {
        "mass": Number(100, 60_000, "kg"),
        "wheelbase": Number(0.9, 8, "m"),
        "cg_to_front_axle": Number(0.2, 7, "m"),
        "cg_height": Number(0.1, 3, "m"),
        "track_front": Number(0.7, 3, "m"),
        "track_rear": Number(0.7, 3, "m"),
        "steering_ratio": Number(1, 40),
        "steering_ratio_curve": Curve(
            Number(0, 1200, "degrees"),
            Number(1, 40),
            "[steering wheel angle in degrees, ratio] pairs, such as [[90, 15.2], [450, 12.5]]",
        ),
        "wheel_radius": Number(0.1, 0.9, "m"),
        "wheel_inertia": Number(0.01, 50, "kg·m²"),
        "driven_axle": Choice(("front", "rear", "all")),
        "yaw_inertia": Number(10, 1e6, "kg·m²"),
        "cornering_stiffness_front": Number(3e3, 3e6, "N/rad"),
        "cornering_stiffness_rear": Number(3e3, 3e6, "N/rad"),
        "sprung_mass": Number(50, 60_000, "kg"),
        "roll_inertia": Number(3, 2e5, "kg·m²"),
        "pitch_inertia": Number(10, 1e6, "kg·m²"),
        "roll_center_height_front": Number(-0.3, 1.2, "m"),
        "roll_center_height_rear": Number(-0.3, 1.2, "m"),
        "roll_stiffness_front": Number(2e3, 1e7, "N·m/rad"),
        "roll_stiffness_rear": Number(2e3, 1e7, "N·m/rad"),
        "roll_gradient": Number(0, 0.04, "rad per m/s²"),
        "spring_rate_front": Number(2e3, 2e6, "N/m"),
        "spring_rate_rear": Number(2e3, 2e6, "N/m"),
        "damper_rate_front": Number(100, 1e5, "N·s/m"),
        "damper_rate_rear": Number(100, 1e5, "N·s/m"),
        "tire_rate": Number(2e4, 1e7, "N/m"),
        "imu_position": Point(Number(-6, 6, "m")),
        "imu_yaw": Number(-3.1416, 3.1416, "rad"),
    },
    required=("mass", "wheelbase", "cg_to_front_axle", "cg_height", "track_front", "track_rear"),
)

_ANY_NUMBER = Number(-1e12, 1e12)
_VALUES = ListOf(_ANY_NUMBER, frozenset)
SideslipObserver = Literal["fused", "adaptive", "linear", "nonlinear"]
LoadsObserver = Literal["coupled", "linear"]


@dataclass(frozen=True, slots=True)
class BusConfig:
    interface: Annotated[str, text] = "socketcan"
    channel: Annotated[str | None, text] = None
    dbc: Annotated[tuple[Path, ...], ListOf(values.path)] = ()
    fd: Annotated[bool, values.boolean] = False
    bitrate: Annotated[int | None, Identifier(16_000_000)] = None  # these two are for python-can
    options: Annotated[Mapping[str, str], Named(text)] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Term:
    signal: Annotated[str, text]  # MESSAGE.SIGNAL, or a table's column
    gain: Annotated[float, _ANY_NUMBER] = 1.0


_TERMS = ListOf(Section(Term, shorthand="signal"))


@dataclass(frozen=True, slots=True)
class SensorConfig:
    """value = gain × (the sum of the terms, negated if `negative_when` holds) + offset, in the signal's unit.

    A condition holds when every signal in it has one of its listed values.
    """

    terms: Annotated[tuple[Term, ...], _TERMS, "signal"]
    gain: Annotated[float, _ANY_NUMBER] = 1.0
    offset: Annotated[float, _ANY_NUMBER] = 0.0
    unit: Annotated[str | None, text] = None
    negative_when: Annotated[Mapping[str, frozenset[float]], Named(_VALUES)] = field(default_factory=dict)
    valid_when: Annotated[Mapping[str, frozenset[float]], Named(_VALUES)] = field(default_factory=dict)
    invalid: Annotated[frozenset[float], _VALUES] = frozenset()  # raw values that are no measurement
    timeout: Annotated[float | None, Number(0.01, 10, "s")] = None
    delay: Annotated[float, Number(0, 0.2, "s")] = 0.0  # by which the signal lags the car
    channel: Annotated[str | None, text] = None
    source_address: Annotated[int | None, Identifier(0xFD)] = None  # J1939: the sender to listen to
    equals: Annotated[frozenset[float], _VALUES] = frozenset()  # `reverse` only: the values that mean it


@dataclass(frozen=True, slots=True)
class ReferenceChannel:
    """A reference instrument's reading. The keys mean what a sensor's do."""

    terms: Annotated[tuple[Term, ...], _TERMS, "signal"]
    gain: Annotated[float, _ANY_NUMBER] = 1.0
    offset: Annotated[float, _ANY_NUMBER] = 0.0
    unit: Annotated[str | None, text] = None
    valid_when: Annotated[Mapping[str, frozenset[float]], Named(_VALUES)] = field(default_factory=dict)
    delay: Annotated[float, Number(0, 1, "s")] = 0.0
    channel: Annotated[str | None, text] = None


# The output's columns that an instrument can measure, and two readings that help to move its own.
REFERENCE_CHANNELS = (
    *("sideslip", "vx", "vy", "yaw_rate", "slip_front", "slip_rear", "fy_front", "fy_rear", "fx_total"),
    *(f"{force}_{wheel}" for force in ("fx", "fy", "fz") for wheel in WHEELS),
    *("ltr", "roll", "bank", "grade", "friction", "mass"),
    *(f"road_{wheel}" for wheel in WHEELS),
    *("speed", "roll_rate"),
)


@dataclass(frozen=True, slots=True)
class ReferenceConfig:
    channels: Mapping[str, ReferenceChannel] = field(default_factory=dict)  # by REFERENCE_CHANNELS
    position: tuple[float, float, float] = (0.0, 0.0, 0.0)  # of the instrument, from the centre of gravity
    time_offset: float | None = None  # s added to its stamps. None: found from the signals.


# bus/checksums.py has the rule of each.
CHECKSUM_KINDS = (
    *("crc8_j1850", "toyota", "honda", "hyundai", "ford", "subaru", "subaru_preglobal", "tesla", "psa"),
    *("vw_pq", "vw_mqb", "vw_meb", "vw_mlb"),
    *("autosar_p01", "autosar_p02", "autosar_p05", "autosar_p11"),
)


@dataclass(frozen=True, slots=True)
class ChecksumConfig:
    kind: Annotated[str, Choice(CHECKSUM_KINDS)]
    signal: Annotated[str | None, text] = None  # `toyota` needs none: public DBCs often leave it out
    data_id: Annotated[tuple[int, ...], ListOf(Identifier(0xFFFF))] = ()
    data_id_mode: Annotated[str, Choice(("both", "low", "alt", "nibble"))] = "both"


@dataclass(frozen=True, slots=True)
class MessageConfig:
    counter: Annotated[str | None, text] = None
    checksum: Annotated[ChecksumConfig | None, Section(ChecksumConfig)] = None


@dataclass(frozen=True, slots=True)
class ObserversConfig:
    sideslip: Annotated[SideslipObserver, Choice(get_args(SideslipObserver))] = "fused"
    loads: Annotated[LoadsObserver, Choice(get_args(LoadsObserver))] = "coupled"


@dataclass(frozen=True, slots=True)
class RolloverConfig:
    caution: Annotated[float, Number(0.1, 1)] = 0.6  # |LTR|
    warning: Annotated[float, Number(0.1, 1)] = 0.7
    wheel_lift: Annotated[float, Number(0.1, 1)] = 0.9
    hysteresis: Annotated[float, Number(0, 0.3)] = 0.05
    horizon: Annotated[float, Number(0, 1, "s")] = 0.25  # a warning also fires if predicted within this


@dataclass(frozen=True, slots=True)
class OutputConfig:
    channel: Annotated[str | None, text] = None  # None: the input bus
    base_id: Annotated[int, Identifier(0x7FF)] = 0x6E0
    # By message name. 0 turns one off.
    rates: Annotated[Mapping[str, float], Named(Number(0, 100, "Hz"))] = field(default_factory=dict)
    force_scale: Annotated[float, Number(1, 16)] = 1.0  # multiplies the force signals' steps and ranges


@dataclass(frozen=True, slots=True)
class TuningConfig:
    friction: Annotated[float, Number(0.05, 2)] = 1.0  # `nonlinear` takes it as known; `fused` starts from it


DOCUMENT = Keys(
    {
        "vehicle": VEHICLE,
        "bus": Section(BusConfig),
        "sensors": Keys({sensor.key: Section(SensorConfig, shorthand="signal") for sensor in Sensor}),
        "messages": Named(Section(MessageConfig)),
        "reference": Keys(
            {
                "position": Point(Number(-12, 12, "m")),
                "time_offset": Number(-1e10, 1e10, "s"),
                **dict.fromkeys(REFERENCE_CHANNELS, Section(ReferenceChannel, shorthand="signal")),
            }
        ),
        "observers": Section(ObserversConfig),
        "rollover": Section(RolloverConfig),
        "output": Section(OutputConfig),
        "tuning": Section(TuningConfig),
        "state": Keys({"path": values.path}),
    },
    required=("vehicle",),
)


@dataclass(frozen=True, slots=True)
class Config:
    path: Path
    vehicle: Vehicle
    bus: BusConfig = BusConfig()
    sensors: Mapping[Sensor, SensorConfig] = field(default_factory=dict)  # empty for a table in SI units
    messages: Mapping[str, MessageConfig] = field(default_factory=dict)
    reference: ReferenceConfig = field(default_factory=ReferenceConfig)
    observers: ObserversConfig = ObserversConfig()
    rollover: RolloverConfig = RolloverConfig()
    output: OutputConfig = field(default_factory=OutputConfig)
    tuning: TuningConfig = TuningConfig()
    state_path: Path | None = None
    given_wheel_radius: float | None = None  # vehicle.wheel_radius has a default, too rough to scale a speed
    lines: Mapping[str, int] = field(default_factory=dict, compare=False, repr=False)  # by dotted key

    def error(self, key: str, problem: str) -> ConfigError:
        """An error at the line of the dotted `key`, or of the nearest key above it that the file has."""
        found = key
        while found and found not in self.lines:
            found = found.rpartition(".")[0]
        return config_error(self.path, self.lines[found] if found else 0, key, problem)

    def warning(self, key: str, problem: str) -> str:
        return str(self.error(key, problem))
