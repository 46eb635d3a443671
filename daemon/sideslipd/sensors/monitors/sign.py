"""Finds a sensor that is wired or decoded the wrong way round.

In each turn, the sensors whose size fits the gyro's vote on its direction. That rules out most slides, banks
and biases. accel_x is compared with the change of speed, except in a skid. Each sensor's debounce counts
seconds of contradiction, less those of agreement.

Reversing with unsigned wheel speeds turns the gyro and accel_x round together. So their votes wait until the
car is known to go forwards: by its speed or its gear, or because one of the two votes for it.
"""

import math
from typing import Final

from sideslipd.physics.limits import GREATEST_GRIP, MOVING, STEEPEST_BANK, STOPPED
from sideslipd.records import Fault, Sensor
from sideslipd.sensors.monitors.debounce import Debounce
from sideslipd.sensors.monitors.monitor import Monitor
from sideslipd.sensors.monitors.signals import Signals
from sideslipd.sensors.monitors.thresholds import (
    CHECK_PERIOD,
    HEALING_TIME,
    HIGH_YAW_RATE,
    SKIDDING,
    STEEP_GRADE,
    TURNING,
)

FIT: Final = 2.5  # sizes fit if within this factor, so that a wrong scale does not hide a wrong sign
OFF_CENTRE: Final = 1.5  # standard deviations of the steering's offset
TIGHT_TURN: Final = 0.012  # rad/m, more than unequal tires mimic on both axles
SKID_MEMORY: Final = 3.0  # s for which a skid spoils the speed's trend
FORWARDS_VOTES: Final = 0.5  # s
BRISK: Final = 7.0  # m/s
LONGEST_BRISK_REVERSE: Final = 5.0  # s


class SignMonitor(Monitor):
    def __init__(self, steering: Sensor) -> None:
        super().__init__()
        self._steering = steering
        self._debounces = {
            Sensor.YAW_RATE: Debounce(threshold=0.15, pass_threshold=1.0, ceiling=HEALING_TIME),
            Sensor.ACCEL_Y: Debounce(threshold=0.15, pass_threshold=0.6, ceiling=HEALING_TIME),
            steering: Debounce(threshold=0.25, pass_threshold=1.0, ceiling=HEALING_TIME),
            Sensor.ACCEL_X: Debounce(threshold=0.6, pass_threshold=3.0, ceiling=HEALING_TIME),
        }
        self._gyro_votes = self._accel_x_votes = 0.0  # s, waiting for the direction
        self._direction = 0
        self._brisk = 0.0  # s since the last stop
        self._since_skid = math.inf  # s
        self._turn: int | None = None  # None until the first is seen, and after a gap
        self._steered_in = 0

    def update(self, now: Signals) -> None:
        if not now.speed > STOPPED:
            self._gyro_votes = self._accel_x_votes = self._brisk = 0.0
            self._direction = self._turn = 0
        if math.isnan(now.speed + now.gyro):
            self._turn = None
        if not now.speed > MOVING:
            return

        self._direction = now.direction or self._direction or int(self._seems_forwards(now.speed))
        if abs(now.gyro) > TURNING:
            self._check_turn(now)
        elif not math.isnan(now.gyro):
            self._turn = 0
        if now.slip > SKIDDING or abs(now.speed_rate) > GREATEST_GRIP:
            self._since_skid = 0.0
        else:
            self._since_skid += CHECK_PERIOD
            self._accel_x_votes += CHECK_PERIOD * _accel_x_vote(now, self._since_skid > SKID_MEMORY)

        if self._direction and (self._gyro_votes or self._accel_x_votes):
            self._count(Sensor.YAW_RATE, self._direction * self._gyro_votes)
            self._count(Sensor.ACCEL_X, self._direction * self._accel_x_votes)
            self._gyro_votes = self._accel_x_votes = 0.0

    def _seems_forwards(self, speed: float) -> bool:
        self._brisk += CHECK_PERIOD * (speed > BRISK)
        if self._brisk > LONGEST_BRISK_REVERSE and self._accel_x_votes >= 0:
            return True
        return max(self._gyro_votes, self._accel_x_votes) > FORWARDS_VOTES

    def _check_turn(self, now: Signals) -> None:
        size, gyro = abs(now.gyro), _sign(now.gyro)
        if gyro != self._turn:
            # A turn whose start was missed may be a drift by now, so it can only confirm the steering.
            self._steered_in = gyro * (self._direction or 1) if self._turn is None else 0
            self._turn = gyro
        lateral = _vote(now.accel_y / now.speed, size) if now.tangential_accel < size * now.speed else 0
        off_centre = abs(now.steering) > OFF_CENTRE * now.steering_std
        steering = _vote(now.steered, size) if off_centre else 0
        wheels = _vote(now.rear, size)
        if wheels != _vote(now.front, size):
            wheels = 0

        # The wheels have no sign to get wrong: they break a tie, and in a tight turn they decide.
        weight = 4.0 if size > TIGHT_TURN * now.speed and now.rolling else 1.1
        votes = (gyro * self._direction, lateral, steering, weight * wheels)
        turn = _sign(sum(votes))
        if sum(vote * turn for vote in votes if vote * turn > 0) < 2:
            return

        self._gyro_votes += CHECK_PERIOD * gyro * turn
        cornering = abs(now.accel_y) + size * now.speed - now.tangential_accel
        if cornering > STEEPEST_BANK / (2 if lateral == turn else 1):
            self._count(Sensor.ACCEL_Y, CHECK_PERIOD * lateral * turn)
        # A driver steers into a turn and may then countersteer, so only the way it began counts.
        self._steered_in = self._steered_in or steering
        if steering == self._steered_in:
            self._count(self._steering, CHECK_PERIOD * steering * turn)

    def _count(self, sensor: Sensor, agreement: float) -> None:
        self._debounces[sensor].add(-agreement)
        self.faults = {sensor: Fault.INVERTED for sensor, each in self._debounces.items() if each.failed}


def _accel_x_vote(now: Signals, use_trend: bool) -> int:
    """1 if the accelerometer and the speed agree on speeding up or slowing down, -1 if they are opposed."""
    if abs(now.gyro) > HIGH_YAW_RATE:
        return 0
    for accel, rate, beyond in (
        (now.accel_x, now.speed_rate, 2 * STEEP_GRADE),
        (now.accel_x_change, now.speed_rate_change, STEEP_GRADE if use_trend else math.inf),
    ):
        if abs(accel) + abs(rate) > beyond:
            return _vote(accel, abs(rate)) * _sign(rate)
    return 0


def _vote(value: float, size: float) -> int:
    return _sign(value) if size / FIT < abs(value) < size * FIT else 0


def _sign(value: float) -> int:
    return (value > 0) - (value < 0)
