# Volkswagen MQB platform. UNTRIED on a car or on a log of one: it is written from the DBC alone.
# Run `sideslipd check` on a drive with turns before you trust its signs, flags or checksums.
# Put vw_mqb.dbc, from https://github.com/commaai/opendbc, beside this file.
vehicle:  # roughly a Golf 7: put in your own model's parameters
  mass: 1400
  wheelbase: 2.63
  cg_to_front_axle: 1.05
  cg_height: 0.55
  track_front: 1.54
  track_rear: 1.51
  steering_ratio: 15.6
  driven_axle: front

bus:
  channel: can0
  dbc: vw_mqb.dbc

sensors:
  # The yaw rate and the steering angle each come as a magnitude and a sign bit.
  yaw_rate:
    signal: ESP_02.ESP_Gierrate
    negative_when: {ESP_02.ESP_VZ_Gierrate: [1]}
    valid_when: {ESP_02.ESP_QBit_Gierrate: [0]}
  accel_x: {signal: ESP_02.ESP_Laengsbeschl, valid_when: {ESP_02.ESP_QBit_Laengsbeschl: [0]}}
  accel_y: {signal: ESP_02.ESP_Querbeschleunigung, valid_when: {ESP_02.ESP_QBit_Querb: [0]}}
  steering_wheel_angle:
    signal: LWI_01.LWI_Lenkradwinkel
    negative_when: {LWI_01.LWI_VZ_Lenkradwinkel: [1]}
    valid_when: {LWI_01.LWI_QBit_Lenkradwinkel: [0]}
  wheel_speed_fl: ESP_19.ESP_VL_Radgeschw_02
  wheel_speed_fr: ESP_19.ESP_VR_Radgeschw_02
  wheel_speed_rl: ESP_19.ESP_HL_Radgeschw_02
  wheel_speed_rr: ESP_19.ESP_HR_Radgeschw_02

messages:
  ESP_02: {counter: COUNTER, checksum: {signal: CHECKSUM, kind: vw_mqb}}
  LWI_01: {counter: COUNTER, checksum: {signal: CHECKSUM, kind: vw_mqb}}
