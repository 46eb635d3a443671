"""The `fused` observer's inner values, by the names of `replay --diagnostics`."""

from typing import Final

from sideslipd.observers.kalman import Observation
from sideslipd.observers.motion.fused import states
from sideslipd.observers.motion.fused.ekf import OUTLIER, MotionEkf
from sideslipd.observers.motion.fused.slide_detector import SlideDetector
from sideslipd.observers.results import Motion

MEASUREMENTS: Final = ["accel_y", "yaw_rate", "speed"]
PARAMETERS: Final = {
    "steering_scale": states.STEERING_SCALE,
    "steering_progression": states.STEERING_PROGRESSION,
    "steering_offset": states.STEERING_OFFSET,
    "steering_play": states.STEERING_PLAY,
    "yaw_rate_bias": states.YAW_RATE_BIAS,
    "accel_y_bias": states.ACCEL_Y_BIAS,
    "accel_y_scale": states.ACCEL_SCALE,
    "imu_yaw": states.MOUNTING,
    "roll_lever": states.ROLL_LEVER,
}
COLUMNS: Final = [
    *[f"{name}_{kind}" for name in MEASUREMENTS for kind in ("innovation", "test_ratio")],
    "stiffness_front_std",
    "stiffness_rear_std",
    *[f"{name}{suffix}" for name in ["model_friction", *PARAMETERS] for suffix in ("", "_std")],
    "observability",
    "slide",
]


def diagnose(
    ekf: MotionEkf, observations: dict[str, Observation], detector: SlideDetector, motion: Motion
) -> dict[str, float]:
    """A measurement with no new sample is left out. As in PX4's EKF2, a test ratio over 1 is an outlier."""
    values = {
        "stiffness_front_std": motion.stiffness_front * ekf.std(states.STIFFNESS_FRONT),
        "stiffness_rear_std": motion.stiffness_rear * ekf.std(states.STIFFNESS_REAR),
        "model_friction": ekf.friction(),
        "model_friction_std": ekf.friction_std(),
        "observability": detector.observability,
        "slide": min(detector.slide, 1.0),
    }
    for name, observation in observations.items():
        values[f"{name}_innovation"] = observation.innovation
        values[f"{name}_test_ratio"] = observation.nis / OUTLIER**2
    for name, index in PARAMETERS.items():
        values[name], values[f"{name}_std"] = ekf.state[index], ekf.std(index)
    return values
