"""Compares a signal with what it ought to be: reading(t) = scale × expected(t − lag) + offset.

A Series has one value for each 10 ms step, and NaN where it is unknown or not to be used.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sideslipd.records import STEP

Series = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]

SMOOTHING = 0.4  # s: what is faster is vibration
TREND = 6.0  # s: what is slower is grade, bank, bias or unequal tires
LONGEST_LAG = 0.4  # s
LEAST_TIME = 2.0  # s of usable samples
OUTLIER = 2.5  # standard deviations
SIGN_CORRELATION = 0.6
SCALE_CORRELATION = 0.88
LAG_CORRELATION = 0.95
SCALE_EXCITATION = 2.0  # times the least that tells the sign
TRUSTED_SHARE = 0.35  # of the whole drive's excitation. Less is only the scraps between hard turns.
LAG_PRECISION = 0.025  # s


@dataclass(frozen=True, slots=True)
class Fit:
    sign: int
    scale: float | None  # its size. None where the drive tells only the sign.
    lag: float | None  # s
    excitation: float = 1.0  # times the least that tells a sign
    is_rough: bool = False  # it is from hard driving, where `expected` is only approximate


def fit(reading: Series, expected: Series, least: float, trusted: Mask | None = None) -> Fit | None:
    """None if the drive cannot tell.

    It can once `expected` has varied as much as a swing of `least` that lasts a second. What lies outside
    `trusted` is used only if the rest is too little.
    """
    whole = _fit(reading, expected, least)
    if trusted is None:
        return whole
    best = _fit(reading, only(expected, trusted), least)
    if whole and not (best and best.scale and best.excitation > TRUSTED_SHARE * whole.excitation):
        return replace(whole, is_rough=True)
    return best


def _fit(reading: Series, expected: Series, least: float) -> Fit | None:
    usable = np.isfinite(reading + expected)
    if usable.sum() * STEP < LEAST_TIME:
        return None
    reading, expected = smooth(reading), smooth(expected)
    reach = round(LONGEST_LAG / STEP)
    slow_reading, slow_expected = _detrend(reading, usable), _detrend(expected, usable)
    lags = np.arange(-reach, reach + 1) * STEP
    matches = np.array([_correlation(shift(slow_reading, -lag), slow_expected) for lag in lags])
    lag = float(lags[np.argmax(matches * np.sign(matches[reach]))])  # Half a slalom later, the sign is wrong.
    if abs(lag) >= LONGEST_LAG - STEP:  # There is no peak.
        lag = 0.0

    reading = shift(reading, -lag)
    usable = np.isfinite(reading + expected)
    x, y = _detrend(expected, usable), _detrend(reading, usable)
    excitation = float(np.sqrt(np.nansum(x * x) * STEP)) / least
    correlation = _correlation(x, y)
    if excitation < 1 or abs(correlation) < SIGN_CORRELATION:
        return None
    sign = 1 if correlation > 0 else -1
    if excitation < SCALE_EXCITATION or abs(correlation) < SCALE_CORRELATION:
        return Fit(sign, None, None, excitation)

    slope = _slope(x[usable], y[usable])
    # The lag's standard error, counting one independent sample each second.
    doubt = np.sqrt(np.nanmean((y / slope - x) ** 2) / np.nansum(rate(x) ** 2 * STEP))
    is_timed = abs(correlation) > LAG_CORRELATION and doubt < LAG_PRECISION
    return Fit(sign, abs(slope), lag if is_timed else None, excitation)


def typical(values: Series) -> float | None:
    """The median, if there is enough to take it from."""
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) * STEP >= LEAST_TIME else None


def only(values: Series, where: Mask) -> Series:
    return np.where(where, values, np.nan)


def smooth(values: Series) -> Series:
    """NaN also near an unknown value, where the mean would be lopsided."""
    total, count = _window(values, SMOOTHING)
    return only(total / count.clip(1), count > SMOOTHING / STEP)


def far_from(events: Mask, seconds: float) -> Mask:
    return _window(events.astype(float), 2 * seconds)[0] < 0.5


def rate(values: Series) -> Series:
    return (shift(values, -STEP) - shift(values, STEP)) / (2 * STEP)


def shift(values: Series, seconds: float) -> Series:
    """Later by `seconds`."""
    steps = round(seconds / STEP)
    shifted = np.roll(values, steps)
    shifted[slice(steps) if steps >= 0 else slice(steps, None)] = np.nan
    return shifted


def warp(values: Series, seconds: Series) -> Series:
    """Later by a time that varies."""
    steps = np.arange(len(values))
    return np.asarray(np.interp(steps - seconds / STEP, steps, values))


def _detrend(values: Series, usable: Mask) -> Series:
    values = only(values, usable)
    total, count = _window(values, TREND)
    trend: Series = total / count.clip(1)
    return values - trend


def _window(values: Series, seconds: float) -> tuple[Series, Series]:
    """The sum and the number of the known values around each one."""
    half = round(seconds / STEP / 2)

    def around(terms: Series) -> Series:
        sums = np.cumsum(np.pad(terms, (half + 1, half)))
        return sums[2 * half + 1 :] - sums[: -2 * half - 1]

    known = np.isfinite(values)
    return around(np.where(known, values, 0.0)), around(known.astype(float))


def _correlation(first: Series, second: Series) -> float:
    both = np.isfinite(first + second)
    x, y = first[both], second[both]
    size = np.sqrt((x @ x) * (y @ y))
    return float(x @ y / size) if size > 0 else 0.0


def _slope(x: Series, y: Series) -> float:
    """Least squares, with less weight on outliers such as a spinning wheel."""
    weights = np.ones_like(x)
    for _ in range(5):
        slope = float((weights * x) @ y / ((weights * x) @ x))
        errors = np.abs(y - slope * x)
        weights = 1 / (1 + (errors / (OUTLIER * errors.std() + 1e-12)) ** 2)
    return slope
