"""Finds a sensor that repeats one value while the others show that it should have moved.

Repeating alone proves nothing: a coarse sensor on a straight road does it for seconds.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from sideslipd.records import SUSPENSIONS, WHEEL_SPEEDS, WHEEL_TORQUES, Sensor
from sideslipd.sensors.channel import SPEEDS, Channel
from sideslipd.sensors.clues import MOVING, STRAIGHT, Clues

# How far the others must have moved.
YAW_RATE_MOVE = 0.035  # rad/s
ACCEL_Y_MOVE = 0.7  # m/s²
ACCEL_X_MOVE = 1.8  # m/s²: a change of grade moves the speed's rate alone
BODY_MOVE = 2.5  # m/s², which rolls or pitches any car
SPEED_MOVE = 0.3  # m/s
RESOLUTIONS = 2.0  # of a speed sensor, on top of that
STEERING_MOVE = 0.06  # rad/s of yaw rate that the steering does not explain
STEERING_REACH = 3.0  # a held wheel explains a turn this many times tighter, or wider
HELD = 0.003  # rad at the road wheels
LEAST_GRIP = 0.9  # m/s², on ice
GRIPPING = 1.5  # m/s² between the accelerometer and the turn

# Times are in microseconds.
SETTLING = 200_000  # for the smoothed clues to catch up with a sensor's last change
PATIENCE_WAITS = 3.0  # once the others have moved, a sensor has so many of its usual waits to follow
MOST_PATIENCE = 300_000
RESTLESS_AFTER = 2_000_000  # on the straight
RESTLESS_WAIT = 250_000
RESTLESS_WAITS = 2.5  # of its longest: no driver holds a restless steering sensor still for so long

Rule = Callable[[Clues, Clues], bool]  # have the others moved from `then` to `now`?


@dataclass(slots=True)
class _Watch:
    channels: Sequence[Channel]  # they must not all stand still
    moved: Rule
    settling: int
    then: Clues | None = None
    unmoved: int = 0  # the last time at which the others had not
    frozen: bool = False


class FreezeTest:
    def __init__(self, channels: Mapping[Sensor, Channel], start: int) -> None:
        self.frozen: set[Sensor] = set()
        self._channels = channels
        self._time = start
        self._held_steering, self._held_since = math.nan, start
        self._straight_by = math.inf  # when the car had first gone straight, or stood, for long enough
        self._last_clues = Clues()
        steering = [s for s in (Sensor.STEERING_WHEEL_ANGLE, Sensor.ROAD_WHEEL_ANGLE) if s in channels]
        rules: list[tuple[Sequence[Sensor], Rule, int]] = [
            ([Sensor.YAW_RATE], self._yawed, 0),
            ([Sensor.ACCEL_Y], self._cornered, 0),
            ([Sensor.ACCEL_X], _accelerated, 0),
            ([Sensor.ACCEL_Z], _rolled, SETTLING),
            ([Sensor.ROLL_RATE], _rolled, SETTLING),
            ([Sensor.PITCH_RATE], _pitched, SETTLING),
            (WHEEL_SPEEDS, self._manoeuvred, SETTLING),
            (WHEEL_TORQUES, _pitched, SETTLING),
            *(([s], partial(self._steered, channels[s]), SETTLING) for s in steering),
            *(([s], partial(_sped, channels[s]), SETTLING) for s in SPEEDS if s in channels),
            *(([s], _leaned, SETTLING) for s in SUSPENSIONS),
        ]
        self._watches = [
            _Watch([channels[sensor] for sensor in sensors], moved, settling)
            for sensors, moved, settling in rules
            if all(sensor in channels for sensor in sensors)
        ]

    def update(self, time: int, clues: Clues) -> None:
        last_time, self._time = self._time, time
        if not (abs(clues.gyro) < STRAIGHT and abs(clues.raw_steering - self._held_steering) < HELD):
            self._held_steering, self._held_since = clues.raw_steering, time
        elif time - self._held_since > RESTLESS_AFTER:
            self._straight_by = min(self._straight_by, time)
        for watch in self._watches:
            for channel in watch.channels:
                if channel.changed > last_time:
                    watch.then = None
                    if watch.frozen:
                        self._rule(watch, frozen=False)
                    break
            else:
                self._judge(watch, channel, clues)
        self._last_clues = clues
        if Sensor.YAW_RATE in self.frozen and Sensor.ACCEL_Y not in self.frozen:
            self._judge_with_gyro()

    def _judge_with_gyro(self) -> None:
        """The gyro is accel_y's only witness, so one that stopped with it would never be found."""
        accel_y, gyro = self._channels.get(Sensor.ACCEL_Y), self._channels[Sensor.YAW_RATE]
        if accel_y and accel_y.changed <= gyro.changed + accel_y.rhythm.period:
            self._rule(next(watch for watch in self._watches if accel_y in watch.channels), frozen=True)

    def _judge(self, watch: _Watch, channel: Channel, now: Clues) -> None:
        time, last = self._time, self._last_clues
        settling = time - channel.changed < watch.settling
        if settling or not now.speed > MOVING or time > channel.expiry:  # Parked, it may well be still.
            watch.then = None
        elif watch.then is None:
            if last.speed > MOVING and not math.isnan(last.speed_rate):
                watch.then, watch.unmoved = last, time
        elif watch.frozen or not watch.moved(watch.then, now):
            watch.unmoved = time
        elif time - watch.unmoved > min(PATIENCE_WAITS * channel.rhythm.wait, MOST_PATIENCE):
            self._rule(watch, frozen=True)

    def _rule(self, watch: _Watch, frozen: bool) -> None:
        watch.frozen = frozen
        self.frozen = {channel.sensor for each in self._watches if each.frozen for channel in each.channels}

    def _is_restless(self, channel: Channel) -> bool:
        """Its noise has kept it moving even on the straight, so it would not rest in a steady turn either."""
        return channel.changed > self._straight_by and channel.longest_wait < RESTLESS_WAIT

    def _yawed(self, then: Clues, now: Clues) -> bool:
        """Two of the steering, the wheels and the accelerometer have left the gyro behind."""

        def parted(before: float, after: float, move: float) -> bool:
            return _parted((then.gyro, before), (now.gyro, after), now.direction, move)

        steered = then.steering * then.yaw_gain, now.steering * now.yaw_gain
        wheels = (then.front + then.rear) / 2, (now.front + now.rear) / 2
        lateral = then.accel_y / then.speed, now.accel_y / now.speed
        doubtful = _may_be_at_limit(now) and not self._is_restless(self._channels[Sensor.YAW_RATE])
        if doubtful and not parted(*wheels, YAW_RATE_MOVE):  # In a slide only the wheels stay with the gyro.
            return False
        accel_y = self._channels.get(Sensor.ACCEL_Y)
        if math.isnan(wheels[1]) and (accel_y is None or self._time - accel_y.changed > SETTLING):
            return parted(*steered, 2 * YAW_RATE_MOVE)  # The accelerometer has frozen with the gyro.
        lateral_move = max(YAW_RATE_MOVE, ACCEL_Y_MOVE / 2 / now.speed)
        witnesses = parted(*steered, YAW_RATE_MOVE), parted(*wheels, YAW_RATE_MOVE)
        return sum(witnesses) + parted(*lateral, lateral_move) >= 2

    def _cornered(self, then: Clues, now: Clues) -> bool:
        if _may_be_at_limit(now) and not self._is_restless(self._channels[Sensor.ACCEL_Y]):
            return False
        before, after = ((clues.accel_y, clues.gyro * clues.speed) for clues in (then, now))
        return _parted(before, after, now.direction, ACCEL_Y_MOVE)

    def _manoeuvred(self, then: Clues, now: Clues) -> bool:
        """A turn changes a wheel's speed by about 1 m/s for each rad/s."""
        move = 2 * YAW_RATE_MOVE + _coarseness(self._channels[Sensor.WHEEL_SPEED_RL])
        return abs(now.accel_x - then.accel_x) > ACCEL_X_MOVE or abs(now.gyro - then.gyro) > move

    def _steered(self, channel: Channel, then: Clues, now: Clues) -> bool:
        """The car's path has left the steering behind. Near the limit it does so under a held wheel too."""
        if math.isnan(now.steering) or not abs(now.gyro - then.gyro) > STEERING_MOVE:
            return False
        if (
            self._is_restless(channel)
            and channel.noise > channel.resolution  # or it only dithered between two steps
            and self._time - channel.changed > RESTLESS_WAITS * channel.longest_wait > 0
        ):
            return True

        steered, turned = now.steering * now.yaw_gain, _turn(now)
        gripping = now.rolling and abs(now.accel_y - turned * now.speed) < GRIPPING
        if not gripping or (turned * steered > 0 and 1 / STEERING_REACH < turned / steered < STEERING_REACH):
            return False
        before = abs(_turn(then) / then.yaw_gain - then.steering) * now.yaw_gain
        return abs(turned - steered) - before > STEERING_MOVE


