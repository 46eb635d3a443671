"""Roll or pitch dynamics of the body on its springs: eq. 1 and 3 of Doumiati et al.

    I·θ'' + C·θ' + K·θ = ms·h·f,    f = a + g·θ

θ is the tilt against the road, positive away from the acceleration a. f is what a body-fixed accelerometer
reads at the sprung mass's centre. Written with f, the inertia I is the one about that centre.
"""

import math
from typing import Final

import numpy as np

from sideslipd.observers.maths import Array, clamp, square
from sideslipd.records import GRAVITY, STEP

MAX_FEEDBACK: Final = 0.6


class TiltDynamics:
    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        self.angle = 0.0  # rad
        self.rate = 0.0  # rad/s
        self.accel = 0.0  # rad/s²
        self.offset = 0.0  # rad of the angle that is not the acceleration's doing
        self._earlier_angle = 0.0
        self._force: float | None = None  # f at the last step

    @property
    def mean_rate(self) -> float:
        """Over the last step, with any correction of the angle, so that it adds up to the angle exactly."""
        return (self.angle - self._earlier_angle) / STEP

    def configure(
        self, inertia: float, damping: float, stiffness: float, lever: float, sensor_height: float
    ) -> None:
        """`lever` is ms·h. `sensor_height` is the accelerometer's, above the centre of gravity."""
        # A sensor at height z reads f − z·θ''. Far from the centre, adding the model's θ'' back would feed
        # the model its own output, so only a part of the height is allowed for there.
        self._height = clamp(sensor_height, MAX_FEEDBACK * inertia / lever)
        self.gradient = lever / stiffness  # rad for each m/s² of f
        self._spring, self._damper = stiffness / inertia, damping / inertia
        (self._a11, self._a12), (self._a21, self._a22) = self.transition(STEP).tolist()

    def transition(self, interval: float) -> Array:
        """How (θ − its resting value, θ') evolves over `interval`, exactly."""
        rates, modes = np.linalg.eig([[0.0, 1.0], [-self._spring, -self._damper]])
        exact: Array = (modes * np.exp(rates * interval) @ np.linalg.inv(modes)).real
        return exact

    def step(self, accel: float, offset: float = 0.0) -> None:
        """`accel` is a. `offset` is the tilt that something other than the acceleration adds at rest."""
        if self._force is None:
            self.angle = self.gradient * accel / (1 - GRAVITY * self.gradient) + offset
        self._earlier_angle, self.offset = self.angle, offset
        force = accel * math.cos(self.angle) + GRAVITY * self.angle
        rest = self.gradient * (force if self._force is None else (force + self._force) / 2) + offset
        self._force = force
        self.angle, self.rate = self._relax(self.angle, self.rate, rest)
        self.accel = self._spring * (self.gradient * force + offset - self.angle) - self._damper * self.rate

    def catch_up(self, error: float, steps: int) -> None:
        """Adds the response to an acceleration that the last `steps` missed. It grew to `error` as t²."""
        angle = rate = 0.0
        for step in range(1, steps + 1):
            missed = error * square(step / steps)
            angle, rate = self._relax(angle, rate, self.gradient * (missed + GRAVITY * angle))
        self.angle += angle
        self.rate += rate

    def level(self, reading: float, levelled: bool) -> float:
        """The acceleration a in the road's plane: eq. 3, solved for it."""
        reading += self._height * self.accel
        if levelled:
            return reading
        return (reading - GRAVITY * math.sin(self.angle)) / math.cos(self.angle)

    def _relax(self, angle: float, rate: float, rest: float) -> tuple[float, float]:
        """The angle and its rate, a step later."""
        away = angle - rest
        return rest + self._a11 * away + self._a12 * rate, self._a21 * away + self._a22 * rate
