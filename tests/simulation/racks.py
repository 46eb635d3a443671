"""Steering racks: how the ratio of steering wheel angle to road wheel angle changes toward full lock."""

from dataclasses import replace

import numpy as np

LOCK = 0.6  # rad at the road wheels

# Each rises from 0 at the centre. They take the size of the road wheels' angle, and the knee, in rad.
SHAPES = {
    "quadratic": lambda angle, knee: angle**2,
    "proportional": lambda angle, knee: angle,
    "bell": lambda angle, knee: 1 - np.exp(-((angle / knee) ** 2)),
    "two-pitch": lambda angle, knee: 1 - knee / np.maximum(angle, knee),  # The teeth change at the knee.
}


def steering_wheel_angle(car, steer):
    shape = SHAPES[car.rack_shape]
    share = shape(abs(steer), car.rack_knee) / shape(LOCK, car.rack_knee)
    return steer * car.steering_ratio * (1 + car.rack_change * share)


def with_random_rack(rng, car):
    """Linear, progressive, or slower toward lock."""
    changes = [0, -rng.uniform(0.1, 0.25), rng.uniform(0.05, 0.12)]
    return replace(
        car,
        rack_change=float(rng.choice(changes, p=[0.2, 0.68, 0.12])),
        rack_shape=str(rng.choice(list(SHAPES))),
        rack_knee=rng.uniform(0.1, 0.35),
    )


def describe_rack(car):
    return f"{car.rack_shape} rack, {car.rack_change:+.0%} at lock" if car.rack_change else "linear rack"
