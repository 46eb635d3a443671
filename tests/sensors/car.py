"""A simulated car for the situations that the recorded drives lack: reverse, full lock, drifts and hills.

It is a single-track model with saturating tires. It shares nothing with the checks that it tests.
"""

import math
import random
from pathlib import Path

from sideslipd.config.schema import Config
from sideslipd.config.vehicle import derive_vehicle
from sideslipd.records import GRAVITY, STEP, STEP_MICROS, WHEEL_SPEEDS, Fault, Sensor
from sideslipd.sensors.bank import SensorBank

MASS, INERTIA, FRONT, REAR, TRACK, RATIO = 1500, 2600, 1.2, 1.5, 1.55, 15
PARAMETERS = {
    "mass": MASS,
    "wheelbase": FRONT + REAR,
    "cg_to_front_axle": FRONT,
    "cg_height": 0.55,
    "track_front": TRACK,
    "track_rear": TRACK,
    "steering_ratio": RATIO,
    "driven_axle": "rear",
}
CONFIG = Config(Path("car.yaml"), derive_vehicle(PARAMETERS))
# Each sensor's noise, resolution and greatest bias.
SENSORS = {
    Sensor.YAW_RATE: (0.002, 0.0043, 0.015),
    Sensor.ACCEL_X: (0.08, 0.08, 0.3),
    Sensor.ACCEL_Y: (0.08, 0.08, 0.3),
    Sensor.STEERING_WHEEL_ANGLE: (0.0, 0.026, 0.1),
    **dict.fromkeys(WHEEL_SPEEDS, (0.02, 0.017, 0.0)),
}
SUBSTEPS = 4
WHIRLING = 2.5  # rad/s, which this car reaches only by spinning in reverse
SPUN = 0.5  # rad of rear slip. The drive ends there, since no engine could hold its speed.


def ramp(*points):
    """A function of time through these (time, value) points."""

    def value(time):
        (start, first) = points[0]
        for end, last in points[1:]:
            if time < end:
                return first + (last - first) * max(time - start, 0) / (end - start)
            start, first = end, last
        return first

    return value


def level(_):
    return 0.0


def drive(seconds, speed, steering=level, *, bank=level, grade=level, grip=(1, 1), catch=0, noise=1, seed=0):
    """Yields each step's sensor values. Wheel speeds are unsigned, as on most cars.

    `speed` and `steering` (at the road wheels) are functions of time. `grip` is each axle's friction, and
    `catch` is how strongly the driver countersteers against the tail's slide.
    """
    chance = random.Random(seed)
    biases = {sensor: chance.uniform(-bias, bias) for sensor, (_, _, bias) in SENSORS.items()}
    radii = [chance.uniform(0.994, 1.006) for _ in WHEEL_SPEEDS]
    vy = yaw_rate = accel_x = accel_y = 0.0
    for step in range(round(seconds / STEP)):
        time, vx = step * STEP, speed(step * STEP)
        tail = math.atan2(vy - REAR * yaw_rate, max(abs(vx), 3))
        if abs(tail) > SPUN or abs(yaw_rate) > WHIRLING:
            return
        angle = max(-0.62, min(steering(time) + catch * tail * (vx > 0), 0.62))
        before = vy
        vy, yaw_rate = _slide(vx, vy, yaw_rate, angle, bank(time), grip)
        pushed = (speed(time + STEP) - vx) / STEP - vy * yaw_rate + GRAVITY * math.sin(grade(time))
        turned = 1.07 * ((vy - before) / STEP + vx * yaw_rate + GRAVITY * math.sin(bank(time)))
        accel_x += 0.3 * (pushed - accel_x)
        accel_y += 0.3 * (turned - accel_y)
        sides = (vx - yaw_rate * TRACK / 2, vx + yaw_rate * TRACK / 2)
        fronts = (side * math.cos(angle) + (vy + FRONT * yaw_rate) * math.sin(angle) for side in sides)
        wheels = [abs(wheel) * radius for wheel, radius in zip((*fronts, *sides), radii, strict=True)]

        values = {}
        for sensor, true in zip(SENSORS, (yaw_rate, accel_x, accel_y, angle * RATIO, *wheels), strict=True):
            spread, resolution, _ = SENSORS[sensor]
            sensed = true + biases[sensor] + chance.gauss(0, noise * spread)
            too_slow = sensor in WHEEL_SPEEDS and true < 0.3
            values[sensor] = 0.0 if too_slow else round(sensed / resolution) * resolution
        yield values


