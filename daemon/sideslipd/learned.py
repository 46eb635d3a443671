"""What the cascade learns about a car as it drives, and is worth keeping over a restart."""

from dataclasses import dataclass
from typing import Final


@dataclass(frozen=True, slots=True)
class Learned:
    """None means not learned yet. A bias or an offset is what the sensor reads when the truth is zero."""

    yaw_rate_bias: float | None = None  # rad/s
    accel_x_bias: float | None = None  # m/s²
    accel_y_bias: float | None = None
    steering_offset: float | None = None  # rad at the road wheels
    wheel_scale_fl: float | None = None  # true speed over reported speed, relative to the four wheels' mean
    wheel_scale_fr: float | None = None
    wheel_scale_rl: float | None = None
    wheel_scale_rr: float | None = None
    stiffness_front: float | None = None  # N/rad for the axle
    stiffness_rear: float | None = None
    # Where the config's ratio gives the road-wheel angle δ₀, the true one is
    # δ₀ · (1 + steering_scale + steering_progression · steering_rack.progression(δ₀)).
    steering_scale: float | None = None
    steering_progression: float | None = None


# The cascade never learns a value outside these, so a stored one outside them is damaged.
LEARNED_RANGES: Final = {
    "yaw_rate_bias": (-0.06, 0.06),
    "accel_x_bias": (-1.0, 1.0),
    "accel_y_bias": (-1.0, 1.0),
    "steering_offset": (-3.0, 3.0),
    "wheel_scale_fl": (0.9, 1.1),
    "wheel_scale_fr": (0.9, 1.1),
    "wheel_scale_rl": (0.9, 1.1),
    "wheel_scale_rr": (0.9, 1.1),
    "stiffness_front": (1e2, 1e8),
    "stiffness_rear": (1e2, 1e8),
    "steering_scale": (-0.25, 0.25),
    "steering_progression": (-0.2, 0.9),
}
