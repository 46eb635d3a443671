"""Finds a stuck sensor: one that repeats a value while the others show that it should have moved.

Repeating alone proves nothing: a coarse sensor on a straight road does it for seconds. So the residual is how
far the redundant signals have moved since the sensor last changed. It heals with its next change.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Final

from sideslipd.physics.limits import MOVING
from sideslipd.records import MICROS, SUSPENSIONS, WHEEL_SPEEDS, WHEEL_TORQUES, Fault, Sensor
from sideslipd.sensors.channel import SPEEDS, Channel
from sideslipd.sensors.monitors.debounce import Debounce
from sideslipd.sensors.monitors.monitor import Monitor
from sideslipd.sensors.monitors.signals import Signals
from sideslipd.sensors.monitors.thresholds import (
    CHECK_PERIOD,
    DEBOUNCE_TIME,
    STEEP_GRADE,
    STRAIGHT_YAW_RATE,
    TURNING,
)

# How far the others must have moved.
YAW_RATE_MOVE: Final = 0.035  # rad/s
ACCEL_Y_MOVE: Final = 0.7  # m/s²
BODY_MOVE: Final = 2.5  # m/s², which rolls or pitches any car
SPEED_MOVE: Final = 0.3  # m/s, plus two steps of the sensor's resolution
UNDERSTEER_FACTOR: Final = 3.0  # a held wheel explains a turn this many times tighter, or wider
HELD: Final = 0.003  # rad at the road wheels
LEAST_GRIP: Final = 0.9  # m/s², on ice
SLIDING: Final = 1.5  # m/s² between accel_y and speed × yaw rate

# Times are in microseconds.
SETTLING: Final = 200_000  # for the smoothed signals to catch up with a sensor's last change
DEBOUNCE_WAITS: Final = 3.0  # once the others have moved, a sensor has so many of its usual waits to follow
DITHER_SEEN_AFTER: Final = 2_000_000  # on the straight
DITHER_WAIT: Final = 250_000
DITHER_WAITS: Final = 2.5  # of its longest: no driver holds a dithering steering sensor still for so long


class _StuckDetector:
    """One sensor, or four that must not all stand still."""

    def __init__(self, sensors: Sequence[Sensor], channels: Mapping[Sensor, Channel]) -> None:
        self.sensors = sensors
        self.channels = [channels[sensor] for sensor in sensors]
        self.settling = 0 if sensors[0] in (Sensor.YAW_RATE, Sensor.ACCEL_X, Sensor.ACCEL_Y) else SETTLING
        self.then: Signals | None = None  # as it stopped
        self.debounce = Debounce()


class FrozenMonitor(Monitor):
    def __init__(self, channels: Mapping[Sensor, Channel], start: int) -> None:
        """`channels` are by the car's axes."""
        super().__init__()
        self._channels = channels
        self._last = Signals()
        self._last.time = self._held_since = start
        self._held_steering = math.nan
        self._straight_by = math.inf  # when the car had first gone straight, or stood, for long enough
        groups: list[Sequence[Sensor]] = [[sensor] for sensor in Sensor if sensor not in WHEEL_TORQUES]
        self._watches = [
            _StuckDetector(group, channels)
            for group in (*groups, WHEEL_SPEEDS, WHEEL_TORQUES)
            if Sensor.REVERSE not in group and all(sensor in channels for sensor in group)
        ]

    def update(self, now: Signals) -> None:
        if not (abs(now.gyro) < STRAIGHT_YAW_RATE and abs(now.raw_steering - self._held_steering) < HELD):
            self._held_steering, self._held_since = now.raw_steering, now.time
        elif now.time - self._held_since > DITHER_SEEN_AFTER:
            self._straight_by = min(self._straight_by, float(now.time))
        self.faults.clear()
        for watch in self._watches:  # The gyro's comes first.
            for channel in watch.channels:
                if channel.changed > self._last.time:
                    watch.then = None
                    watch.debounce.reset()
                    break
            else:
                self._check(watch, channel, now)
            if self.faults and self._stopped_with_gyro(watch):
                watch.debounce.trip()
            if watch.debounce.failed:
                self.faults.update(dict.fromkeys(watch.sensors, Fault.FROZEN))
        self._last = now

    def _stopped_with_gyro(self, watch: _StuckDetector) -> bool:
        """Only the gyro can show that accel_y is stuck, so one that stopped with it would never be found."""
        if watch.sensors[0] is not Sensor.ACCEL_Y or Sensor.YAW_RATE not in self.faults:
            return False
        accel_y = watch.channels[0]
        return accel_y.changed <= self._channels[Sensor.YAW_RATE].changed + accel_y.timing.period

    def _check(self, watch: _StuckDetector, channel: Channel, now: Signals) -> None:
        if watch.debounce.failed:
            return
        settling = now.time - channel.changed < watch.settling
        if settling or not now.speed > MOVING or now.time > channel.expiry:  # Parked, it may well be still.
            watch.then = None
        elif watch.then is None:
            if self._last.speed > MOVING and not math.isnan(self._last.speed_rate):
                watch.then = self._last
                watch.debounce.reset()
        elif self._should_have_moved(watch, channel, watch.then, now):
            wait = min(DEBOUNCE_WAITS * channel.timing.wait / MICROS, DEBOUNCE_TIME)
            watch.debounce.fail(max(wait, CHECK_PERIOD))
        else:
            watch.debounce.reset()

    def _should_have_moved(
        self, watch: _StuckDetector, channel: Channel, then: Signals, now: Signals
    ) -> bool:
        sensor = watch.sensors[0]
        if sensor in SPEEDS:
            return (
                self._manoeuvred(then, now) if len(watch.sensors) > 1 else _changed_speed(channel, then, now)
            )
        if sensor is Sensor.YAW_RATE:
            return self._yawed(channel, then, now)
        if sensor is Sensor.ACCEL_Y:
            return self._cornered(channel, then, now)
        if sensor is Sensor.ACCEL_X:  # A change of grade moves the speed's rate alone.
            return _diverged(then.accel_x, now.accel_x, then.speed_rate, now.speed_rate, now, STEEP_GRADE)
        if sensor in (Sensor.STEERING_WHEEL_ANGLE, Sensor.ROAD_WHEEL_ANGLE):
            return self._steered(channel, then, now)
        if sensor in (Sensor.ACCEL_Z, Sensor.ROLL_RATE):
            return abs(now.accel_y_change) - abs(then.accel_y_change) > BODY_MOVE
        if sensor in SUSPENSIONS:  # Cornering and braking cancel at two corners, so one must dominate.
            pitching = max(0.0, abs(now.accel_x - then.accel_x))
            return abs(abs(now.accel_y - then.accel_y) - pitching) > BODY_MOVE
        return abs(now.accel_x_change) - abs(then.accel_x_change) > BODY_MOVE  # pitch rate, or torques

    def _dithers(self, channel: Channel) -> bool:
        """Its noise has kept it moving even on the straight, so it would not rest in a steady turn either."""
        return channel.changed > self._straight_by and channel.longest_wait < DITHER_WAIT

    def _yawed(self, channel: Channel, then: Signals, now: Signals) -> bool:
        """Two of the steering, the wheels and the accelerometer have left the gyro behind."""
        before, after = (then.front + then.rear) / 2, (now.front + now.rear) / 2
        wheels = _diverged(then.gyro, now.gyro, before, after, now, YAW_RATE_MOVE)
        if not wheels and _may_be_at_limit(now) and not self._dithers(channel):
            return False  # In a slide only the wheels stay with the gyro.
        accel_y = self._channels.get(Sensor.ACCEL_Y)
        if math.isnan(after) and (accel_y is None or now.time - accel_y.changed > SETTLING):  # It froze too.
            return _diverged(then.gyro, now.gyro, then.steered, now.steered, now, 2 * YAW_RATE_MOVE)
        steering = _diverged(then.gyro, now.gyro, then.steered, now.steered, now, YAW_RATE_MOVE)
        move = max(YAW_RATE_MOVE, ACCEL_Y_MOVE / 2 / now.speed)
        lateral = _diverged(
            then.gyro, now.gyro, then.accel_y / then.speed, now.accel_y / now.speed, now, move
        )
        return wheels + steering + lateral >= 2

    def _cornered(self, channel: Channel, then: Signals, now: Signals) -> bool:
        if _may_be_at_limit(now) and not self._dithers(channel):
            return False
        before, after = then.gyro * then.speed, now.gyro * now.speed
        return _diverged(then.accel_y, now.accel_y, before, after, now, ACCEL_Y_MOVE)

    def _manoeuvred(self, then: Signals, now: Signals) -> bool:
        """A turn changes a wheel's speed by about 1 m/s for each rad/s."""
        move = 2 * YAW_RATE_MOVE + _coarseness(self._channels[Sensor.WHEEL_SPEED_RL])
        return abs(now.accel_x - then.accel_x) > STEEP_GRADE or abs(now.gyro - then.gyro) > move

    def _steered(self, channel: Channel, then: Signals, now: Signals) -> bool:
        """The car's path has left the steering behind. Near the limit it does so under a held wheel too."""
        if math.isnan(now.steering) or not abs(now.gyro - then.gyro) > TURNING:
            return False
        if (
            self._dithers(channel)
            and channel.noise > channel.resolution  # or it only toggled between two steps
            and now.time - channel.changed > DITHER_WAITS * channel.longest_wait > 0
        ):
            return True

        steered, turned = now.steered, _turn(now)
        gripping = now.rolling and abs(now.accel_y - turned * now.speed) < SLIDING
        explained = turned * steered > 0 and 1 / UNDERSTEER_FACTOR < turned / steered < UNDERSTEER_FACTOR
        if explained or not gripping or not then.yaw_gain:  # The gain is 0 as the wheels lock.
            return False
        before = abs(_turn(then) / then.yaw_gain - then.steering) * now.yaw_gain
        return abs(turned - steered) - before > TURNING


