"""A loaded config. docs/config.md explains each key."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from sideslipd.records import Sensor
from sideslipd.vehicle import Vehicle


@dataclass(frozen=True, slots=True)
class BusConfig:
    interface: str = "socketcan"
    channel: str | None = None
    dbc: tuple[Path, ...] = ()
    fd: bool = False


@dataclass(frozen=True, slots=True)
class Term:
    signal: str  # MESSAGE.SIGNAL, or a table's column
    gain: float = 1.0


@dataclass(frozen=True, slots=True)
class SensorConfig:
    """value = gain × (the sum of the terms) + offset, in the signal's unit."""

    terms: tuple[Term, ...]
    gain: float = 1.0
    offset: float = 0.0
    unit: str | None = None
    negative_when: Mapping[str, frozenset[float]] = field(default_factory=dict)
    valid_when: Mapping[str, frozenset[float]] = field(default_factory=dict)
    timeout: float | None = None  # s
    delay: float = 0.0  # s by which the signal lags the car
    channel: str | None = None


@dataclass(frozen=True, slots=True)
class ChecksumConfig:
    signal: str
    kind: str


@dataclass(frozen=True, slots=True)
class MessageConfig:
    counter: str | None = None
    checksum: ChecksumConfig | None = None


@dataclass(frozen=True, slots=True)
class ObserversConfig:
    sideslip: Literal["fused", "adaptive", "linear", "nonlinear"] = "fused"
    loads: Literal["coupled", "linear"] = "coupled"


@dataclass(frozen=True, slots=True)
class RolloverConfig:
    caution: float = 0.6  # |LTR|
    warning: float = 0.7
    wheel_lift: float = 0.9
    hysteresis: float = 0.05
    horizon: float = 0.3  # s: a warning also fires if its |LTR| is predicted within this


@dataclass(frozen=True, slots=True)
class OutputConfig:
    channel: str | None = None  # None: the input bus
    base_id: int = 0x6E0
    rates: Mapping[str, float] = field(default_factory=dict)  # Hz by message name; 0 turns one off


@dataclass(frozen=True, slots=True)
class TuningConfig:
    friction: float = 1.0  # `nonlinear` takes it as known; `fused` only starts from it


@dataclass(frozen=True, slots=True)
class Config:
    path: Path
    vehicle: Vehicle
    bus: BusConfig = BusConfig()
    sensors: Mapping[Sensor, SensorConfig] = field(default_factory=dict)  # empty for a table in SI units
    messages: Mapping[str, MessageConfig] = field(default_factory=dict)
    observers: ObserversConfig = ObserversConfig()
    rollover: RolloverConfig = RolloverConfig()
    output: OutputConfig = field(default_factory=OutputConfig)
    tuning: TuningConfig = TuningConfig()
    state_path: Path | None = None
