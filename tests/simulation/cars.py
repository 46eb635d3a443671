"""The simulated cars' true parameters, and the few of them that a user would know."""

from dataclasses import dataclass, replace

import numpy as np

GRAVITY = 9.81
DRIVEN_AXLES = {1.0: "front", 0.0: "rear"}  # by the front's share of the torque; the rest drive all


@dataclass(frozen=True)
class Car:
    """SI units. The defaults are a mid-size saloon's."""

    kind: str = "saloon"
    mass: float = 1550
    wheelbase: float = 2.8
    front_weight: float = 0.55  # the front axle's share
    height: float = 0.55  # of the centre of gravity
    track_front: float = 1.57
    track_rear: float = 1.57
    yaw_index: float = 0.95  # inertia over m·lf·lr, in pitch too
    roll_radius: float = 0.35  # of gyration, over the track
    drag: float = 0.4  # N per (m/s)²

    ride_frequency: float = 1.3  # Hz
    ride_damping: float = 0.3  # of critical
    roll_gradient: float = 0.008  # rad per m/s²
    front_roll_bias: float = 0.05  # the front's share of roll stiffness, less its share of weight
    roll_center_front: float = 0.06
    roll_center_rear: float = 0.11

    steering_ratio: float = 15.5  # at the centre
    rack_change: float = 0.0  # the share by which the ratio has grown at full lock
    rack_shape: str = "quadratic"
    rack_knee: float = 0.2  # rad at the road wheels
    ackermann: float = 0.7  # 0 is parallel steering
    compliance: float = 0.02  # rad of steer lost for each g of the front axle's force
    roll_steer: float = 0.03  # of the rear axle, into the turn, over the roll angle

    wheel_radius: float = 0.32
    wheel_inertia: float = 1.3
    front_drive: float = 1.0  # the front axle's share of the torque
    power: float = 90  # W/kg
    differential: float = 5  # N·m per rad/s between a driven axle's wheels
    front_brake: float = 0.72
    anti_lock: bool = True
    traction_control: bool = True

    stiffness_front: float = 17  # cornering stiffness over the static load, 1/rad
    stiffness_rear: float = 19
    slip_stiffness: float = 1.25  # longitudinal over lateral
    stiffness_fade: float = 0.45  # how far the stiffness falls short of growing with the load
    surface_softening: float = 0.2  # the stiffness goes as the friction to this power
    grip_fade: float = 0.1  # the share of friction lost at twice the static load
    rear_grip: float = 1.04  # over the front's
    shape: float = 1.35  # the Magic Formula's C: a sliding tire keeps sin(C·π/2) of its peak
    curvature: float = -0.3  # its E
    relaxation: float = 0.5  # m

    @property
    def to_front(self):
        return self.wheelbase * (1 - self.front_weight)

    @property
    def to_rear(self):
        return self.wheelbase * self.front_weight

    @property
    def track(self):
        return (self.track_front + self.track_rear) / 2

    @property
    def roll_arm(self):
        """The height of the centre of gravity over the roll axis."""
        front = self.front_weight
        return self.height - front * self.roll_center_front - (1 - front) * self.roll_center_rear

    @property
    def understeer(self):
        """rad of steer per m/s², in gentle turns on a dry road."""
        slip = 1 / self.stiffness_front - 1 / self.stiffness_rear + self.compliance
        return slip / GRAVITY + self.roll_steer * self.roll_gradient

    @property
    def tipping(self):
        """The steady lateral acceleration at which |LTR| would be 1."""
        return GRAVITY * self.track / 2 / (self.height + GRAVITY * self.roll_arm * self.roll_gradient)


# The ranges of mass, wheelbase, front weight, height, track and roll gradient; and the drives on offer.
KINDS = {
    "hatchback": ((950, 1400), (2.35, 2.65), (0.58, 0.64), (0.50, 0.58), (1.42, 1.54), (0.006, 0.011), (1,)),
    "saloon": ((1400, 2000), (2.7, 3.0), (0.49, 0.59), (0.50, 0.58), (1.53, 1.63), (0.005, 0.01), (1, 0, 0)),
    "sports": (
        (1000, 1600),
        (2.3, 2.7),
        (0.41, 0.53),
        (0.40, 0.48),
        (1.48, 1.62),
        (0.002, 0.005),
        (0, 0, 0.3),
    ),
    "suv": ((1600, 2600), (2.65, 3.05), (0.50, 0.58), (0.64, 0.78), (1.56, 1.68), (0.007, 0.012), (1, 0.4)),
    "van": ((2000, 3500), (3.0, 4.0), (0.44, 0.57), (0.78, 1.05), (1.64, 1.78), (0.007, 0.013), (1, 0)),
}