def _diverged(
    own_then: float, own: float, other_then: float, other: float, now: Signals, move: float
) -> bool:
    """Their residual has grown by `move`. If the car may be reversing, only sizes count."""
    way = now.direction
    before = other_then - way * own_then if way else abs(other_then) - abs(own_then)
    after = other - way * own if way else abs(other) - abs(own)
    return abs(after - before) > move and abs(after) > move


def _turn(now: Signals) -> float:
    """The yaw rate, with the sign that it would have going forwards."""
    if now.direction:
        return now.gyro * now.direction
    return math.copysign(now.gyro, now.steering if math.isnan(now.rear) else now.rear)


def _may_be_at_limit(now: Signals) -> bool:
    """There the lateral acceleration stands still, whatever the yaw rate and the steering do."""
    way = math.copysign(now.speed, now.accel_y)
    return LEAST_GRIP < abs(now.accel_y) < UNDERSTEER_FACTOR * max(way * _turn(now), way * now.steered)


def _coarseness(speed: Channel) -> float:
    return 2 * min(speed.resolution, SPEED_MOVE)


def _changed_speed(channel: Channel, then: Signals, now: Signals) -> bool:
    move, locked = SPEED_MOVE + _coarseness(channel), channel.value == 0
    integrated = abs(now.accel_x_integral - then.accel_x_integral)
    return not locked and (abs(now.speed - then.speed) > move or integrated > move)
