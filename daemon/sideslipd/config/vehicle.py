"""The car's parameters, with the optional ones derived from the required ones."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from sideslipd.records import GRAVITY

# Typical of passenger cars. Each stands in for a parameter that the config leaves out.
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
BODY_DAMPING = 0.4  # of critical, in roll and in pitch
TIRE_DEFLECTION = 0.017  # m under the static load
WHEEL_RADIUS = 0.32  # m
WHEEL_INERTIA = 1.2  # kg·m²


@dataclass(frozen=True, slots=True)
class Vehicle:
    """SI units. Build one with `derive_vehicle`; docs/config.md explains each parameter."""

    mass: float
    wheelbase: float
    cg_to_front_axle: float
    cg_to_rear_axle: float
    cg_height: float
    track_front: float
    track_rear: float
    steering_ratio: float | None  # on centre
    steering_ratio_curve: tuple[
        tuple[float, float], ...
    ]  # degrees at the steering wheel, and the ratio there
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
    imu_yaw: float  # from the car's x axis to the IMU's, positive to the left
    imu_levelled: bool  # the accelerometer's output has the body's tilt taken out already


def derive_vehicle(section: Mapping[str, Any]) -> Vehicle:
    """From a config's `vehicle` section, already checked."""
    mass, wheelbase, height = section["mass"], section["wheelbase"], section["cg_height"]
    front = section["cg_to_front_axle"]
    rear = wheelbase - front
    share = {"front": rear / wheelbase, "rear": front / wheelbase}
    track = (section["track_front"] + section["track_rear"]) / 2

    values = {
        "steering_ratio": None,
        "steering_ratio_curve": (),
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
        **section,
    }
    sprung = values["sprung_mass"]
    values.setdefault("roll_inertia", sprung * (ROLL_RADIUS * track) ** 2)
    values.setdefault("pitch_inertia", PITCH_INDEX * sprung * front * rear)

    # The unsprung mass sits at the hubs, so the rest sits a little off the whole car's centre.
    sprung_height = (mass * height - (mass - sprung) * min(values["wheel_radius"], height)) / sprung
    roll_axis = sum([share[axle] * values[f"roll_center_height_{axle}"] for axle in share])
    roll_arm = max(sprung_height - roll_axis, 0.1 * sprung_height)

    # A steady turn rolls the body by ms·h·ay / (K − ms·g·h). This solves that for K.
    gradient = values.pop("roll_gradient", None)
    roll_stiffness = sprung * roll_arm * (1 / (gradient or ROLL_GRADIENT) + GRAVITY)
    for axle, bias in (("front", FRONT_ROLL_BIAS), ("rear", -FRONT_ROLL_BIAS)):
        corner = sprung * share[axle] / 2
        values.setdefault(f"roll_stiffness_{axle}", roll_stiffness * (share[axle] + bias))
        spring = values.setdefault(f"spring_rate_{axle}", corner * (math.tau * RIDE_FREQUENCY) ** 2)
        values.setdefault(f"damper_rate_{axle}", 2 * RIDE_DAMPING * math.sqrt(spring * corner))

    values |= _roll_and_pitch(values, "damper_rate_front" in section or "damper_rate_rear" in section)
    values["imu_position"] = tuple(values.get("imu_position", (0.0, 0.0, 0.0)))
    return Vehicle(
        **values,
        cg_to_rear_axle=rear,
        sprung_height=sprung_height,
        roll_arm=roll_arm,
        imu_levelled=gradient == 0,
    )


def _roll_and_pitch(values: Mapping[str, Any], has_dampers: bool) -> dict[str, float]:
    """The body's stiffness and damping against the road. The dampers see only what the tires do not take."""
    tire, to_front = values["tire_rate"], values["cg_to_front_axle"]
    tire_roll = tire * (values["track_front"] ** 2 + values["track_rear"] ** 2) / 2
    roll = values["roll_stiffness_front"] + values["roll_stiffness_rear"]
    body = {"tire_roll_stiffness": tire_roll, "pitch_stiffness": 0.0, "pitch_damping": 0.0}
    for axle, arm in (("front", to_front), ("rear", values["wheelbase"] - to_front)):
        spring, damper = values[f"spring_rate_{axle}"], values[f"damper_rate_{axle}"]
        on_springs = tire / (tire + spring)
        body["pitch_stiffness"] += 2 * spring * on_springs * arm**2
        body["pitch_damping"] += 2 * damper * (on_springs * arm) ** 2
        if has_dampers:
            damping = damper * (max(1 - roll / tire_roll, 0.5) * values[f"track_{axle}"]) ** 2 / 2
        else:  # A stiff car has firm dampers, or it would ring.
            critical = 2 * math.sqrt(roll * values["roll_inertia"])
            damping = BODY_DAMPING * critical * values[f"roll_stiffness_{axle}"] / roll
        body[f"roll_damping_{axle}"] = damping
    if not has_dampers:
        critical = 2 * math.sqrt(body["pitch_stiffness"] * values["pitch_inertia"])
        body["pitch_damping"] = BODY_DAMPING * critical
    return body
