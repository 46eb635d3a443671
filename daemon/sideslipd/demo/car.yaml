# The demo's van. It and its drive are simulated.
vehicle:
  mass: 1479
  wheelbase: 2.472
  cg_to_front_axle: 1.16
  cg_height: 0.754
  track_front: 1.574
  track_rear: 1.544
  steering_ratio: 16.0
  yaw_inertia: 2473
  cornering_stiffness_front: 81006
  cornering_stiffness_rear: 92537
  driven_axle: rear
  wheel_radius: 0.344
  wheel_inertia: 1.7
  sprung_mass: 1317
  roll_inertia: 480
  pitch_inertia: 2204
  roll_center_height_front: 0.0
  roll_center_height_rear: 0.0
  roll_stiffness_front: 58720
  roll_stiffness_rear: 44755
  spring_rate_front: 33577
  spring_rate_rear: 39125
  damper_rate_front: 2406
  damper_rate_rear: 2770
  tire_rate: 212642
bus:
  channel: vcan0
  dbc: sensors.dbc
sensors:
  yaw_rate: IMU.YawRate
  accel_x: IMU.AccelX
  accel_y: IMU.AccelY
  steering_wheel_angle: STEERING.Angle
  roll_rate: IMU_BODY.RollRate
  wheel_speed_fl: WHEEL_SPEEDS.FL
  wheel_speed_fr: WHEEL_SPEEDS.FR
  wheel_speed_rl: WHEEL_SPEEDS.RL
  wheel_speed_rr: WHEEL_SPEEDS.RR
  suspension_fl: SUSPENSION.FL
  suspension_fr: SUSPENSION.FR
  suspension_rl: SUSPENSION.RL
  suspension_rr: SUSPENSION.RR
messages:
  IMU:
    counter: Counter
    checksum:
      signal: Checksum
      kind: crc8_j1850
