"""Latches a fault that recurs, so that the sensor is not trusted between its failures.

A gyro in the wrong unit is out of range in each turn, and looks sound on each straight. So, as in on-board
diagnostics, a failure leaves a pending fault, which withholds nothing. A second failure while it is pending
latches it. Pending or latched, it heals only under conditions like those in which the sensor failed:

- A fault of the value heals by agreeing with the redundant sensors under similar excitation. If it showed in
  a turn, that takes a turn. A glitch too brief to be tied to the turn does not call for one.
- A fault of the transmission shows at any time, so it heals by an unbroken run of good samples.
"""

import math
from collections.abc import Mapping
from typing import Final

from sideslipd.physics.limits import MOVING, STOPPED
from sideslipd.records import (
    SETUP_FAULTS,
    STEP_MICROS,
    SUSPENSIONS,
    WHEEL_SPEEDS,
    WHEEL_TORQUES,
    Fault,
    Sensor,
)
from sideslipd.sensors.channel import SPEEDS, Channel
from sideslipd.sensors.monitors.debounce import Debounce
from sideslipd.sensors.monitors.signals import Signals
from sideslipd.sensors.monitors.thresholds import (
    CHECK_PERIOD,
    DEBOUNCE_TIME,
    EXCITING_ACCEL,
    SCALE_TOLERANCE,
    TURNING,
    WHEEL_TOLERANCE,
)
from sideslipd.sensors.mounting import Mounting
from sideslipd.sensors.timing import LONGEST_GLITCH

VALUE_FAULTS: Final = (Fault.SATURATED, Fault.IMPLAUSIBLE, Fault.SPIKE, Fault.FROZEN, Fault.INCONSISTENT)
LONGEST_STILL: Final = 500_000  # for which a sensor that was frozen may repeat itself as it heals

# Excitation is in multiples of TURNING, FIRM or JERK: the least at which a fault stands out from a bias.
JERK: Final = 1.0  # m/s³
MOST_EXCITATION: Final = 3.0  # that healing may call for, so that ordinary driving can give it
SIMILAR: Final = 0.8  # of the excitation at the failure

STEERING_TOLERANCE: Final = 0.4  # of the expected value, since understeer is known only roughly
CONTRADICTED: Final = 3.0  # tolerances, at which healing starts afresh. Less may be a lag, a bank or a slide.
# No other sensor measures these. They agree by staying within what is ordinary while the body moves.
NOMINAL_RANGES: Final = {
    Sensor.ACCEL_Z: 20.0,
    Sensor.ROLL_RATE: 0.5,
    Sensor.PITCH_RATE: 0.5,
    **dict.fromkeys(SUSPENSIONS, 0.2),
    **dict.fromkeys(WHEEL_TORQUES, 10_000.0),
}


class _History:
    """One sensor's failures of one kind, since it last healed."""

    def __init__(self, fault: Fault, time: int) -> None:
        self.fault = fault
        self.latched = self.stepped_back = False
        self.first_failed = self.last_failed = time
        self.seconds_wrong = 0.0  # for which the sensor has been unreadable, or at odds with the others
        self.excitation = 0.0  # that healing calls for
        self.debounce = Debounce()


