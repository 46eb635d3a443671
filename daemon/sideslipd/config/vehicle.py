"""The car's figures, with the optional ones derived from the required ones."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from sideslipd.records import GRAVITY

# Typical of passenger cars. Each stands in for a figure that the config leaves out.
STIFFNESS_PER_LOAD_FRONT = 14.0  # 1/rad, less than the rear's because the steering and bushes give
STIFFNESS_PER_LOAD_REAR = 19.0
YAW_INDEX = 0.95  # yaw inertia over m·lf·lr
SPRUNG_SHARE = 0.88
ROLL_RADIUS = 0.35  # radius of gyration over the track
PITCH_INDEX = 0.9  # pitch inertia over ms·lf·lr
ROLL_CENTER_HEIGHT_FRONT = 0.06  # m
ROLL_CENTER_HEIGHT_REAR = 0.10
ROLL_GRADIENT = 0.008  # rad per m/s²
FRONT_ROLL_BIAS = 0.05  # the front's share of roll stiffness, less its share of weight
RIDE_FREQUENCY = 1.35  # Hz
RIDE_DAMPING = 0.3  # of critical
SWAY_DAMPING = 0.4  # of critical, in roll and in pitch
TIRE_DEFLECTION = 0.017  # m under the static load
WHEEL_RADIUS = 0.32  # m
WHEEL_INERTIA = 1.2  # kg·m²


@dataclass(frozen=True, slots=True)
class Vehicle:
    """SI units. Build one with `derive_vehicle`; docs/config.md explains each figure."""

    mass: float
    wheelbase: float
    cg_to_front_axle: float
    cg_to_rear_axle: float
    cg_height: float
    track_front: float
    track_rear: float
    steering_ratio: float | None
    wheel_radius: float
    wheel_inertia: float
    driven_axle: Literal["front", "rear", "all"]
    yaw_inertia: float
    cornering_stiffness_front: float
    cornering_stiffness_rear: float
    sprung_mass: float
    sprung_height: float  # of the sprung mass's centre above the road
    roll_arm: float  # of the sprung mass's centre above the roll axis
    roll_inertia: float
    pitch_inertia: float
    roll_center_height_front: float
    roll_center_height_rear: float
    roll_stiffness_front: float
    roll_stiffness_rear: float
    spring_rate_front: float
    spring_rate_rear: float
    damper_rate_front: float
    damper_rate_rear: float
    tire_rate: float
    tire_roll_stiffness: float  # N·m/rad
    roll_damping_front: float  # N·m·s/rad, body against road
    roll_damping_rear: float
    pitch_stiffness: float
    pitch_damping: float
    imu_position: tuple[float, float, float]
    imu_yaw: float  # from the car's x axis to the unit's, positive to the left
    imu_levelled: bool  # the accelerometer's output has the body's tilt taken out already


def derive_vehicle(given: Mapping[str, Any]) -> Vehicle:
    """`given` is a config's `vehicle` section, already checked."""
    mass, wheelbase, height = given["mass"], given["wheelbase"], given["cg_height"]
    front = given["cg_to_front_axle"]
    rear = wheelbase - front
    share = {"front": rear / wheelbase, "rear": front / wheelbase}
    track = (given["track_front"] + given["track_rear"]) / 2

    figures = {
        "steering_ratio": None,
        "wheel_radius": WHEEL_RADIUS,
        "wheel_inertia": WHEEL_INERTIA,
        "imu_yaw": 0.0,
        "driven_axle": "all",
        "yaw_inertia": YAW_INDEX * mass * front * rear,
        "cornering_stiffness_front": STIFFNESS_PER_LOAD_FRONT * mass * GRAVITY * share["front"],
        "cornering_stiffness_rear": STIFFNESS_PER_LOAD_REAR * mass * GRAVITY * share["rear"],
        "sprung_mass": SPRUNG_SHARE * mass,
        "roll_center_height_front": ROLL_CENTER_HEIGHT_FRONT,
        "roll_center_height_rear": ROLL_CENTER_HEIGHT_REAR,
        "tire_rate": mass * GRAVITY / 4 / TIRE_DEFLECTION,
        **given,
    }
    sprung = figures["sprung_mass"]
    figures.setdefault("roll_inertia", sprung * (ROLL_RADIUS * track) ** 2)
    figures.setdefault("pitch_inertia", PITCH_INDEX * sprung * front * rear)

    # The unsprung mass sits at the hubs, so the rest sits a little off the whole car's centre.
    sprung_height = (mass * height - (mass - sprung) * min(figures["wheel_radius"], height)) / sprung
    roll_axis = sum(share[axle] * figures[f"roll_center_height_{axle}"] for axle in share)
    roll_arm = max(sprung_height - roll_axis, 0.1 * sprung_height)

    # A steady turn rolls the body by ms·h·ay / (K − ms·g·h). This solves that for K.
    gradient = figures.pop("roll_gradient", None)
    roll_stiffness = sprung * roll_arm * (1 / (gradient or ROLL_GRADIENT) + GRAVITY)
    for axle, bias in (("front", FRONT_ROLL_BIAS), ("rear", -FRONT_ROLL_BIAS)):
        corner = sprung * share[axle] / 2
        figures.setdefault(f"roll_stiffness_{axle}", roll_stiffness * (share[axle] + bias))
        spring = figures.setdefault(f"spring_rate_{axle}", corner * (math.tau * RIDE_FREQUENCY) ** 2)
        figures.setdefault(f"damper_rate_{axle}", 2 * RIDE_DAMPING * math.sqrt(spring * corner))

    figures |= _sway(figures, dampers_given=not {"damper_rate_front", "damper_rate_rear"}.isdisjoint(given))
    figures["imu_position"] = tuple(figures.get("imu_position", (0.0, 0.0, 0.0)))
    return Vehicle(
        **figures,
        cg_to_rear_axle=rear,
        sprung_height=sprung_height,
        roll_arm=roll_arm,
        imu_levelled=gradient == 0,
    )


def _sway(figures: Mapping[str, Any], dampers_given: bool) -> dict[str, float]:
    """The body's stiffness and damping against the road. The dampers see only what the tires do not take."""
    tire, to_front = figures["tire_rate"], figures["cg_to_front_axle"]
    tire_roll = tire * (figures["track_front"] ** 2 + figures["track_rear"] ** 2) / 2
    roll = figures["roll_stiffness_front"] + figures["roll_stiffness_rear"]
    sway = {"tire_roll_stiffness": tire_roll, "pitch_stiffness": 0.0, "pitch_damping": 0.0}
    for axle, arm in (("front", to_front), ("rear", figures["wheelbase"] - to_front)):
        spring, damper = figures[f"spring_rate_{axle}"], figures[f"damper_rate_{axle}"]
        on_springs = tire / (tire + spring)
        sway["pitch_stiffness"] += 2 * spring * on_springs * arm**2
        sway["pitch_damping"] += 2 * damper * (on_springs * arm) ** 2
        if dampers_given:
            damping = damper * (max(1 - roll / tire_roll, 0.5) * figures[f"track_{axle}"]) ** 2 / 2
        else:  # A stiff car has firm dampers, or it would ring.
            critical = 2 * math.sqrt(roll * figures["roll_inertia"])
            damping = SWAY_DAMPING * critical * figures[f"roll_stiffness_{axle}"] / roll
        sway[f"roll_damping_{axle}"] = damping
    if not dampers_given:
        critical = 2 * math.sqrt(sway["pitch_stiffness"] * figures["pitch_inertia"])
        sway["pitch_damping"] = SWAY_DAMPING * critical
    return sway
