"""What several monitors share: their rate, and the levels of motion that they tell apart."""

from typing import Final

from sideslipd.records import STEP

CHECK_STEPS: Final = 4  # the monitors run on every fourth step
CHECK_PERIOD: Final = CHECK_STEPS * STEP  # s
SMOOTHING: Final = CHECK_PERIOD / 0.1  # share of each new sample
DEBOUNCE_TIME: Final = 0.3  # s of disagreement that are more than a glitch
HEALING_TIME: Final = 0.8  # s of agreement that clear a fault

STRAIGHT_YAW_RATE: Final = 0.03  # rad/s
TURNING: Final = 0.06  # rad/s, more than a gyro's bias
HIGH_YAW_RATE: Final = 0.5  # rad/s, at which the lateral velocity shows in accel_x

LOW_ACCEL: Final = 0.5  # m/s², less than tires give on ice. Below it, accelerometers show slope and bias.
EXCITING_ACCEL: Final = 1.2  # m/s², from which agreement counts
STEEP_GRADE: Final = 1.8  # m/s² that the road may put between accel_x and the change of speed
GENTLE_ACCEL: Final = 2.0  # m/s²: a car that corners no harder is not coming out of a slide

ROLLING_SLIP: Final = 0.04  # between the axles
SKIDDING: Final = 0.15  # more slip than unequal tires mimic
UNEQUAL_TIRES: Final = 0.004  # rad/m of curvature that ordinary wear mimics
SCALE_TOLERANCE: Final = 0.25  # the share by which two sizes may differ, and still agree
WHEEL_TOLERANCE: Final = 0.1  # likewise for two speeds
UNIT_FACTOR: Final = 5.0  # a reading that is off by more is in another unit, such as g or degrees
