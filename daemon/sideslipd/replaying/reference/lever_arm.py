"""Moves an instrument's velocity to the centre of gravity.

A point at (x, y, z) on the body, which yaws at r and rolls at p, moves at

    vx − r·y  forwards,  vy + r·x − p·z  to the left

Pitching is left out: it changes the forward speed by a few cm/s, and the slip angle hardly at all.
"""

from collections.abc import Mapping

import numpy as np

from sideslipd.records import STEP
from sideslipd.replaying.comparison import Array

FROM_ESTIMATE = ("vx", "vy", "yaw_rate", "roll")  # used where the instrument does not measure them


def at_centre_of_gravity(
    measured: Mapping[str, Array], position: tuple[float, float, float], estimate: Mapping[str, Array]
) -> dict[str, Array]:
    """The channels under the output's names. All have a value for each tick; the estimate's have no holes."""
    x, y, z = position
    yaw_rate = measured.get("yaw_rate", estimate["yaw_rate"])
    extra_forward = -yaw_rate * y if y else 0.0
    extra_left = (yaw_rate * x if x else 0.0) - (_roll_rate(measured, estimate) * z if z else 0.0)

    moved = {name: values for name, values in measured.items() if name not in ("speed", "roll_rate")}
    if "vx" in measured:
        moved["vx"] = measured["vx"] - extra_forward
    elif "speed" in measured:  # over the ground, and with no sign
        speed = measured["speed"]
        left = measured.get("vy", estimate["vy"] + extra_left)
        if "sideslip" in measured:
            left = np.where(np.isnan(measured["sideslip"]), left, speed * np.sin(measured["sideslip"]))
        forward = np.sqrt(np.maximum(speed**2 - left**2, 0))
        moved["vx"] = np.copysign(forward, estimate["vx"]) - extra_forward

    vx = moved.get("vx", estimate["vx"])
    if "vy" in measured:
        moved["vy"] = measured["vy"] - extra_left
    if "sideslip" in measured:
        if any(position):
            moved["sideslip"] = np.arctan2(
                (vx + extra_forward) * np.tan(measured["sideslip"]) - extra_left, vx
            )
    elif "vy" in measured:
        moved["sideslip"] = np.arctan2(moved["vy"], vx)
    return moved


def estimated_inputs(measured: Mapping[str, object], position: tuple[float, float, float]) -> list[str]:
    """The estimate's values that the transformation needs, which make the reference less independent."""
    x, y, z = position
    needs = {
        "yaw rate": (x or y) and "yaw_rate" not in measured,
        "roll": z and not measured.keys() & {"roll", "roll_rate"},
        "speed": any(position) and not measured.keys() & {"vx", "speed"},
    }
    return [name for name, needed in needs.items() if needed]


def _roll_rate(measured: Mapping[str, Array], estimate: Mapping[str, Array]) -> Array:
    if "roll_rate" in measured:
        return measured["roll_rate"]
    roll = measured.get("roll", estimate["roll"])
    return np.asarray(np.gradient(roll, STEP)) if len(roll) > 1 else np.zeros_like(roll)
