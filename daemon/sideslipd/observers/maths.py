"""Small pieces of arithmetic that several observers share."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def clamp(value: float, limit: float) -> float:
    """Also the sliding-mode observers' sign function, with its linear zone of half-width `limit`."""
    return limit if value > limit else -limit if value < -limit else value


def between(low: float, value: float, high: float) -> float:
    return low if value < low else high if value > high else value


def kalman_update(
    state: Array, covariance: Array, sensitivity: Array, innovation: float, variance: float
) -> float:
    """Takes in one scalar measurement, in place. Returns the innovation's expected variance."""
    spread = covariance.dot(sensitivity)
    expected = float(spread.dot(sensitivity)) + variance
    gain = spread / expected
    state += gain * innovation
    covariance -= gain[:, None].dot(spread[None, :])
    return expected
