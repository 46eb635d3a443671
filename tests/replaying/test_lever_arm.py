"""The move to the centre of gravity, against an antenna's path over the ground."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sideslipd.replaying.reference.lever_arm import at_centre_of_gravity

TIME = np.arange(300) / 100
HEADING, ROLL = 0.3 * np.sin(2 * TIME), 0.04 * np.sin(3 * TIME)
CAR = {"vx": 12 + TIME, "vy": np.sin(2 * TIME), "yaw_rate": 0.6 * np.cos(2 * TIME), "roll": ROLL}
SIDESLIP = np.arctan(CAR["vy"] / CAR["vx"])


def readings(position):
    """The ground is the complex plane. The left side rises with a positive roll, so the roof leans right."""
    x, y, z = position
    turn = np.exp(1j * HEADING)
    antenna = (x + 1j * (y * np.cos(ROLL) - z * np.sin(ROLL))) * turn
    velocity = CAR["vx"] + 1j * CAR["vy"] + np.gradient(antenna, TIME, edge_order=2) / turn
    return {
        "vx": velocity.real,
        "vy": velocity.imag,
        "speed": abs(velocity),
        "sideslip": np.angle(velocity),
        "yaw_rate": CAR["yaw_rate"],
        "roll": ROLL,
        "roll_rate": np.gradient(ROLL, TIME),
    }


@pytest.mark.parametrize(
    "channels", ["speed sideslip", "vx vy", "speed vy", "vx sideslip", "sideslip", "speed"]
)
@settings(max_examples=8)
@given(position=st.tuples(st.floats(-3, 3), st.floats(-1, 1), st.floats(-0.5, 1.5)))
def test_any_instrument_anywhere_gives_the_centres_motion(channels, position):
    measured = {name: readings(position)[name] for name in channels.split()}
    moved = at_centre_of_gravity(measured, position, CAR)
    assert ("vx" in moved, "sideslip" in moved) == (channels != "sideslip", channels != "speed")
    np.testing.assert_allclose(moved.get("vx", CAR["vx"]), CAR["vx"], atol=0.04)
    np.testing.assert_allclose(moved.get("sideslip", SIDESLIP), SIDESLIP, atol=0.001)


@pytest.mark.parametrize("roll", ["roll", "roll_rate"])
def test_an_instrument_with_its_own_rates_owes_nothing_to_the_estimate(roll):
    position = (1.5, 0.5, 1.2)
    measured = {name: readings(position)[name] for name in ("speed", "sideslip", "yaw_rate", roll)}
    wrong = dict.fromkeys(CAR, np.ones(TIME.size))
    np.testing.assert_allclose(
        at_centre_of_gravity(measured, position, wrong)["sideslip"], SIDESLIP, atol=0.001
    )


def test_a_speed_over_the_ground_takes_the_direction_of_travel():
    reversing = CAR | {"vx": -CAR["vx"], "vy": 0 * TIME}
    assert at_centre_of_gravity({"speed": CAR["vx"]}, (0, 0, 0), reversing)["vx"] == pytest.approx(-CAR["vx"])
