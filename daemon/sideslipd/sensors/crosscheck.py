"""Runs the tests that compare the sensors with one another, and weighs their verdicts."""

from collections.abc import Mapping

from sideslipd.config.vehicle import Vehicle
from sideslipd.records import WHEEL_SPEEDS, Fault, Sensor
from sideslipd.sensors.axes_and_scales import CalibrationTest
from sideslipd.sensors.channel import SPEEDS, Break, Channel
from sideslipd.sensors.clues import ClueFinder
from sideslipd.sensors.consistency import ConsistencyTest
from sideslipd.sensors.frozen import FreezeTest
from sideslipd.sensors.monitors.recurrence import RecurrenceMonitor
from sideslipd.sensors.mounting import Mounting
from sideslipd.sensors.reach import ReachTest
from sideslipd.sensors.signs import SignTest
from sideslipd.sensors.zero import ZeroFinder


class CrossCheck:
    def __init__(
        self,
        vehicle: Vehicle,
        channels: Mapping[Sensor, Channel],
        steering: Sensor,
        stored_zero: float | None,
        start: int,
    ) -> None:
        self.verdicts: dict[Sensor, Fault] = {}
        self.mounting = mounting = Mounting(vehicle.imu_yaw)
        self.zero_finder = ZeroFinder(vehicle, stored_zero)
        speeds = [sensor for sensor in SPEEDS if sensor in channels]
        self.reach = ReachTest(speeds, start)
        self.recurrence = RecurrenceMonitor(channels, mounting)
        self._channels = channels
        self._steering = steering
        self._clue_finder = ClueFinder(vehicle)
        self._freezes = FreezeTest({mounting.nearest(s): channel for s, channel in channels.items()}, start)
        self._consistency = ConsistencyTest(vehicle)
        self._signs = SignTest(steering)
        self._calibration = CalibrationTest(vehicle, speeds)
        self._lacks_axis = Sensor.ACCEL_Y in channels and not mounting.gives_accel_y(channels)

    def note_break(self, sensor: Sensor, kind: Break) -> None:
        if sensor is self._steering:
            self.zero_finder.seek(after_silence=kind is Break.OUTAGE)
        elif kind is Break.LEAP and sensor in SPEEDS:
            self.reach.doubt(sensor)
        elif kind is Break.LEAP and self.mounting.nearest(sensor) in (Sensor.YAW_RATE, Sensor.ACCEL_Y):
            self._consistency.distrust(self.mounting.nearest(sensor))
            self.verdicts.setdefault(sensor, Fault.INCONSISTENT)

    def update(self, time: int, values: list[float | None], steering_resolution: float) -> None:
        """A contradicted sensor stays under test, so that it can clear itself. A frozen one does not."""
        for sensor in self._freezes.frozen:
            values[Sensor.ROAD_WHEEL_ANGLE if sensor is self._steering else sensor] = None
        wheel_speeds = values[WHEEL_SPEEDS[0] : WHEEL_SPEEDS[-1] + 1]
        for sensor in self._consistency.inconsistent.intersection(WHEEL_SPEEDS):
            values[sensor] = None
        if self.mounting.is_turned:
            self.mounting.turn(values)

        clues = self._clue_finder.update(values, *self.zero_finder.best())
        self.reach.update(time, clues)
        self._freezes.update(time, clues)
        self._consistency.update(clues, wheel_speeds)
        self._signs.update(clues)
        self._calibration.update(
            clues, Sensor.YAW_RATE in self._consistency.inconsistent, self._accel_noise()
        )
        self.recurrence.update(time, clues)
        self.verdicts = self._weigh()
        if Sensor.YAW_RATE not in self.verdicts and not self.recurrence.is_latched(Sensor.YAW_RATE):
            self.zero_finder.update(clues, steering_resolution)

    def _accel_noise(self) -> float:
        channel = self._channels.get(Sensor.ACCEL_Y)
        return channel.meter.noise if channel and channel.meter else 0.0

    def _weigh(self) -> dict[Sensor, Fault]:
        """A sensor that is set up wrongly would make the other tests blame the innocent."""
        nearest = self.mounting.nearest
        if self._lacks_axis:
            return {Sensor.ACCEL_Y: Fault.MISALIGNED}
        wrong = self._calibration.verdicts()
        if not (wrong or self._signs.inverted or self._consistency.inconsistent or self._freezes.frozen):
            return {}
        if wrong := dict.fromkeys(self._signs.inverted, Fault.INVERTED) | wrong:
            return {
                nearest(sensor): fault for sensor, fault in wrong.items() if nearest(sensor) in self._channels
            }
        verdicts = {nearest(sensor): Fault.INCONSISTENT for sensor in self._consistency.inconsistent}
        return verdicts | dict.fromkeys(self._freezes.frozen, Fault.FROZEN)
