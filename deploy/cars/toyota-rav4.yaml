# Toyota RAV4, fourth generation. Checked on a log of one car; the vehicle's parameters are approximate.
# That log is nearly straight, so run `sideslipd check` on a drive with turns.
# opendbc keeps only the templates of its DBC. Make it beside this file:
#     git clone --depth 1 https://github.com/commaai/opendbc /tmp/opendbc
#     PYTHONPATH=/tmp/opendbc python3 > toyota_new_mc_pt_generated.dbc \
#         -c "import opendbc; print(opendbc.get_generated_dbcs()['toyota_new_mc_pt_generated'])"
# opendbc 0.3.1, on PyPI, is too old to have the wheels' fault flags.
vehicle:
  mass: 1790
  wheelbase: 2.65
  cg_to_front_axle: 1.17
  cg_height: 0.66
  track_front: 1.57
  track_rear: 1.57
  steering_ratio: 16.88
  driven_axle: front

bus:
  channel: can0
  dbc: toyota_new_mc_pt_generated.dbc

sensors:
  yaw_rate: KINEMATICS.YAW_RATE
  # Both accelerations point backwards in the DBC.
  accel_x: {signal: KINEMATICS.ACCEL_X, gain: -1}
  accel_y: {signal: KINEMATICS.ACCEL_Y, gain: -1}
  steering_wheel_angle:
    signal: [STEER_ANGLE_SENSOR.STEER_ANGLE, STEER_ANGLE_SENSOR.STEER_FRACTION]
  wheel_speed_fl: {signal: WHEEL_SPEEDS.WHEEL_SPEED_FL, valid_when: {WHEEL_SPEEDS.WHEEL_SPEED_FL_FAULT: [0]}}
  wheel_speed_fr: {signal: WHEEL_SPEEDS.WHEEL_SPEED_FR, valid_when: {WHEEL_SPEEDS.WHEEL_SPEED_FR_FAULT: [0]}}
  wheel_speed_rl: {signal: WHEEL_SPEEDS.WHEEL_SPEED_RL, valid_when: {WHEEL_SPEEDS.WHEEL_SPEED_RL_FAULT: [0]}}
  wheel_speed_rr: {signal: WHEEL_SPEEDS.WHEEL_SPEED_RR, valid_when: {WHEEL_SPEEDS.WHEEL_SPEED_RR_FAULT: [0]}}

messages:
  # Each ends in a checksum that the DBC leaves out.
  KINEMATICS: {checksum: {kind: toyota}}
  STEER_ANGLE_SENSOR: {checksum: {kind: toyota}}
