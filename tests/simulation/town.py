"""Plans for everyday driving: streets, junctions and car parks."""

import numpy as np

from tests.simulation.manoeuvres import ANY, FRICTIONS, draw, lateral_limit
from tests.simulation.plans import Plan
from tests.simulation.racks import LOCK

LONGEST_TRIP = 110.0  # s
SWERVE = 5.0  # s at the end of a day
RUN_UP = 8.0  # s on the straight before it


class Trip(Plan):
    def __init__(self, rng, car, friction):
        super().__init__(0, friction, LONGEST_TRIP, street=True, roughness=rng.uniform(0.001, 0.006))
        self.rng, self.limit = rng, lateral_limit(car, friction)
        self.comfort = min(rng.uniform(2, 4.2), 0.55 * self.limit)  # m/s², in turns and on the pedals
        self.tightest = np.tan(LOCK) / car.wheelbase  # 1/m
        self.steepest = min(0.07, 0.12 * friction)
        self.crown = rng.choice([-1, 1, 1]) * rng.uniform(0.015, 0.04)  # rad. Its sign is the traffic's side.
        self.channels["bank"] += self.crown
        self.channels["grade"] += rng.uniform(-0.5, 0.5) * self.steepest
        for hz in rng.uniform(0.1, 0.5, 2):  # The hands are never quite still.
            self.channels["steer"] += 0.0008 * np.sin(2 * np.pi * hz * self.time)
        self.wait(rng.uniform(1, 2.5))

    def drive(self, manoeuvre):
        self.story.append((self.now, manoeuvre.__name__))
        manoeuvre(self, self.rng)

    def roam(self, until):
        while self.now < until:
            self.drive(draw(self.rng, STREETS))

    def reach(self, speed):
        return self.move(0.5 + 1.2 * abs(speed - self.value("speed")) / self.comfort, speed=speed)

    def halt(self, seconds):
        return self.reach(0).wait(1 + seconds)  # The car lags its plan by a second.

    def corner(self, curvature, angle, speed, winding):
        """Turns through about this angle, and takes `winding` seconds to turn the wheel in."""
        seconds = angle / abs(curvature * speed)
        return self.move(winding, curvature=curvature).wait(max(seconds - winding, 0))


def street(trip, rng):
    trip.ease(5, grade=rng.uniform(-1, 1) * trip.steepest, bank=trip.crown * rng.uniform(0.5, 1.3))
    speed = rng.uniform(8, 15)
    trip.reach(speed).move(1.5, curvature=rng.uniform(-0.7, 0.7) * trip.comfort / speed**2)
    trip.wait(rng.uniform(0, 2)).move(1.5, curvature=0)


def junction(trip, rng):
    """A right angle, over the crown of the other street. From rest, the car pulls away in the turn."""
    curvature = min(1 / rng.uniform(5.5, 14), 0.95 * trip.tightest)
    speed = np.sqrt(trip.comfort * rng.uniform(0.7, 1) / curvature)
    if trip.value("speed") > 0:
        trip.reach(speed).wait(0.5)
    else:
        trip.ease(2.5, speed=speed).wait(1)
    trip.ease(2, bank=-trip.crown * rng.random())
    trip.corner(rng.choice([-1, 1]) * curvature, np.pi / 2, speed, rng.uniform(1.1, 1.8))
    trip.ease(3, speed=speed + 0.8 * trip.comfort, bank=trip.crown).move(rng.uniform(1.2, 2), curvature=0)
    trip.wait(1.5)


def hasty_junction(trip, rng):
    curvature = 1 / rng.uniform(9, 22)
    speed = np.sqrt(trip.limit * rng.uniform(0.9, 1.6) / curvature)
    trip.reach(speed).wait(1).corner(rng.choice([-1, 1]) * curvature, np.pi / 2, speed, rng.uniform(1.3, 2))
    trip.move(rng.uniform(1.3, 2), curvature=0).wait(2)


