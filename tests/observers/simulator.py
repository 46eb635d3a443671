"""A two-track car for the cases that the bundled drives lack: long drives, parking, reversing and slopes.

It shares no code with the observers, and has physics that the bundled drives leave out: Ackermann steering,
tire relaxation, load-sensitive Magic Formula tires, and contact patches that move as the body rolls.
"""

import itertools
import math
import random
from dataclasses import dataclass, field
from typing import NamedTuple

from sideslipd.records import Measurements, Sensor

G = 9.81
SUBSTEPS = 2
DT = 0.01 / SUBSTEPS

# What a user would put in the config.
PARAMETERS = {
    "mass": 1600.0,
    "wheelbase": 2.75,
    "cg_to_front_axle": 1.2,
    "cg_height": 0.56,
    "track_front": 1.56,
    "track_rear": 1.56,
    "driven_axle": "front",
    "spring_rate_front": 29000.0,
    "spring_rate_rear": 24000.0,
    "sprung_mass": 1420.0,
}
STIFFNESS_PER_LOAD = (11.0, 15.0)  # 1/rad, front and rear
RELAXATION = 0.4  # m
ROLL_STIFFNESS, ROLL_DAMPING, ROLL_INERTIA, ROLL_ARM = 98000.0, 4500.0, 450.0, 0.5
PITCH_GRADIENT = 0.005  # rad per m/s²
TIRE_RATE = 230000.0
NOISE = [
    {Sensor.YAW_RATE: 0.0015, Sensor.ACCEL_X: 0.08, Sensor.ACCEL_Y: 0.08}.get(each, 0) for each in Sensor
]


class Truth(NamedTuple):
    time: float
    vx: float
    sideslip: float
    ltr: float
    fy_front: float
    fy_rear: float
    loads: tuple


def zero(time):
    return 0.0


def ramp(*points):
    """A function of time through (time, value) points, eased so that its rate is continuous."""

    def value(time):
        for (start, before), (end, after) in itertools.pairwise(points):
            if time < end:
                share = max(time - start, 0) / (end - start)
                return before + (after - before) * (1 - math.cos(math.pi * share)) / 2
        return points[-1][1]

    return value


@dataclass
class Sensors:
    yaw_rate_bias: float = 0.0
    accel_x_bias: float = 0.0
    accel_y_bias: float = 0.0
    steering_offset: float = 0.0
    wheel_gains: tuple = (1.0, 1.0, 1.0, 1.0)
    position: tuple = (0.0, 0.0, 0.0)
    suspension: bool = False
    gear: bool = False
    signed_speeds: bool = False
    noise: random.Random = field(default_factory=lambda: random.Random(1))


