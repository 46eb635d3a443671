"""What no car and no public road exceeds, and the speeds below which the relations say little."""

import math
from typing import Final

from sideslipd.records import SUSPENSIONS, WHEEL_SPEEDS, WHEEL_TORQUES, Sensor

STOPPED: Final = 0.7  # m/s: below it, the car may change direction
MOVING: Final = 2.0  # m/s: below it, wheel speeds are too coarse to compare
FASTEST_ROLL_BACK: Final = 4.0  # m/s backwards when not in reverse gear
FASTEST_REVERSE: Final = 10.0  # m/s
FULL_LOCK: Final = 1.2  # rad at the road wheels
GREATEST_GRIP: Final = 12.0  # m/s² of braking
STEEPEST_BANK: Final = 3.0  # m/s² of gravity across the car
STEEPEST_GRADE: Final = 2.2  # m/s² along it


class Limits:
    """What one sensor can read."""

    def __init__(self, magnitude: float, jump: float, slew: float) -> None:
        self.magnitude = magnitude  # a sample beyond this is implausible
        self.jump = jump  # a sample may differ from the last by this much, plus its noise,
        self.slew = slew  # plus this much each second. More is a spike.


_BODY_RATE: Final = Limits(magnitude=5.0, jump=0.3, slew=20.0)

LIMITS: Final = {
    Sensor.YAW_RATE: Limits(magnitude=3.5, jump=0.05, slew=6.0),
    Sensor.ACCEL_X: Limits(magnitude=40.0, jump=6.0, slew=150.0),
    Sensor.ACCEL_Y: Limits(magnitude=40.0, jump=4.0, slew=150.0),
    Sensor.ACCEL_Z: Limits(magnitude=80.0, jump=15.0, slew=1000.0),
    Sensor.ROLL_RATE: _BODY_RATE,
    Sensor.PITCH_RATE: _BODY_RATE,
    Sensor.STEERING_WHEEL_ANGLE: Limits(magnitude=20.0, jump=0.3, slew=35.0),
    Sensor.ROAD_WHEEL_ANGLE: Limits(magnitude=FULL_LOCK, jump=0.03, slew=2.5),
    Sensor.SPEED: Limits(magnitude=125.0, jump=1.5, slew=30.0),
    Sensor.REVERSE: Limits(magnitude=1e9, jump=math.inf, slew=0.0),
    **dict.fromkeys(WHEEL_SPEEDS, Limits(magnitude=125.0, jump=1.5, slew=300.0)),
    **dict.fromkeys(SUSPENSIONS, Limits(magnitude=0.4, jump=0.02, slew=5.0)),
    **dict.fromkeys(WHEEL_TORQUES, Limits(magnitude=30_000.0, jump=math.inf, slew=0.0)),
}
