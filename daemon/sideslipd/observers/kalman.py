"""The algebra of an extended Kalman filter. It knows nothing of cars.

A model hands over each function of the state as its value and its derivatives that are not zero.
At this size a numpy call costs more than its arithmetic, so single cells go through memoryviews.
"""

import math

import numpy as np

from sideslipd.observers.maths import Array, square

Gradient = dict[int, float]  # the derivative by each state
Linearised = tuple[float, Gradient]


class Observation:
    def __init__(self, innovation: float, gradient: Gradient, variance: float) -> None:
        self.innovation = innovation  # what was measured, less what the model expected
        self.gradient = gradient
        self.variance = variance  # of the measurement
        self.nis = 0.0  # the normalised innovation squared, once the filter has used it


class KalmanFilter:
    def __init__(self, size: int, outlier: float = math.inf) -> None:
        """An innovation of more than `outlier` standard deviations is weighed as a noisier measurement's."""
        self.state = [0.0] * size
        self.covariance: Array = np.zeros((size, size))  # Change it only in place.
        self._covariance_cells = _cells(self.covariance)
        self._identity: Array = np.eye(size)
        self._transition: Array = np.eye(size)
        self._transition_cells = _cells(self._transition)
        self._jacobian: Array = np.zeros((size, size))
        self._jacobian_cells = _cells(self._jacobian)
        self._size, self._outlier = size, outlier
        self.hold([0.0] * size)

    def std(self, index: int) -> float:
        return math.sqrt(abs(self._covariance_cells[index * self._size + index]))

    def variance_of(self, gradient: Gradient) -> float:
        """Of a function of the state."""
        variance = 0.0
        for row, by_row in gradient.items():
            for column, by_column in gradient.items():
                variance += by_row * by_column * self._covariance_cells[row * self._size + column]
        return abs(variance)

    def reset(self, index: int, value: float, std: float) -> None:
        """Reinitialises one state, uncorrelated with the others."""
        self.state[index] = value
        self.scale_std(index, 0.0)
        self.add_variance(index, std * std)

    def scale_std(self, index: int, factor: float) -> None:
        self.covariance[index] *= factor
        self.covariance[:, index] *= factor

    def add_variance(self, index: int, variance: float) -> None:
        self._covariance_cells[index * self._size + index] += variance

    def hold(self, shares: list[float]) -> None:
        """From now on each state forgoes this share of its corrections, while its variance still counts.

        At 1 it is a consider state of the Schmidt filter. Between 0 and 1 is Brink's partial update (2017).
        """
        held = np.array(shares)
        self._held = shares
        self._covariance_share: Array = 1.0 - held[:, None] * held

    def predict(self, rates: dict[int, Linearised], noise: list[float], interval: float) -> None:
        """An Euler step. `rates` are of the dynamic states, and `noise` is a variance for each second."""
        transition, cells = self._transition, self._transition_cells
        transition[...] = self._identity
        for index, (rate, gradient) in rates.items():
            self.state[index] += interval * rate
            for other, derivative in gradient.items():
                cells[index * self._size + other] = interval * derivative + (1.0 if other == index else 0.0)
        transition.dot(self.covariance).dot(transition.T, self.covariance)
        for index, variance in enumerate(noise):
            if variance:
                self.add_variance(index, interval * variance)

    def correct(self, observations: list[Observation]) -> float:
        """Returns the sum of their NIS."""
        if not observations:
            return 0.0
        jacobian = self._jacobian[: len(observations)]
        jacobian.fill(0.0)
        for row, observation in enumerate(observations):
            for index, derivative in observation.gradient.items():
                self._jacobian_cells[row * self._size + index] = derivative
        cross_covariance = jacobian.dot(self.covariance)
        innovation_covariance: list[list[float]] = cross_covariance.dot(jacobian.T).tolist()
        nis = 0.0
        for row, observation in enumerate(observations):
            variance = innovation_covariance[row][row] + observation.variance
            observation.nis = observation.innovation * observation.innovation / variance
            innovation_covariance[row][row] = variance * max(1.0, observation.nis / square(self._outlier))
            nis += observation.nis

        gains = np.array(_inverse(innovation_covariance)).dot(cross_covariance)
        changes: list[float] = np.array([each.innovation for each in observations]).dot(gains).tolist()
        for index, change in enumerate(changes):
            self.state[index] += (1.0 - self._held[index]) * change
        self.covariance -= cross_covariance.T.dot(gains) * self._covariance_share
        return nis

    def symmetrise(self) -> None:
        """Undoes the rounding that hours of steps would add up."""
        self.covariance[...] = (self.covariance + self.covariance.T) / 2


def _cells(matrix: Array) -> "memoryview[float]":
    """Row after row."""
    return matrix.data.cast("B").cast("d")


def _inverse(matrix: list[list[float]]) -> list[list[float]]:
    """Gauss-Jordan elimination in place. A positive definite matrix needs no pivoting."""
    size = len(matrix)
    for diagonal, pivot_row in enumerate(matrix):
        pivot, pivot_row[diagonal] = pivot_row[diagonal], 1.0
        for column in range(size):
            pivot_row[column] /= pivot
        for row in matrix:
            if row is not pivot_row:
                factor, row[diagonal] = row[diagonal], 0.0
                for column in range(size):
                    row[column] -= factor * pivot_row[column]
    return matrix