def _slide(vx, vy, yaw_rate, angle, bank, grip):
    def force(slip, stiffness, friction, share):
        return -MASS * GRAVITY * share * friction * math.tanh(stiffness * slip / friction)

    rolling = max(abs(vx), 1)
    for _ in range(SUBSTEPS):
        front_slip = math.atan2(vy + FRONT * yaw_rate - vx * math.tan(angle), rolling) * math.cos(angle) ** 2
        front = force(front_slip, 10, grip[0], REAR / (FRONT + REAR)) * math.cos(angle)
        rear = force(math.atan2(vy - REAR * yaw_rate, rolling), 15, grip[1], FRONT / (FRONT + REAR))
        vy += STEP / SUBSTEPS * ((front + rear) / MASS - vx * yaw_rate - GRAVITY * math.sin(bank))
        yaw_rate += STEP / SUBSTEPS * (FRONT * front - REAR * rear) / INERTIA
    return vy, yaw_rate


def with_one_speed(steps):
    for values in steps:
        wheels = [values.pop(wheel) for wheel in WHEEL_SPEEDS]
        yield {**values, Sensor.SPEED: sum(wheels) / 4}


def spoil(steps, sensors, change, start=0.0, end=math.inf):
    """Passes those sensors through `change(value, value at the start)` for that time."""
    first = {}
    for step, values in enumerate(steps):
        if start <= step * STEP < end:
            for sensor in sensors:
                values[sensor] = change(values[sensor], first.setdefault(sensor, values[sensor]))
        yield values


def silence(steps, sensors=tuple(Sensor), start=0.0, end=math.inf):
    for step, values in enumerate(steps):
        lost = sensors if start <= step * STEP < end else ()
        yield {sensor: value for sensor, value in values.items() if sensor not in lost}


def run(steps, stored_offset=None, config=CONFIG):
    """Yields each step's measurements and faults."""
    bank = None
    for step, values in enumerate(steps):
        time = step * STEP_MICROS
        bank = bank or SensorBank(config, values, time, stored_offset)
        bank.feed(time, [(sensor, value, Fault.NONE) for sensor, value in values.items()])
        yield bank.sample(time)


def faults_in(steps):
    """The first and the last time, in seconds, at which each (sensor, fault) was reported."""
    found = {}
    for step, (_, faults) in enumerate(run(steps)):
        for fault in faults:
            found.setdefault(fault, [step * STEP, None])[1] = step * STEP
    return found


def random_drive(seed, seconds=40):
    """A driver who goes both ways, over hills and banks, on any grip, and sometimes beyond it."""
    chance = random.Random(seed)
    friction = chance.choice((0.15, 0.3, 0.6, 1.0))

    def wander(draw, shortest, longest):
        points = [(0, draw(0))]
        while (time := points[-1][0]) < seconds:
            points.append((time + chance.uniform(shortest, longest), draw(time)))
            if chance.random() < 0.5:
                points.append((points[-1][0] + chance.uniform(shortest, longest), points[-1][1]))
        return ramp(*points)

    speeds = [(0, chance.choice((0, 0, 15, 30)))]
    while speeds[-1][0] < seconds:
        time, now = speeds[-1]
        goal = chance.choice((0, 3, 8, 15, 25, 35) if now > 0 else (0, -2, -6) if now else (-2, -6, 3, 8, 25))
        time += abs(goal - now) / chance.uniform(0.5, 6 * friction) + 0.1
        speeds += [(time, goal), (time + chance.uniform(0.1, 6), goal)]
    speed = ramp(*speeds)
    demand = wander(lambda _: chance.choice((0, 0, 0.3, 0.6, 1, 1.5)) * chance.choice((-1, 1)), 0.5, 3)

    def steering(time):
        limit = friction * GRAVITY * ((FRONT + REAR) / max(speed(time) ** 2, 1) + 0.003)
        return demand(time) * min(limit, 0.6)

    return drive(
        seconds,
        speed,
        steering,
        bank=wander(lambda _: chance.uniform(-0.14, 0.14) * friction, 2, 8),
        grade=wander(lambda _: chance.uniform(-0.15, 0.15) * friction, 2, 8),
        grip=(friction, friction * chance.choice((1.0, 1.1, 1.2))),
        catch=chance.choice((0, 0.5, 1)),
        noise=chance.choice((0.2, 0.5, 1, 3)),
        seed=seed,
    )
