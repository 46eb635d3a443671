"""How far the `fused` observer trusts each of its sources. One tuning serves all cars.

Every figure is a standard deviation unless it says otherwise. A drift is for each √s.
"""

# Bounds.
FRICTION_RANGE = (0.08, 1.6)
STIFFNESS_RANGE = (3.5, 45.0)  # 1/rad
MOST_SCALE = 0.2

# At the start.
TYPICAL_STIFFNESS_SHARE = 0.5  # a configured stiffness is often a guess: lean this far towards a typical one
TYPICAL_INERTIA_SHARE = 0.7  # likewise for the yaw inertia, an error in which would be learned as stiffness
FIRST_STIFFNESS = 0.38  # what both axles have in common
FIRST_STIFFNESS_APART = 0.14
FIRST_SLIPPERINESS = 0.56
FIRST_SIDESLIP = 0.004  # rad
FIRST_BANK = 0.2
FIRST_ACCEL_BIAS = 0.15
FIRST_YAW_RATE_BIAS = 0.005
FIRST_STEERING_OFFSET = 0.003
FIRST_ACCEL_SCALE = 0.033
FIRST_STEERING_SCALE = 0.026
FIRST_ROLL_LEVER = 0.39
TYPICAL_ROLL_LEVER = 0.058  # its starting value
ZEROED_YAW_RATE_BIAS = 0.0005  # after a standstill
RECALLED = 0.4  # a stored value's doubt, as a share of a first guess's

# The sensors: a floor, and a multiple of the measured noise, since vibration is not white.
ACCEL_NOISE = 0.3  # m/s²
ACCEL_VIBRATION = 1.4
GYRO_NOISE = 0.002  # rad/s
GYRO_VIBRATION = 6.0

# The tire curve's error, over the static load. The parts add as variances.
TIRE_ERROR = 0.012
TIRE_ERROR_OF_FORCE = 0.061
TIRE_ERROR_AT_LIMIT = 0.09  # of the force, times the square of the grip in use
TIRE_ERROR_DRIVING = 0.02  # of the lateral force times the longitudinal
TIRE_ERROR_TIGHT_TURN = 0.017  # m, by which an axle may be misplaced
TIRE_ERROR_STEERING = 0.082  # of the steering angle squared: no rack is linear out to full lock
TIRE_ERROR_YAWING = 0.038  # for each rad/s²
TIRE_ERROR_TIME = 0.19  # s that such an error lasts
RELAXATION_LENGTH = 0.3  # m that a tire rolls before its force builds up
LONGEST_RELAXATION = 0.035  # s: the Jacobian leaves this lag out, so a longer one would make the filter ring

# How the states wander.
VY_DRIFT = 0.015  # m/s
VY_DRIFT_OF_ACCEL = 0.031  # for each m/s²
YAW_RATE_DRIFT = 0.028
BANK_DRIFT = 0.13  # at ROAD_SPEED, since a road changes by the metre
ROAD_SPEED = 15.0  # m/s
BANK_HELD_ABOVE = 2.0  # m/s²: in harder turns, a surprise is more likely the tires than the road
ACCEL_BIAS_DRIFT = 0.002
YAW_RATE_BIAS_DRIFT = 5e-5
STEERING_OFFSET_DRIFT = 0.0001
STIFFNESS_DRIFT = 0.006
FRICTION_DRIFT = 0.29  # relative, while the tires have grip in hand
FRICTION_DRIFT_AT_LIMIT = 0.058
FRICTION_MEMORY = 35.0  # s after which an untested friction is back at its first guess
MOST_FRICTION_DOUBT = 3.0  # relative

# Friction and bank also change in steps. A surprise is both tire errors leaning one way, beyond their spread.
SURPRISE = 0.35  # standard deviations at which it starts
SURPRISE_FRICTION = 1.1
SURPRISE_LEAST_ACCEL = 5.2  # m/s²: the gentler the turn below this, the less it tests the friction
SURPRISE_BANK = 0.38

# A parameter learns only while its cause stands clear of the noise, which would otherwise bias it.
LEARNING_FORCE = 0.085  # over the load
LEARNING_DELAY = 0.5  # s after a fresh start, while vy finds itself
LEARNING_ACCEL = 1.0  # m/s²
LEARNING_STEERING = 0.01  # rad
LEARNING_ROLL_RATE = 0.04  # rad/s
STEERING_SCALE_BELOW = 8.0  # m/s: faster, it cannot be told from front stiffness

# The anchors, each applied as a weak measurement ten times a second.
LEVEL_ROAD = 0.63  # m/s²: roads are level on the whole,
LEVEL_ROAD_OF_BANK = 7.6  # but a clear bank is believed
GRIPPING = 0.042  # rad: the rear tires are in their linear range,
GRIPPING_OF_IMBALANCE = 18.0  # unless the steering shows that the axles slip unequally,
GRIPPING_AT_1G = 0.15  # or the turn is hard (rad, times the cube of ay/g)
IMBALANCE_OF_STEERING = 0.074  # of the steering angle squared is put down to the linkage
IMBALANCE_MEMORY = 1.2  # s
LONGEST_REST = 2.0  # s of one stop that count towards a level road

# When the observer gives up, and starts afresh.
MOST_MISFIT = 30.0  # squared errors over the sensors' variances; real drives stay under 10
PROBATION = 2.0  # s after a fresh start, in which a slide counts as one that was joined too late
SLIDE = 0.05  # rad of rear slip angle beyond a linear tire's
STEEPEST_BANK = 5.5  # m/s², or 34°
COMMON_BANK = 1.2  # m/s²: any more is not carried over a fresh start

# The outputs.
OUTPUT_LEAD = 0.0055  # s, for the half step of Euler integration and the filter's own lag
FRICTION_SHOWN_USE = 0.6  # friction is given once this share of it is in use,
FRICTION_SHOWN_DOUBT = 0.25  # and it is known this well,
FRICTION_SHOWN_TIME = 2.0  # and for this many seconds afterwards

# sideslip_std. The covariance alone misjudges real errors, so these parts are calibrated against truth.
STD_OF_COVARIANCE = 0.2
STD_OF_VIBRATION = 0.0011  # rad for each m/s² of it
STD_OF_SLIP = 0.15  # of the rear slip angle
STD_OF_CURVATURE = 0.14  # m, by which the centre of gravity may be misplaced
STD_OF_POOR_FIT = 0.0046  # rad, at the most, where the model fits the car poorly,
POOR_FIT = 0.002  # which shows as a difference of this size between the two tire errors
POOR_FIT_MEMORY = 0.5  # s
