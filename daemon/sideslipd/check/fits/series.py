"""Arithmetic on a Series: a smoothed signal at 25 Hz, with NaN where it is unknown or not to be used."""

import numpy as np
from numpy.typing import NDArray

from sideslipd.records import STEP

Series = NDArray[np.float64]
Mask = NDArray[np.bool_]

STRIDE = 4  # of the daemon's steps
PERIOD = STRIDE * STEP  # s
SMOOTHING = 0.2  # s to either side: what is faster is vibration
LEAST_TIME = 2.0  # s of usable samples


def from_steps(values: Series) -> Series:
    """From a value for each step. NaN also near an unknown one, where the mean would be lopsided."""
    half = round(SMOOTHING / STEP)
    window = np.bartlett(2 * half + 1)
    return np.convolve(np.pad(values, half, constant_values=np.nan), window / window.sum(), "valid")[::STRIDE]


def only(values: Series, where: Mask) -> Series:
    return np.where(where, values, np.nan)


def median(values: Series) -> float | None:
    """The median, if there is enough to take it from."""
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) * PERIOD >= LEAST_TIME else None


def weighted_mean(values: Series, weights: Series) -> float:
    known = np.isfinite(values + weights)
    return float(values[known] @ weights[known] / (weights[known].sum() or 1.0))


def mean_over(values: Series, seconds: float) -> Series:
    """The mean of the known values around each one."""
    half, known = round(seconds / PERIOD / 2), np.isfinite(values)

    def around(terms: Series | Mask) -> Series:
        return np.convolve(terms, np.ones(2 * half + 1))[half:-half]

    return around(np.where(known, values, 0.0)) / np.maximum(around(known), 1)


def rate(values: Series) -> Series:
    return (shift(values, -PERIOD) - shift(values, PERIOD)) / (2 * PERIOD)


def shift(values: Series, seconds: float) -> Series:
    """Later by `seconds`."""
    places = np.arange(len(values))
    return np.asarray(np.interp(places - seconds / PERIOD, places, values, left=np.nan, right=np.nan))


def low_pass(values: Series, seconds: Series) -> Series:
    """The y of y + (seconds × y)' = values, by the trapezoidal rule. It restarts after a NaN."""
    outputs, carried = [], np.nan
    for value, lag in zip(values.tolist(), (2 * seconds / PERIOD).tolist(), strict=True):
        output = (carried + value) / (lag + 1) if carried == carried else value
        carried = (lag - 1) * output + value
        outputs.append(output)
    return np.array(outputs)
