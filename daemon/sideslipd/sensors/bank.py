"""All of a car's sensors, brought onto the 10 ms step."""

import math
from collections.abc import Collection, Sequence
from typing import cast

from sideslipd.config.schema import Config
from sideslipd.records import (
    MICROS,
    SETUP_FAULTS,
    SUSPENSIONS,
    WHEEL_SPEEDS,
    WHEEL_TORQUES,
    Fault,
    Faults,
    Measurements,
    Quad,
    Reading,
    Sensor,
)
from sideslipd.sensors.channel import Channel
from sideslipd.sensors.clues import CHECK_STEPS
from sideslipd.sensors.crosscheck import CrossCheck

RESOLUTION_STEPS = 25  # between looks at it, since it seldom changes


# Plain indices, because looking up an enum's member costs more than the rest of a sample's handling.
_YAW_RATE, _ACCEL_X, _ACCEL_Y, _ACCEL_Z, _ROLL_RATE, _PITCH_RATE, _HAND_WHEEL, _ROAD_WHEEL, _SPEED = range(9)
_REVERSE = int(Sensor.REVERSE)
_WHEELS, _SUSPENSIONS, _TORQUES = (
    slice(group[0].value, group[-1] + 1) for group in (WHEEL_SPEEDS, SUSPENSIONS, WHEEL_TORQUES)
)
_COUNT = len(Sensor)
# Of two sensors that are both lost, the one that the estimate needs more is named first.
_NEED = (Sensor.YAW_RATE, Sensor.ROAD_WHEEL_ANGLE, Sensor.STEERING_WHEEL_ANGLE, Sensor.SPEED, *WHEEL_SPEEDS)
_RANK = {sensor: rank for rank, sensor in enumerate(dict.fromkeys((*_NEED, Sensor.ACCEL_Y, *Sensor)))}


def steering_source(config: Config, sensors: Collection[Sensor]) -> tuple[Sensor, float]:
    """The steering sensor to use, and its ratio to the road wheels' angle."""
    if Sensor.ROAD_WHEEL_ANGLE in sensors or not config.vehicle.steering_ratio:
        return Sensor.ROAD_WHEEL_ANGLE, 1.0
    return Sensor.STEERING_WHEEL_ANGLE, config.vehicle.steering_ratio


class SensorBank:
    def __init__(
        self, config: Config, sensors: Collection[Sensor], start: int, steering_zero: float | None = None
    ) -> None:
        """`steering_zero` is an earlier drive's, in radians at the road wheels. It is used if it fits."""
        steering, self._steering_ratio = steering_source(config, sensors)
        self._steering = int(steering)
        self._channels = {
            sensor: Channel(sensor, config.sensors.get(sensor), start)
            for sensor in sorted(sensors)
            if sensor is not Sensor.STEERING_WHEEL_ANGLE or sensor is steering
        }
        self._checks = CrossCheck(config.vehicle, self._channels, steering, steering_zero, start)
        self._resolution = [0.0] * _COUNT
        self._steps = 0

    def feed(self, time: int, readings: Sequence[Reading]) -> None:
        channels = self._channels
        for sensor, value, fault in readings:
            if channel := channels.get(sensor):
                if fault:
                    channel.reject(time, fault)
                elif broken := channel.accept(time, value):
                    self._checks.note_break(sensor, broken)

    def sample(self, time: int) -> tuple[Measurements, Faults]:
        """The trusted values at this tick, and the sensors at fault, the gravest first."""
        checks = self._checks
        values, ages, noise, faults = self._read_channels(time)
        if checks.reach.on_probation:
            for sensor, fault in checks.reach.refusals(time, values).items():
                values[sensor], faults[sensor] = None, fault

        self._steps += 1
        if self._steps % RESOLUTION_STEPS == CHECK_STEPS:
            self._review_resolution()
        if self._steps % CHECK_STEPS == 0:
            tested = values.copy()
            tested[_ROAD_WHEEL] = self._road_wheel_angle(values)
            checks.update(time, tested, self._resolution[_ROAD_WHEEL])
        for sensor, verdict in checks.verdicts.items():
            values[sensor] = None
            if verdict in SETUP_FAULTS or time <= self._channels[sensor].expiry:
                faults[sensor] = verdict
        checks.recurrence.apply(time, values, faults)

        named = _gravest_first(faults, values) if faults else ()
        return self._measurements(values, ages, noise), named

    def _read_channels(
        self, time: int
    ) -> tuple[list[float | None], list[float], list[float], dict[Sensor, Fault]]:
        """Values, ages and noise by Sensor, and the faults that a sensor shows by itself."""
        values: list[float | None] = [None] * _COUNT
        ages, noise, faults = [0.0] * _COUNT, [0.0] * _COUNT, {}
        for channel in self._channels.values():
            index, value, meter = channel.index, channel.value, channel.meter
            if time <= channel.expiry:
                ages[index] = (time - channel.instant) / MICROS + channel.delay
            elif not channel.rests(time):
                faults[channel.sensor] = Fault.SILENT
                value = None
            values[index] = value
            if meter:
                noise[index] = meter.noise if value is None else meter.step(value)
            if time < channel.report_until:
                faults[channel.sensor] = channel.rejected
        return values, ages, noise, faults

    def _review_resolution(self) -> None:
        self._resolution = resolution = [0.0] * _COUNT
        for channel in self._channels.values():
            if channel.resolution < math.inf:
                resolution[channel.index] = channel.resolution
        resolution[_ROAD_WHEEL] = resolution[self._steering] / self._steering_ratio
        if self._checks.mounting.is_turned:
            self._checks.mounting.turn_spreads(resolution)

    def _road_wheel_angle(self, values: list[float | None]) -> float | None:
        angle = values[self._steering]
        return None if angle is None else angle / self._steering_ratio

    def _measurements(
        self, values: list[float | None], ages: list[float], noise: list[float]
    ) -> Measurements:
        mounting, finder = self._checks.mounting, self._checks.zero_finder
        if mounting.is_turned:
            mounting.turn(values)
            mounting.turn_spreads(ages, noise)
        ages[_ROAD_WHEEL] = ages[self._steering]
        noise[_ROAD_WHEEL] = noise[self._steering] / self._steering_ratio
        angle, zero, reverse = self._road_wheel_angle(values), finder.zero, values[_REVERSE]
        return Measurements(
            values[_YAW_RATE],
            values[_ACCEL_X],
            values[_ACCEL_Y],
            values[_ACCEL_Z],
            values[_ROLL_RATE],
            values[_PITCH_RATE],
            None if angle is None or zero is None else angle - zero,
            values[_SPEED],
            values[_WHEELS],
            _all_four(values[_SUSPENSIONS]),
            _all_four(values[_TORQUES]),
            None if reverse is None else reverse != 0,
            ages,
            noise,
            self._resolution,
            zero or 0.0,
            finder.std,
            angle is not None and zero is None,
        )


def _gravest_first(faults: dict[Sensor, Fault], values: list[float | None]) -> Faults:
    order = sorted(faults, key=lambda s: (faults[s] not in SETUP_FAULTS, values[s] is not None, _RANK[s]))
    return tuple((sensor, faults[sensor]) for sensor in order)


def _all_four(values: list[float | None]) -> Quad | None:
    return None if None in values else cast(Quad, tuple(values))
