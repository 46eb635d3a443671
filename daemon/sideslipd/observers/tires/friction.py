"""The road's friction: a lower bound that the tires have shown, and a value once they have shown their limit.

The tire model's own friction is a parameter of its curve. Far from the limit it is little more than a guess,
and at the limit it may lie above the peak. So it is reported only while the force in use comes close to its
upper bound, and never far above the peak that was reached.
"""

from collections import deque
from typing import Final

from sideslipd.observers.maths import between, norm
from sideslipd.observers.results import Body, Motion, Sensed
from sideslipd.physics.limits import GREATEST_GRIP
from sideslipd.records import GRAVITY, STEP

LIMIT_USE: Final = 0.6  # of the friction's upper bound, from which on the limit is shown
PEAK_TOLERANCE: Final = 1.15  # the most that it may be over the peak that was reached, or under it

SMOOTHING: Final = STEP / 0.2  # so that neither a bump nor vibration passes for grip
BLOCK: Final = round(0.1 / STEP)  # steps
DEBOUNCE: Final = round(0.3 / STEP)  # steps near the limit, since a force that still rises is no peak
MEMORY: Final = round(1.5 / STEP)  # steps for which a peak counts, and friction outlasts the limit


class FrictionObserver:
    def __init__(self) -> None:
        self.shown = 0.0  # the peak of horizontal over normal force in the last 1.5 s
        self._used = self._peak = 0.0
        self._earlier_peaks: deque[float] = deque(maxlen=MEMORY // BLOCK - 1)
        self._steps = self._at_limit = self._held = 0

    def step(self, sensed: Sensed, motion: Motion, body: Body, wheels_roll: bool) -> float | None:
        """A wheel that spins or locks loses its lateral force, which the tire model takes for ice."""
        self._follow_peak(sensed, motion, body)
        self._held = max(self._held - 1, 0)
        limit = motion.tire_limit
        if limit is None:
            return None
        upper_bound = limit.friction + limit.friction_std
        near_limit = LIMIT_USE * min(upper_bound, GREATEST_GRIP / GRAVITY)
        at_limit = wheels_roll and limit.use > LIMIT_USE and self._used > near_limit
        self._at_limit = self._at_limit + 1 if at_limit else 0
        if not near_limit < self.shown < PEAK_TOLERANCE * upper_bound:  # The road has changed.
            self._at_limit = self._held = 0
        elif self._at_limit >= DEBOUNCE:
            self._held = MEMORY
        return between(self.shown, limit.friction, PEAK_TOLERANCE * self.shown) if self._held else None

    def _follow_peak(self, sensed: Sensed, motion: Motion, body: Body) -> None:
        """Only measured accelerations count."""
        fl, fr, rl, rr = body.loads
        accel = norm(motion.accel_x if sensed.accel_x else 0.0, motion.accel_y if sensed.accel_y else 0.0)
        self._used += SMOOTHING * (body.car.mass * accel / (fl + fr + rl + rr) - self._used)
        self._peak, self.shown = max(self._peak, self._used), max(self.shown, self._used)
        self._steps += 1
        if self._steps % BLOCK == 0:
            self._earlier_peaks.append(self._peak)
            self._peak, self.shown = 0.0, max(self._earlier_peaks)
