"""What a replay learned of the car, beside what its config says."""

import math
from collections.abc import Collection, Iterator

from sideslipd.config.schema import Config
from sideslipd.learned import Learned
from sideslipd.physics.single_track import understeer_gradient
from sideslipd.physics.steering_rack import SteeringRack
from sideslipd.records import GRAVITY, WHEELS, Estimate, Learning, Sensor
from sideslipd.replaying.learned_rack import rack_lines
from sideslipd.replaying.summary import labelled, words


def learned_lines(
    learned: Learned,
    config: Config,
    sensors: Collection[Sensor],
    last: Estimate,
    tightest_turn: Estimate | None = None,
) -> list[str]:
    """`last` is the estimate at the end of the drive."""
    lines = [
        *_biases(learned, config, sensors),
        *_steering_offset(learned, config, sensors),
        *rack_lines(learned, config.vehicle, sensors, tightest_turn or last),
        *_wheel_scales(learned, sensors),
        *_stiffness(learned, config, last.mass or config.vehicle.mass),
    ]
    if unsettled := [words(flag) for flag in Learning if flag and flag in last.learning]:
        lines.append(f"still learning: {', '.join(unsettled)}")
    return labelled("Learned", lines or ["nothing yet"])


def _biases(learned: Learned, config: Config, sensors: Collection[Sensor]) -> Iterator[str]:
    biases = [
        f"{sensor.key} {bias * factor:+z.2f}{unit}{_offset(config, sensor)}"
        for sensor, bias, factor, unit in (
            (Sensor.YAW_RATE, learned.yaw_rate_bias, math.degrees(1), "°/s"),
            (Sensor.ACCEL_X, learned.accel_x_bias, 1, " m/s²"),
            (Sensor.ACCEL_Y, learned.accel_y_bias, 1, " m/s²"),
        )
        if bias is not None and sensor in sensors
    ]
    if biases:
        yield f"biases: {', '.join(biases)}"


def _steering_offset(learned: Learned, config: Config, sensors: Collection[Sensor]) -> Iterator[str]:
    if learned.steering_offset is not None:
        rack = SteeringRack(config.vehicle, sensors)
        degrees = math.degrees(learned.steering_offset) * rack.ratio
        digits, place = (2, "road wheels") if rack.ratio == 1 else (1, "steering wheel")
        yield f"steering offset: {degrees:+.{digits}f}° at the {place}{_offset(config, rack.sensor)}"


def _offset(config: Config, sensor: Sensor) -> str:
    """What is learned comes on top of it."""
    mapped = config.sensors.get(sensor)
    return f" (after the configured offset of {mapped.offset:g})" if mapped and mapped.offset else ""


def _wheel_scales(learned: Learned, sensors: Collection[Sensor]) -> Iterator[str]:
    scales = [
        f"{wheel} {scale:.4f}"
        for wheel in WHEELS
        if (scale := getattr(learned, f"wheel_scale_{wheel}"))
        and Sensor[f"WHEEL_SPEED_{wheel.upper()}"] in sensors
    ]
    if scales:
        yield f"wheel scales: {', '.join(scales)}"


def _stiffness(learned: Learned, config: Config, mass: float) -> Iterator[str]:
    car, front, rear = config.vehicle, learned.stiffness_front, learned.stiffness_rear
    if front is None or rear is None:
        return
    in_config = {axle: f"vehicle.cornering_stiffness_{axle}" in config.lines for axle in ("front", "rear")}
    origin = {True: "configured", False: "default"}
    yield (
        f"stiffness: front {front / 1000:.1f} kN/rad "
        f"({origin[in_config['front']]} {car.cornering_stiffness_front / 1000:.1f}), "
        f"rear {rear / 1000:.1f} kN/rad "
        f"({origin[in_config['rear']]} {car.cornering_stiffness_rear / 1000:.1f})"
    )
    found = understeer_gradient(car, mass, front, rear)
    assumed = understeer_gradient(car, car.mass, car.cornering_stiffness_front, car.cornering_stiffness_rear)
    yield (
        f"understeer gradient: {math.degrees(found * GRAVITY):+.2f}°/g "
        f"({origin[any(in_config.values())]} {math.degrees(assumed * GRAVITY):+.2f})"
    )
