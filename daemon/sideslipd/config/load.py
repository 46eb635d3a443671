"""Loads a config file, and refuses values that cannot hold together."""

import os
from collections.abc import Collection, Mapping
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

from sideslipd.config.document import Entry, as_document, read_document
from sideslipd.config.schema import DOCUMENT, REFERENCE_CHANNELS, VEHICLE, Config, ReferenceConfig
from sideslipd.config.values import Number, mapping
from sideslipd.config.vehicle import derive_vehicle
from sideslipd.errors import ConfigError
from sideslipd.records import GRAVITY, SUSPENSIONS, WHEEL_SPEEDS, WHEEL_TORQUES, Sensor

MIN_ROLL_STIFFNESS = 1.5  # times the stiffness at which gravity would topple the body
MAX_RATIO_FACTOR = 2.0  # between the steering ratio on centre and anywhere else
MIN_CURVE_SPAN = 25.0  # degrees. A shorter curve is in radians or in turns.
GAIN_OF_ZERO = "a gain of 0 discards the signal. Remove it, or correct it."

ConfigSource = str | os.PathLike[str] | Mapping[str, Any]


def load_config(source: ConfigSource) -> Config:
    """From a file, or a mapping like one.

    The DBC is not opened here, because a table needs none: the decoder checks the signals.
    """
    document = read_document(Path(source)) if isinstance(source, str | os.PathLike) else as_document(source)
    sections = DOCUMENT(document)
    parameters = sections.pop("vehicle")
    _check_parameters(parameters, mapping(mapping(document)["vehicle"]))
    config = Config(
        path=document.path,
        vehicle=derive_vehicle(parameters),
        sensors={Sensor[key.upper()]: sensor for key, sensor in sections.pop("sensors", {}).items()},
        state_path=sections.pop("state", {}).get("path"),
        given_wheel_radius=parameters.get("wheel_radius"),
        reference=_reference(sections.pop("reference", {})),
        lines=document.lines(),
        **sections,
    )
    _check_steering_curve(config)
    _check_roll_stiffness(config)
    _check_sensors(config)
    _check_reference(config)
    _check_rollover(config)
    return config


def missing_sensors(sensors: Collection[Sensor]) -> list[str]:
    """The required sensors that are not among these."""
    missing = [sensor.key for sensor in (Sensor.YAW_RATE, Sensor.ACCEL_Y) if sensor not in sensors]
    if Sensor.STEERING_WHEEL_ANGLE not in sensors and Sensor.ROAD_WHEEL_ANGLE not in sensors:
        missing.append("steering_wheel_angle (or road_wheel_angle)")
    if Sensor.SPEED not in sensors and (wheels := [s.key for s in WHEEL_SPEEDS if s not in sensors]):
        missing.append(f"{', '.join(wheels)} (or speed)")
    return missing


def require_sensors(sensors: Collection[Sensor], config: Config, source: str) -> None:
    """Raises unless the estimator can run on `sensors`. `source` names the file that provides them."""
    if missing := missing_sensors(sensors):
        raise ConfigError(
            f"{source} gives no {'; no '.join(missing)}. Name a signal for each under `sensors:` "
            f"in {'it' if source == str(config.path) else config.path}."
        )
    if Sensor.ROAD_WHEEL_ANGLE not in sensors and config.vehicle.steering_ratio is None:
        raise config.error(
            "vehicle.steering_ratio",
            "steering_wheel_angle needs it. Add it: most cars have 12 to 18.",
        )


def _check_parameters(values: Mapping[str, Any], entries: Mapping[str, Entry]) -> None:
    mass, wheelbase, height = values["mass"], values["wheelbase"], values["cg_height"]
    track = min(values["track_front"], values["track_rear"])
    rear_load = mass * GRAVITY * values["cg_to_front_axle"] / wheelbase
    front_load = mass * GRAVITY - rear_load
    dumbbell = mass * wheelbase**2 / 4  # the inertia with half the mass on each axle
    # The key, its least and its most as multiples of a scale, that scale, and where it comes from.
    for key, low, high, scale, origin in (
        ("cg_to_front_axle", 0.15, 0.85, wheelbase, "wheelbase"),
        ("track_rear", 0.6, 1.6, values["track_front"], "track_front"),
        ("cg_height", 0.1, 1.3, track, "track"),
        ("sprung_mass", 0.5, 1.0, mass, "mass"),
        ("yaw_inertia", 0.2, 4.0, dumbbell, "mass and wheelbase"),
        ("pitch_inertia", 0.1, 4.0, dumbbell, "mass and wheelbase"),
        ("roll_inertia", 0.01, 1.0, mass * track**2, "mass and track"),
        ("cornering_stiffness_front", 1.0, 100.0, front_load, "axle load"),
        ("cornering_stiffness_rear", 1.0, 100.0, rear_load, "axle load"),
        ("roll_center_height_front", -1.0, 0.95, height, "cg_height"),
        ("roll_center_height_rear", -1.0, 0.95, height, "cg_height"),
    ):
        if key in values and not low * scale <= values[key] <= high * scale:
            option = VEHICLE.readers[key]
            assert isinstance(option, Number)
            raise entries[key].error(
                f"{values[key]:g} does not fit this car's {origin}. "
                f"Give {_rounded(low * scale)} to {_rounded(high * scale)} {option.unit}.",
            )


