"""The `fused` observer's state and covariance: initial values, bounds, and what is stored."""

import math
from collections import deque
from dataclasses import replace
from typing import Final

from sideslipd.config.vehicle import STIFFNESS_PER_LOAD_FRONT, STIFFNESS_PER_LOAD_REAR, Vehicle
from sideslipd.learned import LEARNED_RANGES, Learned
from sideslipd.observers.kalman import KalmanFilter
from sideslipd.observers.maths import Array, between, square
from sideslipd.observers.motion.fused import priors, tuning
from sideslipd.observers.motion.fused.states import (
    ACCEL_SCALE,
    ACCEL_Y_BIAS,
    BANK,
    BANK_RATE_BIAS,
    GRADE,
    GRADE_RATE_BIAS,
    INVERSE_FRICTION,
    MOUNTING,
    ROLL_LEVER,
    STATES,
    STEERING_OFFSET,
    STEERING_PLAY,
    STEERING_PROGRESSION,
    STEERING_SCALE,
    STIFFNESS_FRONT,
    STIFFNESS_REAR,
    YAW_RATE,
    YAW_RATE_BIAS,
)
from sideslipd.physics.steering_rack import PROGRESSION_STD
from sideslipd.records import GRAVITY

OUTLIER: Final = 5.5  # standard deviations. A kerb strike must not throw the slow states.
LEARNED_STD: Final = 0.7  # of the initial std: a value is stored once it is this sure, and comes back so
MAX_FRICTION_STD: Final = 3.0  # relative

_SOFTEST: Final = math.log(3.5)  # 1/rad: a truck's tires on snow
_STIFFEST: Final = math.log(70.0)  # slicks
_ICIEST: Final = 0.08  # friction: wet ice
_GRIPPIEST: Final = 2.0  # hot slicks
BOUNDS: Final[list[tuple[int, tuple[float, float]]]] = [
    (YAW_RATE, (-10.0, 10.0)),
    (BANK, (-0.7 * GRAVITY, 0.7 * GRAVITY)),
    (GRADE, (-15.0, 15.0)),
    (INVERSE_FRICTION, (1 / _GRIPPIEST, 1 / _ICIEST)),
    (ACCEL_Y_BIAS, LEARNED_RANGES["accel_y_bias"]),
    (YAW_RATE_BIAS, LEARNED_RANGES["yaw_rate_bias"]),
    (STEERING_OFFSET, (-0.05, 0.05)),
    (STEERING_PLAY, (-0.02, 0.02)),
    (STEERING_SCALE, LEARNED_RANGES["steering_scale"]),
    (STEERING_PROGRESSION, LEARNED_RANGES["steering_progression"]),
    (STIFFNESS_FRONT, (_SOFTEST, _STIFFEST)),
    (STIFFNESS_REAR, (_SOFTEST, _STIFFEST)),
    (ACCEL_SCALE, (-0.2, 0.2)),
    (ROLL_LEVER, (-0.5, 1.5)),
    (MOUNTING, (-0.2, 0.2)),
]
STORED: Final = {
    "accel_y_bias": ACCEL_Y_BIAS,
    "yaw_rate_bias": YAW_RATE_BIAS,
    "steering_scale": STEERING_SCALE,
    "steering_progression": STEERING_PROGRESSION,
    "stiffness_front": STIFFNESS_FRONT,
    "stiffness_rear": STIFFNESS_REAR,
}


