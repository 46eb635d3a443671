"""Error metrics of an estimate against a reference. NaN marks a value that is not there."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sideslipd.records import STEP

LONGEST_LAG = 0.5  # s, either way
LAG_CONTRAST = 2.0  # A lag counts only if shifts to both sides of it multiply the residual by this.
DROPOUT_PERIODS = 3.5  # A reference that is silent for more of its periods is not interpolated there.

Array = NDArray[np.float64]
Series = tuple[Array, Array]  # rising stamps in seconds, and a value for each


@dataclass(frozen=True, slots=True)
class Comparison:
    """In the values' own unit. An error is the estimate less the reference, where both are there."""

    rmse: float
    bias: float  # the mean error
    lag: float | None  # s by which the estimate is late. None if the drive does not show it.
    worst: float  # the largest error, with its sign
    worst_time: float
    within: float | None  # the share of the errors within twice the estimate's own standard deviation
    availability: float  # the share of the reference's rows that have an estimate


def compare(time: Array, estimate: Array, reference: Array, std: Array | None = None) -> Comparison | None:
    """`time` rises, in seconds, and the others have a value for each. None if no row has both values.

    To leave rows out, make the reference NaN there. No metric is corrected for the bias or the lag.
    """
    known = np.isfinite(reference)
    both = known & np.isfinite(estimate)
    if not both.any():
        return None
    error = estimate[both] - reference[both]
    worst = np.argmax(abs(error))
    return Comparison(
        rmse=float(np.sqrt(np.mean(error**2))),
        bias=float(error.mean()),
        lag=_lag(time[both], estimate[both], time[known], reference[known]),
        worst=float(error[worst]),
        worst_time=float(time[both][worst]),
        within=None if std is None else float(np.mean(abs(error) <= 2 * std[both])),
        availability=float(both.sum() / known.sum()),
    )


def resample(time: Array, stamps: Array, values: Array) -> Array:
    """The values at `time`, interpolated between their rising `stamps`. NaN outside them and in dropouts."""
    known = np.isfinite(values)
    stamps, values = stamps[known], values[known]
    periods = np.diff(stamps)
    if not periods.any():
        return np.full(len(time), np.nan)
    period = np.median(periods[periods > 0])
    after = np.clip(np.searchsorted(stamps, time), 1, len(periods))
    since, until = time - stamps[after - 1], stamps[after] - time
    on_a_sample = np.minimum(abs(since), abs(until)) < STEP / 10
    between = (since >= 0) & (until >= 0) & (since + until <= DROPOUT_PERIODS * period)
    return np.where(on_a_sample | between, np.interp(time, stamps, values), np.nan)


def vertex(values: Array) -> float:
    """Of the parabola through three evenly spaced values, in steps from the middle one."""
    before, middle, after = values
    return float((before - after) / (before - 2 * middle + after) / 2)


def _lag(time: Array, estimate: Array, stamps: Array, reference: Array) -> float | None:
    """The delay of the reference that correlates best, so that neither a bias nor a gain moves it.

    Whole steps are tried: a shift between two samples would smooth a noisy reference, and so be favoured.
    """
    steps = round(LONGEST_LAG / STEP)
    shifts = np.arange(-steps, steps + 1) * STEP
    residuals = np.array(
        [_unexplained_variance(estimate, np.interp(time - shift, stamps, reference)) for shift in shifts]
    )
    best = int(np.argmin(residuals))
    clearly_worse = residuals > LAG_CONTRAST * residuals[best] + 1e-9  # which rounding cannot reach
    if not (clearly_worse[:best].any() and clearly_worse[best:].any()):
        return None
    return float(shifts[best] + STEP * vertex(residuals[best - 1 : best + 2]))


def _unexplained_variance(estimate: Array, reference: Array) -> float:
    """The share of the estimate's variance that no positive multiple of the reference explains."""
    if np.ptp(estimate) == 0 or np.ptp(reference) == 0:
        return 1.0
    return 1 - max(float(np.corrcoef(estimate, reference)[0, 1]), 0) ** 2