LADEN_VAN = Car(
    kind="van", mass=3400, wheelbase=3.66, front_weight=0.45, height=1.1, track_front=1.72, track_rear=1.72,
    drag=0.9, roll_radius=0.42, roll_gradient=0.011, roll_center_front=0.12, roll_center_rear=0.3,
    steering_ratio=17, wheel_radius=0.35, wheel_inertia=2.2, front_drive=0, power=40, front_brake=0.62,
    stiffness_front=12, stiffness_rear=14, relaxation=0.65,
)  # fmt: skip
TRUCK = replace(
    LADEN_VAN, kind="truck", mass=12_000, wheelbase=4.8, front_weight=0.37, height=1.45, track_front=2.0,
    track_rear=1.82, drag=3.0, ride_frequency=1.6, roll_gradient=0.013, roll_center_front=0.45,
    roll_center_rear=0.7, front_roll_bias=-0.03, steering_ratio=20, wheel_radius=0.45, wheel_inertia=12,
    power=16, front_brake=0.55, stiffness_front=7, stiffness_rear=8.5, relaxation=0.8,
)  # fmt: skip


def random_car(rng, kinds=tuple(KINDS)):
    kind, between = str(rng.choice(kinds)), rng.uniform
    *ranges, drives = KINDS[kind]
    mass, wheelbase, front_weight, height, track, roll_gradient = (between(*ends) for ends in ranges)
    racing = kind == "sports" and rng.random() < 0.5
    stiffness = between(26, 38) if racing else between(10, 16) if kind == "van" else between(13, 22)
    return Car(
        kind="racer" if racing else kind,
        mass=mass,
        wheelbase=wheelbase,
        front_weight=front_weight,
        height=height,
        track_front=track + between(-0.02, 0.02),
        track_rear=track + between(-0.02, 0.02),
        yaw_index=between(0.8, 1.1),
        roll_radius=between(0.32, 0.4),
        drag=between(1.0, 1.6) * height**2,
        ride_frequency=between(1.6, 2.2) if kind == "sports" else between(1.1, 1.6),
        ride_damping=between(0.22, 0.42),
        roll_gradient=roll_gradient,
        front_roll_bias=between(-0.03, 0.1),
        roll_center_front=between(0.03, 0.11),
        roll_center_rear=between(0.12, 0.3) * height,
        steering_ratio=between(12.5, 19),
        ackermann=between(0.3, 1),
        compliance=between(0.003, 0.012) if racing else between(0.008, 0.035),
        roll_steer=between(0, 0.08),
        wheel_radius=0.26 + mass / 30_000,
        wheel_inertia=between(0.8, 1.2) * mass / 1200,
        front_drive=float(rng.choice(drives)),
        power=between(120, 220)
        if kind == "sports"
        else between(45, 70)
        if kind == "van"
        else between(60, 130),
        differential=between(15, 40) if kind == "sports" else between(1, 12),
        front_brake=front_weight + between(0.1, 0.22),
        anti_lock=rng.random() < 0.7,
        traction_control=rng.random() < 0.4,
        stiffness_front=stiffness,
        stiffness_rear=stiffness * between(1.0, 1.3),
        slip_stiffness=between(1, 1.5),
        stiffness_fade=between(0.25, 0.6),
        surface_softening=between(0, 0.4),
        grip_fade=between(0.05, 0.15),
        rear_grip=between(1.0, 1.1),
        shape=between(1.2, 1.5),
        curvature=between(-1.2, 0.3),
        relaxation=between(0.25, 0.4) if racing else between(0.35, 0.75),
    )


def as_known(car, rng=None):
    """A config's `vehicle`. With `rng`, it is a little off, and the height mostly errs on the safe side."""

    def roughly(value, low, high):
        return float(np.round(value * (rng.uniform(low, high) if rng else 1), 3))

    return {
        "mass": round(roughly(car.mass, 0.96, 1.04)),
        "wheelbase": round(car.wheelbase, 3),
        "cg_to_front_axle": roughly(car.to_front, 0.97, 1.03),
        "cg_height": roughly(car.height, 0.99, 1.04),
        "track_front": round(car.track_front, 3),
        "track_rear": round(car.track_rear, 3),
        "steering_ratio": roughly(car.steering_ratio, 0.96, 1.04),
        "driven_axle": DRIVEN_AXLES.get(car.front_drive, "all"),
    }
