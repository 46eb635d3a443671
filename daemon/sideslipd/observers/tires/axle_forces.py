"""Axle forces with no tire model: the sliding-mode observer of Baffet, Charara and Lechner (2009).

State [r, Fy1, Fyw2, Fx]: the yaw rate, the front force on the body's axes, the rear force, and the whole
car's longitudinal force. Eq. 6 corrects them by the signs of the errors in yaw rate and acceleration.
The gains keep the relations of eq. 7, but are set as bandwidths, so that they scale to any car. Each step
predicts and then corrects, which is stable at gains where the paper's Euler step is not.
"""

import math
from typing import Final

from sideslipd.observers.maths import clamp
from sideslipd.observers.results import AxleForces, Body
from sideslipd.records import STEP

# Half-widths of the sign function's linear zone, which stops chattering.
YAW_RATE_ZONE: Final = 0.1  # rad/s
LATERAL_ZONE: Final = 1.0  # m/s²
LONGITUDINAL_ZONE: Final = 0.8
# Shares of the error that one step removes, within those zones.
YAW_RATE_GAIN: Final = 0.55  # Ω1
YAW_MOMENT_GAIN: Final = 0.2  # Ω4 = −Ω7
LATERAL_GAIN: Final = 0.6  # Ω5 and Ω8
# Ω12 against noise. It rises to 1 at the zone's edge, to follow a stab of the brake.
LONGITUDINAL_GAIN: Final = 0.2


def outer_wheel_offset(body: Body) -> float:
    """How far right of the middle the front force acts. Steered, it then drags the outer side back."""
    left, right, _, _ = body.loads
    return body.car.track_front / 2 * (right - left) / (left + right + 1.0)


def along_wheels(along_body: float, front: float, front_x: float, steering: float) -> float:
    """The wheels' longitudinal force. It also makes up for the drag of the steered tires' lateral force."""
    return along_body + front * math.sin(steering) + front_x * (1.0 - math.cos(steering))


class ForceObserver:
    def __init__(self, yaw_rate: float = 0.0, front: float = 0.0, rear: float = 0.0, total_x: float = 0.0):
        self._yaw_rate, self._front, self._rear, self._total_x = yaw_rate, front, rear, total_x

    def step(
        self, body: Body, yaw_rate: float, steering: float, accel_x: float, accel_y: float, front_x: float
    ) -> AxleForces:
        """`front_x` is the front wheels' own longitudinal force, as last estimated."""
        car, sine, cosine = body.car, math.sin(steering), math.cos(steering)
        mass, to_front, to_rear = car.mass, car.cg_to_front_axle, car.cg_to_rear_axle
        arm = to_front - outer_wheel_offset(body) * sine / cosine
        self._yaw_rate += STEP * (arm * self._front - to_rear * self._rear) / car.yaw_inertia  # eq. 1

        yaw_error = clamp(yaw_rate - self._yaw_rate, YAW_RATE_ZONE)
        lateral_error = clamp(accel_y - (self._front + self._rear) / mass, LATERAL_ZONE)
        couple = YAW_MOMENT_GAIN * yaw_error * car.yaw_inertia / (STEP * car.wheelbase)
        push = LATERAL_GAIN * lateral_error * mass / car.wheelbase
        self._yaw_rate += YAW_RATE_GAIN * yaw_error
        self._front += push * to_rear + couple
        self._rear += push * to_front - couple
        error = clamp(accel_x - self._total_x / mass, LONGITUDINAL_ZONE)
        gain = LONGITUDINAL_GAIN + (1 - LONGITUDINAL_GAIN) * (error / LONGITUDINAL_ZONE) ** 4
        self._total_x += gain * mass * error

        # Eq. 9, for a car whose rear wheels drive and brake too.
        front = (self._front - front_x * sine) / cosine
        return AxleForces(front, self._rear, along_wheels(self._total_x, front, front_x, steering))
