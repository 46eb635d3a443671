"""Runs the cascade on the simulator's car."""

import math
from pathlib import Path

import pytest

from sideslipd.config.schema import Config, ObserversConfig
from sideslipd.config.vehicle import derive_vehicle
from sideslipd.observers.cascade import Cascade
from sideslipd.records import Sensor
from tests.observers.simulator import PARAMETERS

OBSERVERS = ("fused", "adaptive", "linear", "nonlinear")
# For long drives: `make test` takes the default, and leaves the papers' observers to the sweep.
MOSTLY_FUSED = ("fused", *(pytest.param(name, marks=pytest.mark.sweep) for name in OBSERVERS[1:]))


def new_cascade(sideslip="fused", learned=None, **parameters):
    config = Config(
        Path("car.yaml"), derive_vehicle(PARAMETERS | parameters), observers=ObserversConfig(sideslip)
    )
    return Cascade(config, list(Sensor), learned)


def follow(drive, cascade=None, after=0.5):
    """Yields (Estimate, Truth) from `after` seconds on."""
    cascade = cascade or new_cascade()
    for inputs, truth in drive:
        estimate = cascade.step(inputs)
        if truth.time >= after:
            yield estimate, truth


def worst_sideslip(pairs, faster_than=1.0):
    """Degrees."""
    return math.degrees(
        max(abs(e.sideslip - truth.sideslip) for e, truth in pairs if abs(truth.vx) > faster_than)
    )


def worst_speed(pairs):
    return max(abs(estimate.vx - truth.vx) for estimate, truth in pairs)
