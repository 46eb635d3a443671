"""What each sensor can physically read, on any car. SI units and radians."""

import math
from typing import NamedTuple

from sideslipd.records import SUSPENSIONS, WHEEL_SPEEDS, WHEEL_TORQUES, Sensor


class Limits(NamedTuple):
    magnitude: float  # a sample beyond this is implausible
    jump: float  # a sample may differ from the last by this much, plus its noise,
    slew: float  # plus this much each second. More is a spike.


_BODY_RATE = Limits(magnitude=5.0, jump=0.3, slew=20.0)

LIMITS = {
    Sensor.YAW_RATE: Limits(magnitude=3.5, jump=0.05, slew=6.0),
    Sensor.ACCEL_X: Limits(magnitude=40.0, jump=6.0, slew=150.0),
    Sensor.ACCEL_Y: Limits(magnitude=40.0, jump=4.0, slew=150.0),
    Sensor.ACCEL_Z: Limits(magnitude=80.0, jump=15.0, slew=1000.0),
    Sensor.ROLL_RATE: _BODY_RATE,
    Sensor.PITCH_RATE: _BODY_RATE,
    Sensor.STEERING_WHEEL_ANGLE: Limits(magnitude=20.0, jump=0.3, slew=35.0),
    Sensor.ROAD_WHEEL_ANGLE: Limits(magnitude=1.2, jump=0.03, slew=2.5),
    Sensor.SPEED: Limits(magnitude=125.0, jump=1.5, slew=30.0),
    Sensor.REVERSE: Limits(magnitude=1e9, jump=math.inf, slew=0.0),
    **dict.fromkeys(WHEEL_SPEEDS, Limits(magnitude=125.0, jump=1.5, slew=300.0)),
    **dict.fromkeys(SUSPENSIONS, Limits(magnitude=0.4, jump=0.02, slew=5.0)),
    **dict.fromkeys(WHEEL_TORQUES, Limits(magnitude=30_000.0, jump=math.inf, slew=0.0)),
}
