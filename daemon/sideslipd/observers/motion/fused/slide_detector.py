"""Detects the tires' limit from signs that do not depend on the filter's vy.

To an accelerometer and a gyro, a road that banks looks just like both axles sliding. Three signs tell a real
slide: the rear slip angle outgrows the front's, the rear wheels spin or lock, or the lateral force falls away
faster than steering or road could make it. The sign of the first matters, for a car that understeers has a
rear axle that grips.
"""

from math import copysign
from typing import Final

from sideslipd.observers.maths import clear_of
from sideslipd.observers.motion.fused import tuning
from sideslipd.observers.motion.fused.model import Inputs, Tire
from sideslipd.records import STEP

IMBALANCE_SMOOTHING: Final = 0.1  # the share of a new value that each step takes in
SHORTFALL_SMOOTHING: Final = 0.3
RESIDUAL_SMOOTHING: Final = 0.03
MIN_TURN: Final = 1.0  # m/s²: a smaller force cannot fall away
DEEPEST_SLIDE: Final = 3.0
JOINED_TURN: Final = 0.025  # rad: on an unknown road, both axles may be at the limit and look as if they grip
STEERING_LAG: Final = 0.05  # s by which the steering and the inertial sensors may be out of step
SPINNING: Final = 0.05  # slip beyond free rolling
LIMIT_MEMORY: Final = 3.0  # s for which a sign of the limit lets friction be reported
FRICTION_HELD: Final = 1.0  # s for which it is still reported once the tires ease


class SlideDetector:
    def __init__(self) -> None:
        self.slide = 0.0  # rad by which the rear tires may have left their linear range
        self.imbalance = 0.0  # rad: the front's slip beyond a linear tire's, less the rear's
        self.drop = 0.0  # m/s² of lateral force that have just fallen away
        self.initial_std = JOINED_TURN  # rad of sideslip that a turn under way at the start may hide
        self.accel_residual = 0.0  # m/s² that the accelerometer has lately read beyond the model
        self._shortfall = 0.0
        self._tested = self._shown = 0.0  # s that remain

    def update_accelerometer(self, innovation: float, noise: float, accel: float, jerk: float) -> None:
        """Neither noise nor a sensor's lag counts as a drop."""
        self._shortfall += SHORTFALL_SMOOTHING * (-innovation - self._shortfall)
        self.accel_residual += RESIDUAL_SMOOTHING * (innovation - self.accel_residual)
        threshold = tuning.DROP_FLOOR + tuning.DROP_OF_NOISE * noise + tuning.DROP_LAG * abs(jerk)
        self.drop = max(copysign(1.0, accel) * self._shortfall - threshold, 0.0) * clear_of(accel, MIN_TURN)

    def update_tires(self, u: Inputs, front: Tire, rear: Tire, rear_force: float) -> None:
        self.imbalance += IMBALANCE_SMOOTHING * (front.excess_slip - rear.excess_slip - self.imbalance)
        if abs(u.accel_y) < MIN_TURN:
            self.initial_std *= 1.0 - IMBALANCE_SMOOTHING
        oversteer = -copysign(1.0, rear_force) * self.imbalance - linkage_error(u)
        signs = max(
            tuning.SLIDE_OF_OVERSTEER * oversteer,
            tuning.SLIDE_OF_WHEEL_SLIP * u.rear.wheel_slip,
            tuning.SLIDE_OF_DROP * self.drop,
        )
        self.slide = max(self.slide * (1.0 - STEP / tuning.SLIDE_MEMORY), min(signs, DEEPEST_SLIDE))

    def shows_friction(self, u: Inputs, steering_rate: float, use: float, std: float) -> bool:
        """It takes a sign that play or lag cannot mimic, and a friction well used and well determined."""
        unequal = abs(self.imbalance) - linkage_error(u) - STEERING_LAG * abs(steering_rate)
        spinning = max(u.front.wheel_slip, u.rear.wheel_slip) > SPINNING
        self._tested -= STEP
        self._shown -= STEP
        if unequal > tuning.LIMIT_IMBALANCE or self.drop > tuning.LIMIT_DROP or spinning:
            self._tested = LIMIT_MEMORY
        if self._tested > 0.0 and use > tuning.FRICTION_SHOWN_USE and std < tuning.FRICTION_SHOWN_STD:
            self._tested, self._shown = LIMIT_MEMORY, FRICTION_HELD
        return self._shown > 0.0


def linkage_error(u: Inputs) -> float:
    """Radians: no rack is linear out to full lock."""
    return tuning.LINKAGE_ERROR * u.steering * u.steering
