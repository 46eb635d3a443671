"""The sign test: finds a sensor that is wired or decoded the wrong way round.

A sensor votes on the direction of a turn only when its size fits the gyro's, which rules out most slides,
banks and biases. Each collects seconds of agreement, or of contradiction.
"""

import math
from typing import NamedTuple

from sideslipd.records import Sensor
from sideslipd.sensors.clues import CHECK_PERIOD, MOVING, SKIDDING, STOPPED, Clues

TURNING = 0.06  # rad/s, more than a gyro's bias
FIT = 2.5  # sizes fit if within this factor, so that a wrong scale does not hide a wrong sign
OFF_CENTRE = 1.5  # standard deviations of the steering's zero
TIGHT_TURN = 0.012  # rad/m, more than unequal tires feign on both axles
HAIRPIN = 0.5  # rad/s, at which the sideways speed shows in accel_x
BEYOND_BANK = 3.0  # m/s² between the accelerometer and the turn
BEYOND_GRADE = 3.5  # m/s² between the accelerometer and the speed's change
BEYOND_CHANGE_OF_GRADE = 1.6
BEYOND_GRIP = 12.0  # m/s²
SKID_MEMORY = 3.0  # s for which a skid spoils the speed's trend
FORWARDS_PROOF = 0.5  # s of votes
BRISK = 7.0  # m/s
LONGEST_BRISK_REVERSE = 5.0  # s
DEEPEST_DEBT = 1.0  # s: so much agreement clears any verdict


class Proof(NamedTuple):
    needed: float  # s of contradiction for a verdict
    credit: float  # s of earlier agreement that count against it


PROOFS = {
    Sensor.YAW_RATE: Proof(needed=0.15, credit=1.0),
    Sensor.ACCEL_Y: Proof(needed=0.15, credit=0.6),
    Sensor.STEERING_WHEEL_ANGLE: Proof(needed=0.25, credit=1.0),
    Sensor.ROAD_WHEEL_ANGLE: Proof(needed=0.25, credit=1.0),
    Sensor.ACCEL_X: Proof(needed=0.6, credit=3.0),
}


class SignTest:
    def __init__(self, steering: Sensor) -> None:
        self.inverted: set[Sensor] = set()
        self._steering = steering
        self._scores = dict.fromkeys(PROOFS, 0.0)
        # Reversing turns these two round as well, so their votes wait until the direction is known.
        self._gyro_votes = self._accel_x_votes = 0.0
        self._direction = 0
        self._brisk = 0.0  # s since the last stop
        self._since_skid = math.inf  # s
        self._turn: int | None = None  # None until the first is seen, and after a gap
        self._steered_in = 0

    def update(self, clues: Clues) -> None:
        if not clues.speed > STOPPED:
            self._gyro_votes = self._accel_x_votes = self._brisk = 0.0
            self._direction = self._turn = 0
        if math.isnan(clues.speed + clues.gyro):
            self._turn = None
        if not clues.speed > MOVING:
            return

        self._direction = clues.direction or self._direction or int(self._seems_forwards(clues.speed))
        if abs(clues.gyro) > TURNING:
            self._judge_turn(clues)
        elif not math.isnan(clues.gyro):
            self._turn = 0
        if clues.slip > SKIDDING or abs(clues.speed_rate) > BEYOND_GRIP:
            self._since_skid = 0.0
        else:
            self._since_skid += CHECK_PERIOD
            self._accel_x_votes += CHECK_PERIOD * _push_vote(clues, self._since_skid > SKID_MEMORY)

        if self._direction and (self._gyro_votes or self._accel_x_votes):
            self._score(Sensor.YAW_RATE, self._direction * self._gyro_votes)
            self._score(Sensor.ACCEL_X, self._direction * self._accel_x_votes)
            self._gyro_votes = self._accel_x_votes = 0.0

    def _seems_forwards(self, speed: float) -> bool:
        self._brisk += CHECK_PERIOD * (speed > BRISK)
        if self._brisk > LONGEST_BRISK_REVERSE and self._accel_x_votes >= 0:
            return True
        return max(self._gyro_votes, self._accel_x_votes) > FORWARDS_PROOF

    def _judge_turn(self, clues: Clues) -> None:
        size, gyro = abs(clues.gyro), _sign(clues.gyro)
        if gyro != self._turn:
            # A turn whose start was missed may be a drift by now, so it can only vouch for the steering.
            self._turn, self._steered_in = gyro, gyro * (self._direction or 1) if self._turn is None else 0
        lateral = _vote(clues.accel_y / clues.speed, size) if clues.swing < size * clues.speed else 0
        off_centre = abs(clues.steering) > OFF_CENTRE * clues.steering_std
        steering = _vote(clues.steering * clues.yaw_gain, size) if off_centre else 0
        wheels = _vote(clues.rear, size)
        if wheels != _vote(clues.front, size):
            wheels = 0

        # The wheels have no sign to get wrong: they break a tie, and in a tight turn they decide.
        weight = 4.0 if size > TIGHT_TURN * clues.speed and clues.rolling else 1.1
        votes = (gyro * self._direction, lateral, steering, weight * wheels)
        turn = _sign(sum(votes))
        if sum(vote * turn for vote in votes if vote * turn > 0) < 2:
            return

        self._gyro_votes += CHECK_PERIOD * gyro * turn
        if abs(clues.accel_y) + size * clues.speed - clues.swing > BEYOND_BANK / (
            2 if lateral == turn else 1
        ):
            self._score(Sensor.ACCEL_Y, CHECK_PERIOD * lateral * turn)
        # A driver steers into a turn and may then countersteer, so only the way it began counts.
        self._steered_in = self._steered_in or steering
        if steering == self._steered_in:
            self._score(self._steering, CHECK_PERIOD * steering * turn)

    def _score(self, sensor: Sensor, seconds: float) -> None:
        needed, credit = PROOFS[sensor]
        score = self._scores[sensor] = min(max(self._scores[sensor] + seconds, -DEEPEST_DEBT), credit)
        if score < -needed:
            self.inverted.add(sensor)
        elif score > 0:
            self.inverted.discard(sensor)


def _push_vote(clues: Clues, trust_trend: bool) -> int:
    """1 if the accelerometer and the speed agree on speeding up or slowing down, -1 if they are opposed."""
    if abs(clues.gyro) > HAIRPIN:
        return 0
    for accel, rate, beyond in (
        (clues.accel_x, clues.speed_rate, BEYOND_GRADE),
        (clues.accel_x_change, clues.speed_rate_change, BEYOND_CHANGE_OF_GRADE if trust_trend else math.inf),
    ):
        if abs(accel) + abs(rate) > beyond:
            return _vote(accel, abs(rate)) * _sign(rate)
    return 0


def _vote(value: float, size: float) -> int:
    return _sign(value) if size / FIT < abs(value) < size * FIT else 0


def _sign(value: float) -> int:
    return (value > 0) - (value < 0)
