"""Puts roll and pitch right after a gap in the IMU, through which they ran on guessed accelerations.

The first new sample shows how wrong a guess was, but it may be a spike. So it counts only as far as another
sensor bears it out: the gyro for the lateral acceleration, and the wheels for the longitudinal one.
"""

from statistics import median

from sideslipd.observers.body.tilt import TiltDynamics
from sideslipd.observers.results import Motion
from sideslipd.records import GRAVITY, STEP, Measurements


class ImuGap:
    def __init__(self, roll: TiltDynamics, pitch: TiltDynamics) -> None:
        self._roll, self._pitch = roll, pitch
        self._seen: Motion | None = None  # before the gap
        self._turn = 0.0  # m/s²: vx·r then
        self._guess: Motion | None = None  # at its last step
        self._steps = self._steps_without_roll = 0

    def step(self, inputs: Measurements, motion: Motion) -> None:
        if inputs.accel_y is None and inputs.yaw_rate is None:
            self._guess = motion
            self._steps += 1
            self._steps_without_roll += inputs.suspension is None and inputs.roll_rate is None
            return
        # The gyro's own reading, since a spike pulls the filter's yaw rate too.
        turn = motion.vx * (motion.yaw_rate if inputs.yaw_rate is None else inputs.yaw_rate)
        if self._seen and self._guess:
            self._catch_up(self._seen, self._guess, motion, turn - self._turn)
        self._seen, self._guess, self._turn = motion, None, turn
        self._steps = self._steps_without_roll = 0

    def _catch_up(self, seen: Motion, guess: Motion, now: Motion, turn_change: float) -> None:
        accel_y = median((guess.accel_y, now.accel_y, seen.accel_y + turn_change))
        self._roll.catch_up(accel_y - guess.accel_y, self._steps_without_roll)

        mean = (now.vx - seen.vx) / ((self._steps + 1) * STEP) + GRAVITY * (seen.grade or 0.0)
        by_wheels = seen.accel_x + 3.0 * (mean - seen.accel_x)  # A parabola ends at 3 times its mean.
        accel_x = median((guess.accel_x, now.accel_x, by_wheels))
        self._pitch.catch_up(accel_x - guess.accel_x, self._steps)
