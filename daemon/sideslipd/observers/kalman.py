"""The algebra of an extended Kalman filter. It knows nothing of cars.

A model hands over each function of the state as its value and its derivatives that are not zero.
"""

import math
import operator
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

Gradient = dict[int, float]  # the derivative by each state
Linearised = tuple[float, Gradient]


class Observation(NamedTuple):
    innovation: float  # what was measured, less what the model expected
    gradient: Gradient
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
        """Reinitialises one state, uncorrelated with the others."""
        self.state[index] = value
        self.scale_std(index, 0.0)
        self.covariance[index, index] = std * std

    def scale_std(self, index: int, factor: float) -> None:
        self.covariance[index] *= factor
        self.covariance[:, index] *= factor

    def hold(self, shares: Sequence[float]) -> None:
        """From now on each state forgoes this share of its corrections, while its variance still counts.

        At 1 it is a consider state of the Schmidt filter. Between 0 and 1 is Brink's partial update (2017).
        """
        held = np.array(shares)
        self._state_share = 1.0 - held
        self._covariance_share = 1.0 - held[:, None] * held

    def predict(self, rates: Mapping[int, Linearised], noise: Sequence[float], interval: float) -> None:
        """An Euler step. `rates` are of the dynamic states, and `noise` is a variance for each second."""
        transition = self._identity.copy()
        for index, (rate, gradient) in rates.items():
            self.state[index] += interval * rate
            row = transition[index]
            for other, derivative in gradient.items():
                row[other] = interval * derivative + (other == index)
        self.covariance = transition.dot(self.covariance).dot(transition.T)
        self.covariance.ravel()[:: len(noise) + 1] += interval * np.array(noise)

    def correct(self, observations: Sequence[Observation]) -> float:
        """Returns the normalised innovation squared (NIS), summed over the observations."""
        if not observations:
            return 0.0
        jacobian = np.zeros((len(observations), len(self.state)))
        for row, (_, gradient, _) in enumerate(observations):
            for index, derivative in gradient.items():
                jacobian[row, index] = derivative
        cross_covariance = jacobian.dot(self.covariance)
        expected, nis = cross_covariance.dot(jacobian.T), 0.0
        for row, (innovation, _, variance) in enumerate(observations):
            variance += expected.item(row, row)
            nis += innovation * innovation / variance
            expected[row, row] = max(variance, (innovation / self._outlier) ** 2)

        gains = np.linalg.inv(expected).dot(cross_covariance)
        change = np.array([each.innovation for each in observations]).dot(gains) * self._state_share
        self.state = list(map(operator.add, self.state, change.tolist()))
        self.covariance -= cross_covariance.T.dot(gains) * self._covariance_share
        return nis

    def symmetrise(self) -> None:
        """Undoes the rounding that hours of steps would add up."""
        self.covariance = (self.covariance + self.covariance.T) / 2
