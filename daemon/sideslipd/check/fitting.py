"""Fits a reading to what it ought to be, and says how far the result can be trusted.

    reading(t + lag) = scale × (expected + Σ unknown × effect) + a slow drift + noise

Each unknown is something that the config only guesses, such as the tires' stiffness. It is fitted too, so a
drive in which it could pass for a wrong scale or a lag leaves those in doubt.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from sideslipd.check.series import LEAST_TIME, PERIOD, Series, mean_over, only, rate, shift
from sideslipd.check.verdicts import UNKNOWN, Measure

TREND = 6.0  # s: what is slower is grade, bank, bias or unequal tires
MEMORY = 0.4  # s within which errors are alike, and count as one
NEIGHBOURHOOD = 2.0  # s over which the misfit is taken, to give less weight to such as a spinning wheel
LAG_SPREAD = 0.2  # s: the lag's standard deviation before the drive is seen
ROUNDS = 6
SIGN_MATCH = 0.4
TIMING_MATCH = 0.7
# Doubts that no length of drive takes away.
SCALE_FLOOR = 0.04
LAG_FLOOR = 0.01  # s


@dataclass(frozen=True, slots=True)
class Model:
    expected: Series
    error: Series | float  # the standard deviation of what the model leaves out
    effects: Mapping[str, Series] = field(default_factory=dict)  # of one standard deviation of each unknown


@dataclass(frozen=True, slots=True)
class Fit:
    scales: tuple[Measure, ...]  # one for each model
    lag: Measure = UNKNOWN  # s
    unknowns: Mapping[str, Measure] = field(default_factory=dict)  # in standard deviations
    match: float = 0.0  # the share of the reading's variance that the fit explains

    def sign(self, model: int = 0) -> int:
        """0 if the drive cannot tell."""
        scale = self.scales[model]
        return int(np.sign(scale.value)) if scale.is_sure and self.match > SIGN_MATCH else 0

    def size(self, model: int = 0) -> Measure:
        """The logarithm of the scale's size."""
        if not self.sign(model):
            return UNKNOWN
        value, doubt = self.scales[model]
        shrinking = -math.log(self.match) / 2  # by noise in the model: from nothing up to twice this
        return Measure(math.log(abs(value)) + shrinking, doubt / abs(value)).widened(shrinking)


def fit(reading: Series, *models: Model, lag_spread: float = LAG_SPREAD) -> Fit:
    """With several models, the reading is taken for a sum of them, each with a scale of its own."""
    names = [(number, name) for number, model in enumerate(models) for name in model.effects]
    terms = [model.expected for model in models] + [models[number].effects[name] for number, name in names]
    errors = np.sum([np.broadcast_to(model.error, reading.shape) ** 2 for model in models], axis=0)
    usable = np.isfinite(np.sum([reading, errors, *terms], axis=0))
    if usable.sum() * PERIOD < LEAST_TIME:
        return Fit((UNKNOWN,) * len(models))

    def swings(values: Series) -> Series:
        values = only(values, usable)
        return values - mean_over(values, TREND)

    count, columns = len(models), np.nan_to_num([swings(each) for each in terms])
    power = np.sum(columns[:count] ** 2)
    if not np.ptp(reading[usable]) or not power:
        return Fit((UNKNOWN,) * len(models))
    # In the reading's units, whatever those are. Taken from the fit, it could shrink away with the scale.
    errors = errors * np.nansum(swings(reading) ** 2) / power

    # The first round is a plain regression, and each later one is a Gauss-Newton step.
    scales, lag, fitted, variance = np.zeros(count), 0.0, np.zeros(len(reading)), errors
    priors = np.concatenate([np.zeros(count), np.ones(len(names) + 1)])
    for _ in range(ROUNDS):
        factors = np.concatenate([np.ones(count), scales[[number for number, _ in names]]])
        lagging = -lag_spread * np.nan_to_num(rate(only(fitted, usable)))
        design = np.vstack([columns * factors[:, None], lagging])
        aligned = swings(shift(reading, -lag))
        target = aligned + lagging * lag / lag_spread
        weights = np.where(np.isfinite(target), PERIOD / MEMORY / variance, 0.0)
        information = (design * weights) @ design.T + np.diag(priors)
        # The added trifle keeps it invertible where two models are alike, or one is flat.
        covariance = np.linalg.inv(information + np.diag(1e-9 * np.diag(information) + 1e-30))
        solution = covariance @ design @ (weights * np.nan_to_num(target))
        scales, lag = solution[:count], float(solution[-1] * lag_spread)
        fitted = solution[:-1] @ design[:-1]
        squares = (target - solution @ design) ** 2
        variance = errors + mean_over(squares, NEIGHBOURHOOD)

    doubts = 2 * np.sqrt(np.diag(covariance))
    found = list(map(Measure, solution.tolist(), doubts.tolist()))
    total = np.nansum(weights * aligned**2)
    match = float(1 - np.nansum(weights * squares) / total) if total else 0.0
    is_timed = match > TIMING_MATCH and any(scale.is_sure for scale in found[:count])
    return Fit(
        tuple(scale.widened(SCALE_FLOOR * scale.value) for scale in found[:count]),
        found[-1].times(lag_spread).widened(LAG_FLOOR) if is_timed else UNKNOWN,
        {name: each for (_, name), each in zip(names, found[count:], strict=False) if is_timed},
        match,
    )
