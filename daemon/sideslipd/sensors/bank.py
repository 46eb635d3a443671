"""All of a car's sensors, brought onto the 10 ms step."""

from collections.abc import Collection, Sequence
from typing import cast

from sideslipd.config.schema import Config
from sideslipd.records import (
    MICROS,
    SUSPENSIONS,
    WHEEL_SPEEDS,
    WHEEL_TORQUES,
    Fault,
    Measurements,
    Quad,
    Reading,
    Sensor,
)
from sideslipd.sensors.channel import Channel

Faults = tuple[tuple[Sensor, Fault], ...]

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


class SensorBank:
    def __init__(self, config: Config, sensors: Collection[Sensor], start: int) -> None:
        self._channels = {
            sensor: Channel(sensor, config.sensors.get(sensor), start) for sensor in sorted(sensors)
        }
        self._steering_ratio = config.vehicle.steering_ratio

    def feed(self, time: int, readings: Sequence[Reading]) -> None:
        channels = self._channels
        for sensor, value, fault in readings:
            if fault:
                channels[sensor].reject(time, fault)
            else:
                channels[sensor].accept(time, value)

    def sample(self, time: int) -> tuple[Measurements, Faults]:
        """The trusted values at this tick, and the sensors at fault, the gravest first."""
        values: list[float | None] = [None] * _COUNT
        ages = [0.0] * _COUNT
        faults = {}
        for channel in self._channels.values():
            if time <= channel.expiry:
                values[channel.index] = channel.value
                ages[channel.index] = (time - channel.instant) / MICROS + channel.delay
                if time >= channel.report_until:
                    continue
            if fault := channel.fault(time):
                faults[channel.sensor] = fault

        measurements = self._measurements(values, ages)
        if not faults:
            return measurements, ()
        order = sorted(faults, key=lambda sensor: (values[sensor] is not None, _RANK[sensor]))
        return measurements, tuple((sensor, faults[sensor]) for sensor in order)

    def _measurements(self, values: list[float | None], ages: list[float]) -> Measurements:
        steering, hand_wheel, reverse = values[_ROAD_WHEEL], values[_HAND_WHEEL], values[_REVERSE]
        if steering is None and hand_wheel is not None and self._steering_ratio:
            steering = hand_wheel / self._steering_ratio
            ages[_ROAD_WHEEL] = ages[_HAND_WHEEL]
        return Measurements(
            values[_YAW_RATE],
            values[_ACCEL_X],
            values[_ACCEL_Y],
            values[_ACCEL_Z],
            values[_ROLL_RATE],
            values[_PITCH_RATE],
            steering,
            values[_SPEED],
            values[_WHEELS],
            _all_four(values[_SUSPENSIONS]),
            _all_four(values[_TORQUES]),
            None if reverse is None else reverse != 0,
            ages,
        )


def _all_four(values: list[float | None]) -> Quad | None:
    return None if None in values else cast(Quad, tuple(values))
