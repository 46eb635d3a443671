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

# The sensors' errors.
ACCEL_Y_BIAS: Final = 10  # m/s²
YAW_RATE_BIAS: Final = 11  # rad/s
BANK_RATE_BIAS: Final = 12
GRADE_RATE_BIAS: Final = 13
STEERING_OFFSET: Final = 14  # rad
STEERING_SCALE: Final = 15  # relative error of the road-wheel angle on centre,
STEERING_PROGRESSION: Final = 16  # and what the rack adds to it toward full lock
STEERING_PLAY: Final = 17  # rad by which the road wheels trail the sensor, once the play is taken up

# The tires, which adapt only where their slip is observable, as does the friction.
STIFFNESS_FRONT: Final = 18  # log of the cornering stiffness over the axle's static load
STIFFNESS_REAR: Final = 19

# The IMU's errors that only cornering shows.
ACCEL_SCALE: Final = 20  # relative error of ay against vx·r: wheel radius, sensor gain, roll gradient
ROLL_LEVER: Final = 21  # the share of the roll arm by which rolling moves the axles sideways
MOUNTING: Final = 22  # rad by which the accelerometers are turned to the left

STATES: Final = 23
