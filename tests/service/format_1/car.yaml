vehicle:
  mass: 1479
  wheelbase: 2.472
  cg_to_front_axle: 1.16
  cg_height: 0.754
  track_front: 1.574
  track_rear: 1.544
  steering_ratio: 16
bus:
  channel: can0
  dbc: ../../drives/sim_sensors.dbc
sensors:
  yaw_rate: {signal: IMU.YawRate, gain: -1, offset: 0.5}
  accel_y: {signal: IMU.AccelY, unit: m/s2}
  steering_wheel_angle: STEERING.Angle
  speed:
    signal: [{signal: WHEEL_SPEEDS.RL, gain: 0.5}, {signal: WHEEL_SPEEDS.RR, gain: 0.5}]
