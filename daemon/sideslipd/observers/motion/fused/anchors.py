"""Two weak measurements that keep the `fused` observer from running away: tires grip, and roads are level.

To an accelerometer and a gyro, a road that banks looks just like both axles sliding on ice. The steering
tells them apart. With the yaw rate it gives the difference of the two slip angles, whatever vy is, and axles
that slide almost never slide alike.
"""

from math import hypot

from sideslipd.observers.motion.fused import tuning
from sideslipd.observers.motion.fused.axle import Axle
from sideslipd.observers.motion.fused.belief import TIDY_EVERY, Belief
from sideslipd.observers.motion.fused.states import VY
from sideslipd.observers.motion.kinematics import SLOWEST_OBSERVED
from sideslipd.observers.results import Chassis
from sideslipd.records import GRAVITY, STEP

SMOOTHING = 0.1  # the share of a new imbalance that each step takes in

_FADE = 1 - STEP / tuning.IMBALANCE_MEMORY


class Anchors:
    def __init__(self, belief: Belief, front: Axle, rear: Axle) -> None:
        self._belief, self._front, self._rear = belief, front, rear
        self._imbalance = self._recent_imbalance = 0.0  # rad, of the axles' excess slip angles
        self._rested = 0.0  # s
        self._earlier_vy = 0.0
        self._steps = 0

    def step(self, vx: float, accel: float) -> None:
        belief, front, rear = self._belief, self._front, self._rear
        self._imbalance += SMOOTHING * (front.excess_slip - rear.excess_slip - self._imbalance)
        imbalance = abs(self._imbalance) - tuning.IMBALANCE_OF_STEERING * front.steering * front.steering
        faded = self._recent_imbalance * _FADE
        self._recent_imbalance = imbalance if imbalance > faded else faded

        self._steps += 1
        if self._steps % TIDY_EVERY == 0:
            doubt = hypot(
                tuning.GRIPPING,
                tuning.GRIPPING_OF_IMBALANCE * self._recent_imbalance,
                tuning.GRIPPING_AT_1G * (accel / GRAVITY) ** 3,
            )
            belief.see(VY, vx * rear.excess_slip, (vx * doubt) ** 2)
            belief.assume_level(rear.grip)
            belief.tidy()
            self._earlier_vy = belief.state.item(VY)

    def follow(self, chassis: Chassis, vy: float, doubt: float, accel_noise: float | None) -> None:
        """While the filter rests. At a crawl, the accelerometer reads the bank almost directly."""
        motion = chassis.motion
        self._imbalance, self._recent_imbalance = 0.0, min(self._recent_imbalance, doubt)
        self._rested = self._rested + STEP if motion.standstill else 0.0
        self._steps += 1
        if self._steps % TIDY_EVERY:
            return
        turning = chassis.vx * motion.yaw_rate + (vy - self._earlier_vy) / (TIDY_EVERY * STEP)
        self._earlier_vy = vy
        if accel_noise is not None and chassis.vx < SLOWEST_OBSERVED:
            learn = motion.direction > 0 and self._rested < tuning.LONGEST_REST
            self._belief.see_slope(chassis.accel_y - turning, accel_noise, learn)
