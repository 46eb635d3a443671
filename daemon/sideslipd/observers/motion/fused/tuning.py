"""The fitted constants of the `fused` observer. One tuning serves all cars.

`make tune` writes the values: do not edit them. Each is a standard deviation unless it says otherwise, and
process noise is for each √s. This module is not compiled, so that the tuner can set them.
"""

# Before any driving.
TYPICAL_STIFFNESS_SHARE = 0.661  # start this far from the configured stiffness to a typical car's
INITIAL_STIFFNESS = 0.36  # relative: what both axles have in common,
INITIAL_STIFFNESS_APART = 0.12  # and what each has by itself
INITIAL_STEERING_SCALE = 0.0575  # relative
INITIAL_IMU_ERROR = 0.0356  # relative in scale, and rad in alignment
INITIAL_INVERSE_FRICTION = 0.664
FRICTION_MEMORY = 25.7  # s in which an untested friction returns to its initial value

# Measurement noise: a floor, and multiples of the measured noise, since vibration is not white.
ACCEL_NOISE = 0.26  # m/s²
ACCEL_VIBRATION = 2.62
GYRO_VIBRATION = 5.21

# The tire curve's parameters. tire.py has its equation.
COMBINED_FORCE = 3.53  # c
SLIDING_SLOPE = 0.0611  # of the stiffness, that remains in a full slide
SOFTENING = 0.347  # below a friction of 1, the stiffness goes as the friction to this power
REAR_GRIP_MARGIN = 0.11
RELAXATION_LENGTH = 0.348  # m that a tire rolls before its force builds up

# The errors of the tire model.
STEERING_PLAY = 0.00293  # rad
STEERING_ERROR = 0.057  # of the angle, that the rack's curve leaves: linkage, compliance and load
BUMP_SPEED = 0.0203  # m/s at which bumps move an axle sideways
TIRE_ERROR_YAWING = 0.128  # of the static load, for each rad/s²
TIRE_ERROR_TIME = 0.0391  # s that an error lasts beyond the tire's relaxation

# Process noise.
SPEED_NOISE_OF_ACCEL = 0.0198  # m/s for each m/s²
SLOPE_NOISE = 0.0272  # m/s² of bank and grade, for each √m of road
SLOPE_NOISE_TURNING = 0.426  # m/s² for each rad/s
BANK_NOISE_AT_LIMIT = 0.145  # m/s² for each √m
BANK_NOISE_OF_STEP = 2.92  # m/s² for each m/s² of a drop in force that the tires cannot explain
SLOPE_NOISE_WITH_GYROS = 0.0391  # m/s²
STIFFNESS_NOISE = 0.0104  # relative
FRICTION_NOISE_OF_STEP = 20.3  # relative, for each m/s² of a step in the lateral force
BANK_TAIL = 13.2  # the level-road prior widens by this many times the bank, so that a clear one stands

# The slide detector.
DETECTOR_SMOOTHING = 0.148  # the share of a new value that each step takes in
OBSERVABLE_SLIP = 1.66  # times the steering's standard deviation
SMALL_ACCEL = 0.934  # m/s² that crossfall explains and that even ice gives. A larger drop is a slide.
SLIDE_OF_SLIP = 17.8  # for each rad of oversteer, or unit of rear slip ratio
SLIDE_MEMORY = 5.01  # s

# sideslip_std.
STD_OF_COVARIANCE = 0.812  # times the filter's own
STD_FLOOR = 0.00318  # rad by which the rear axle may point off the body's axis, which no sensor shows
STD_OF_BANK = 0.0595  # rad for each rad of bank at the limit, where it can pass for a slide
STD_OF_START = 0.0287  # rad that a turn under way at the start may hide
