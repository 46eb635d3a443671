"""Sound sensors raise no fault, however the car is driven."""

import pytest

from sideslipd.check.recording import Recording
from sideslipd.config.load import load_config
from sideslipd.recordings import open_source
from sideslipd.records import Fault, Sensor
from tests.reference import DRIVES, REFERENCE, needs_reference
from tests.sensors.car import drive, faults_in, level, ramp, random_drive, spoil, with_one_speed

LOCK = 0.6  # rad
TO_AND_FRO = ramp((1, 0), (3, 3), (8, 3), (10, 0), (11, 0), (13, -3), (20, -3), (22, 0), (24, 3))
SWERVE = ramp((2, 0), (2.5, 0.09), (3.2, 0.09), (3.6, -0.09), (4.6, -0.09), (5, 0))

SITUATIONS = {
    "parked on a slope": lambda: drive(20, level, bank=lambda _: 0.3, grade=lambda _: 0.25, noise=0),
    "parking at full lock": lambda: drive(
        28, TO_AND_FRO, ramp((9, LOCK), (12, -LOCK), (21, -LOCK), (24, LOCK))
    ),
    "reversing down a winding hill": lambda: drive(
        30, ramp((1, 0), (4, -6)), ramp((5, 0), (8, 0.2), (16, -0.2), (24, 0.2)), grade=ramp((3, 0), (6, 0.2))
    ),
    "a bend banked against the turn": lambda: drive(
        20, lambda _: 10, ramp((2, 0), (4, 0.02)), bank=lambda _: -0.16
    ),
    "a steady hand as the road's bank turns the car": lambda: drive(
        9, lambda _: 25, ramp((0, 0.02), (1, 0)), bank=ramp((4, 0), (5, 0.3)), noise=0.2
    ),
    "coasting over a hump bridge": lambda: drive(
        12, ramp((2, 15), (4, 13), (6, 15)), grade=ramp((1.5, 0), (3, 0.12), (5, -0.12), (6.5, 0))
    ),
    "ploughing on ice": lambda: drive(15, lambda _: 15, ramp((2, 0), (4, 0.3)), grip=(0.1, 0.15)),
    "a swerve on snow, caught": lambda: drive(12, lambda _: 20, SWERVE, grip=(0.3, 0.3), catch=1),
    "ten seconds of drift at 23°": lambda: drive(
        15, lambda _: 12, ramp((2, 0), (4, 0.25)), grip=(0.5, 0.4), catch=1.3
    ),
    "quiet, coarse sensors in an emergency stop": lambda: drive(8, ramp((2, 30), (5.5, 0)), noise=0),
}


@pytest.mark.parametrize("situation", SITUATIONS.values(), ids=SITUATIONS)
def test_hard_situations(situation):
    steps = list(situation())
    assert len(steps) % 100 == 0, "the car spun"
    assert faults_in(steps) == {}
    assert faults_in(with_one_speed(situation())) == {}


def test_one_driven_wheel_may_spin_and_any_may_lock():
    spinning = spoil(drive(8, ramp((1, 3), (8, 10))), [Sensor.WHEEL_SPEED_RL], _approach(25), start=2)
    locking = spoil(drive(5, ramp((1, 20), (5, 5))), [Sensor.WHEEL_SPEED_FL], _approach(0), start=1.5)
    assert faults_in(spinning) == faults_in(locking) == {}


def _approach(goal):
    """A wheel that runs away to `goal` at 60 m/s², and is then exactly still if that is zero."""
    moved = [0.0]

    def change(value, first):
        moved[0] += 0.6
        return min(value + moved[0], goal + value) if goal else max(first - moved[0], 0.0)

    return change


@pytest.mark.parametrize("seed", range(20))
def test_random_drivers(seed):
    assert faults_in(random_drive(seed)) == {}


def faults_of(folder):
    config = load_config(folder / "car.yaml")
    source = open_source(next(folder.glob("drive.*")), config)
    return Recording(source, source.sensors, config).episodes


@pytest.mark.parametrize("folder", sorted(DRIVES.glob("sim_*/")), ids=lambda folder: folder.name)
def test_simulated_drives(folder):
    assert faults_of(folder) == {}


@needs_reference
@pytest.mark.parametrize(
    "folder",
    sorted([*REFERENCE.glob("drives/real_*"), *REFERENCE.glob("logs/*")]),
    ids=lambda each: each.name,
)
def test_real_drives(folder):
    episodes = faults_of(folder)
    if folder.name == "real_ferrari_track":  # One sample steers 8° at the road wheels, and the next is back.
        assert episodes.pop((Sensor.ROAD_WHEEL_ANGLE, Fault.SPIKE)).seconds < 0.25
    assert episodes == {}
