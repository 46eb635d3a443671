"""Normal loads: the observers O2N (`coupled`) and O2L (`linear`) of Doumiati et al., eq. 2 and 8 to 14.

The paper wraps both models in Kalman filters whose measurements fix every state. Only their smoothing is
left, and here the roll and pitch models do that, without adding lag.
"""

import math
from typing import Final

from sideslipd.config.vehicle import Vehicle
from sideslipd.observers.body.tilt import TiltDynamics
from sideslipd.observers.maths import between, clamp, wiener_gain
from sideslipd.observers.results import Motion
from sideslipd.records import GRAVITY, Quad

SIDEWAYS_STIFFNESS: Final = 0.45  # of a tire's carcass, as a share of its vertical stiffness
# rad. A slighter bank may be the estimate's error at the limit, or a tilted plane, where a turn adds no load.
BANK_NOISE_FLOOR: Final = 0.05
MIN_LOAD_FACTOR: Final = 0.5  # on any road that a car can turn on
MAX_LOAD_FACTOR: Final = 2.0


def load_factor_of(motion: Motion) -> float:
    """The sum of the loads over the weight.

    A banked turn is level, so the car's acceleration across the road, vx·r when it is steady, comes with one
    of −vx·r·tan(bank) normal to the road. The accelerometer gives the first, and does so in a slide too.
    """
    bank, gravity = motion.bank or 0.0, math.cos(motion.grade or 0.0)
    sine, cosine = math.sin(bank), math.cos(bank)
    turning = motion.accel_y / GRAVITY - gravity * sine
    added = -turning * sine / cosine * wiener_gain(bank, BANK_NOISE_FLOOR)
    return between(MIN_LOAD_FACTOR, gravity * cosine + added, MAX_LOAD_FACTOR)


class CoupledLoads:
    """Eq. 8, in which an axle's lateral transfer depends on its load, held to the roll model's eq. 2.

    The paper shares all the lateral transfer by axle load. That is right for the part that passes through
    the links and the tires. The part that passes through the springs follows each axle's roll stiffness.
    """

    def __init__(self, car: Vehicle) -> None:
        self._car = car
        self._weight = car.mass * GRAVITY
        self._static_front = self._weight * car.cg_to_rear_axle / car.wheelbase
        # The heights at which lateral force acts without rolling the body: the roll centres and the hubs.
        sprung = car.sprung_mass / car.mass
        hubs = car.cg_height - sprung * car.sprung_height
        self._height_front = sprung * car.roll_center_height_front + hubs
        self._height_rear = sprung * car.roll_center_height_rear + hubs

    def step(
        self, accel_x: float, accel_y: float, roll: TiltDynamics, pitch_moment: float, load_factor: float
    ) -> Quad:
        car, weight = self._car, self._weight * load_factor
        front = between(0.0, self._static_front * load_factor - pitch_moment / car.wheelbase, weight)
        rear = weight - front
        sideways = accel_y / (GRAVITY * load_factor)  # lateral force for each newton of load
        moment_front = car.roll_stiffness_front * roll.angle + car.roll_damping_front * roll.rate
        moment_rear = car.roll_stiffness_rear * roll.angle + car.roll_damping_rear * roll.rate
        # As one tire comes to carry its whole axle, its contact patch tucks under and the track narrows.
        sideways_rate = SIDEWAYS_STIFFNESS * car.tire_rate
        shift_front, shift_rear = moment_front / car.track_front, moment_rear / car.track_rear
        deflection_front = 2.0 * shift_front * shift_front / sideways_rate
        deflection_rear = 2.0 * shift_rear * shift_rear / sideways_rate
        moment_front += sideways * (front * self._height_front + deflection_front)
        moment_rear += sideways * (rear * self._height_rear + deflection_rear)
        return _split(car, front, rear, moment_front, moment_rear)


class LinearLoads:
    """Eq. 14: longitudinal and lateral transfer, each worked out as if the other were absent."""

    def __init__(self, car: Vehicle) -> None:
        self._car = car

    def step(
        self, accel_x: float, accel_y: float, roll: TiltDynamics, pitch_moment: float, load_factor: float
    ) -> Quad:
        car = self._car
        weight, lever = car.mass * GRAVITY * load_factor, car.mass * car.cg_height
        front_share = car.cg_to_rear_axle / car.wheelbase
        front = between(0.0, weight * front_share - lever * accel_x / car.wheelbase, weight)
        moment = lever * (accel_y + GRAVITY * load_factor * roll.angle)
        return _split(car, front, weight - front, moment * front_share, moment * (1 - front_share))


def _split(car: Vehicle, front: float, rear: float, moment_front: float, moment_rear: float) -> Quad:
    """Wheel loads from axle loads and roll moments. Once a wheel lifts, the other axle takes the rest."""
    spare_front = moment_front - clamp(moment_front, front * car.track_front / 2)
    spare_rear = moment_rear - clamp(moment_rear, rear * car.track_rear / 2)
    # Clamped last, so that a lifted wheel's load is exactly 0.
    shift_front = clamp((moment_front + spare_rear) / car.track_front, front / 2)
    shift_rear = clamp((moment_rear + spare_front) / car.track_rear, rear / 2)
    return front / 2 - shift_front, front / 2 + shift_front, rear / 2 - shift_rear, rear / 2 + shift_rear
