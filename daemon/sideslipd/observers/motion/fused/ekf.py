"""The `fused` observer's state and covariance: initial values, bounds, and what is stored."""

import math
from collections import deque
from dataclasses import replace
from typing import Final

from sideslipd.config.vehicle import STIFFNESS_PER_LOAD_FRONT, STIFFNESS_PER_LOAD_REAR, Vehicle
from sideslipd.learned import LEARNED_RANGES, Learned
from sideslipd.observers.kalman import KalmanFilter
from sideslipd.observers.maths import Array, between
from sideslipd.observers.motion.fused import tuning
from sideslipd.observers.motion.fused.states import (
    ACCEL_SCALE,
    ACCEL_Y_BIAS,
    BANK,
    BANK_RATE_BIAS,
    BIASES,
    GRADE,
    GRADE_RATE_BIAS,
    INVERSE_FRICTION,
    MOUNTING,
    PARAMETERS,
    ROLL_LEVER,
    STATES,
    STEERING_OFFSET,
    STEERING_SCALE,
    STIFFNESS_FRONT,
    STIFFNESS_REAR,
    YAW_RATE,
    YAW_RATE_BIAS,
)
from sideslipd.records import GRAVITY

OUTLIER: Final = 5.5  # standard deviations. A kerb strike must not throw the slow states.
LEARNED_STD: Final = 0.7  # a value counts as learned once its std is under this share of the initial one
RECALLED_STD: Final = 0.4  # a stored value's, likewise
MAX_FRICTION_STD: Final = 3.0  # relative

_SOFTEST: Final = math.log(3.5)  # 1/rad: a truck's tires on snow
_STIFFEST: Final = math.log(70.0)  # slicks
BOUNDS: Final = {
    YAW_RATE: (-10.0, 10.0),
    BANK: (-0.7 * GRAVITY, 0.7 * GRAVITY),
    GRADE: (-15.0, 15.0),
    INVERSE_FRICTION: (1 / 2.0, 1 / 0.08),
    ACCEL_Y_BIAS: LEARNED_RANGES["accel_y_bias"],
    YAW_RATE_BIAS: LEARNED_RANGES["yaw_rate_bias"],
    STEERING_OFFSET: (-0.05, 0.05),
    STIFFNESS_FRONT: (_SOFTEST, _STIFFEST),
    STIFFNESS_REAR: (_SOFTEST, _STIFFEST),
    ACCEL_SCALE: (-0.2, 0.2),
    STEERING_SCALE: (-0.25, 0.25),
    ROLL_LEVER: (-0.5, 1.5),
    MOUNTING: (-0.2, 0.2),
}
_BIASES: Final = {"accel_y_bias": ACCEL_Y_BIAS, "yaw_rate_bias": YAW_RATE_BIAS}
_STIFFNESSES: Final = {"stiffness_front": STIFFNESS_FRONT, "stiffness_rear": STIFFNESS_REAR}


class MotionEkf(KalmanFilter):
    def __init__(self, car: Vehicle, learned: Learned) -> None:
        super().__init__(STATES, OUTLIER)
        weight = car.mass * GRAVITY / car.wheelbase
        self._loads = {
            STIFFNESS_FRONT: weight * car.cg_to_rear_axle,
            STIFFNESS_REAR: weight * car.cg_to_front_axle,
        }
        self._initial_stds = {
            ACCEL_Y_BIAS: tuning.INITIAL_ACCEL_BIAS,
            **dict.fromkeys((YAW_RATE_BIAS, BANK_RATE_BIAS, GRADE_RATE_BIAS), tuning.INITIAL_GYRO_BIAS),
            **dict.fromkeys(
                self._loads, math.hypot(tuning.INITIAL_STIFFNESS, tuning.INITIAL_STIFFNESS_APART)
            ),
            ACCEL_SCALE: tuning.INITIAL_ACCEL_SCALE,
            STEERING_SCALE: tuning.INITIAL_STEERING_SCALE,
            ROLL_LEVER: tuning.INITIAL_ROLL_LEVER,
            MOUNTING: tuning.INITIAL_MOUNTING,
        }
        for index, std in self._initial_stds.items():
            self.reset(index, 0.0, std)
        self._guess_stiffness(car)
        for name, index in (_BIASES | _STIFFNESSES).items():
            if (value := getattr(learned, name)) is not None:
                self.state[index] = math.log(value / self._loads[index]) if index in self._loads else value
                self.scale_std(index, RECALLED_STD)
        self.state[INVERSE_FRICTION] = 1.0
        self.keep_in_bounds()
        self._checkpoints: deque[tuple[list[float], Array]] = deque(maxlen=2)
        self.commit()

    def _guess_stiffness(self, car: Vehicle) -> None:
        """A configured stiffness is often a guess, so it starts halfway to a typical car's."""
        front = math.log(car.cornering_stiffness_front / self._loads[STIFFNESS_FRONT])
        rear = math.log(car.cornering_stiffness_rear / self._loads[STIFFNESS_REAR])
        untypical = (front + rear - math.log(STIFFNESS_PER_LOAD_FRONT * STIFFNESS_PER_LOAD_REAR)) / 2
        self.state[STIFFNESS_FRONT], self.state[STIFFNESS_REAR] = front - untypical / 2, rear - untypical / 2
        self.covariance[STIFFNESS_FRONT, STIFFNESS_REAR] = tuning.INITIAL_STIFFNESS**2
        self.covariance[STIFFNESS_REAR, STIFFNESS_FRONT] = tuning.INITIAL_STIFFNESS**2

    def learn(self, biases: float, parameters: float) -> None:
        """Sets the share of its corrections that each slow state takes. Friction counts as a parameter."""
        shares = dict.fromkeys(BIASES, biases) | dict.fromkeys((INVERSE_FRICTION, *PARAMETERS), parameters)
        self.hold([1.0 - shares.get(index, 1.0) for index in range(STATES)])

    def friction_std(self) -> float:
        """The friction's relative standard deviation."""
        return self.std(INVERSE_FRICTION) / self.state[INVERSE_FRICTION]

    def record(self, learned: Learned) -> Learned:
        found = {
            name: math.exp(self.state[index]) * self._loads[index]
            if index in self._loads
            else self.state[index]
            for name, index in (_BIASES | _STIFFNESSES).items()
            if self.std(index) < LEARNED_STD * self._initial_stds[index]
        }
        return replace(learned, **found)

    def keep_in_bounds(self) -> None:
        state = self.state
        for index, (low, high) in BOUNDS.items():
            if not low <= state[index] <= high:
                state[index] = between(low, state[index], high)

    def tidy(self) -> None:
        self.symmetrise()
        if (std := self.friction_std()) > MAX_FRICTION_STD:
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
