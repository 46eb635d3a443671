"""All of a car's sensors, brought onto the 10 ms step."""

import math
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
from sideslipd.sensors.clues import CHECK_STEPS, ClueFinder
from sideslipd.sensors.consistency import ConsistencyTest
from sideslipd.sensors.frozen import FreezeTest
from sideslipd.sensors.noise import LOUDEST, METERS, NoiseMeter
from sideslipd.sensors.signs import SignTest

# After a jump that stays, these are withheld until the others vouch for the new level. The figure is the
# time, in microseconds, that a car would need for the least such jump.
DOUBTED_LEAPS = {
    Sensor.YAW_RATE: 0,
    Sensor.ACCEL_Y: 0,
    Sensor.STEERING_WHEEL_ANGLE: 60_000,
    Sensor.ROAD_WHEEL_ANGLE: 60_000,
}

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


def steering_source(config: Config, sensors: Collection[Sensor]) -> tuple[Sensor, float]:
    """The steering sensor to use, and its ratio to the road wheels' angle."""
    if Sensor.ROAD_WHEEL_ANGLE in sensors or not config.vehicle.steering_ratio:
        return Sensor.ROAD_WHEEL_ANGLE, 1.0
    return Sensor.STEERING_WHEEL_ANGLE, config.vehicle.steering_ratio


class SensorBank:
    def __init__(
        self, config: Config, sensors: Collection[Sensor], start: int, steering_zero: float | None = None
    ) -> None:
        steering, self._steering_ratio = steering_source(config, sensors)
        self._channels = {
            sensor: Channel(sensor, config.sensors.get(sensor), start)
            for sensor in sorted(sensors)
            if sensor is not Sensor.STEERING_WHEEL_ANGLE or sensor is steering
        }
        self._meters = [(int(s), NoiseMeter(*METERS[s], LOUDEST)) for s in self._channels if s in METERS]
        self._noise = [0.0] * _COUNT
        self._resolution = [0.0] * _COUNT
        self._clue_finder = ClueFinder(config.vehicle)
        self._freezes = FreezeTest(self._channels, start)
        self._consistency = ConsistencyTest(config.vehicle, steering)
        self._signs = SignTest(steering)
        self._verdicts: dict[Sensor, Fault] = {}  # of those three tests
        self._steps = 0

    def feed(self, time: int, readings: Sequence[Reading]) -> None:
        channels = self._channels
        for sensor, value, fault in readings:
            if channel := channels.get(sensor):
                if fault:
                    channel.reject(time, fault)
                else:
                    channel.accept(time, value)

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

        self._noise = noise = self._noise.copy()
        for index, meter in self._meters:
            if (value := values[index]) is None:
                meter.interrupt()
            else:
                noise[index] = meter.step(value)

        self._steps += 1
        if self._steps % CHECK_STEPS == 0:
            self._resolution = [0.0] * _COUNT
            for channel in self._channels.values():
                if channel.resolution < math.inf:
                    self._resolution[channel.index] = channel.resolution
            self._cross_check(time, values.copy(), ages)
        if not faults and not self._verdicts:
            return self._measurements(values, ages), ()

        for sensor in faults:
            channel = self._channels[sensor]
            if channel.leap > DOUBTED_LEAPS.get(sensor, math.inf):
                self._consistency.distrust(sensor)
                self._verdicts.setdefault(sensor, Fault.INCONSISTENT)
            channel.leap = 0.0
        for sensor, verdict in self._verdicts.items():
            values[sensor] = None
            if verdict is Fault.INVERTED or time <= self._channels[sensor].expiry:
                faults[sensor] = verdict
        order = sorted(
            faults, key=lambda s: (faults[s] is not Fault.INVERTED, values[s] is not None, _RANK[s])
        )
        return self._measurements(values, ages), tuple((sensor, faults[sensor]) for sensor in order)

    def _cross_check(self, time: int, values: list[float | None], ages: list[float]) -> None:
        """A contradicted sensor stays under test, so that it can clear itself. A frozen one does not."""
        for sensor in self._freezes.frozen:
            values[sensor] = None
        wheel_speeds = values[_WHEELS]
        for sensor in self._consistency.inconsistent.intersection(WHEEL_SPEEDS):
            values[sensor] = None

        clues = self._clue_finder.update(self._measurements(values, ages))
        self._freezes.update(time, clues)
        self._consistency.update(clues, wheel_speeds)
        self._signs.update(clues)
        verdicts = dict.fromkeys(self._signs.inverted, Fault.INVERTED)
        if not verdicts:  # An inverted sensor would make the other tests blame the innocent.
            verdicts = dict.fromkeys(self._consistency.inconsistent, Fault.INCONSISTENT)
            verdicts.update(dict.fromkeys(self._freezes.frozen, Fault.FROZEN))
        self._verdicts = verdicts

    def _measurements(self, values: list[float | None], ages: list[float]) -> Measurements:
        steering, hand_wheel, reverse = values[_ROAD_WHEEL], values[_HAND_WHEEL], values[_REVERSE]
        if hand_wheel is not None:
            steering = hand_wheel / self._steering_ratio
            ages[_ROAD_WHEEL] = ages[_HAND_WHEEL]
            self._noise[_ROAD_WHEEL] = self._noise[_HAND_WHEEL] / self._steering_ratio
            self._resolution[_ROAD_WHEEL] = self._resolution[_HAND_WHEEL] / self._steering_ratio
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
            self._noise,
            self._resolution,
        )


def _all_four(values: list[float | None]) -> Quad | None:
    return None if None in values else cast(Quad, tuple(values))