def drive(
    seconds, speed, steering=zero, *, friction=None, bank=zero, grade=zero, payload=(0.0, 0.0), sensors=None
):
    """Yields (Measurements, Truth) at 100 Hz. `payload` is kg, and metres behind the front axle."""
    sensors = sensors or Sensors()
    gauss, (at_x, at_y, at_z) = sensors.noise.gauss, sensors.position
    wheelbase, half, height = PARAMETERS["wheelbase"], PARAMETERS["track_front"] / 2, PARAMETERS["cg_height"]
    mass, sprung = PARAMETERS["mass"] + payload[0], PARAMETERS["sprung_mass"] + payload[0]
    front = (PARAMETERS["mass"] * PARAMETERS["cg_to_front_axle"] + payload[0] * payload[1]) / mass
    rear = wheelbase - front
    inertia = mass * front * rear
    corners = [(front, half), (front, -half), (-rear, half), (-rear, -half)]
    nominal = [mass * G * share / wheelbase / 2 for share in (rear, rear, front, front)]
    vy = yaw_rate = accel_y = roll = roll_rate = 0.0
    slips, forces, treads = [0.0] * 4, [0.0] * 4, [0.0] * 4
    delayed = None
    for step in range(round(seconds * 100)):
        time = step / 100
        vx, angle, grip = speed(time), steering(time), friction(time) if friction else 1.0
        across, along = G * math.sin(bank(time)), G * math.sin(grade(time))
        upright = math.sqrt(G * G - across**2 - along**2)
        accel_x = (speed(time + 0.005) - speed(time - 0.005)) / 0.01 - yaw_rate * vy + along
        tangent = math.tan(angle)
        angles = [math.atan(tangent / (1 - side * tangent / wheelbase)) for side in (half, -half)] + [
            0.0,
            0.0,
        ]
        on_front = mass * (upright * rear - accel_x * height) / wheelbase
        for _ in range(SUBSTEPS):
            moment = ROLL_STIFFNESS * roll + ROLL_DAMPING * roll_rate
            shift = (moment + (mass * height - sprung * ROLL_ARM) * accel_y) / (2 * half)
            axles = ((on_front / 2, 0.6 * shift), ((mass * upright - on_front) / 2, 0.4 * shift))
            loads = tuple(max(load + side * moved, 0.0) for load, moved in axles for side in (-1, 1))
            lateral = turning = 0.0
            for wheel, ((x, y), load) in enumerate(zip(corners, loads, strict=True)):
                sine, cosine = math.sin(angles[wheel]), math.cos(angles[wheel])
                forward, sideways = vx - y * yaw_rate, vy + x * yaw_rate + ROLL_ARM * roll_rate
                rolling, sliding = forward * cosine + sideways * sine, sideways * cosine - forward * sine
                slips[wheel] = (slips[wheel] - DT * sliding / RELAXATION) / (
                    1 + DT * abs(rolling) / RELAXATION
                )
                overload = load / nominal[wheel] - 1
                peak, stiffness = (
                    grip * (1 - 0.08 * overload),
                    STIFFNESS_PER_LOAD[wheel // 2] * (1 - 0.2 * overload),
                )
                slip = slips[wheel] - 0.1 * sliding / (1 + rolling**2)  # the carcass damps a car at rest
                forces[wheel] = load * peak * math.sin(1.25 * math.atan(stiffness * slip / 1.25 / peak))
                driving = accel_x * vx > 0
                push = mass * accel_x * ((0.5, 0.0) if driving else (0.35, 0.15))[wheel // 2]
                treads[wheel] = rolling + abs(rolling) * push / (load + 500) / 30
                lateral += forces[wheel] * cosine + push * sine
                turning += x * (forces[wheel] * cosine + push * sine) + y * forces[wheel] * sine
            accel_y, yaw_accel = lateral / mass, turning / inertia
            felt = accel_y * math.cos(roll) + G * math.sin(roll)
            roll_accel = (sprung * ROLL_ARM * felt - moment) / ROLL_INERTIA
            vy += DT * (accel_y - across - vx * yaw_rate)
            yaw_rate += DT * yaw_accel
            roll_rate += DT * roll_accel
            roll += DT * roll_rate

        speeds = [
            tread * gain + gauss(0, 0.02) if abs(tread) > 0.2 else 0.0  # wheel sensors miss a slow creep
            for tread, gain in zip(treads, sensors.wheel_gains, strict=True)
        ]
        felt_x = accel_x * (1 + G * PITCH_GRADIENT) - yaw_accel * at_y - yaw_rate**2 * at_x
        felt_y = felt + yaw_accel * at_x - yaw_rate**2 * at_y - roll_accel * at_z
        measurements = Measurements(
            yaw_rate=yaw_rate + sensors.yaw_rate_bias + gauss(0, 0.0015),
            accel_x=felt_x + sensors.accel_x_bias + gauss(0, 0.08),
            accel_y=felt_y + sensors.accel_y_bias + gauss(0, 0.08),
            steering=angle + sensors.steering_offset,
            wheel_speeds=speeds if sensors.signed_speeds else [abs(tread) for tread in speeds],
            suspension=_compression(loads, mass, sprung, upright, roll) if sensors.suspension else None,
            noise=NOISE,
            reverse=speed(time + 0.5) < 0 or vx < 0 if sensors.gear else None,
        )
        ltr = (loads[0] + loads[2] - loads[1] - loads[3]) / sum(loads)
        sideslip = math.atan(vy / vx) if abs(vx) > 0.1 else 0.0
        truth = Truth(time, vx, sideslip, ltr, forces[0] + forces[1], forces[2] + forces[3], loads)
        yield delayed or measurements, truth  # the sensors are one step late
        delayed = measurements


def _compression(loads, mass, sprung, upright, roll):
    wheelbase, unladen_front = PARAMETERS["wheelbase"], PARAMETERS["cg_to_front_axle"]
    twist = (
        roll
        * PARAMETERS["track_front"]
        / 2
        * (1 - ROLL_STIFFNESS / (TIRE_RATE * PARAMETERS["track_front"] ** 2))
    )
    travel = []
    for load, share, rate in (
        (loads[0] + loads[1], 1 - unladen_front / wheelbase, PARAMETERS["spring_rate_front"]),
        (loads[2] + loads[3], unladen_front / wheelbase, PARAMETERS["spring_rate_rear"]),
    ):
        added = load - share * ((mass - sprung) * upright + PARAMETERS["sprung_mass"] * G)
        travel += [added / 2 / rate - twist, added / 2 / rate + twist]
    return tuple(travel)
