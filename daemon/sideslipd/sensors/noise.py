"""Measures a sensor's noise as it runs, since engine and road shake every car's sensors differently.

The observers and the spike check share the result. A mount that rings at 20 Hz counts as noise, and a slalom
does not.
"""

from math import sqrt
from typing import Final

from sideslipd.records import WHEEL_SPEEDS, Sensor

MIN_GAIN: Final = 0.01  # a memory of 100 steps
MAX_NOISE: Final = 8.0  # times a bad sensor's noise. More is no longer noise, and must show in the residuals.
OUTLIER: Final = 9.0  # variances: a jolt counts for no more than this

# Each sensor's arguments to NoiseEstimator, in SI units.
NOISE_MODELS: Final = {
    **dict.fromkeys((Sensor.ACCEL_X, Sensor.ACCEL_Y, Sensor.ACCEL_Z), (0.3, 0.1, 0.7)),
    **dict.fromkeys((Sensor.YAW_RATE, Sensor.ROLL_RATE, Sensor.PITCH_RATE), (0.6, 0.001, 0.01)),
    Sensor.STEERING_WHEEL_ANGLE: (0.6, 0.003, 0.015),
    Sensor.ROAD_WHEEL_ANGLE: (0.6, 0.0002, 0.001),
    **dict.fromkeys((Sensor.SPEED, *WHEEL_SPEEDS), (0.6, 0.01, 0.05)),
}


class NoiseEstimator:
    """The standard deviation of what an alpha-beta tracker cannot predict. `gain` is the tracker's alpha."""

    def __init__(self, gain: float, good_std: float, bad_std: float) -> None:
        """`good_std` and `bad_std` are the standard deviations of a good sensor and of a bad one."""
        self._gain, self._change_gain = gain, gain * gain / (2 - gain)
        self._floor, self._variance = good_std * good_std, bad_std * bad_std
        self._ceiling = (MAX_NOISE * bad_std) ** 2
        self._expected: float | None = None
        self._change = 0.0
        self._share = 1.0

    def step(self, sample: float) -> float:
        expected = sample if self._expected is None else self._expected
        error = sample - expected
        self._change += self._change_gain * error
        self._expected = expected + self._gain * error + self._change
        if self._share > MIN_GAIN:  # 1/2, 1/3, 1/4: a plain mean at first
            self._share /= 1 + self._share
        variance = self._variance
        square, most = error * error, OUTLIER * variance + self._floor
        variance += self._share * ((square if square < most else most) - variance)
        if variance < self._ceiling:
            self._variance = variance
        return sqrt(variance)

    @property
    def noise(self) -> float:
        return sqrt(self._variance)

    def interrupt(self) -> None:
        """What the car did during a gap is no noise."""
        self._expected, self._change = None, 0.0
