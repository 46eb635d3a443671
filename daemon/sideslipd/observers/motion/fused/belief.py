"""The `fused` observer's state and covariance: where they start, their bounds, and what is kept of them."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from sideslipd.config.vehicle import STIFFNESS_PER_LOAD_FRONT, STIFFNESS_PER_LOAD_REAR, Vehicle
from sideslipd.learned import LEARNED_RANGES, Learned
from sideslipd.observers.correction.calibration import Calibration
from sideslipd.observers.maths import clamp, kalman_update
from sideslipd.observers.motion.fused import tuning
from sideslipd.observers.motion.fused.states import (
    ACCEL_BIAS,
    ACCEL_SCALE,
    BANK,
    ERROR_FRONT,
    ERROR_REAR,
    ROLL_LEVER,
    SLIPPERINESS,
    STATES,
    STEERING_OFFSET,
    STEERING_SCALE,
    STIFFNESS_FRONT,
    STIFFNESS_REAR,
    VY,
    YAW_RATE,
    YAW_RATE_BIAS,
)
from sideslipd.records import GRAVITY, STEP

TIDY_EVERY = 10  # steps
CHECKPOINT_EVERY = round(4.0 / STEP)  # steps
LEARNED_DOUBT = 0.7  # a value counts as learned once its doubt is under this share of a first guess's

# Each state's first standard deviation, its slow drift, and its bounds.
_ANY = (-math.inf, math.inf)
_LOG_STIFFNESS = tuple(math.log(bound) for bound in tuning.STIFFNESS_RANGE)
SLIPPERINESS_RANGE = tuple(1 / friction for friction in reversed(tuning.FRICTION_RANGE))
_SCALE = (-tuning.MOST_SCALE, tuning.MOST_SCALE)
_FIRST_STIFFNESS = math.hypot(tuning.FIRST_STIFFNESS, tuning.FIRST_STIFFNESS_APART)
_TABLE = {
    VY: (0.1, 0.0, *_ANY),
    YAW_RATE: (0.01, 0.0, -10.0, 10.0),
    ERROR_FRONT: (tuning.TIRE_ERROR, 0.0, -2.0, 2.0),
    ERROR_REAR: (tuning.TIRE_ERROR, 0.0, -2.0, 2.0),
    BANK: (tuning.FIRST_BANK, 0.0, -0.7 * GRAVITY, 0.7 * GRAVITY),
    ACCEL_BIAS: (tuning.FIRST_ACCEL_BIAS, tuning.ACCEL_BIAS_DRIFT, *LEARNED_RANGES["accel_y_bias"]),
    YAW_RATE_BIAS: (tuning.FIRST_YAW_RATE_BIAS, tuning.YAW_RATE_BIAS_DRIFT, *LEARNED_RANGES["yaw_rate_bias"]),
    STEERING_OFFSET: (
        tuning.FIRST_STEERING_OFFSET,
        tuning.STEERING_OFFSET_DRIFT,
        -0.05,
        0.05,
    ),
    STIFFNESS_FRONT: (_FIRST_STIFFNESS, 0.0, *_LOG_STIFFNESS),
    STIFFNESS_REAR: (_FIRST_STIFFNESS, 0.0, *_LOG_STIFFNESS),
    SLIPPERINESS: (tuning.FIRST_SLIPPERINESS, 0.0, *SLIPPERINESS_RANGE),
    ACCEL_SCALE: (tuning.FIRST_ACCEL_SCALE, 0.0, *_SCALE),
    STEERING_SCALE: (tuning.FIRST_STEERING_SCALE, 0.0, *_SCALE),
    ROLL_LEVER: (tuning.FIRST_ROLL_LEVER, 0.0, -0.5, 1.5),
}
_FIRST, _DRIFT, _LOWEST, _HIGHEST = np.array([_TABLE[state] for state in range(STATES)]).T.copy()
_FIRST_COVARIANCE, _DRIFT_AT_TIDY = np.diag(_FIRST**2), TIDY_EVERY * STEP * _DRIFT**2
_UNIT = np.eye(STATES)
_OFFSETS = {"accel_y_bias": ACCEL_BIAS, "yaw_rate_bias": YAW_RATE_BIAS, "steering_offset": STEERING_OFFSET}
_STIFFNESSES = {"stiffness_front": STIFFNESS_FRONT, "stiffness_rear": STIFFNESS_REAR}


class Belief:
    def __init__(self, car: Vehicle, calibration: Calibration, friction: float, learned: Learned) -> None:
        self._calibration = calibration
        self.usual_slipperiness = 1 / friction
        weight = car.mass * GRAVITY / car.wheelbase
        self._loads = {
            STIFFNESS_FRONT: weight * car.cg_to_rear_axle,
            STIFFNESS_REAR: weight * car.cg_to_front_axle,
        }
        self.state = state = np.zeros(STATES)
        self.covariance = covariance = _FIRST_COVARIANCE.copy()
        self._variances = covariance.reshape(-1)[:: STATES + 1]  # a view of the diagonal
        self._steps = 0

        state[SLIPPERINESS], state[ROLL_LEVER] = self.usual_slipperiness, tuning.TYPICAL_ROLL_LEVER
        front = math.log(car.cornering_stiffness_front / self._loads[STIFFNESS_FRONT])
        rear = math.log(car.cornering_stiffness_rear / self._loads[STIFFNESS_REAR])
        untypical = (front + rear - math.log(STIFFNESS_PER_LOAD_FRONT * STIFFNESS_PER_LOAD_REAR)) / 2
        state[STIFFNESS_FRONT] = front - tuning.TYPICAL_STIFFNESS_SHARE * untypical
        state[STIFFNESS_REAR] = rear - tuning.TYPICAL_STIFFNESS_SHARE * untypical
        covariance[STIFFNESS_FRONT, STIFFNESS_REAR] = tuning.FIRST_STIFFNESS**2
        covariance[STIFFNESS_REAR, STIFFNESS_FRONT] = tuning.FIRST_STIFFNESS**2
        for name, index in (_OFFSETS | _STIFFNESSES).items():
            if (value := getattr(learned, name)) is not None:
                state[index] = math.log(value / self._loads[index]) if name in _STIFFNESSES else value
                self._scale_doubt(index, tuning.RECALLED)
        self.settle()
        self._checkpoints = deque([(state.copy(), covariance.copy())], maxlen=2)

    def friction(self) -> float:
        return 1.0 / self.state.item(SLIPPERINESS)

    def friction_doubt(self) -> float:
        """The friction's relative standard deviation."""
        return math.sqrt(self._variances.item(SLIPPERINESS)) / (self.state.item(SLIPPERINESS))

    def record(self, learned: Learned) -> Learned:
        """Updates `learned` with the values that the driving has pinned down."""
        sure = self._variances < (LEARNED_DOUBT * _FIRST) ** 2
        found = {name: self.state.item(index) for name, index in _OFFSETS.items() if sure[index]}
        for name, index in _STIFFNESSES.items():
            if sure[index]:
                found[name] = math.exp(self.state[index]) * self._loads[index]
        return replace(learned, **found)

    def unlearn(self) -> None:
        """Goes back some seconds. A sensor has failed, and may have been wrong before that showed."""
        self.state[:], self.covariance[:] = self._checkpoints[0]
        self._checkpoints = deque([self._checkpoints[0]], maxlen=2)
        self._steps = 0
        # The road may be another one by the time that the sensors are back.
        self.state[SLIPPERINESS] = self.usual_slipperiness
        self.state[BANK] = clamp(self.state.item(BANK), tuning.COMMON_BANK)
        for index in (SLIPPERINESS, BANK):
            self._scale_doubt(index, 0.0)
            self._variances[index] = _FIRST[index] ** 2
        self._variances[BANK] += self.state[BANK] ** 2
        self.settle()

    def set_motion(self, vy: float, yaw_rate: float, doubt: float) -> None:
        """Starts the fast states afresh. `doubt` is the standard deviation of `vy`."""
        self.state[:4] = vy, yaw_rate, 0.0, 0.0
        self.covariance[:4], self.covariance[4:, :4] = _FIRST_COVARIANCE[:4], 0.0
        self._variances[VY] = doubt**2
        known = self._calibration
        if known.yaw_rate_bias != self.state.item(YAW_RATE_BIAS):  # it has just been read at a standstill
            self.state[YAW_RATE_BIAS] = known.yaw_rate_bias
            self._scale_doubt(YAW_RATE_BIAS, 0.0)
            self._variances[YAW_RATE_BIAS] = tuning.ZEROED_YAW_RATE_BIAS**2
            self._checkpoints.extend([(self.state.copy(), self.covariance.copy())] * 2)

    def see_slope(self, sideways: float, noise: float, learn: bool) -> None:
        """At a crawl, the acceleration that the turn does not explain is the bank plus the sensor's bias."""
        innovation, variance = sideways - self.state.item(BANK), 4 * noise**2 + 0.01
        if innovation**2 > 4 * (variance + tuning.FIRST_ACCEL_BIAS**2):  # too large for a bias
            self._variances[BANK] += innovation**2
        if learn:
            kalman_update(self.state, self.covariance, _UNIT[BANK] + _UNIT[ACCEL_BIAS], innovation, variance)
            self.assume_level(1.0)
        else:
            self._scale_doubt(BANK, 0.0)
            self._variances[BANK] = tuning.FIRST_BANK**2
            self.see(BANK, innovation, variance)
            self._variances[BANK] += self.state[BANK] ** 2  # the road ahead may be level
        self.settle()

    def see(self, index: int, innovation: float, variance: float) -> None:
        kalman_update(self.state, self.covariance, _UNIT[index], innovation, variance)

    def assume_level(self, grip: float) -> None:
        """The less the tires grip, the less they could object, so the weaker this is made."""
        bank = self.state.item(BANK)
        self.see(BANK, -bank, (tuning.LEVEL_ROAD**2 + (tuning.LEVEL_ROAD_OF_BANK * bank) ** 2) / grip)

    def settle(self) -> None:
        """Keeps the state within its bounds, and hands the biases to the sensor correction."""
        np.minimum(np.maximum(self.state, _LOWEST), _HIGHEST, out=self.state)
        known, state = self._calibration, self.state.tolist()
        known.accel_y_bias, known.yaw_rate_bias = state[ACCEL_BIAS], state[YAW_RATE_BIAS]
        known.steering_offset = state[STEERING_OFFSET]

    def tidy(self) -> None:
        """Upkeep, after every TIDY_EVERY steps of the filter."""
        self.covariance[:] = (self.covariance + self.covariance.T) / 2  # against rounding
        self._variances += _DRIFT_AT_TIDY
        if (doubt := self.friction_doubt()) > tuning.MOST_FRICTION_DOUBT:
            self._scale_doubt(SLIPPERINESS, tuning.MOST_FRICTION_DOUBT / doubt)
        self.settle()
        self._steps += TIDY_EVERY
        if self._steps % CHECKPOINT_EVERY == 0:
            self._checkpoints.append((self.state.copy(), self.covariance.copy()))

    def _scale_doubt(self, index: int, factor: float) -> None:
        self.covariance[index] *= factor
        self.covariance[:, index] *= factor
