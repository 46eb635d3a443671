# A Subaru from before the Global Platform. Checked on a log of one car, whose make is inferred from its frames
# and whose model is not known, so put in your own model's parameters.
# Put sample_can_spec.dbc, from https://github.com/stevendaniluk/MotecLogGenerator, beside this file.
# opendbc's Subaru files name no yaw rate.
vehicle:
  mass: 1600
  wheelbase: 2.65
  cg_to_front_axle: 1.1
  cg_height: 0.52
  track_front: 1.53
  track_rear: 1.53
  steering_ratio: 14.5
  driven_axle: all

bus:
  channel: can0
  dbc: sample_can_spec.dbc

sensors:
  yaw_rate: ID_D0.GYRO_YAW
  # The DBC has the signs of these two wrong, and the first one's scale.
  accel_x: {signal: ID_D0.ACCEL_LONG, gain: -0.716}
  steering_wheel_angle: {signal: ID_D0.STEER_ANGLE, gain: -1}
  accel_y: ID_D0.ACCEL_LAT
  wheel_speed_fl: ID_D4.WS_FL
  wheel_speed_fr: ID_D4.WS_FR
  wheel_speed_rl: ID_D4.WS_RL
  wheel_speed_rr: ID_D4.WS_RR
  reverse: ID_154.REVERSE
