"""How far the `fused` observer trusts each of its sources. One tuning serves all cars.

Each is a standard deviation unless it says otherwise. Process noise is for each √s.
`python -m tests.tuning` fits them: see docs/observers.md.
"""

# At the start.
TYPICAL_INERTIA_SHARE = 0.58  # lean this far from the configured yaw inertia to a typical one
INITIAL_STIFFNESS = 0.3  # relative: what both axles have in common,
INITIAL_STIFFNESS_APART = 0.091  # and what each has by itself
INITIAL_INVERSE_FRICTION = 0.49
INITIAL_BANK = 0.26  # m/s²
INITIAL_ACCEL_BIAS = 0.15  # m/s²
INITIAL_GYRO_BIAS = 0.005  # rad/s
INITIAL_STEERING_OFFSET = 0.003  # rad
INITIAL_ACCEL_SCALE = 0.03
INITIAL_STEERING_SCALE = 0.06
INITIAL_ROLL_LEVER = 0.86
INITIAL_MOUNTING = 0.022  # rad

# The sensors: a floor, and multiples of the measured noise, since vibration is not white.
ACCEL_NOISE = 0.28  # m/s²
ACCEL_VIBRATION = 3.2
GYRO_VIBRATION = 1.6

# The tire curve's parameters. tire.py has its equation.
SHARPNESS = 2.05  # n
COMBINED_FORCE = 2.9  # c
COMBINED_SLIP = 6.2  # k
SLIDING_SLOPE = 0.039  # of the stiffness, that remains in a full slide
SOFTENING = 0.35  # below a friction of 1, the stiffness goes as the friction to this power
REAR_GRIP_MARGIN = 0.094
RELAXATION_LENGTH = 0.25  # m that a tire rolls before its force builds up

# Its error, over the static load. The parts add as variances.
TIRE_ERROR_FRONT = 0.072  # more than the rear's, for the play in the steering
TIRE_ERROR_REAR = 0.0075
TIRE_ERROR_OF_FORCE = 0.068
TIRE_ERROR_YAWING = 0.13  # for each rad/s²
TIRE_ERROR_SLIDING = 0.81  # of the rear force, in a clear slide
TIRE_ERROR_TIME = 0.047  # s that such an error lasts
LINKAGE_ERROR = 0.08  # of the steering angle squared

# Process noise.
SPEED_PROCESS_NOISE = 0.015  # m/s
VX_PROCESS_NOISE_OF_ACCEL = 0.025  # m/s for each m/s²
VY_PROCESS_NOISE_OF_ACCEL = 0.014
YAW_RATE_PROCESS_NOISE = 0.012  # rad/s
BANK_PROCESS_NOISE = 0.14  # m/s²
BANK_PROCESS_NOISE_AT_LIMIT = 0.4
GRADE_PROCESS_NOISE = 0.17
GRADE_PROCESS_NOISE_OF_ACCEL = 0.027  # for each m/s² of cornering
GYRO_SLOPE_PROCESS_NOISE = 0.04  # m/s², where roll and pitch gyros carry the slopes,
GYRO_TILT = 0.017  # and rad·√s by which they may feel the yaw rate
STIFFNESS_PROCESS_NOISE = 0.0043  # relative
FRICTION_PROCESS_NOISE = 0.16  # relative
FRICTION_MEMORY = 60.0  # s after which an untested friction is back at its first guess

# A drop in the lateral force counts from these on.
DROP_FLOOR = 0.019  # m/s²
DROP_OF_NOISE = 0.74
DROP_LAG = 0.0096  # s
FRICTION_OF_DROP = 16.0  # the friction's relative process noise, for each m/s² of it

# The signs of a slide, each as the radians of rear slip that it makes plausible.
SLIDE_OF_OVERSTEER = 11.0  # for each rad
SLIDE_OF_WHEEL_SLIP = 39.0
SLIDE_OF_DROP = 1.1  # for each m/s²
SLIDE_MEMORY = 2.7  # s

LEARNING_FORCE = 0.07  # over the load, from which on the car's parameters adapt

# The two pseudo-measurements.
GRIPPING = 0.19  # rad
LEVEL_ROAD = 0.32  # m/s²

# The outputs.
OUTPUT_LEAD = 0.0054  # s
LIMIT_IMBALANCE = 0.013  # rad between the axles' slips that show the limit,
LIMIT_DROP = 0.043  # or m/s² of a drop. Friction is then given
FRICTION_SHOWN_USE = 0.64  # while this share of it is in use,
FRICTION_SHOWN_STD = 0.23  # and it is known this well.
STD_OF_COVARIANCE = 1.5  # since the errors are not white
STD_OF_BUMPS = 0.02  # m/s of vy that bumps add
STD_OF_YAW_RATE = 0.14  # m by which the centre of gravity may be misplaced
STD_OF_SLIDE = 0.29  # of the rear slip beyond a linear tire's, which a new bank can mimic
