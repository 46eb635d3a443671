# Alfa Romeo Giulia. Checked on a log of one car; the vehicle's parameters are approximate.
# Put fca_giorgio.dbc, from https://github.com/commaai/opendbc, beside this file.
vehicle:
  mass: 1530
  wheelbase: 2.82
  cg_to_front_axle: 1.41
  cg_height: 0.52
  track_front: 1.557
  track_rear: 1.625
  steering_ratio: 12.0
  driven_axle: rear

bus:
  channel: can0
  dbc: fca_giorgio.dbc

sensors:
  # The DBC has the yaw rate's sign wrong, and both accelerations at half scale.
  yaw_rate: {signal: ABS_2.YAW_RATE, gain: -1}
  accel_x: {signal: ABS_2.LONG_ACCEL, gain: 2}
  accel_y: {signal: ABS_2.LATERAL_ACCEL, gain: 2}
  steering_wheel_angle: EPS_1.STEERING_ANGLE
  wheel_speed_fl: ABS_1.WHEEL_SPEED_FL
  wheel_speed_fr: ABS_1.WHEEL_SPEED_FR
  wheel_speed_rl: ABS_1.WHEEL_SPEED_RL
  wheel_speed_rr: ABS_1.WHEEL_SPEED_RR

messages:
  ABS_1: {counter: COUNTER, checksum: {signal: CHECKSUM, kind: crc8_j1850}}
  ABS_2: {counter: COUNTER, checksum: {signal: CHECKSUM, kind: crc8_j1850}}
  EPS_1: {counter: COUNTER, checksum: {signal: CHECKSUM, kind: crc8_j1850}}
