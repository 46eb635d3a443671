"""A rigid body with six degrees of freedom on four sprung wheels, integrated for many cars at once.

Velocities and forces are those of the centre of gravity, in a frame that lies in the road's surface and
points where the car does. Roll, pitch and heave are the body's, against that frame. The wheels have no mass
of their own in heave, so there is no wheel hop.
"""

from dataclasses import fields

import numpy as np

from tests.simulation.cars import GRAVITY
from tests.simulation.driver import Driver
from tests.simulation.plans import CHANNELS, STEP
from tests.simulation.road import Road
from tests.simulation.wheels import CRAWL, FRONT, LEFT, OPPOSITE, WHEELS, Wheels, by_axle

RECORD_EVERY = 2  # steps
SPUN = np.radians(45)  # of sideslip
TIPPED = np.radians(12)  # of roll


class Body:
    def __init__(self, car, setting, plan):
        self.car = car
        self.road = Road(setting, plan["bank"], plan["grade"])
        self.driver, self.wheels = Driver(car, setting), Wheels(car, plan["speed"])

        self.x, track = by_axle(car.to_front, -car.to_rear), by_axle(car.track_front, car.track_rear)
        self.y, self.roll_arm = LEFT * track / 2, car.roll_arm
        self.yaw_inertia = car.yaw_index * car.mass * car.to_front * car.to_rear
        self.roll_inertia = car.mass * (car.roll_radius * car.track) ** 2
        corner_mass, ride = self.wheels.static_load / GRAVITY, 2 * np.pi * car.ride_frequency
        self.spring, self.damper = corner_mass * ride**2, 2 * car.ride_damping * corner_mass * ride
        front_share = car.front_weight + car.front_roll_bias
        roll_stiffness = car.mass * self.roll_arm * (1 / car.roll_gradient + GRAVITY)
        self.anti_roll = roll_stiffness * by_axle(front_share, 1 - front_share) / track**2 - self.spring / 2
        self.linkage = -LEFT * by_axle(car.roll_center_front, car.roll_center_rear) / track

        self.vx = plan["speed"].copy()
        self.vy, self.vz, self.yaw_rate, self.turn, self.heave = np.zeros((5, car.mass.size))
        self.roll, self.roll_rate, self.pitch, self.pitch_rate = np.zeros((4, car.mass.size))
        self.axle_force, self.ground = np.zeros_like(self.x), self.road.heights(self.x)

    def loads(self):
        ground = self.road.heights(self.x)
        squeeze = ground - self.heave - self.y * self.roll + self.x * self.pitch
        rate = (ground - self.ground) / STEP - self.vz - self.y * self.roll_rate + self.x * self.pitch_rate
        self.ground = ground
        sprung = self.spring * squeeze + self.anti_roll * (squeeze - squeeze[OPPOSITE]) + self.damper * rate
        return np.maximum(self.wheels.static_load + sprung + self.linkage * self.axle_force, 0)

    def wheel_angles(self, steer):
        car = self.car
        front = steer / (1 - car.ackermann * steer * self.y / car.wheelbase)
        front -= car.compliance * self.axle_force / (2 * self.wheels.static_load)
        return np.where(FRONT, front, car.roll_steer * self.roll)

    def step(self, plan):
        """Moves on by one step. Returns the values at its start: a car's, and each wheel's."""
        car, vx, vy, r = self.car, self.vx, self.vy, self.yaw_rate
        speed = np.hypot(vx, vy)
        up, p, q = self.road.advance(plan, speed, self.turn / np.maximum(speed, CRAWL), r)
        rear_slip = np.arctan2(vy - car.to_rear * r, np.maximum(vx, CRAWL))
        steer = self.driver.steering(plan, speed, self.turn, up[1], rear_slip)
        push = self.wheels.push(*self.driver.pedals(plan, speed, up[0]))

        # The centre of gravity moves over the contact patches as the body rolls and pitches.
        x, y = self.x - car.height * self.pitch, self.y + self.roll_arm * self.roll
        hub_x = vx - r * y - car.height * (self.pitch_rate + q)
        hub_y = vy + r * x + self.roll_arm * self.roll_rate + car.height * p
        angle, fz = self.wheel_angles(steer), self.loads()
        sin, cos = np.sin(angle), np.cos(angle)
        forward, sideways = cos * hub_x + sin * hub_y, cos * hub_y - sin * hub_x
        # In reverse, a wheel is the mirror image of one that rolls forwards. Its speed has no sign.
        fx, fy = self.wheels.roll(push, fz, plan["friction"], plan["gear"] * forward, sideways)
        fx *= plan["gear"]
        along, across = cos * fx - sin * fy, sin * fx + cos * fy
        self.axle_force = across + across[OPPOSITE]

        fx_total, fy_total = along.sum(0), across.sum(0)
        ax, ay, az = (fx_total - car.drag * vx * speed) / car.mass, fy_total / car.mass, fz.sum(0) / car.mass
        now = {
            "vx": vx, "vy": vy, "vz": self.vz, "steer": steer, "friction": plan["friction"],
            "roll": self.roll, "roll_change": self.roll_rate, "fx_total": fx_total, "gear": plan["gear"],
            "pitch": self.pitch, "pitch_change": self.pitch_rate,
            "ax": ax, "ay": ay, "az": az, "p": p, "q": q, "r": r, "up_x": up[0], "up_y": up[1],
        }  # fmt: skip
        at_wheels = {"fx": fx, "fy": fy, "fz": fz, "wheel_speed": self.wheels.rim_speed, "road": self.ground}

        ax, ay, az = ax - GRAVITY * up[0], ay - GRAVITY * up[1], az - GRAVITY * up[2]
        self.turn = (vx * ay - vy * ax) / np.maximum(speed, CRAWL)
        self.vx = vx + STEP * (ax + r * vy - q * self.vz)
        self.vy = vy + STEP * (ay - r * vx + p * self.vz)
        self.vz = self.vz + STEP * (az + q * vx - p * vy)
        self.yaw_rate = r + STEP * (x * across - y * along).sum(0) / self.yaw_inertia
        self.roll_rate = self.roll_rate + STEP * ((y * fz).sum(0) + car.height * fy_total) / self.roll_inertia
        self.pitch_rate = (
            self.pitch_rate - STEP * ((x * fz).sum(0) + car.height * fx_total) / self.yaw_inertia
        )
        self.heave = self.heave + STEP * self.vz
        # A car that has tipped is out of this model's range. It must only stay finite until the others end.
        self.roll = np.clip(self.roll + STEP * self.roll_rate, -2 * TIPPED, 2 * TIPPED)
        self.pitch = self.pitch + STEP * self.pitch_rate
        return now, at_wheels


