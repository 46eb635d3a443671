"""Replays drives with the constants nudged, and notes what that does to each drive."""

import math
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from sideslipd.observers.motion.fused import tuning
from tests.drives.score import Run, in_parallel, rms

# Friction's are judged by what is reported as friction, which sideslip cannot tell.
SHIPPED = {
    name: value
    for name, value in vars(tuning).items()
    if name.isupper() and not name.startswith(("LIMIT_", "FRICTION_SHOWN_"))
}
NUDGE = math.log(1.25)


class Outcome(NamedTuple):
    """Of one drive. Each is the logarithm of a figure that changes smoothly with the constants."""

    error: float  # RMSE in degrees
    surprise: float  # how unlikely the errors are, by `sideslip_std`
    misleading: float  # near enough the share that is off by 3 × sideslip_std and 0.5°
    far_off: float  # likewise the seconds that are off by 3 × sideslip_std and 2°


LEAST_MISLEADING, LEAST_FAR_OFF = 0.003, 0.25  # added before the logarithm


@contextmanager
def tuned(constants):
    vars(tuning).update(constants)
    try:
        yield
    finally:
        vars(tuning).update({name: SHIPPED[name] for name in constants})


def outcome(drive, constants):
    with tuned(constants):
        run = Run(drive)
    rows = run.moving & run.valid("sideslip")
    error, std = np.degrees([abs(run.error("sideslip")[rows]), run.table["sideslip_std"][rows]])

    def beyond(floor):
        return np.clip(2.5 * (error / np.maximum(3 * std, floor) - 0.8), 0, 1)

    return Outcome(
        math.log(rms(error)),
        np.mean(
            np.log(std) + 2.5 * np.log1p((error / std) ** 2 / 4)
        ),  # Student's t, with 4 degrees of freedom
        math.log(beyond(0.5).mean() + LEAST_MISLEADING),
        math.log(beyond(2.0).sum() / 100 + LEAST_FAR_OFF),
    )


def outcomes(drives, tunings):
    """An array by tuning, drive and figure."""
    jobs = [(drive, constants) for constants in tunings for drive in drives]
    return np.reshape(in_parallel(outcome, *zip(*jobs, strict=True)), (len(tunings), len(drives), -1))


class Response:
    """Each drive's outcome as a parabola in each constant, through three replays."""

    def __init__(self, drives, constants):
        nudged = [
            constants | {name: value * math.exp(sign * NUDGE)}
            for name, value in constants.items()
            for sign in (-1, 1)
        ]
        found = outcomes(drives, [constants, *nudged])
        self.here, below, above = found[0], found[1::2], found[2::2]
        self._slope, self._bend = (above - below) / 2, np.maximum((above + below) / 2 - self.here, 0)

    def at(self, nudges):
        return self.here + np.tensordot(nudges, self._slope, 1) + np.tensordot(nudges**2, self._bend, 1)