def _check_steering_curve(config: Config) -> None:
    centre, curve = config.vehicle.steering_ratio, config.vehicle.steering_ratio_curve
    if not curve:
        return
    error = partial(config.error, "vehicle.steering_ratio_curve")
    if centre is None:
        raise error("this needs steering_ratio too, which is the ratio on centre. Add it.")
    if curve[-1][0] < MIN_CURVE_SPAN:
        raise error(f"it ends at {curve[-1][0]:g}°. Give the steering wheel's angles, in degrees.")
    for angle, ratio in curve:
        if angle == 0 and ratio != centre:
            raise error(f"it has {ratio:g} on centre, and steering_ratio is {centre:g}. Make them the same.")
        if not centre / MAX_RATIO_FACTOR <= ratio <= centre * MAX_RATIO_FACTOR:
            raise error(
                f"{ratio:g} at {angle:g}° does not fit this car's steering_ratio. "
                f"Give {_rounded(centre / MAX_RATIO_FACTOR)} to {_rounded(centre * MAX_RATIO_FACTOR)}."
            )
    for (start, first), (end, last) in pairwise(curve):
        if end / last <= start / first:
            raise error(
                f"the road wheels would turn no further at {end:g}° than at {start:g}°. "
                "Each ratio is the steering wheel's whole angle over the road wheels'."
            )


def _check_roll_stiffness(config: Config) -> None:
    car = config.vehicle
    least = MIN_ROLL_STIFFNESS * car.sprung_mass * GRAVITY * car.roll_arm
    if car.roll_stiffness_front + car.roll_stiffness_rear < least:
        raise config.error(
            "vehicle.roll_stiffness_front",
            f"the body would barely stay upright. Front and rear must sum to {least:.0f} N·m/rad or more.",
        )


def _rounded(value: float) -> str:
    return f"{float(f'{value:.4g}'):.8g}"


def _check_sensors(config: Config) -> None:
    owners: dict[tuple[object, ...], Sensor] = {}
    for sensor, mapped in config.sensors.items():
        key = f"sensors.{sensor.key}"
        if mapped.gain == 0 or any(term.gain == 0 for term in mapped.terms):
            raise config.error(f"{key}.gain", GAIN_OF_ZERO)
        if len({term.signal for term in mapped.terms}) < len(mapped.terms):
            raise config.error(f"{key}.signal", "a signal is listed twice. List it once, with a gain.")
        if mapped.equals and (sensor is not Sensor.REVERSE or len(mapped.terms) > 1):
            raise config.error(f"{key}.equals", "only `reverse` takes this, with one signal. Remove it.")
        # Two wheels may share an axle's torque, but no other two sensors measure the same thing.
        owner = owners.setdefault((mapped.channel or config.bus.channel, *mapped.terms), sensor)
        if owner is not sensor and not {owner, sensor} <= set(WHEEL_TORQUES):
            raise config.error(key, f"{owner.key} has the same signal. Give each sensor its own.")
    for group in (SUSPENSIONS, WHEEL_TORQUES):
        absent = [sensor.key for sensor in group if sensor not in config.sensors]
        if config.bus.dbc and 0 < len(absent) < len(group):  # a table may hold the others unmapped
            present = next(sensor for sensor in group if sensor in config.sensors)
            raise config.error(
                f"sensors.{present.key}", f"this is of use only at all four wheels. Add {', '.join(absent)}."
            )


def _reference(section: Mapping[str, Any]) -> ReferenceConfig:
    channels = {name: value for name, value in section.items() if name in REFERENCE_CHANNELS}
    return ReferenceConfig(channels, **{key: value for key, value in section.items() if key not in channels})


def _check_reference(config: Config) -> None:
    for name, mapped in config.reference.channels.items():
        if any(mapped.gain * term.gain == 0 for term in mapped.terms):
            raise config.error(f"reference.{name}.gain", GAIN_OF_ZERO)


def _check_rollover(config: Config) -> None:
    levels = config.rollover
    if not levels.hysteresis < levels.caution <= levels.warning <= levels.wheel_lift:
        raise config.error(
            "rollover",
            f"hysteresis ({levels.hysteresis:g}), caution ({levels.caution:g}), warning ({levels.warning:g}) "
            f"and wheel_lift ({levels.wheel_lift:g}) must rise in that order.",
        )