def _parted(then: tuple[float, float], now: tuple[float, float], direction: int, move: float) -> bool:
    """Takes (sensor, witness) pairs. Where reversing may have turned the sensor round, only sizes count."""
    before, after = (
        witness - direction * own if direction else abs(witness) - abs(own) for own, witness in (then, now)
    )
    return abs(after - before) > move and abs(after) > move


def _turn(clues: Clues) -> float:
    """The yaw rate, with the sign that it would have going forwards."""
    if clues.direction:
        return clues.gyro * clues.direction
    return math.copysign(clues.gyro, clues.steering if math.isnan(clues.rear) else clues.rear)


def _may_be_at_limit(now: Clues) -> bool:
    """There the lateral acceleration stands still, whatever the yaw rate and the steering do."""
    way = math.copysign(now.speed, now.accel_y)
    turning = max(way * _turn(now), way * now.steering * now.yaw_gain)
    return LEAST_GRIP < abs(now.accel_y) < STEERING_REACH * turning


def _accelerated(then: Clues, now: Clues) -> bool:
    before, after = ((clues.accel_x, clues.speed_rate) for clues in (then, now))
    return _parted(before, after, now.direction, ACCEL_X_MOVE)


def _coarseness(speed: Channel) -> float:
    return RESOLUTIONS * min(speed.resolution, SPEED_MOVE)


def _sped(channel: Channel, then: Clues, now: Clues) -> bool:
    move = SPEED_MOVE + _coarseness(channel)
    locked = channel.value == 0
    return not locked and (abs(now.speed - then.speed) > move or abs(now.felt - then.felt) > move)


def _leaned(then: Clues, now: Clues) -> bool:
    """Cornering and braking cancel at two of the corners, so one of them must have had the upper hand."""
    pitching = max(0.0, abs(now.accel_x - then.accel_x))
    return abs(abs(now.accel_y - then.accel_y) - pitching) > BODY_MOVE


def _rolled(then: Clues, now: Clues) -> bool:
    return abs(now.accel_y_change) - abs(then.accel_y_change) > BODY_MOVE


def _pitched(then: Clues, now: Clues) -> bool:
    return abs(now.accel_x_change) - abs(then.accel_x_change) > BODY_MOVE
