"""The simulator against closed forms, and against an inertial navigator that knows nothing of it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.simulation.body import simulate
from tests.simulation.cars import GRAVITY, LADEN_VAN, Car
from tests.simulation.plans import Plan
from tests.simulation.racks import LOCK, SHAPES, steering_wheel_angle
from tests.simulation.sensors import measure, measure_trips, truth_of
from tests.simulation.wheels import WHEELS

CAR = Car()
TILT = np.radians(10)


@pytest.fixture(scope="module")
def truths():
    plane = Plan(10, plane=True)
    plane.channels["grade"] += TILT
    slide = Plan(20, 0.7, nerve=0.4).ease(4, bank=-TILT, grade=0.1).move(1.5, turn=6)
    scripts = {
        "gentle": (CAR, Plan(25).move(1, steer=0.006)),
        "bowl": (CAR, Plan(20).move(2, turn=5, bank=-TILT)),
        "plane": (CAR, plane.move(1, turn=4)),
        "van": (LADEN_VAN, Plan(20).move(2, turn=3)),
        "slide": (CAR, slide.move(0.2, handbrake=1).wait(1.5).move(0.2, handbrake=0)),
        "reversing": (CAR, Plan(0, street=True).shift(-1).move(2, speed=2, curvature=0.1)),
        "street": (CAR, Plan(3, street=True).ease(1, bank=0.03).move(1.5, curvature=0.2)),
        "hump": (CAR, Plan(6).wait(1).move(0.1, hump=0.08)),
        "locked": (replace(CAR, anti_lock=False), Plan(30, 0.5).move(0.2, override=1, pedal=-12)),
        "anti-lock": (CAR, Plan(30, 0.5).move(0.2, override=1, pedal=-12)),
    }
    cars, plans = zip(*scripts.values(), strict=True)
    for plan in plans:
        plan.end = 9
    return dict(zip(scripts, map(truth_of, cars, simulate(cars, plans)), strict=True))


def last(truth):
    return {name: values[-1] for name, values in truth.items()}


def test_a_gentle_turn_is_the_single_track_models(truths):
    end = last(truths["gentle"])
    lateral = end["vx"] * end["yaw_rate"]
    understeer = (0.006 - CAR.wheelbase * end["yaw_rate"] / end["vx"]) / lateral
    rear_slip = lateral / GRAVITY / CAR.stiffness_rear - CAR.roll_steer * end["roll"]
    assert understeer == pytest.approx(CAR.understeer, rel=0.1)
    assert end["sideslip"] == pytest.approx(CAR.to_rear * end["yaw_rate"] / end["vx"] - rear_slip, rel=0.1)


def test_roll_and_load_transfer_balance_the_turn(truths):
    end = last(truths["van"])
    lateral = end["vx"] * end["yaw_rate"]
    assert end["roll"] == pytest.approx(LADEN_VAN.roll_gradient * lateral, rel=0.02)
    assert end["ltr"] == pytest.approx(-lateral / LADEN_VAN.tipping, rel=0.02)


def test_a_bowl_presses_the_car_down_and_pitches_it_up(truths):
    end = last(truths["bowl"])
    about_vertical = np.hypot(end["yaw_rate"], end["pitch_rate"])
    pressed = GRAVITY * np.cos(TILT) + end["vx"] * about_vertical * np.sin(TILT)
    assert sum(end[f"fz_{wheel}"] for wheel in WHEELS) == pytest.approx(CAR.mass * pressed, rel=0.002)
    assert end["pitch_rate"] == pytest.approx(about_vertical * np.sin(end["roll"] - TILT), rel=0.02)


def test_bank_and_grade_trade_places_on_a_plane(truths):
    truth = truths["plane"]
    np.testing.assert_allclose(np.cos(truth["bank"]) * np.cos(truth["grade"]), np.cos(TILT), rtol=1e-5)
    assert truth["bank"].min() == pytest.approx(-TILT, rel=0.01)  # Uphill is to the right after a left turn.
    assert truth["grade"][-1] < -TILT / 2


@pytest.mark.parametrize("name", ["bowl", "plane", "slide", "reversing", "street"])
def test_the_inertial_signals_integrate_to_the_true_tilt_and_velocity(truths, name):
    truth = {key: values[200:] for key, values in truths[name].items()}
    on_road = Rotation.from_euler("YX", np.column_stack([truth["pitch"], truth["roll"]]))
    road = Rotation.from_euler("YX", np.column_stack([-truth["grade"], truth["bank"]]))
    rates = np.column_stack([truth[f"{axis}_rate"] for axis in ("roll", "pitch", "yaw")])
    attitudes = [road[0] * on_road[0]]
    for turn in Rotation.from_rotvec(0.01 * (rates[:-1] + rates[1:]) / 2):
        attitudes.append(attitudes[-1] * turn)
    attitude = Rotation.concatenate(attitudes)
    accel = attitude.apply(np.column_stack([truth[f"accel_{axis}"] for axis in "xyz"])) - [0, 0, GRAVITY]
    velocity = road[0].apply([truth["vx"][0], truth["vy"][0], 0]) + 0.01 * (accel.cumsum(0) - accel / 2)

    into_road = on_road * attitude.inv()
    assert abs(into_road.apply([0, 0, 1]) - road.inv().apply([0, 0, 1])).max() < np.radians(0.1)
    assert abs(into_road.apply(velocity)[:, :2] - np.column_stack([truth["vx"], truth["vy"]])).max() < 0.08


def test_a_reversing_car_turns_about_its_rear_axle(truths):
    end = last(truths["reversing"])
    assert end["vx"] == pytest.approx(-2, rel=0.05)
    assert end["yaw_rate"] == pytest.approx(0.1 * end["vx"], rel=0.05)
    assert np.tan(end["sideslip"]) == pytest.approx(0.1 * CAR.to_rear, rel=0.05)
    assert (end["wheel_speed_rl"] + end["wheel_speed_rr"]) / 2 == pytest.approx(-end["vx"], rel=0.01)


def test_a_speed_bump_meets_one_axle_after_the_other(truths):
    truth = truths["hump"]
    assert truth["road_fl"].max() == truth["road_fr"].max() == pytest.approx(0.08, rel=0.01)
    seconds = (truth["road_rl"].argmax() - truth["road_fl"].argmax()) / 100
    assert seconds == pytest.approx(CAR.wheelbase / 6, abs=0.02)
    assert truth["pitch"].argmin() < truth["pitch"].argmax()  # nose up, then nose down


@pytest.mark.parametrize("shape", SHAPES)
def test_a_rack_has_its_ratio_at_the_centre_and_its_change_at_lock(shape):
    steer = np.linspace(-LOCK, LOCK, 1000)
    wheel = steering_wheel_angle(replace(CAR, rack_shape=shape, rack_change=-0.25), steer)
    assert (wheel / steer)[[0, 500, -1]] / CAR.steering_ratio == pytest.approx([0.75, 1, 0.75], rel=0.001)
    assert (np.diff(wheel) > 0).all()


def test_a_car_keeps_its_gyro_from_trip_to_trip_and_the_bias_drifts(truths):
    parked = {name: np.zeros(20_000) for name in truths["gentle"]} | {"time": np.arange(20_000) / 100}
    trips = measure_trips([parked, parked], np.random.default_rng(1))
    (cold, warm), (cooled, _) = (trip["yaw_rate"].reshape(20, -1).mean(1)[[0, -1]] for trip in trips)
    assert 0.0005 < abs(warm - cold) < 0.005
    assert 0 < (cooled - cold) / (warm - cold) < 1


def test_the_driver_catches_a_slide(truths):
    sideslip = np.degrees(truths["slide"]["sideslip"])
    assert sideslip.min() < -10
    assert abs(sideslip[-1]) < 4


def test_locked_wheels_slide_and_brake_less_than_rolling_ones(truths):
    locked, rolling = truths["locked"], truths["anti-lock"]
    assert locked["wheel_speed_fl"][400] == 0
    assert rolling["wheel_speed_fl"][400] > 0.6 * rolling["vx"][400]
    grip = 0.5 * GRAVITY * CAR.mass
    assert (
        0.8 * grip < -locked["fx_total"][300:500].mean() < -rolling["fx_total"][300:500].mean() < 1.02 * grip
    )


def test_the_sensors_follow_the_truth_imperfectly(truths):
    truth = truths["slide"]
    for name, values in measure(truth, np.random.default_rng(0), gyros=True).items():
        error = np.mean(abs(values - truth[name]))
        assert name == "time" or 0 < error < 0.1 * abs(truth[name]).max(), name
