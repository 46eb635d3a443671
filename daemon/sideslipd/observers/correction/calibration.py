"""The sensors' biases as known so far. A car at rest does not yaw, and roads are level on the whole."""

from dataclasses import replace
from typing import Final

from sideslipd.learned import LEARNED_RANGES, Learned
from sideslipd.observers.maths import between, clamp
from sideslipd.physics.steering_rack import progression
from sideslipd.records import STEP

STILL_BEFORE_LEARNING: Final = round(0.3 / STEP)  # steps, for the body to stop rocking
BLOCK: Final = round(0.5 / STEP)  # steps in one mean
GYRO_MEMORY: Final = 20  # blocks

CALM: Final = 1.0  # m/s²: harder driving tilts the body by more than the model knows
LEVEL_SLOPE: Final = 0.2  # m/s²: a slope within this passes for bias
# Seconds of evidence.
PRIOR_TIME: Final = 1.0  # that a first guess is worth
CONVERGED_TIME: Final = 10.0  # that make a value worth storing, and that a stored one is worth
LONGEST_REST: Final = 2.0  # of one stop, since the car may be parked on a slope
MEMORY: Final = 120.0

MAX_STEERING: Final = 0.9  # rad: beyond 1.0, resolving the front forces is unstable


def corrected_steering(measured: float, scale: float, rack_progression: float, offset: float) -> float:
    """The road-wheel angle, with the learned errors of the rack and the sensor taken out."""
    return clamp(measured * (1.0 + scale + rack_progression * progression(measured)) - offset, MAX_STEERING)


class AccelBiasEstimator:
    """An accelerometer's bias, as the mean of the small slopes that it shows in calm driving."""

    def __init__(self, stored: float | None) -> None:
        self.value = stored or 0.0  # m/s²
        self.evidence = 0.0 if stored is None else CONVERGED_TIME  # s
        self._rested = 0.0

    def update(self, slope: float, accel: float, standstill: bool) -> float:
        """`accel` is the car's own. Returns the part of `slope` that has now been moved into the bias."""
        self._rested = self._rested + STEP if standstill else 0.0
        if accel > CALM or self._rested > LONGEST_REST:
            return 0.0
        worth = STEP / (1.0 + (slope / LEVEL_SLOPE) ** 4)
        self.evidence = min(self.evidence + worth, MEMORY)
        before, (low, high) = self.value, LEARNED_RANGES["accel_x_bias"]
        self.value = between(low, before + slope * worth / (self.evidence + PRIOR_TIME), high)
        return self.value - before


class Calibration:
    """`fused` refines the lateral ones, and leaves them here for the times when it cannot run."""

    def __init__(self, learned: Learned) -> None:
        self.yaw_rate_bias = learned.yaw_rate_bias or 0.0  # rad/s
        self.accel_x_bias = AccelBiasEstimator(learned.accel_x_bias)
        self.accel_y_bias = AccelBiasEstimator(learned.accel_y_bias)
        self.steering_offset = 0.0  # rad, beyond the coarse offset that sensors/ has taken off
        self.steering_scale = learned.steering_scale or 0.0
        self.steering_progression = learned.steering_progression or 0.0
        self.gyro_readings = 0  # times that `yaw_rate_bias` has been read at a standstill
        self.move_off()

    def steering(self, measured: float) -> float:
        return corrected_steering(
            measured, self.steering_scale, self.steering_progression, self.steering_offset
        )

    def record(self, learned: Learned) -> Learned:
        if self.accel_x_bias.evidence >= CONVERGED_TIME:
            learned = replace(learned, accel_x_bias=self.accel_x_bias.value)
        return replace(learned, yaw_rate_bias=self.yaw_rate_bias) if self.gyro_readings else learned

    def move_off(self) -> None:
        self._still_steps = self._blocks = 0
        self._sum = 0.0
        self._held: float | None = None

    def rest(self, gyro: float) -> None:
        """A block counts only once another follows it, since the wheels miss the first creep."""
        self._still_steps += 1
        steps = self._still_steps - STILL_BEFORE_LEARNING
        if steps <= 0:
            return
        self._sum += gyro
        if steps % BLOCK:
            return
        low, high = LEARNED_RANGES["yaw_rate_bias"]
        if self._held is not None and low < self._held < high:
            self._blocks = min(self._blocks + 1, GYRO_MEMORY)
            self.yaw_rate_bias += (self._held - self.yaw_rate_bias) / self._blocks
            self.gyro_readings += 1
        self._held, self._sum = self._sum / BLOCK, 0.0
