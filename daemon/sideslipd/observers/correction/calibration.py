"""The sensors' biases as known so far, and the gyro's read afresh at each stop."""

from dataclasses import replace

from sideslipd.learned import LEARNED_RANGES, Learned
from sideslipd.observers.maths import between
from sideslipd.records import STEP

STILL_BEFORE_LEARNING = round(0.3 / STEP)  # steps, for the body to stop rocking
BLOCK = round(0.5 / STEP)  # steps in one mean
GYRO_MEMORY = 20  # blocks


class Calibration:
    """`fused` refines all of these, and leaves them here for the times when it cannot run."""

    def __init__(self, learned: Learned) -> None:
        self.yaw_rate_bias = learned.yaw_rate_bias or 0.0  # rad/s
        self.accel_x_bias = learned.accel_x_bias or 0.0  # m/s²
        self.accel_y_bias = learned.accel_y_bias or 0.0
        self.steering_offset = 0.0  # rad, beyond the zero that the sensors' own tests have found
        self.gyro_zeroed = False  # `yaw_rate_bias` was read at a standstill
        self.move_off()

    def record(self, learned: Learned) -> Learned:
        return replace(learned, yaw_rate_bias=self.yaw_rate_bias) if self.gyro_zeroed else learned

    def move_off(self) -> None:
        self._still_steps = self._blocks = 0
        self._sum = 0.0
        self._held: float | None = None

    def rest(self, gyro: float) -> None:
        """A car at rest does not yaw. A block counts once another follows, since wheels miss a slow creep."""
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
            bias = self.yaw_rate_bias + (self._held - self.yaw_rate_bias) / self._blocks
            self.yaw_rate_bias, self.gyro_zeroed = between(low, bias, high), True
        self._held, self._sum = self._sum / BLOCK, 0.0
