"""Finds the time shift between two recordings of the same signals, by normalised cross-correlation.

Each shift is scored on the samples that both have there, so neither a bias, a sign, a dropout nor a partial
overlap moves the peak. A signal's score is −ln(1 − r²), which is twice the mutual information of two Gaussian
variables. The signals' scores add up, and one that does not vary adds nothing.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sideslipd.records import STEP
from sideslipd.replaying.comparison import Array, Series, resample, vertex

MOST_SHIFTS = 2**20  # Recordings that last over 3 h between them get a coarser grid, which bounds the memory.
LONGEST_GAP = 600.0  # s. A clock that jumps by more parts the recording, and its largest part is used.
LEAST_OVERLAP = 2.0  # s
NOISE_FLOOR = 1e-5  # of a signal's variance. It keeps a steady stretch from matching by rounding alone.
LARGEST_GAIN = 2.0  # Where the amplitudes differ by more, the shapes are alike by chance, and r² is cut.
LEAST_SCORE = -math.log(0.1)  # Some signal must reach r² = 0.9.
AMBIGUITY_MARGIN = math.log(2)  # A shift with under twice the best one's residual variance fits as well,
AMBIGUITY_OVERLAP = 0.4  # if it has this share of the best one's overlap.


class Peak(NamedTuple):
    shift: float  # s to add to the second recording's stamps
    earliest: float  # the least and the greatest shift that fit about as well
    latest: float
    is_single: bool  # or those are separate peaks, as a periodic signal has

    def is_within(self, width: float) -> bool:
        return self.is_single and self.latest - self.earliest <= width


def find_peak(pairs: Sequence[tuple[Series, Series]]) -> Peak | None:
    """Each pair is one signal in both recordings. None if they are alike at no shift."""
    pairs = [pair for pair in pairs if all(np.isfinite(values).any() for _, values in pair)]
    if not pairs:
        return None
    (start, end), (other_start, other_end) = (_span(side) for side in zip(*pairs, strict=True))
    step = max(STEP, (end - start + other_end - other_start) / MOST_SHIFTS)
    grid, other_grid = np.arange(start, end + step, step), np.arange(other_start, other_end + step, step)
    shifts = start - other_start + np.arange(1 - len(other_grid), len(grid)) * step
    scores, (evidence, overlap) = [], np.zeros((2, len(shifts)))
    for first, second in pairs:
        r_squared, count = _correlate(resample(grid, *first), resample(other_grid, *second))
        scores.append(np.where(count * step < AMBIGUITY_OVERLAP * LEAST_OVERLAP, 0, -np.log1p(-r_squared)))
        evidence += scores[-1] * count  # Any two smooth curves are alike over a short overlap.
        overlap = np.maximum(overlap, count)

    score, best = np.sum(scores, axis=0), int(np.argmax(evidence))
    while 0 < best < len(score) - 1 and (uphill := int(np.argmax(score[best - 1 : best + 2])) - 1):
        best += uphill  # The overlap's weight has pulled it off the peak.
    clearest = max(each[best] for each in scores)
    if clearest < LEAST_SCORE or overlap[best] * step < LEAST_OVERLAP or not 0 < best < len(score) - 1:
        return None
    margin = AMBIGUITY_MARGIN * score[best] / clearest  # for each signal that takes part
    fitting = np.flatnonzero((score > score[best] - margin) & (overlap >= AMBIGUITY_OVERLAP * overlap[best]))
    is_single = score[fitting[0] : fitting[-1] + 1].min() > score[best] - 2 * margin
    shift = shifts[best] + step * vertex(np.exp(-score[best - 1 : best + 2]))
    return Peak(float(shift), float(shifts[fitting[0]]), float(shifts[fitting[-1]]), bool(is_single))


def _span(signals: Sequence[Series]) -> tuple[float, float]:
    stamps = np.sort(np.concatenate([stamps for stamps, _ in signals]))
    largest = max(np.split(stamps, np.flatnonzero(np.diff(stamps) > LONGEST_GAP) + 1), key=len)
    return largest[0], largest[-1]


def _correlate(first: Array, second: Array) -> tuple[Array, Array]:
    """At each shift of the second: r² over the samples that both have, and the number of those."""
    length = len(first) + len(second) - 1
    size = 1 << length.bit_length()
    scale = max(_std(first), _std(second)) or 1.0

    def spectra(values: Array) -> list[NDArray[np.complex128]]:
        """Of the centred values to the powers 0, 1 and 2, with 0 where there is none."""
        known, centred = np.isfinite(values), np.zeros_like(values)
        if known.any():
            centred[known] = (values[known] - values[known].mean()) / scale
        return [np.fft.rfft(known * centred**power, size) for power in range(3)]

    x, y = spectra(first), spectra(second[::-1])

    def total(x_power: int, y_power: int) -> Array:
        return np.fft.irfft(x[x_power] * y[y_power], size)[:length]

    count = np.maximum(np.round(total(0, 0)), 1)
    mean_x, mean_y = total(1, 0) / count, total(0, 1) / count
    variance_x, variance_y = total(2, 0) / count - mean_x**2, total(0, 2) / count - mean_y**2
    covariance = total(1, 1) / count - mean_x * mean_y
    smaller, larger = np.sort((variance_x, variance_y), axis=0) + NOISE_FLOOR
    return covariance**2 / (larger * np.maximum(smaller, larger / LARGEST_GAIN**2)), count


def _std(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(known.std()) if known.size else 0.0