class RecurrenceLatch:
    def __init__(self, channels: Mapping[Sensor, Channel], mounting: Mounting) -> None:
        self._channels = channels
        self._mounting = mounting
        self._histories: dict[tuple[Sensor, bool], _History] = {}  # by whether the fault is of the value
        self._last = Signals()

    def screen(self, time: int, values: list[float | None], faults: dict[Sensor, Fault]) -> None:
        """Notes the sensors that are withheld at this step, and withholds the latched ones too."""
        for sensor, fault in faults.items():
            if values[sensor] is None and fault not in SETUP_FAULTS:
                self._note_failure(time, sensor, fault)
        for (sensor, _), history in self._histories.items():
            if history.latched and values[sensor] is not None:
                values[sensor], faults[sensor] = None, history.fault

    def update(self, now: Signals) -> None:
        if self._histories:
            for (sensor, of_value), history in self._histories.items():
                if of_value:
                    self._check_value(self._channels[sensor], history, now)
                else:
                    history.debounce.heal()
            self._histories = {key: each for key, each in self._histories.items() if each.debounce.failed}
        self._last = now

    def holds(self, sensor: Sensor) -> bool:
        history = self._histories.get((sensor, True))
        return history is not None and history.latched

    def _note_failure(self, time: int, sensor: Sensor, fault: Fault) -> None:
        key = sensor, fault in VALUE_FAULTS
        history = self._histories.get(key)
        if history is None:
            history = self._histories[key] = _History(fault, time)
        # An error code stands still. A signal that moves about out of range fails anew with each sample.
        varies = self._channels[sensor].changed_out_of_range > history.first_failed + LONGEST_GLITCH
        again = time - history.last_failed > STEP_MICROS and time > history.first_failed + LONGEST_GLITCH
        if again and fault is history.fault is Fault.SPIKE and not history.stepped_back:
            history.stepped_back = True  # A step and its return are one failure.
        elif again or varies:
            history.latched = True
        if varies or fault is Fault.FROZEN:  # Neither would show while the true value is 0.
            history.excitation = max(history.excitation, 1.0)
        history.fault, history.last_failed = fault, time
        history.debounce.trip()

    def _check_value(self, channel: Channel, history: _History, now: Signals) -> None:
        residual, excitation = self._compare(channel, now)
        still = history.fault is Fault.FROZEN and now.time - channel.changed > LONGEST_STILL
        agrees = residual < 1.0 and now.time <= channel.expiry and not still
        if history.last_failed >= self._last.time or residual > CONTRADICTED:
            history.debounce.trip()
            history.seconds_wrong += 0.0 if agrees else CHECK_PERIOD
            if history.seconds_wrong > DEBOUNCE_TIME and excitation > SIMILAR:
                similar = min(max(SIMILAR * excitation, 1.0), MOST_EXCITATION)
                history.excitation = max(history.excitation, similar)
        elif agrees and excitation >= history.excitation:
            history.debounce.heal()

    def _compare(self, channel: Channel, now: Signals) -> tuple[float, float]:
        """The residual, as a multiple of its threshold, and the excitation. Only sizes are compared."""
        sensor = self._mounting.nearest(channel.sensor)
        value = math.nan if channel.value is None else abs(channel.value)
        if sensor in NOMINAL_RANGES:
            return 0.0 if value < NOMINAL_RANGES[sensor] else math.inf, self._body_excitation(sensor, now)
        if sensor in WHEEL_SPEEDS and self._has_sound_wheel():
            return _residual(value, now.speed, 2 * MOVING, WHEEL_TOLERANCE)
        accel_x, accel_y, gyro = abs(now.accel_x), abs(now.accel_y), abs(now.gyro)
        if sensor in SPEEDS:
            if accel_x > accel_y or math.isnan(accel_y):
                return _residual(abs(now.speed_rate), accel_x, EXCITING_ACCEL, SCALE_TOLERANCE)
            return _residual(gyro * now.speed, accel_y, EXCITING_ACCEL, SCALE_TOLERANCE)
        if sensor is Sensor.ACCEL_X:
            return _residual(accel_x, abs(now.speed_rate), EXCITING_ACCEL, SCALE_TOLERANCE)

        wheels, steered = abs(now.front + now.rear) / 2, abs(now.steered)
        if sensor is Sensor.ACCEL_Y:
            expected = _nearer(accel_y, gyro * now.speed, wheels * now.speed, steered * now.speed)
            return _residual(accel_y, expected, EXCITING_ACCEL, SCALE_TOLERANCE)
        # The gyro and the steering may both be in degrees, so each is the other's last resort.
        lateral = accel_y / now.speed if now.speed > MOVING else 0.0 if now.speed < STOPPED else math.nan
        if sensor is Sensor.YAW_RATE:
            return _residual(gyro, _nearer(gyro, wheels, lateral, steered), TURNING, SCALE_TOLERANCE)
        if sensor is Sensor.REVERSE:
            return 0.0, MOST_EXCITATION
        return _residual(steered, _nearer(steered, wheels, lateral, gyro), TURNING, STEERING_TOLERANCE)

    def _body_excitation(self, sensor: Sensor, now: Signals) -> float:
        along, last_along = now.speed_rate, self._last.speed_rate
        if sensor is Sensor.ROLL_RATE:
            return abs(now.accel_y - self._last.accel_y) / CHECK_PERIOD / JERK
        if sensor is Sensor.PITCH_RATE:
            return abs(along - last_along) / CHECK_PERIOD / JERK
        return (abs(along) if sensor in WHEEL_TORQUES else math.hypot(along, now.accel_y)) / EXCITING_ACCEL

    def _has_sound_wheel(self) -> bool:
        return any(wheel in self._channels and (wheel, True) not in self._histories for wheel in WHEEL_SPEEDS)


def _residual(reading: float, expected: float, least: float, tolerance: float) -> tuple[float, float]:
    threshold = tolerance * expected if expected > least else least
    return abs(reading - expected) / threshold, expected / least


def _nearer(reading: float, first: float, second: float, last_resort: float) -> float:
    """Of two redundant values, the nearer to the reading, or to 0 if there is none."""
    if math.isnan(first):
        return last_resort if math.isnan(second) else second
    target = 0.0 if math.isnan(reading) else reading
    return second if abs(second - target) < abs(first - target) else first
