"""The places in the `fused` observer's state vector."""

from typing import Final

# The motion.
VX: Final = 0  # m/s
VY: Final = 1
YAW_RATE: Final = 2  # rad/s
FORCE_FRONT: Final = 3  # lateral, over the axle's static load
FORCE_REAR: Final = 4
ERROR_FRONT: Final = 5  # the force that the tire curve misses, likewise
ERROR_REAR: Final = 6

# The road.
BANK: Final = 7  # m/s²: g·sin(bank)
GRADE: Final = 8  # m/s²: g·sin(grade). With no longitudinal accelerometer, all of the deceleration.
INVERSE_FRICTION: Final = 9  # 1 / friction, in which the tire curve is more nearly linear

# The sensors' biases.
ACCEL_Y_BIAS: Final = 10  # m/s²
YAW_RATE_BIAS: Final = 11  # rad/s
BANK_RATE_BIAS: Final = 12
GRADE_RATE_BIAS: Final = 13
STEERING_OFFSET: Final = 14  # rad

# Parameters, and the errors in the config.
STIFFNESS_FRONT: Final = 15  # log of the cornering stiffness over the axle's static load
STIFFNESS_REAR: Final = 16
ACCEL_SCALE: Final = 17  # relative error of ay against vx·r: wheel radius, sensor gain, roll gradient
STEERING_SCALE: Final = 18  # relative error of the steering ratio
ROLL_LEVER: Final = 19  # the share of the roll arm by which rolling moves the axles sideways
MOUNTING: Final = 20  # rad by which the accelerometers are turned to the left

STATES: Final = 21
FRONT_STATES: Final = (FORCE_FRONT, ERROR_FRONT, STIFFNESS_FRONT)
REAR_STATES: Final = (FORCE_REAR, ERROR_REAR, STIFFNESS_REAR)
BIASES: Final = range(ACCEL_Y_BIAS, STIFFNESS_FRONT)
PARAMETERS: Final = range(STIFFNESS_FRONT, STATES)
