"""All of a car's sensors, brought onto the 10 ms step."""

import math
from collections.abc import Collection, Sequence
from typing import Final, cast

from sideslipd.config.schema import Config
from sideslipd.physics.steering_rack import SteeringRack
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
from sideslipd.sensors.monitors.signals import WHEEL_SLICE
from sideslipd.sensors.monitors.suite import MonitorSuite
from sideslipd.sensors.monitors.thresholds import CHECK_STEPS
from sideslipd.sensors.mounting import Mounting

RESOLUTION_STEPS: Final = 25  # between looks at it, since it seldom changes

# Plain indices, because looking up an enum's member costs more than the rest of a sample's handling.
_ROAD_WHEEL: Final = int(Sensor.ROAD_WHEEL_ANGLE)
_SPEED: Final = int(Sensor.SPEED)
_REVERSE: Final = int(Sensor.REVERSE)
_SUSPENSIONS: Final = slice(int(SUSPENSIONS[0]), SUSPENSIONS[-1] + 1)
_TORQUES: Final = slice(int(WHEEL_TORQUES[0]), WHEEL_TORQUES[-1] + 1)
_COUNT: Final = len(Sensor)
# Of two sensors that are both lost, the one that the estimate needs more is named first.
_NEED: Final = [
    Sensor.YAW_RATE,
    Sensor.ROAD_WHEEL_ANGLE,
    Sensor.STEERING_WHEEL_ANGLE,
    Sensor.SPEED,
    *WHEEL_SPEEDS,
]
_RANK: Final = {sensor: rank for rank, sensor in enumerate(dict.fromkeys((*_NEED, Sensor.ACCEL_Y, *Sensor)))}


class SensorBank:
    def __init__(
        self, config: Config, sensors: Collection[Sensor], start: int, stored_offset: float | None = None
    ) -> None:
        """`stored_offset` is an earlier drive's, in radians at the road wheels. It is used if it fits."""
        self._rack = rack = SteeringRack(config.vehicle, sensors)
        self._steering = int(rack.sensor)
        self._mounting = Mounting(config.vehicle.imu_yaw)
        self._channels = {
            sensor: Channel(sensor, config.sensors.get(sensor), start)
            for sensor in sorted(sensors)
            if sensor is not Sensor.STEERING_WHEEL_ANGLE or sensor is rack.sensor
        }
        self._suite = MonitorSuite(config.vehicle, self._channels, rack, self._mounting, stored_offset, start)
        self._resolution = [0.0] * _COUNT
        self._steps = 0

    def feed(self, time: int, readings: Sequence[Reading]) -> None:
        channels = self._channels
        for sensor, value, fault in readings:
            if channel := channels.get(sensor):
                if fault:
                    channel.reject(time, fault)
                elif discontinuity := channel.accept(time, value):
                    self._suite.note(sensor, discontinuity)

    def sample(self, time: int) -> tuple[Measurements, Faults]:
        """The valid values at this tick, and the sensors at fault, the gravest first."""
        values, ages, noise, faults = self._read_channels(time)
        self._steps += 1
        if self._steps % RESOLUTION_STEPS == CHECK_STEPS:
            self._review_resolution()
        self._suite.screen(time, values, faults, self._resolution[_ROAD_WHEEL])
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
        resolution[_ROAD_WHEEL] = resolution[self._steering] / self._rack.ratio
        if self._mounting.is_turned:
            self._mounting.rotate_stds(resolution)

    def _measurements(
        self, values: list[float | None], ages: list[float], noise: list[float]
    ) -> Measurements:
        mounting, steering = self._mounting, self._suite.steering_offset
        if mounting.is_turned:
            mounting.turn(values)
            mounting.rotate_stds(ages, noise)
        ages[_ROAD_WHEEL] = ages[self._steering]
        noise[_ROAD_WHEEL] = noise[self._steering] / self._rack.ratio
        yaw_rate, accel_x, accel_y, accel_z, roll_rate, pitch_rate = values[:6]
        angle, offset, reverse = values[self._steering], steering.offset, values[_REVERSE]
        rack = self._rack
        return Measurements(
            yaw_rate,
            accel_x,
            accel_y,
            accel_z,
            roll_rate,
            pitch_rate,
            None if angle is None or offset is None else rack.apply_curve(angle / rack.ratio - offset),
            values[_SPEED],
            values[WHEEL_SLICE],
            _all_four(values[_SUSPENSIONS]),
            _all_four(values[_TORQUES]),
            None if reverse is None else reverse != 0,
            ages,
            noise,
            self._resolution,
            offset or 0.0,
            steering.std,
            angle is not None and offset is None,
        )


def _gravest_first(faults: dict[Sensor, Fault], values: list[float | None]) -> Faults:
    order = sorted(faults, key=lambda s: (faults[s] not in SETUP_FAULTS, values[s] is not None, _RANK[s]))
    return tuple((sensor, faults[sensor]) for sensor in order)


def _all_four(values: list[float | None]) -> Quad | None:
    return None if None in values else cast(Quad, tuple(values))
