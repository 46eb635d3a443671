"""Finds a steering angle that reads far too little, as radians taken for degrees do.

The residual is the angle that a turn needs, beyond the largest that the sensor has read. A drift may hold the
wheel straight, but it was steered into. The turn counts from the straightest driving so far, because a sensor
that counts from ignition reads 0 under a held wheel. One that reads far too much leaves its range instead.
"""

import math

from sideslipd.physics.limits import MOVING
from sideslipd.records import Fault, Sensor
from sideslipd.sensors.monitors.debounce import Debounce
from sideslipd.sensors.monitors.monitor import Monitor
from sideslipd.sensors.monitors.signals import Signals
from sideslipd.sensors.monitors.thresholds import (
    DEBOUNCE_TIME,
    LOW_ACCEL,
    SCALE_TOLERANCE,
    STRAIGHT_YAW_RATE,
    UNIT_FACTOR,
)


class SteeringScaleMonitor(Monitor):
    def __init__(self, steering: Sensor) -> None:
        super().__init__()
        self._steering = steering
        self._debounce = Debounce()
        self._largest_read, self._least_needed, self._needed = 0.0, math.inf, 0.0  # rad at the road wheels

    def update(self, now: Signals) -> None:
        if not (now.speed > MOVING and now.yaw_gain > 0) or math.isnan(now.raw_steering + now.gyro):
            return
        self._largest_read = max(self._largest_read, abs(now.raw_steering))
        self._least_needed = min(self._least_needed, (abs(now.gyro) + STRAIGHT_YAW_RATE) / now.yaw_gain)
        cornering = abs(now.gyro) * now.speed
        grips = cornering > LOW_ACCEL and abs(abs(now.accel_y) - cornering) < SCALE_TOLERANCE * cornering
        if grips:  # Once it has failed, only a reading to match the tightest turn heals it.
            needed = abs(now.gyro) / now.yaw_gain - self._least_needed
            self._needed = max(needed, self._needed) if self._debounce.failed else needed
        if not 0 < UNIT_FACTOR * self._largest_read < self._needed:  # An exact 0 is a frozen sensor's.
            self._debounce.reset()
        elif grips:
            self._debounce.fail(DEBOUNCE_TIME)
        self.faults = {self._steering: Fault.WRONG_SCALE} if self._debounce.failed else {}
