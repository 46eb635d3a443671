"""The wheels: drive, brakes, spin and tires. Each array has a row for each of fl, fr, rl and rr."""

import numpy as np

from tests.simulation.cars import GRAVITY
from tests.simulation.plans import STEP

WHEELS = ("fl", "fr", "rl", "rr")
FRONT = np.array([[True], [True], [False], [False]])
LEFT = np.array([[1.0], [-1.0], [1.0], [-1.0]])
OPPOSITE = [1, 0, 3, 2]

CRAWL = 3.0  # m/s. Slip is taken over this speed at least, since it has no meaning at rest.
ROLLING_RESISTANCE = 0.012
ENGINE_INERTIA = 3.0  # as that of so many wheels
SLIP_ALLOWED = 0.13  # by anti-lock brakes and traction control
RUNAWAY_SLIP = 0.9  # the engine runs out of revs


def by_axle(front, rear):
    return np.where(FRONT, front, rear)


def magic_formula(slip, shape, curvature):
    """Force over its peak. `slip` is scaled so that the curve starts with a slope of 1."""
    x = slip / shape
    return np.sin(shape * np.arctan(x - curvature * (x - np.arctan(x))))


class Wheels:
    def __init__(self, car, speed):
        self.car = car
        self.static_load = car.mass * GRAVITY * by_axle(car.front_weight, 1 - car.front_weight) / 2
        self.drive_share = by_axle(car.front_drive, 1 - car.front_drive) / 2
        self.brake_share = by_axle(car.front_brake, 1 - car.front_brake) / 2
        self.stiffness = by_axle(car.stiffness_front, car.stiffness_rear)
        self.grip = by_axle(1, car.rear_grip)
        self.rim_mass = car.wheel_inertia * (1 + ENGINE_INERTIA * self.drive_share) / car.wheel_radius**2
        self.coupling = car.differential * (self.drive_share > 0) / car.wheel_radius**2
        self.rim_speed = np.tile(speed, (4, 1))
        self.side_slip, self.slip = np.zeros((2, *self.rim_speed.shape))
        self.brake_valve, self.throttle = np.ones_like(self.slip), np.ones_like(speed)

    def push(self, engine, brakes, handbrake):
        """Drive less braking, as a force at each rim."""
        car = self.car
        locking = car.anti_lock & (self.slip < -SLIP_ALLOWED)
        self.brake_valve = np.clip(
            self.brake_valve + STEP * np.where(locking, -12 * self.brake_valve, 2), 0, 1
        )
        spinning = self.slip.max(0) > np.where(car.traction_control, SLIP_ALLOWED, RUNAWAY_SLIP)
        self.throttle = np.clip(self.throttle + STEP * np.where(spinning, -5, 2), 0, 1)
        drive = car.mass * engine * self.throttle * self.drive_share
        drive += self.coupling * (self.rim_speed[OPPOSITE] - self.rim_speed)
        braking = car.mass * brakes * self.brake_share * self.brake_valve
        return drive - braking - handbrake * self.static_load * ~FRONT

    def roll(self, push, load, friction, forward, sideways):
        """Takes each hub's velocity in its wheel's axes, and returns the tires' forces in them."""
        car, pace = self.car, np.maximum(abs(forward), CRAWL)
        self.slip = (self.rim_speed - forward) / pace
        travel = STEP / car.relaxation
        self.side_slip = (self.side_slip - travel * sideways) / (1 + travel * abs(forward))
        side_slip = self.side_slip - 0.1 * sideways * np.maximum(
            1 - abs(forward) / CRAWL, 0
        )  # damps it at rest

        overload = load / self.static_load - 1
        peak = friction * self.grip * (1 - car.grip_fade * overload)
        stiffness = self.stiffness * friction**car.surface_softening / (1 + car.stiffness_fade * overload)
        combined = np.hypot(car.slip_stiffness * self.slip, side_slip) + 1e-9
        secant = load * peak * magic_formula(stiffness / peak * combined, car.shape, car.curvature) / combined

        # The spin is too stiff for an explicit step, so the force is that at the step's end.
        push = push - ROLLING_RESISTANCE * load
        slope, give = secant * car.slip_stiffness / pace, STEP / self.rim_mass
        rim_speed = np.maximum((self.rim_speed + give * (push + slope * forward)) / (1 + give * slope), 0)
        fx = np.clip(slope * (rim_speed - forward), -peak * load, peak * load)
        self.rim_speed = np.maximum(self.rim_speed + give * (push - fx), 0)
        return fx, secant * side_slip
