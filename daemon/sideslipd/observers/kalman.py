"""The algebra of an extended Kalman filter. It knows nothing of cars.

A model hands over each function of the state as its value and its derivatives that are not zero.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sideslipd.observers.maths import Array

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
        return float(max(self.covariance.item(index, index), 0.0) ** 0.5)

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
        jacobian = np.zeros_like(self.covariance)
        for index, (rate, slopes) in rates.items():
            self.state[index] += interval * rate
            _fill(jacobian[index], slopes)
        transition = self._identity + interval * jacobian
        self.covariance = transition.dot(self.covariance).dot(transition.T)
        self.covariance.flat[:: len(drifts) + 1] += interval * np.array(drifts)

    def correct(self, observations: Iterable[Observation]) -> float:
        """Returns the misfit: the sum of the squared innovations, in standard deviations."""
        misfit, change = 0.0, np.zeros(len(self.state))
        for innovation, slopes, variance in observations:
            row = _fill(np.zeros(len(change)), slopes)
            innovation -= row.dot(change)  # what the observations before it have explained
            spread = self.covariance.dot(row)
            expected = float(spread.dot(row)) + variance
            surprise = float(innovation * innovation) / expected
            gain = spread / (expected * max(1.0, surprise / self._outlier**2))
            change += innovation * gain * self._state_share
            self.covariance -= spread[:, None].dot(gain[None]) * self._covariance_share
            misfit += surprise
        self.state = (change + self.state).tolist()
        return misfit

    def symmetrise(self) -> None:
        """Undoes the rounding that hours of steps would add up."""
        self.covariance = (self.covariance + self.covariance.T) / 2


def _fill(row: Array, slopes: Slopes) -> Array:
    for index, slope in slopes.items():
        row[index] = slope
    return row
