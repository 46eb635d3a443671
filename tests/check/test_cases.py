"""Small simulated inputs, each of which stands for a kind of fault met on real cars."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml

from tests.check.examine import faulted
from tests.drives.score import replay

CASES = Path(__file__).parent / "cases"


@pytest.fixture
def correct(command, tmp_path):
    """Runs `check --write` on a copy, twice. Gives the first status and output, and the new config."""

    def run(case, *logs, config="car.yaml"):
        folder = shutil.copytree(CASES / case, tmp_path / case)
        arguments = folder / config, *(folder / log for log in logs), "--write"
        status, output, _ = command(*arguments)
        again, second, _ = command(*arguments)
        assert (again, "Nothing to write" in second) == (0, True)
        return status, output, yaml.safe_load((folder / config).read_text())

    return run


@pytest.mark.parametrize(("config", "degrees"), [("car.yaml", -135), ("advised.yaml", 45)])
def test_a_turned_imu_is_a_fault_with_its_angle(correct, tmp_path, config, degrees):
    status, output, corrected = correct("imu-turned-45", "turns.log.gz", config=config)
    assert (status, faulted(output)) == (1, {"imu_yaw"})
    assert corrected["vehicle"]["imu_yaw"] == pytest.approx(math.radians(degrees), abs=0.01)
    ltr = replay(CASES / "imu-turned-45/brake.log.gz", tmp_path / "imu-turned-45" / config)["ltr"]
    assert np.isfinite(ltr).mean() > 0.7
    assert np.nanmax(np.abs(ltr)) < 0.05  # It brakes in a straight line.


def test_braking_alone_shows_a_turned_imu_and_gets_no_guess(command):
    status, output, lines = command(CASES / "imu-turned-45/car.yaml", CASES / "imu-turned-45/brake.log.gz")
    assert (status, "imu_yaw" in faulted(output), lines) == (1, True, {})


def test_an_imu_far_behind_gets_its_position(correct):
    status, _, config = correct("imu-behind", "drive.csv.gz")
    assert (status, "sensors" in config) == (0, False)
    assert config["vehicle"]["imu_position"] == pytest.approx([-1.5, 0, 0], abs=0.2)


def test_a_late_gyro_gets_its_delay(correct):
    _, _, config = correct("late-gyro", "drive.csv.gz")  # 80 ms late, against wheels that are 15 ms late
    assert config["sensors"] == {"yaw_rate": {"signal": "yaw_rate", "delay": pytest.approx(0.065, abs=0.016)}}


def test_accelerations_in_g_are_a_fault_that_names_the_unit(correct):
    status, output, config = correct("accel-in-g", "drive.csv.gz")
    assert (status, "g and m/s²" in output) == (1, True)
    assert config["sensors"] == {key: {"signal": key, "gain": 9.81} for key in ("accel_x", "accel_y")}


@pytest.mark.parametrize("logs", [(), ("drive.csv.gz",)])
def test_a_truck_gets_frames_that_hold_its_loads(correct, logs):
    status, output, config = correct("truck-clipped", *logs)
    assert (status, "advice       output.force_scale" in output) == (0, True)
    assert config["output"] == {"force_scale": 2}  # One side of the front axle takes up to 92 kN, of 51.2.


@pytest.mark.parametrize(("log", "degrees"), [("drive.log.gz", 63), ("slow.log.gz", 197)])
def test_the_steering_offset_is_named_and_left_to_the_daemon(command, log, degrees):
    status, output, lines = command(CASES / "steering-zero/car.yaml", CASES / "steering-zero" / log)
    assert (status, f"offset is near {degrees}°" in output, lines) == (0, True, {})