def roundabout(trip, rng):
    """It slopes outward, to drain."""
    curvature = np.sign(trip.crown) / rng.uniform(9, 22)
    trip.reach(np.sqrt(trip.comfort / abs(curvature))).move(1.2, curvature=-0.6 * curvature)
    trip.corner(curvature, rng.uniform(0.5, 1.5) * np.pi, trip.value("speed"), 1.8)
    trip.move(1.8, curvature=-0.6 * curvature).move(1.2, curvature=0)


def stop(trip, rng):
    trip.halt(rng.uniform(0.5, 3))
    trip.drive(junction if rng.random() < 0.6 else street)


def speed_bump(trip, rng):
    trip.reach(rng.uniform(4.5, 8)).move(0.1, hump=rng.uniform(0.05, 0.1)).wait(3).move(0.1, hump=0)


def car_park(trip, rng):
    """Round the ends of two aisles, at or near full lock."""
    trip.reach(min(rng.uniform(2.5, 4.5), np.sqrt(trip.comfort / trip.tightest)))
    for _ in range(2):
        curvature = rng.choice([-1, 1]) * trip.tightest * rng.uniform(0.7, 1)
        trip.corner(curvature, rng.uniform(0.4, 0.8) * np.pi, trip.value("speed"), 1.6).move(1.6, curvature=0)


def reversing(trip, rng):
    """Out of a bay, from rest to rest."""
    trip.shift(-1).reach(rng.uniform(1, 2.2))
    trip.move(1.5, curvature=rng.choice([-1, 1]) * trip.tightest * rng.uniform(0.6, 1))
    trip.wait(rng.uniform(0.5, 2)).halt(0.3).shift(1).ease(2, curvature=0).reach(3)


def swerve(trip, rng):
    """Round an obstacle on the open road, and back."""
    speed = rng.uniform(18, 25)
    trip.move(speed / 3, speed=speed, grade=0).wait(RUN_UP)
    turn, seconds = rng.choice([-1, 1]) * trip.limit * rng.uniform(0.7, 1), rng.uniform(1.7, 2.1)
    trip.end = trip.now + SWERVE
    trip.wave("turn", turn, seconds, 1 / seconds).wait(0.3).wave("turn", -turn, seconds, 1 / seconds)


# Each manoeuvre's odds.
STREETS = {junction: 5, roundabout: 2, street: 2, stop: 2, speed_bump: 1.5, car_park: 1}


def _set_off(rng, car, friction):
    trip = Trip(rng, car, friction)
    trip.drive(draw(rng, {reversing: 2, car_park: 1, street: 1}))
    return trip


def day_plans(rng, car):
    """Three trips, on dry roads or wet. Two end parked, and the last in a swerve."""
    friction = rng.uniform(0.85, 1.1) if rng.random() < 0.8 else rng.uniform(0.55, 0.8)
    *errands, last = trips = [_set_off(rng, car, friction) for _ in range(3)]
    for trip in errands:
        trip.roam(until=55)
        trip.end = trip.halt(1.5).now
    last.roam(until=45)
    last.drive(swerve)
    return trips


def town_plan(rng, car):
    """Streets with any friction, then one of the random drives' manoeuvres at town speed."""
    friction = rng.uniform(*rng.choice(FRICTIONS))
    trip = _set_off(rng, car, friction)
    trip.roam(until=25)
    trip.reach(rng.uniform(8, 14)).wait(1)
    manoeuvre = draw(rng, ANY)
    trip.story.append((trip.now, manoeuvre.__name__))
    manoeuvre(trip, rng, trip.limit * rng.choice([-1, 1]))
    trip.end = trip.now + 2
    return trip


def winter_plan(rng, car):
    """Junctions on snow or ice, taken at or over the limit. The understeer looks like a slow rack."""
    trip = _set_off(rng, car, rng.uniform(0.15, 0.45))
    for _ in range(3):
        trip.drive(hasty_junction)
    trip.end = trip.now
    return trip
