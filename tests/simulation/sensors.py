"""From a simulated motion to its truth, and to what a production car's sensors would make of it."""

import numpy as np

from tests.simulation.racks import steering_wheel_angle
from tests.simulation.wheels import WHEELS

RATE = 100  # Hz
WARM_UP_DRIFT = {"yaw_rate": 0.005, "roll_rate": 0.005, "pitch_rate": 0.005}  # the most, from cold to warm
WARM_UP_DRIFT |= {"accel_x": 0.05, "accel_y": 0.05, "accel_z": 0.05}


def truth_of(car, motion):
    """Named like the replay table's columns. The inertial values are a perfect body-fixed IMU's."""
    m = {name: values.astype(float) for name, values in motion.items()}
    grade, loads = np.arcsin(m["up_x"]), [m[f"fz_{wheel}"] for wheel in WHEELS]
    accel = _into_body(m["ax"], m["ay"], m["az"], m["roll"], m["pitch"])
    rates = _into_body(m["p"], m["q"] + m["pitch_change"], m["r"], m["roll"], m["pitch"])
    vx, vy = m["gear"] * m["vx"], m["gear"] * m["vy"]  # Sideslip is small in reverse too.
    per_wheel = [f"{name}_{wheel}" for name in ("fx", "fy", "fz", "road", "wheel_speed") for wheel in WHEELS]
    return {
        "time": np.arange(grade.size) / RATE,
        **{name: m[name] for name in ("vx", "vy", "roll", "pitch", "friction", "fx_total", *per_wheel)},
        "sideslip": np.where(np.hypot(m["vx"], m["vy"]) > 0.5, np.arctan2(vy, vx), 0),
        "fy_front": m["fy_fl"] + m["fy_fr"],
        "fy_rear": m["fy_rl"] + m["fy_rr"],
        "ltr": (loads[0] - loads[1] + loads[2] - loads[3]) / np.maximum(sum(loads), 1),
        "bank": np.arcsin(m["up_y"] / np.cos(grade)),
        "grade": grade,
        "reverse": (m["gear"] < 0).astype(float),
        "mass": np.full(grade.size, float(car.mass)),
        "steering_wheel_angle": steering_wheel_angle(car, m["steer"]),
        **dict(zip(("accel_x", "accel_y", "accel_z"), accel, strict=True)),
        "roll_rate": rates[0] + m["roll_change"],
        "pitch_rate": rates[1],
        "yaw_rate": rates[2],
    }


def _into_body(x, y, z, roll, pitch):
    x, z = x * np.cos(pitch) - z * np.sin(pitch), z * np.cos(pitch) + x * np.sin(pitch)
    return x, y * np.cos(roll) + z * np.sin(roll), z * np.cos(roll) - y * np.sin(roll)


def measure(truth, rng, gyros):
    """A table at 100 Hz, in which a slower sensor repeats its sample. `gyros` adds roll and pitch rates."""
    time, between = truth["time"], rng.uniform
    table = {"time": time}

    def add(names, rates, *, gain, bias, noise, step, scale=1.0):
        """The sensors of one message share their lag and rate."""
        lag, every = between(0.004, 0.012), RATE // rng.choice(rates)
        for name in names:
            true = np.interp(time - lag, time, truth[name])
            value = true * scale * (1 + between(-gain, gain)) + between(-bias, bias)
            value += rng.normal(0, noise, time.size)
            if name.startswith("wheel_speed"):
                value = np.where(true > 0.2, abs(value), 0)  # Too few teeth pass.
            table[name] = (np.round(value / step) * step)[np.arange(time.size) // every * every]

    inertial = (100, 100, 100, 50)
    add(
        ("yaw_rate", "roll_rate", "pitch_rate") if gyros else ("yaw_rate",),
        inertial, gain=0.01, bias=0.006, noise=between(0.0005, 0.003), step=rng.choice([0.0002, 0.001]),
    )  # fmt: skip
    add(
        ("accel_x", "accel_y", "accel_z") if gyros else ("accel_x", "accel_y"),
        inertial, gain=0.01, bias=0.15, noise=between(0.02, 0.12), step=rng.choice([0.002, 0.01, 0.03]),
    )  # fmt: skip
    add(
        ("steering_wheel_angle",),
        (100, 50), gain=0, bias=0.03, noise=0.0005, step=np.radians(rng.choice([0.1, 0.1, 0.5, 1.0])),
    )  # fmt: skip
    add(
        [f"wheel_speed_{wheel}" for wheel in WHEELS],
        (100, 50, 50), gain=0.003, bias=0, noise=between(0.005, 0.04), step=rng.choice([0.003, 0.009, 0.016]),
        scale=between(0.99, 1.015),
    )  # fmt: skip
    return table


def measure_trips(truths, rng):
    """A table for each trip of one car. The IMU's biases drift as it warms, and back while it is parked."""
    whole = {name: np.concatenate([truth[name] for truth in truths]) for name in truths[0]}
    whole["time"] = np.arange(whole["time"].size) / RATE
    table = measure(whole, rng, gyros=rng.random() < 0.3)
    if rng.random() < 0.4:
        table["reverse"] = whole["reverse"]
    drifts = {name: rng.uniform(-most, most) for name, most in WARM_UP_DRIFT.items() if name in table}
    time_constant = rng.uniform(60, 200)  # s. It is short, as the trips are.
    tables, first, warmth = [], 0, 0.0
    for truth in truths:
        trip = rows_of(table, first, first + truth["time"].size)
        warming = 1 - (1 - warmth) * np.exp(-trip["time"] / time_constant)
        tables.append(trip | {name: trip[name] + drift * warming for name, drift in drifts.items()})
        first, warmth = first + warming.size, warming[-1] * rng.random()
    return tables


def rows_of(table, first, stop=None):
    """On a clock that starts at 0."""
    part = {name: values[first:stop] for name, values in table.items()}
    return part | {"time": np.arange(part["time"].size) / RATE}


def random_gaps(rng, start, end):
    """The starts and ends of up to two spells of 0.05 to 2 s in which nothing is recorded."""
    count = rng.choice(3, p=[0.65, 0.25, 0.1]) if end - start > 8 else 0
    starts = np.sort(rng.uniform(start + 3, max(end - 3, start + 3), count))
    return tuple((float(at), float(at + 0.05 * 40 ** rng.random())) for at in starts)


def without(gaps, table):
    kept = np.ones(table["time"].size, bool)
    for start, end in gaps:
        kept &= (table["time"] <= start) | (table["time"] >= end)
    return {name: values[kept] for name, values in table.items()}
