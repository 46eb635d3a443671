"""Lets one formula serve a float and an array."""

import math
from typing import Any, Protocol, Self, TypeVar, cast

import numpy as np


class Arithmetic(Protocol):
    def __add__(self, other: Any, /) -> Self: ...
    def __sub__(self, other: Any, /) -> Self: ...
    def __mul__(self, other: Any, /) -> Self: ...
    def __truediv__(self, other: Any, /) -> Self: ...
    def __radd__(self, other: float, /) -> Self: ...
    def __rmul__(self, other: float, /) -> Self: ...


# A bound, because mypyc cannot check arithmetic on a TypeVar that is constrained to float and NDArray.
Value = TypeVar("Value", bound=Arithmetic)


def atan(tangent: Value) -> Value:
    """numpy's is slow on one number, and would turn it into a numpy scalar."""
    if isinstance(tangent, float):
        return cast(Value, math.atan(tangent))
    return cast(Value, np.arctan(cast(Any, tangent)))
