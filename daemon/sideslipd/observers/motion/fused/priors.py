"""What production sensors and cars are like, as standard deviations. These are not fitted."""

from typing import Final

# An ESC's sensors.
ACCEL_BIAS: Final = 0.15  # m/s²
GYRO_BIAS: Final = 0.005  # rad/s
GYRO_BIAS_AFTER_STOP: Final = 0.0005
GYRO_NOISE: Final = 0.002
STEERING_OFFSET: Final = 0.003  # rad at the road wheels, once the coarse offset is taken off
# Their biases drift with the temperature, by so much for each √s.
ACCEL_BIAS_DRIFT: Final = 0.002
GYRO_BIAS_DRIFT: Final = 5e-5
STEERING_OFFSET_DRIFT: Final = 1e-4

# A car.
ROLL_LEVER: Final = 2.0  # of the roll arm: the whole range that it may take