class MotionEkf(KalmanFilter):
    def __init__(self, car: Vehicle, learned: Learned) -> None:
        super().__init__(STATES, OUTLIER)
        weight = car.mass * GRAVITY / car.wheelbase
        self._loads = {
            STIFFNESS_FRONT: weight * car.cg_to_rear_axle,
            STIFFNESS_REAR: weight * car.cg_to_front_axle,
        }
        self.reset(ACCEL_Y_BIAS, 0.0, priors.ACCEL_BIAS)
        for index in (YAW_RATE_BIAS, BANK_RATE_BIAS, GRADE_RATE_BIAS):
            self.reset(index, 0.0, priors.GYRO_BIAS)
        self.reset(STEERING_SCALE, 0.0, tuning.INITIAL_STEERING_SCALE)
        self.reset(STEERING_PROGRESSION, 0.0, PROGRESSION_STD)
        self.reset(STEERING_PLAY, 0.0, tuning.STEERING_PLAY)
        self.reset(ACCEL_SCALE, 0.0, tuning.INITIAL_IMU_ERROR)
        self.reset(MOUNTING, 0.0, tuning.INITIAL_IMU_ERROR)
        self.reset(ROLL_LEVER, 0.0, priors.ROLL_LEVER)
        self._guess_stiffness(car)
        self._initial_stds = [self.std(index) for index in range(STATES)]
        self._recall(learned)
        self.state[INVERSE_FRICTION] = 1.0
        self.keep_in_bounds()
        self._checkpoints: deque[tuple[list[float], Array]] = deque(maxlen=2)
        self.commit()

    def _guess_stiffness(self, car: Vehicle) -> None:
        """A configured stiffness is often a guess, so it starts part of the way to a typical car's."""
        front = math.log(car.cornering_stiffness_front / self._loads[STIFFNESS_FRONT])
        rear = math.log(car.cornering_stiffness_rear / self._loads[STIFFNESS_REAR])
        untypical = (front + rear - math.log(STIFFNESS_PER_LOAD_FRONT * STIFFNESS_PER_LOAD_REAR)) / 2
        shift = tuning.TYPICAL_STIFFNESS_SHARE * untypical
        common = math.hypot(tuning.INITIAL_STIFFNESS, shift)  # The config may have been right.
        self.reset(STIFFNESS_FRONT, front - shift, math.hypot(common, tuning.INITIAL_STIFFNESS_APART))
        self.reset(STIFFNESS_REAR, rear - shift, math.hypot(common, tuning.INITIAL_STIFFNESS_APART))
        self.covariance[STIFFNESS_FRONT, STIFFNESS_REAR] = common * common
        self.covariance[STIFFNESS_REAR, STIFFNESS_FRONT] = common * common

    def _recall(self, learned: Learned) -> None:
        for name, index in STORED.items():
            if (value := getattr(learned, name)) is not None:
                guess = self.state[index]
                self.state[index] = math.log(value / self._loads[index]) if index in self._loads else value
                if index in self._loads and learned.steering_scale is None:  # It has the rack's error in it.
                    self.add_variance(index, square(self.state[index] - guess))
                else:
                    self.scale_std(index, LEARNED_STD)
        # The last street's crown passes for bias. So the stored one counts only as a sample beside 0.
        self.state[ACCEL_Y_BIAS] *= 1.0 - square(LEARNED_STD)

    def adapt(self, sensors: float, progression: float, tires: float, imu: float) -> None:
        """Sets the share of its corrections that each group of slow states takes."""
        held = [0.0] * STATES
        for index in range(ACCEL_Y_BIAS, STIFFNESS_FRONT):
            held[index] = 1.0 - sensors
        held[STEERING_PROGRESSION] = 1.0 - progression
        held[INVERSE_FRICTION] = held[STIFFNESS_FRONT] = held[STIFFNESS_REAR] = 1.0 - tires
        held[ACCEL_SCALE] = held[ROLL_LEVER] = held[MOUNTING] = 1.0 - imu
        self.hold(held)

    def friction(self) -> float:
        return 1.0 / self.state[INVERSE_FRICTION]

    def friction_std(self) -> float:
        return self.std(INVERSE_FRICTION) * self.friction() * self.friction()

    def record(self, learned: Learned) -> Learned:
        """A stiffness holds only beside the steering scale that it was learned with."""
        found = {
            name: math.exp(self.state[index]) * self._loads[index]
            if index in self._loads
            else self.state[index]
            for name, index in STORED.items()
            if self.std(index) < LEARNED_STD * self._initial_stds[index]
        }
        if "stiffness_front" in found or "stiffness_rear" in found:
            found["steering_scale"] = self.state[STEERING_SCALE]
        if learned.steering_scale is None and "steering_scale" in found:
            learned = replace(learned, stiffness_front=None, stiffness_rear=None)
        return replace(learned, **found)

    def keep_in_bounds(self) -> None:
        state = self.state
        for index, (low, high) in BOUNDS:
            if not low <= state[index] <= high:
                state[index] = between(low, state[index], high)

    def condition_covariance(self) -> None:
        self.symmetrise()
        if (std := self.friction_std() / self.friction()) > MAX_FRICTION_STD:
            self.scale_std(INVERSE_FRICTION, MAX_FRICTION_STD / std)

    def checkpoint(self) -> None:
        self._checkpoints.append((self.state.copy(), self.covariance.copy()))

    def roll_back(self) -> None:
        """To the checkpoint before the last."""
        self.state[:], self.covariance[...] = self._checkpoints[0]
        self.commit()

    def commit(self) -> None:
        """Nothing before now will be rolled back."""
        self._checkpoints.clear()
        self.checkpoint()
