"""Runs the monitors, and withholds the sensors that they find at fault."""

from collections.abc import Mapping

from sideslipd.config.vehicle import Vehicle
from sideslipd.physics.steering_rack import SteeringRack
from sideslipd.records import SETUP_FAULTS, WHEEL_SPEEDS, Fault, Sensor
from sideslipd.sensors.channel import SPEEDS, Channel, Discontinuity
from sideslipd.sensors.monitors.calibration import CalibrationMonitor
from sideslipd.sensors.monitors.consistency import ConsistencyMonitor
from sideslipd.sensors.monitors.frozen import FrozenMonitor
from sideslipd.sensors.monitors.monitor import Monitor
from sideslipd.sensors.monitors.recurrence import RecurrenceLatch
from sideslipd.sensors.monitors.sign import SignMonitor
from sideslipd.sensors.monitors.signals import WHEEL_SLICE, SignalFilter, Signals
from sideslipd.sensors.monitors.speed_gate import SpeedGate
from sideslipd.sensors.monitors.steering_offset import SteeringOffset
from sideslipd.sensors.monitors.steering_scale import SteeringScaleMonitor
from sideslipd.sensors.monitors.thresholds import CHECK_STEPS
from sideslipd.sensors.mounting import Mounting


class MonitorSuite:
    def __init__(
        self,
        vehicle: Vehicle,
        channels: Mapping[Sensor, Channel],
        rack: SteeringRack,
        mounting: Mounting,
        stored_offset: float | None,
        start: int,
    ) -> None:
        self.steering_offset = SteeringOffset(vehicle, rack, stored_offset)
        self._channels, self._rack, self._mounting = channels, rack, mounting
        self._lacks_axis = Sensor.ACCEL_Y in channels and not mounting.gives_accel_y(channels)
        self._filter = SignalFilter(vehicle, rack)
        self._faults: dict[Sensor, Fault] = {}  # by the IMU's own axes
        self._steps = 0

        speeds = [sensor for sensor in channels if sensor in SPEEDS]
        self._gate = SpeedGate(speeds, start)
        self._latch = RecurrenceLatch(channels, mounting)
        self._consistency = ConsistencyMonitor(vehicle)
        self._frozen = FrozenMonitor({mounting.nearest(s): channel for s, channel in channels.items()}, start)
        self._monitors: list[Monitor] = [  # Of two faults in one sensor, the later monitor's is named.
            self._consistency,
            self._frozen,
            SignMonitor(rack.sensor),
            SteeringScaleMonitor(rack.sensor),
            CalibrationMonitor(vehicle, speeds, self._consistency, channels.get(Sensor.ACCEL_Y)),
        ]

    def note(self, sensor: Sensor, kind: Discontinuity) -> None:
        axis = self._mounting.nearest(sensor)
        if sensor is self._rack.sensor:
            self.steering_offset.restart(after_silence=kind is Discontinuity.OUTAGE)
        elif kind is Discontinuity.STEP and sensor in SPEEDS:
            self._gate.close(sensor)
        elif kind is Discontinuity.STEP and axis in (Sensor.YAW_RATE, Sensor.ACCEL_Y):
            self._consistency.trip(axis)
            self._faults.setdefault(sensor, Fault.INCONSISTENT)

    def screen(
        self, time: int, values: list[float | None], faults: dict[Sensor, Fault], steering_resolution: float
    ) -> None:
        """At every step: blanks the `values` that are at fault, and adds the causes to `faults`."""
        self._gate.screen(time, values, faults)
        self._steps += 1
        if self._steps % CHECK_STEPS == 0:
            self._check(self._signals(time, values.copy()), steering_resolution)
        for sensor, fault in self._faults.items():
            values[sensor] = None
            if fault in SETUP_FAULTS or time <= self._channels[sensor].expiry:
                faults[sensor] = fault
        self._latch.screen(time, values, faults)

    def _signals(self, time: int, values: list[float | None]) -> Signals:
        """An inconsistent sensor stays under test, so that it can heal. A frozen one need only move."""
        for sensor in self._frozen.faults:
            values[self._mounting.nearest(sensor)] = None
        angle, wheel_speeds = values[self._rack.sensor], values[WHEEL_SLICE]
        values[Sensor.ROAD_WHEEL_ANGLE] = None if angle is None else angle / self._rack.ratio
        for sensor in self._consistency.faults:
            if sensor in WHEEL_SPEEDS:
                values[sensor] = None
        if self._mounting.is_turned:
            self._mounting.turn(values)
        offset, offset_std = self.steering_offset.best()
        now = self._filter.update(time, values, offset, offset_std)
        now.wheel_speeds = wheel_speeds
        return now

    def _check(self, now: Signals, steering_resolution: float) -> None:
        self._gate.update(now)
        self._latch.update(now)
        found: dict[Sensor, Fault] = {}
        for monitor in self._monitors:
            monitor.update(now)
            found.update(monitor.faults)
        if self._lacks_axis:
            found = {self._mounting.nearest(Sensor.ACCEL_Y): Fault.MISALIGNED}
        self._faults = self._isolate(found) if found else found
        if Sensor.YAW_RATE not in self._faults and not self._latch.holds(Sensor.YAW_RATE):
            self.steering_offset.update(now, steering_resolution)

    def _isolate(self, found: dict[Sensor, Fault]) -> dict[Sensor, Fault]:
        """A sensor that is set up wrongly makes sound ones look faulty, so it alone is named."""
        setup = {axis: fault for axis, fault in found.items() if fault in SETUP_FAULTS}
        named = {self._mounting.nearest(axis): fault for axis, fault in (setup or found).items()}
        return {sensor: fault for sensor, fault in named.items() if sensor in self._channels}
