"""Lets one formula serve a float and an array."""

import math
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Value = TypeVar("Value", float, NDArray[np.float64])


def atan(tangent: Value) -> Value:
    """numpy's is slow on one number, and would turn it into a numpy scalar."""
    if isinstance(tangent, np.ndarray):
        return np.arctan(tangent)
    return math.atan(tangent)
