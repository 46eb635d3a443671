# A rigid two-axle truck or bus on SAE J1939. UNTRIED on a real one: it is tested on a simulated truck alone.
# There is no model of a trailer, or of a liquid or hanging load.
# Run `sideslipd check` on a drive with turns before you trust it. Keep j1939-truck.dbc beside this file.
vehicle:  # roughly an 18 t box truck, laden: put in your own parameters
  mass: 18000
  wheelbase: 5.0
  cg_to_front_axle: 3.1
  cg_height: 1.7  # the worst case: laden, and loaded high
  track_front: 2.05
  track_rear: 1.85  # between the middles of the twin wheels
  steering_ratio: 20
  driven_axle: rear
  wheel_radius: 0.5
  # A truck's tires are far softer for their load than a car's, which the defaults assume.
  cornering_stiffness_front: 400000
  cornering_stiffness_rear: 800000
  roll_center_height_front: 0.5
  roll_center_height_rear: 0.7

bus:
  channel: can0
  dbc: j1939-truck.dbc

sensors:
  # Where several nodes send one of these, choose with `source_address`. `init --log` lists them.
  yaw_rate: VDC2.YawRate
  accel_x: VDC2.LongitudinalAcceleration
  accel_y: VDC2.LateralAcceleration
  steering_wheel_angle: VDC2.SteeringWheelAngle
  # Each wheel is sent as its difference from the front axle.
  wheel_speed_fl: [EBC2.FrontAxleSpeed, EBC2.RelativeSpeedFrontLeft]
  wheel_speed_fr: [EBC2.FrontAxleSpeed, EBC2.RelativeSpeedFrontRight]
  wheel_speed_rl: [EBC2.FrontAxleSpeed, EBC2.RelativeSpeedRearLeft]
  wheel_speed_rr: [EBC2.FrontAxleSpeed, EBC2.RelativeSpeedRearRight]

output:
  channel: can1  # the output is not J1939, and would fill 40 % of a 250 kbit/s bus
  force_scale: 3
