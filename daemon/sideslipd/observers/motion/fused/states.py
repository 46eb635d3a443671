"""The places in the `fused` observer's state vector."""

VY = 0  # m/s
YAW_RATE = 1  # rad/s
ERROR_FRONT = 2  # the force that the tire curve misses, over the axle's static load
ERROR_REAR = 3
BANK = 4  # m/s²: g·sin(bank)
ACCEL_BIAS = 5  # m/s²
YAW_RATE_BIAS = 6  # rad/s
STEERING_OFFSET = 7  # rad
STIFFNESS_FRONT = 8  # log of the cornering stiffness over the axle's static load
STIFFNESS_REAR = 9
SLIPPERINESS = 10  # 1 / friction, in which the tire curve is more nearly linear
ACCEL_SCALE = 11  # relative error of ay against vx·r: wheel radius, sensor gain, roll gradient
STEERING_SCALE = 12  # relative error of the steering ratio
ROLL_LEVER = 13  # the share of the roll arm by which rolling moves the axles sideways
STATES = 14
