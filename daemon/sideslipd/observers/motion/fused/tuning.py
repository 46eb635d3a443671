"""The fitted constants of the `fused` observer. One tuning serves all cars.

`make tune` writes the values: do not edit them. Each is a standard deviation unless it says otherwise, and
process noise is for each √s. This module is not compiled, so that the tuner can set them.
"""

# Before any driving.
TYPICAL_STIFFNESS_SHARE = 0.662  # start this far from the configured stiffness to a typical car's
INITIAL_STIFFNESS = 0.356  # relative: what both axles have in common,
INITIAL_STIFFNESS_APART = 0.118  # and what each has by itself
INITIAL_STEERING_SCALE = 0.0573  # relative
INITIAL_IMU_ERROR = 0.036  # relative in scale, and rad in alignment
INITIAL_INVERSE_FRICTION = 0.67
FRICTION_MEMORY = 25.5  # s in which an untested friction returns to its initial value

# Measurement noise: a floor, and multiples of the measured noise, since vibration is not white.
ACCEL_NOISE = 0.263  # m/s²
ACCEL_VIBRATION = 2.56
GYRO_VIBRATION = 5.43

# The tire curve's parameters. tire.py has its equation.
COMBINED_FORCE = 3.47  # c
SLIDING_SLOPE = 0.0629  # of the stiffness, that remains in a full slide
SOFTENING = 0.347  # below a friction of 1, the stiffness goes as the friction to this power
REAR_GRIP_MARGIN = 0.111
RELAXATION_LENGTH = 0.348  # m that a tire rolls before its force builds up

# The errors of the tire model.
STEERING_PLAY = 0.00285  # rad
STEERING_ERROR = 0.0583  # of the angle, that the rack's curve leaves: linkage, compliance and load
BUMP_SPEED = 0.0202  # m/s at which bumps move an axle sideways
TIRE_ERROR_YAWING = 0.128  # of the static load, for each rad/s²
TIRE_ERROR_TIME = 0.0383  # s that an error lasts beyond the tire's relaxation

# Process noise.
SPEED_NOISE_OF_ACCEL = 0.0199  # m/s for each m/s²
SLOPE_NOISE = 0.0264  # m/s² of bank and grade, for each √m of road
SLOPE_NOISE_TURNING = 0.422  # m/s² for each rad/s
BANK_NOISE_AT_LIMIT = 0.145  # m/s² for each √m
SLOPE_NOISE_WITH_GYROS = 0.0391  # m/s²
STIFFNESS_NOISE = 0.0104  # relative
FRICTION_NOISE_OF_STEP = 20.8  # relative, for each m/s² of a step in the lateral force
BANK_TAIL = 12.0  # the level-road prior widens by this many times the bank, so that a clear one stands

# The slide detector.
DETECTOR_SMOOTHING = 0.149  # the share of a new value that each step takes in
OBSERVABLE_SLIP = 1.68  # times the steering's standard deviation
SMALL_ACCEL = 0.977  # m/s² that a street's crossfall explains, and that even ice gives
SLIDE_OF_SLIP = 18.8  # for each rad of oversteer, or unit of rear slip ratio
SLIDE_OF_DROP = 1.05  # for each m/s²
SLIDE_MEMORY = 5.02  # s

# sideslip_std.
STD_OF_COVARIANCE = 0.782  # times the filter's own
STD_FLOOR = 0.00319  # rad by which the rear axle may point off the body's axis, which no sensor shows
STD_OF_BANK = 0.0595  # rad for each rad of bank at the limit, where it can pass for a slide
STD_OF_START = 0.0287  # rad that a turn under way at the start may hide
