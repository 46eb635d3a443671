"""The algebra of an extended Kalman filter. It knows nothing of cars.

A model hands over each function of the state as its value and its derivatives that are not zero.
"""

import math
import operator
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

Slopes = dict[int, float]  # the derivative by each state
Linearised = tuple[float, Slopes]


class Observation(NamedTuple):
    innovation: float  # what was measured, less what the model expected
    slopes: Slopes
    variance: float  # of the measurement


class KalmanFilter:
    def __init__(self, size: int, outlier: float = np.inf) -> None:
        """An innovation of more than `outlier` standard deviations is weighed as a noisier measurement's."""
        self.state = [0.0] * size
        self.covariance = np.zeros((size, size))
        self._identity = np.eye(size)
        self._outlier = outlier
        self.hold([0.0] * size)

    def std(self, index: int) -> float:
        return math.sqrt(abs(self.covariance.item(index, index)))

    def reset(self, index: int, value: float, std: float) -> None:
        """Starts one state afresh, with no tie to the others."""
        self.state[index] = value
        self.scale_doubt(index, 0.0)
        self.covariance[index, index] = std * std

    def scale_doubt(self, index: int, factor: float) -> None:
        self.covariance[index] *= factor
        self.covariance[:, index] *= factor

    def hold(self, shares: Sequence[float]) -> None:
        """From now on each state forgoes this share of its corrections, while its doubt still counts.

        At 1 it is a consider state of the Schmidt filter. Between 0 and 1 is Brink's partial update (2017).
        """
        held = np.array(shares)
        self._state_share = 1.0 - held
        self._covariance_share = 1.0 - held[:, None] * held

    def predict(self, rates: Mapping[int, Linearised], drifts: Sequence[float], interval: float) -> None:
        """An Euler step. `rates` are of the states that move, and `drifts` are variances for each second."""
        transition = self._identity.copy()
        for index, (rate, slopes) in rates.items():
            self.state[index] += interval * rate
            row = transition[index]
            for other, slope in slopes.items():
                row[other] = interval * slope + (other == index)
        self.covariance = transition.dot(self.covariance).dot(transition.T)
        self.covariance.ravel()[:: len(drifts) + 1] += interval * np.array(drifts)

    def correct(self, observations: Sequence[Observation]) -> float:
        """Returns the misfit: the sum of the squared innovations, in standard deviations."""
        if not observations:
            return 0.0
        jacobian = np.zeros((len(observations), len(self.state)))
        for row, (_, slopes, _) in enumerate(observations):
            for index, slope in slopes.items():
                jacobian[row, index] = slope
        spread = jacobian.dot(self.covariance)
        expected, misfit = spread.dot(jacobian.T), 0.0
        for row, (innovation, _, variance) in enumerate(observations):
            variance += expected.item(row, row)
            misfit += innovation * innovation / variance
            expected[row, row] = max(variance, (innovation / self._outlier) ** 2)

        gains = np.linalg.inv(expected).dot(spread)
        change = np.array([each.innovation for each in observations]).dot(gains) * self._state_share
        self.state = list(map(operator.add, self.state, change.tolist()))
        self.covariance -= spread.T.dot(gains) * self._covariance_share
        return misfit

    def symmetrise(self) -> None:
        """Undoes the rounding that hours of steps would add up."""
        self.covariance = (self.covariance + self.covariance.T) / 2
