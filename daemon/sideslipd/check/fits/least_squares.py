"""Fits a reading to its model by weighted least squares, with confidence intervals.

    reading(t + lag) = scale × (expected + Σ nuisance × sensitivity) + a slow drift + noise

A nuisance parameter is one that the config only guesses, such as the tires' stiffness. It is fitted too, so
the intervals are wide in a drive where it could pass for a wrong scale or a lag.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from sideslipd.check.fits.interval import UNKNOWN, Interval
from sideslipd.check.fits.series import LEAST_TIME, PERIOD, Series, mean_over, only, rate, shift

TREND = 6.0  # s: what is slower is grade, bank, bias or unequal tires
CORRELATION_TIME = 0.4  # s within which errors are alike, and count as one
VARIANCE_WINDOW = 2.0  # s over which the residual's variance is taken, so a spinning wheel weighs less
LAG_STD = 0.2  # s: the lag's standard deviation before the drive is seen
ITERATIONS = 6
SIGN_R_SQUARED = 0.4  # the least that settles a sign
LAG_R_SQUARED = 0.7
# Margins of error that no length of drive takes away.
SCALE_FLOOR = 0.04
LAG_FLOOR = 0.01  # s


@dataclass(frozen=True, slots=True)
class Model:
    expected: Series
    error: Series | float  # the standard deviation of what the model leaves out
    sensitivities: Mapping[str, Series] = field(default_factory=dict)  # to 1σ of each nuisance parameter


@dataclass(frozen=True, slots=True)
class Fit:
    scales: tuple[Interval, ...]  # one for each model
    lag: Interval = UNKNOWN  # s
    nuisances: Mapping[str, Interval] = field(default_factory=dict)  # in standard deviations
    r_squared: float = 0.0  # the share of the reading's variance that the fit explains

    def sign(self, model: int = 0) -> int:
        """0 if the drive cannot tell."""
        scale = self.scales[model]
        return int(np.sign(scale.value)) if scale.is_significant and self.r_squared > SIGN_R_SQUARED else 0

    def size(self, model: int = 0) -> Interval:
        """The logarithm of the scale's size."""
        if not self.sign(model):
            return UNKNOWN
        value, margin = self.scales[model]
        dilution = -math.log(self.r_squared) / 2  # Noise in the model shrinks the scale by 0 to twice this.
        return Interval(math.log(abs(value)) + dilution, margin / abs(value)).widened(dilution)


def fit(reading: Series, *models: Model, lag_std: float = LAG_STD) -> Fit:
    """With several models, the reading is taken for a sum of them, each with a scale of its own."""
    names = [(i, name) for i, model in enumerate(models) for name in model.sensitivities]
    terms = [model.expected for model in models] + [models[i].sensitivities[name] for i, name in names]
    errors = np.sum([np.broadcast_to(model.error, reading.shape) ** 2 for model in models], axis=0)
    usable = np.isfinite(np.sum([reading, errors, *terms], axis=0))
    if usable.sum() * PERIOD < LEAST_TIME:
        return Fit((UNKNOWN,) * len(models))

    def detrended(values: Series) -> Series:
        values = only(values, usable)
        return values - mean_over(values, TREND)

    count, columns = len(models), np.nan_to_num([detrended(each) for each in terms])
    power = np.sum(columns[:count] ** 2)
    if not np.ptp(reading[usable]) or not power:
        return Fit((UNKNOWN,) * len(models))
    # In the reading's units, whatever those are. Taken from the fit, it could shrink away with the scale.
    errors = errors * np.nansum(detrended(reading) ** 2) / power

    # The first iteration is a plain regression, and each later one is a Gauss-Newton step.
    scales, lag, fitted, variance = np.zeros(count), 0.0, np.zeros(len(reading)), errors
    priors = np.concatenate([np.zeros(count), np.ones(len(names) + 1)])
    for _ in range(ITERATIONS):
        factors = np.concatenate([np.ones(count), scales[[i for i, _ in names]]])
        lagging = -lag_std * np.nan_to_num(rate(only(fitted, usable)))
        design = np.vstack([columns * factors[:, None], lagging])
        aligned = detrended(shift(reading, -lag))
        target = aligned + lagging * lag / lag_std
        weights = np.where(np.isfinite(target), PERIOD / CORRELATION_TIME / variance, 0.0)
        information = (design * weights) @ design.T + np.diag(priors)
        # A small ridge keeps it invertible where two models are alike, or one is flat.
        covariance = np.linalg.inv(information + np.diag(1e-9 * np.diag(information) + 1e-30))
        solution = covariance @ design @ (weights * np.nan_to_num(target))
        scales, lag = solution[:count], float(solution[-1] * lag_std)
        fitted = solution[:-1] @ design[:-1]
        squares = (target - solution @ design) ** 2
        variance = errors + mean_over(squares, VARIANCE_WINDOW)

    margins = 2 * np.sqrt(np.diag(covariance))
    found = list(map(Interval, solution.tolist(), margins.tolist()))
    total = np.nansum(weights * aligned**2)
    r_squared = float(1 - np.nansum(weights * squares) / total) if total else 0.0
    is_timed = r_squared > LAG_R_SQUARED and any(scale.is_significant for scale in found[:count])
    return Fit(
        tuple(scale.widened(SCALE_FLOOR * scale.value) for scale in found[:count]),
        found[-1].times(lag_std).widened(LAG_FLOOR) if is_timed else UNKNOWN,
        {name: each for (_, name), each in zip(names, found[count:], strict=False) if is_timed},
        r_squared,
    )
