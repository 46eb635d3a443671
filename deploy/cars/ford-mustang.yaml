# Ford Mustang S550. Checked on a log of one car; the vehicle's parameters are approximate.
# That log is straight, so run `sideslipd check` on a drive with turns.
# Put ford_lincoln_base_pt.dbc, from https://github.com/commaai/opendbc, beside this file.
vehicle:
  mass: 1720
  wheelbase: 2.72
  cg_to_front_axle: 1.28
  cg_height: 0.53
  track_front: 1.582
  track_rear: 1.648
  steering_ratio: 16.0
  driven_axle: rear
  wheel_radius: 0.333  # the wheel speeds are in rad/s

bus:
  channel: can0
  dbc: ford_lincoln_base_pt.dbc

sensors:
  yaw_rate: BrakeSnData_3.VehYawComp_W_Actl
  accel_x: BrakeSnData_3.VehLongComp_A_Actl
  accel_y: BrakeSnData_3.VehLatComp_A_Actl
  # This angle counts from wherever the wheel stood at ignition, so no fixed offset is right for it.
  # Its offset is estimated anew on each drive.
  steering_wheel_angle: SteeringPinion_Data_Alt.StePinRelInit_An_Sns
  wheel_speed_fl: WheelSpeed.WhlFl_W_Meas
  wheel_speed_fr: WheelSpeed.WhlFr_W_Meas
  wheel_speed_rl: WheelSpeed.WhlRl_W_Meas
  wheel_speed_rr: WheelSpeed.WhlRr_W_Meas

messages:
  SteeringPinion_Data_Alt: {counter: StePinAn_No_Cnt, checksum: {signal: StePinAn_No_Cs, kind: ford}}
