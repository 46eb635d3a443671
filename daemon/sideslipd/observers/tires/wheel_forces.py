"""The forces at each wheel.

With torques on the bus, the longitudinal ones come from the wheel-spin observer of Imine, M'Sirdi and Delanne
(2005), eq. 7 and 12: J·ω' = T − R·Fx, corrected by the sign of the error in wheel speed. Λ2 is negative here,
because as printed the observer diverges. Without torques, the car's force is shared out by rule.
"""

from collections.abc import Sequence
from typing import Final

from sideslipd.config.vehicle import Vehicle
from sideslipd.observers.maths import between, clamp
from sideslipd.observers.results import Body, Sensed
from sideslipd.records import STEP, Quad

SPIN_ZONE: Final = 1.0  # m/s at the tread: half-width of the sign function's linear zone
SPIN_GAIN: Final = 0.45  # Λ1, as the share of the error that one step removes
FORCE_GAIN: Final = 0.12  # −Λ2, likewise
# the front brakes' share beyond the front's load, so that the rear never locks first
BRAKE_BIAS: Final = 0.05
# m/s: a stopped wheel passes on only the torque that it needs, not what is applied
HELD_BY_BRAKE: Final = 0.3


class WheelForces:
    def __init__(self) -> None:
        self.longitudinal: Quad = (0.0, 0.0, 0.0, 0.0)  # N, from the last step
        self._spin = WheelSpinObserver()

    def step(self, body: Body, sensed: Sensed, total: float, torques: Quad | None) -> Quad:
        self.longitudinal = share_longitudinal(body.car, total, sensed.direction, body.loads)
        if torques:
            self.longitudinal = self._spin.step(body.car, torques, sensed.wheel_speeds, self.longitudinal)
        return self.longitudinal


class WheelSpinObserver:
    """Follows the force that goes into spinning each wheel up, so that a step in torque passes at once."""

    def __init__(self) -> None:
        self._speeds: list[float | None] = [None] * 4
        self._rates = [0.0] * 4  # m/s² at the tread

    def step(self, car: Vehicle, torques: Quad, wheel_speeds: Sequence[float | None], shared: Quad) -> Quad:
        """`shared` stands in for a wheel whose speed is unknown, or that stands still."""
        radius = car.wheel_radius
        forces = list(shared)
        for wheel, measured in enumerate(wheel_speeds):
            speed = self._speeds[wheel]
            if measured is None or speed is None or abs(measured) < HELD_BY_BRAKE:
                self._speeds[wheel], self._rates[wheel] = measured, 0.0
                continue
            speed += STEP * self._rates[wheel]
            error = clamp(measured - speed, SPIN_ZONE)
            self._speeds[wheel] = speed + SPIN_GAIN * error
            self._rates[wheel] += FORCE_GAIN * error / STEP
            # Drive less brake is counted along the way that the wheel turns.
            torque = torques[wheel] if measured > 0 else -torques[wheel]
            forces[wheel] = (torque - car.wheel_inertia * self._rates[wheel] / radius) / radius
        return forces[0], forces[1], forces[2], forces[3]


def share_longitudinal(car: Vehicle, total: float, direction: float, loads: Quad) -> Quad:
    """By driven axle and brake balance. An open differential and a brake circuit treat both sides alike."""
    front_share = (loads[0] + loads[1]) / (loads[0] + loads[1] + loads[2] + loads[3])
    if total * direction < 0:
        front_share = between(0.0, front_share + BRAKE_BIAS, 1.0)
    elif car.driven_axle != "all":
        front_share = float(car.driven_axle == "front")
    front = total * front_share / 2
    rear = total / 2 - front
    return front, front, rear, rear


def share_lateral(front: float, rear: float, loads: Quad) -> Quad:
    """An axle's two tires run at nearly one slip angle, so their forces follow their loads."""
    fl, fr, rl, rr = loads
    # The share comes first: it is exactly 1 beside a lifted wheel, which is then left exactly no force.
    front_left = front * (fl / (fl + fr)) if fl else 0.0
    rear_left = rear * (rl / (rl + rr)) if rl else 0.0
    return front_left, front - front_left, rear_left, rear - rear_left