def simulate(cars, plans):
    """Each drive's motion at 100 Hz, as arrays by name. A drive ends early if its car spins or tips."""
    steps = round(max(plan.end for plan in plans) / STEP)
    channels = {name: np.column_stack([plan.channels[name][:steps] for plan in plans]) for name in CHANNELS}
    body = Body(_stack(cars), _stack([plan.setting for plan in plans]), _row(channels, 0))
    rows = []
    for step in range(len(channels["speed"])):
        now, at_wheels = body.step(_row(channels, step))
        if step % RECORD_EVERY == 0:
            rows.append(np.vstack([*now.values(), *at_wheels.values()], dtype=np.float32))
    names = [*now, *(f"{name}_{wheel}" for name in at_wheels for wheel in WHEELS)]
    motions = [dict(zip(names, columns, strict=True)) for columns in np.array(rows).T]
    return [_until_lost(motion, plan.end) for motion, plan in zip(motions, plans, strict=True)]


def _until_lost(motion, end):
    spun = abs(motion["vy"]) > np.tan(SPUN) * np.maximum(motion["gear"] * motion["vx"], 1)
    lost = np.r_[spun | (abs(motion["roll"]) > TIPPED), True]
    rows = min(np.argmax(lost), round(end / STEP / RECORD_EVERY))
    return {name: values[:rows].copy() for name, values in motion.items()}


def _stack(records):
    """One record whose fields are arrays."""
    names = [field.name for field in fields(records[0])]
    return type(records[0])(**{name: np.array([getattr(one, name) for one in records]) for name in names})


def _row(channels, step):
    return {name: values[step] for name, values in channels.items()}
