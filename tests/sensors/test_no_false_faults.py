"""Sound sensors raise no fault, however the car is driven."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from sideslipd.config.load import load_config
from sideslipd.config.vehicle import derive_vehicle
from sideslipd.recordings import open_source
from sideslipd.records import MICROS, SETUP_FAULTS, STEP, STEP_MICROS, Fault, Sensor
from sideslipd.sensors.bank import SensorBank
from tests.reference import DRIVES, REFERENCE, needs_reference
from tests.sensors.car import (
    CONFIG,
    PARAMETERS,
    drive,
    faults_in,
    level,
    ramp,
    random_drive,
    spoil,
    with_one_speed,
)
from tests.simulation.drives import random_drives
from tests.simulation.perturbations import PERTURBATIONS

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


def swept(cases, quick):
    """All but the quick ones are left to the sweep."""
    marks = {True: (), False: pytest.mark.sweep}
    names = {case: getattr(case, "stem", str(case)) for case in cases}
    return [pytest.param(case, marks=marks[name in quick], id=name) for case, name in names.items()]


@pytest.mark.parametrize("seed", swept(range(60), quick=("0", "1", "2")))
def test_random_drivers(seed):
    assert faults_in(random_drive(seed)) == {}


def review(config, sensors, events):
    """The seconds of each fault, and of driving without a steering offset."""
    bank, tick, faults, seeking = None, None, Counter(), 0
    for time, readings in events:
        if bank is None:
            bank, tick = SensorBank(config, sensors, time), time
        while tick < time:
            measurements, named = bank.sample(tick)
            faults.update(named)
            if (measurements.speed or measurements.wheel_speeds[0] or 0) > 3:
                seeking += measurements.seeking_offset
            tick += STEP_MICROS
        bank.feed(time, readings)
    return {fault: count * STEP for fault, count in faults.items()}, seeking * STEP


def review_file(path):
    config = load_config(path.parent / "car.yaml")
    source = open_source(path, config)
    return review(config, source.sensors, source)


def review_table(vehicle, table):
    sensors = [Sensor[name.upper()] for name in table if name != "time"]
    rows = zip(table["time"], *(table[sensor.key].tolist() for sensor in sensors), strict=True)
    events = (
        (round(time * MICROS), [(*reading, Fault.NONE) for reading in zip(sensors, row, strict=True)])
        for time, *row in rows
    )
    faults, seeking = review(replace(CONFIG, vehicle=derive_vehicle(vehicle)), sensors, events)
    return {fault: time for fault, time in faults.items() if fault[1] is not Fault.SILENT}, seeking


@pytest.mark.parametrize("folder", swept(sorted(DRIVES.glob("sim_*/")), quick=("sim_wheelspin_and_brake",)))
def test_simulated_drives(folder):
    faults, seeking = review_file(folder / "drive.log.gz")
    assert (faults, seeking < 0.6) == ({}, True)


@needs_reference
@pytest.mark.parametrize(
    "folder",
    swept(
        sorted([*REFERENCE.glob("drives/[!s]*/"), *REFERENCE.glob("logs/*/"), *REFERENCE.glob("roads/*/")]),
        quick=("fusion", "real_s90_step_steer", "real_suv_slippery", "carsim_hilly_track"),
    ),
)
def test_other_peoples_drives(folder):
    for path in (path for path in folder.glob("*.gz") if path.name != "truth.csv.gz"):
        faults, seeking = review_file(path)
        if folder.name == "real_ferrari_track":  # One sample steers 8° at the road wheels.
            assert faults.pop((Sensor.ROAD_WHEEL_ANGLE, Fault.SPIKE)) < 0.25
        if folder.name == "real_genesis_day":  # Six trips, with silence between them.
            faults = {fault: time for fault, time in faults.items() if fault[1] is not Fault.SILENT}
            seeking /= 6
        assert (faults, seeking < 0.6) == ({}, True)


@pytest.mark.parametrize("perturbation", swept(PERTURBATIONS, quick=("held_samples", "resonance")))
def test_perturbations(perturbation):
    steps = list(drive(8, ramp((1, 0), (4, 12)), ramp((4, 0), (5, 0.1), (7, -0.1))))
    table = {"time": np.arange(len(steps)) * STEP}
    table |= {sensor.key: np.array([values[sensor] for values in steps]) for sensor in steps[0]}
    PERTURBATIONS[perturbation](table, np.random.default_rng(0), 1.0)
    assert review_table(PARAMETERS, table) == ({}, 0)


def test_a_weave_under_braking_downhill_is_no_turned_imu():
    (weave,) = random_drives([28])
    assert review_table(weave.vehicle, weave.sensors)[0] == {}


@pytest.mark.sweep
def test_drives_with_slides_skids_and_gaps():
    """Spins and locked wheels fail a sound sensor now and then, but only for a moment."""
    reviews = [review_table(each.vehicle, each.sensors) for each in random_drives(range(200))]
    failed = [faults for faults, _ in reviews if faults]
    assert len(failed) <= 4
    assert all(time < 2 and fault not in SETUP_FAULTS for each in failed for (_, fault), time in each.items())
    assert np.mean([seeking for _, seeking in reviews]) < 0.4


@needs_reference
@pytest.mark.parametrize("log", ["steering-zero/drive", "steering-zero/slow", "wheels-on-change/drive"])
def test_logs_with_a_lost_offset_or_speeds_sent_on_change(log):
    faults, seeking = review_file(REFERENCE / "cases" / f"{log}.log.gz")
    assert (faults, seeking < 0.6) == ({}, True)
