"""Detects the tires' limit from signs that do not depend on the filter's vy.

To an accelerometer and a gyro, a road that banks looks just like both axles sliding. Three signs tell a real
slide: the rear slip angle outgrows the front's, the lateral force falls away faster than steering or road
could make it, or the rear wheels spin or lock. Understeer is no sign, for the rear axle then grips.

The first two rest on the steering. In a slow, tight turn its error is larger than the tires' whole slip, so
they count only as far as a sign from the IMU bears them out: a lateral acceleration that needs more slip than
the steering's error, or a sideways motion beyond a street's crossfall. The same gate lets the tires adapt.
A drop in force well beyond the accelerometer's noise needs no gate.
"""

from math import copysign
from typing import Final

from sideslipd.observers.maths import square, wiener_gain
from sideslipd.observers.motion.fused import tuning
from sideslipd.observers.motion.fused.model import Tire
from sideslipd.records import GRAVITY, STEP

DEEPEST_SLIDE: Final = 3.0  # so that a sign, however strong, is forgotten in the end


class SlideDetector:
    def __init__(self) -> None:
        self.slip = 0.0  # rad that the tires evidently slip
        self.observability = 0.0  # from 0 to 1: how far that exceeds the steering's error
        self.slide = 0.0  # from 1 on, the tire model says nothing of the rear force
        self.slip_difference = 0.0  # rad: the front's slip beyond a linear tire's, less the rear's
        self.steering_error = 0.0  # rad of oversteer that no second sign bears out
        self.front_grips = 1.0  # from 0 to 1. Understeer may be snow, unless even ice would give the force.
        self.force_step = 0.0  # m/s² by which the lateral force has just changed, as if the friction had
        self._drop = 0.0  # m/s²: the same, where it fell
        self.bank_step = 0.0  # m/s² by which it has just fallen, as if the road had banked
        self._innovation = 0.0
        self._sideways = 0.0  # m/s² by which the path bends more than the accelerometer feels

    def update_force(self, innovation: float, noise: float, accel_y: float, use: float) -> None:
        """From the accelerometer. More friction gives more force only to tires that were at their limit.

        A force that even ice would give drops because a bank takes it over. From a larger force, a drop well
        beyond the accelerometer's noise is a sign by itself, however uncertain the steering.
        """
        self._innovation += tuning.DETECTOR_SMOOTHING * (innovation - self._innovation)
        step = max(abs(self._innovation) - noise, 0.0)
        drop = step if self._innovation * accel_y < 0.0 else 0.0
        beyond_ice = wiener_gain(accel_y, tuning.SMALL_ACCEL)
        self._drop = max(self.observability, beyond_ice * wiener_gain(drop, tuning.ACCEL_NOISE)) * drop
        self.bank_step = (1.0 - self.observability) * _even_ice_gives(accel_y) * drop
        self.force_step = max(self._drop, self.observability * step * square(use * use))

    def update_slips(
        self,
        front: Tire,
        rear: Tire,
        accel_y: float,
        turn: float,
        steering_std: float,
        rear_slip_ratio: float,
    ) -> None:
        """`turn` is vx·r."""
        self._sideways += tuning.DETECTOR_SMOOTHING * (turn - accel_y - self._sideways)
        difference = front.excess_slip - rear.excess_slip
        self.slip_difference += tuning.DETECTOR_SMOOTHING * (difference - self.slip_difference)
        oversteer = max(-copysign(1.0, rear.curve.force) * self.slip_difference, 0.0)
        needed, threshold = abs(accel_y) / (GRAVITY * rear.stiffness), tuning.OBSERVABLE_SLIP * steering_std
        moves_sideways = wiener_gain(self._sideways, tuning.SMALL_ACCEL)
        alone = (1.0 - wiener_gain(needed, threshold)) * (1.0 - moves_sideways)
        self.steering_error = alone * oversteer * (1.0 - min(self.slide, 1.0))  # A slide under way is a sign.
        self.slip = needed + abs(self.slip_difference) - self.steering_error
        self.front_grips = 1.0 if oversteer else _even_ice_gives(accel_y)
        self.observability = wiener_gain(self.slip, threshold)
        oversteer *= self.observability
        sign = max(tuning.SLIDE_OF_SLIP * max(oversteer, rear_slip_ratio), self._drop / tuning.SMALL_ACCEL)
        self.slide = max(self.slide * (1.0 - STEP / tuning.SLIDE_MEMORY), min(sign, DEEPEST_SLIDE))


def _even_ice_gives(accel_y: float) -> float:
    """From 0 to 1: how surely any road would give this acceleration."""
    return square(1.0 - wiener_gain(accel_y, tuning.SMALL_ACCEL))
