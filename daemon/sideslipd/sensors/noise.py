"""Measures a sensor's noise as it runs, since engine and road shake every car's sensors differently."""

from math import sqrt

SHORTEST_GAIN = 0.01  # a memory of 100 steps
LOUDEST = 3.0  # times a bad sensor's noise. More is no longer noise, and must show as a misfit.
OUTLIER = 9.0  # variances: a jolt counts for no more than this


class NoiseMeter:
    """The standard deviation of what an alpha-beta tracker cannot predict. `gain` is the tracker's alpha."""

    __slots__ = ("_ceiling", "_change", "_change_gain", "_count", "_floor", "_gain", "_value", "_variance")

    def __init__(self, gain: float, quiet: float, loud: float) -> None:
        """`quiet` and `loud` are the standard deviations of a good sensor and of a bad one."""
        self._gain, self._change_gain = gain, gain * gain / (2 - gain)
        self._floor, self._variance = quiet * quiet, loud * loud
        self._ceiling = (LOUDEST * loud) ** 2
        self._value = self._change = 0.0
        self._count = 1

    def step(self, sample: float) -> float:
        error = sample - self._value - self._change
        if self._count == 1:
            self._value, error = sample, 0.0
        self._value += self._change + self._gain * error
        self._change += self._change_gain * error
        self._count += 1
        share = 1 / self._count if self._count < 100 else SHORTEST_GAIN
        square, most = error * error, OUTLIER * self._variance + self._floor
        self._variance += share * ((square if square < most else most) - self._variance)
        if self._variance > self._ceiling:
            self._variance = self._ceiling
        return sqrt(self._variance)
