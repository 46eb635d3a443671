"""Small pieces of arithmetic that several observers share."""

import math

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def clamp(value: float, limit: float) -> float:
    """Also the sliding-mode observers' sign function, with its linear zone of half-width `limit`."""
    return limit if value > limit else -limit if value < -limit else value


def square(value: float) -> float:
    """mypyc leaves `**` to the interpreter."""
    return value * value


def norm(x: float, y: float) -> float:
    """`math.hypot`, in a form that mypyc compiles."""
    return math.sqrt(x * x + y * y)


def between(low: float, value: float, high: float) -> float:
    return low if value < low else high if value > high else value


def wiener_gain(signal: float, noise: float) -> float:
    """Near 1 for a signal well above the noise. Exactly 0 below it, since hours would add up any leak."""
    return 1.0 - noise * noise / (signal * signal) if abs(signal) > noise else 0.0
