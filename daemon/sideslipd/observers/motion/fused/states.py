"""The places in the `fused` observer's state vector."""

# The motion.
VX = 0  # m/s
VY = 1
YAW_RATE = 2  # rad/s
FORCE_FRONT = 3  # lateral, over the axle's static load
FORCE_REAR = 4
ERROR_FRONT = 5  # the force that the tire curve misses, likewise
ERROR_REAR = 6

# The road.
BANK = 7  # m/s²: g·sin(bank)
GRADE = 8  # m/s²: g·sin(grade). With no longitudinal accelerometer, all of the deceleration.
INVERSE_FRICTION = 9  # 1 / friction, in which the tire curve is more nearly linear

# The sensors' biases.
ACCEL_Y_BIAS = 10  # m/s²
YAW_RATE_BIAS = 11  # rad/s
BANK_RATE_BIAS = 12
GRADE_RATE_BIAS = 13
STEERING_OFFSET = 14  # rad

# Parameters, and the errors in the config.
STIFFNESS_FRONT = 15  # log of the cornering stiffness over the axle's static load
STIFFNESS_REAR = 16
ACCEL_SCALE = 17  # relative error of ay against vx·r: wheel radius, sensor gain, roll gradient
STEERING_SCALE = 18  # relative error of the steering ratio
ROLL_LEVER = 19  # the share of the roll arm by which rolling moves the axles sideways
MOUNTING = 20  # rad by which the accelerometers are turned to the left

STATES = 21
FRONT_STATES = (FORCE_FRONT, ERROR_FRONT, STIFFNESS_FRONT)
REAR_STATES = (FORCE_REAR, ERROR_REAR, STIFFNESS_REAR)
BIASES = range(ACCEL_Y_BIAS, STIFFNESS_FRONT)
PARAMETERS = range(STIFFNESS_FRONT, STATES)
