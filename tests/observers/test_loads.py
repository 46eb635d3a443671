"""Normal loads on banked roads, against the simulator's rigid body, and beside a lifted wheel."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sideslipd.config.vehicle import derive_vehicle
from sideslipd.observers.body.loads import CoupledLoads, load_factor_of
from sideslipd.observers.body.mass import WINDOW, MassObserver
from sideslipd.observers.body.tilt import TiltDynamics
from sideslipd.observers.results import AxleForces, Motion
from sideslipd.observers.tires.wheel_forces import share_lateral
from sideslipd.records import GRAVITY, WHEELS
from tests.drives.score import Run
from tests.observers.simulator import PARAMETERS
from tests.simulation import Drive
from tests.simulation.body import simulate
from tests.simulation.cars import Car, as_known
from tests.simulation.plans import Plan
from tests.simulation.sensors import measure, truth_of

CAR = derive_vehicle(PARAMETERS)
# The turn to the left in m/s², and the bank in degrees, which is negative into that turn.
TURNS = {"left": (7, -14), "right": (-7, 14), "off_camber": (3.5, 9), "level": (7, 0)}


@pytest.fixture(scope="module")
def drives():
    car, plans = Car(), []
    for turn, bank in TURNS.values():
        plans.append(Plan(25, duration=14, path_gain=0.7).wait(1).move(5, turn=turn, bank=math.radians(bank)))
    truths = [truth_of(car, motion) for motion in simulate([car] * len(plans), plans)]
    return {
        name: Drive(name, as_known(car), measure(truth, np.random.default_rng(0), gyros=False), truth)
        for name, truth in zip(TURNS, truths, strict=True)
    }


@pytest.mark.parametrize("loads", ["coupled", "linear"])
@pytest.mark.parametrize("name", TURNS)
def test_the_loads_add_up_to_what_the_road_carries(drives, name, loads):
    run = Run(drives[name], settling=11, loads=loads)
    found, true = (sum(read(f"fz_{wheel}") for wheel in WHEELS).mean() for read in (run.estimate, run.truth))
    assert (abs(true / (Car().mass * GRAVITY) - 1) > 0.06) == (name != "level")
    assert found == pytest.approx(true, rel=0.03)
    assert run.estimate("ltr").mean() == pytest.approx(run.truth("ltr").mean(), abs=0.04)


@given(st.floats(0.2, 0.4), st.sampled_from([-1, 1]))
def test_a_turn_that_needs_no_lateral_force_presses_by_the_secant_of_its_bank(bank, side):
    motion = Motion(AxleForces(0.0, 0.0, 0.0), 1e5, 1e5)
    motion.bank = side * bank
    assert load_factor_of(motion) == pytest.approx(1 / math.cos(bank), abs=0.003)


def test_a_banked_turn_is_not_weighed_as_payload():
    observer, added = MassObserver(CAR), 0.1 * CAR.sprung_mass * GRAVITY / CAR.wheelbase / 2
    front = added * CAR.cg_to_rear_axle / CAR.spring_rate_front
    rear = added * CAR.cg_to_front_axle / CAR.spring_rate_rear
    for _ in range(WINDOW):
        observer.step((front, front, rear, rear), 0.0, 0.0, 1.1, False)
    assert observer.car.mass == pytest.approx(CAR.mass)


@given(st.floats(-15, 15), st.floats(-5e3, 5e3), st.floats(0.8, 1.3), st.floats(-9e3, 9e3))
def test_a_lifted_wheel_has_exactly_no_load_and_no_force(accel_y, pitch_moment, load_factor, force):
    roll = TiltDynamics()
    roll.angle = 0.01 * accel_y
    loads = CoupledLoads(CAR).step(0.0, accel_y, roll, pitch_moment, load_factor)
    assert sum(loads) == pytest.approx(load_factor * CAR.mass * GRAVITY)
    for load, lateral in zip(loads, share_lateral(force, force, loads), strict=True):
        assert load > 1e-6 or (load, lateral) == (0, 0)
