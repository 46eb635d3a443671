"""Mass and its distribution, from suspension deflection: eq. 15 and 16 of Doumiati et al.

The paper weighs the car on level ground. On a slope the springs carry only the cosine of the weight, and
some of it moves downhill; the accelerometer tells how much. An uneven load from side to side shows as lean
in the roll observer, and reaches the corner loads that way.
"""

import math
from dataclasses import replace
from typing import Final

from sideslipd.config.vehicle import Vehicle
from sideslipd.observers.maths import between, norm
from sideslipd.records import GRAVITY, STEP, Quad

WINDOW: Final = round(1.0 / STEP)  # steps in one weighing at rest
FIRST_WINDOW: Final = round(0.3 / STEP)  # a rough weighing, in time for the first valid estimate
# After a restart on the move, a growing mean stands in until the first stop, to outlast crests and dips.
LAST_WINDOW_MOVING: Final = 120 * WINDOW
GENTLE: Final = 2.0  # m/s²: above this, suspension geometry carries load past the springs
STEEPEST: Final = 5.0  # m/s² at rest, a slope of 30°
PAYLOAD_RANGE: Final = (-0.15, 2.0)  # of the unladen mass; beyond it a lift, or a wrong sensor
MIN_CHANGE: Final = 0.005  # of the mass, or of the wheelbase for the centre of gravity


class MassObserver:
    def __init__(self, unladen: Vehicle) -> None:
        self._unladen = self.car = unladen
        self._weighed_at_rest = self._at_rest = False
        self._restart()

    def step(
        self, suspension: Quad, accel_x: float, accel_y: float, load_factor: float, standstill: bool
    ) -> bool:
        """Returns whether `car` has changed. The accelerations are in the road's plane."""
        if standstill != self._at_rest:
            self._at_rest = standstill
            self._restart()
        if not standstill and (self._weighed_at_rest or self._count >= LAST_WINDOW_MOVING):
            return False
        if norm(accel_x, accel_y) > (STEEPEST if standstill else GENTLE):
            return False
        self._count += 1
        self._front += suspension[0] + suspension[1]
        self._rear += suspension[2] + suspension[3]
        self._accel_x += accel_x
        self._accel_y += accel_y
        self._load_factor += load_factor
        rough = self._count == FIRST_WINDOW and self.car is self._unladen and not self._weighed_at_rest
        if self._count % WINDOW and not rough:
            return False
        changed = self._weigh()
        if standstill and not rough:
            self._weighed_at_rest = True
            self._restart()
        return changed

    def _restart(self) -> None:
        self._count = 0
        self._front = self._rear = self._accel_x = self._accel_y = self._load_factor = 0.0

    def _weigh(self) -> bool:
        empty, count = self._unladen, self._count
        accel_x, accel_y = self._accel_x / count, self._accel_y / count
        if self._at_rest:
            normal_accel = math.sqrt(GRAVITY**2 - accel_x**2 - accel_y**2)
        else:
            normal_accel = GRAVITY * self._load_factor / count
        added_front = empty.spring_rate_front * self._front / count  # eq. 15, in N
        added_rear = empty.spring_rate_rear * self._rear / count
        sprung = (empty.sprung_mass * GRAVITY + added_front + added_rear) / normal_accel
        payload = sprung - empty.sprung_mass
        if not PAYLOAD_RANGE[0] < payload / empty.mass < PAYLOAD_RANGE[1]:
            return False
        mass = empty.mass + payload  # eq. 16

        # Moments about the front axle place the sprung mass; the unsprung mass stays where it was.
        on_rear = empty.sprung_mass * GRAVITY * empty.cg_to_front_axle + added_rear * empty.wheelbase
        sprung_moment = (on_rear - mass * empty.cg_height * accel_x) / normal_accel
        to_front = (sprung_moment + (empty.mass - empty.sprung_mass) * empty.cg_to_front_axle) / mass
        to_front = between(0.15 * empty.wheelbase, to_front, 0.85 * empty.wheelbase)
        moved = abs(to_front - self.car.cg_to_front_axle) / empty.wheelbase
        if max(abs(mass / self.car.mass - 1), moved) < MIN_CHANGE:
            return False

        # The payload's height and spread cannot be seen, so they are taken to be the body's own.
        self.car = replace(
            empty,
            mass=mass,
            sprung_mass=sprung,
            cg_to_front_axle=to_front,
            cg_to_rear_axle=empty.wheelbase - to_front,
            cg_height=(empty.mass * empty.cg_height + payload * empty.sprung_height) / mass,
            yaw_inertia=empty.yaw_inertia * mass / empty.mass,
            roll_inertia=empty.roll_inertia * sprung / empty.sprung_mass,
            pitch_inertia=empty.pitch_inertia * sprung / empty.sprung_mass,
        )
        return True
