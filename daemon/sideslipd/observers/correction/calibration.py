"""The sensors' errors as known so far: several observers learn them, and the correction takes them out."""

from dataclasses import dataclass, field, replace

from sideslipd.learned import Learned
from sideslipd.records import WHEELS

WORTH_KEEPING = 10.0  # s of evidence that make a value worth storing, and that a stored one is worth


@dataclass(slots=True)
class Calibration:
    yaw_rate_bias: float = 0.0  # rad/s
    accel_x_bias: float = 0.0  # m/s²
    accel_y_bias: float = 0.0
    steering_offset: float = 0.0  # rad at the road wheels
    wheel_scales: list[float] = field(default_factory=lambda: [1.0] * 4)
    # The evidence behind them.
    gyro_zeroed: bool = False  # its bias has been read at a standstill
    level_time: float = 0.0  # s behind accel_x_bias
    rolling_time: float = 0.0  # s behind wheel_scales

    @classmethod
    def recall(cls, learned: Learned) -> "Calibration":
        scales = [getattr(learned, f"wheel_scale_{wheel}") for wheel in WHEELS]
        return cls(
            learned.yaw_rate_bias or 0.0,
            learned.accel_x_bias or 0.0,
            learned.accel_y_bias or 0.0,
            learned.steering_offset or 0.0,
            [scale or 1.0 for scale in scales],
            level_time=0.0 if learned.accel_x_bias is None else WORTH_KEEPING,
            rolling_time=0.0 if None in scales else WORTH_KEEPING,
        )

    def record(self, learned: Learned) -> Learned:
        """Updates `learned` with the values that have enough evidence behind them."""
        if self.gyro_zeroed:
            learned = replace(learned, yaw_rate_bias=self.yaw_rate_bias)
        if self.level_time >= WORTH_KEEPING:
            learned = replace(learned, accel_x_bias=self.accel_x_bias)
        if self.rolling_time >= WORTH_KEEPING:
            fl, fr, rl, rr = self.wheel_scales
            learned = replace(
                learned, wheel_scale_fl=fl, wheel_scale_fr=fr, wheel_scale_rl=rl, wheel_scale_rr=rr
            )
        return learned
