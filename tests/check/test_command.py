"""`sideslipd check` as a user meets it: spoil a config, read the verdict, paste the lines, check again."""

import shutil
import threading

import can
import numpy as np
import pytest
import yaml

from sideslipd.config.load import load_config
from sideslipd.recordings import read_frames
from sideslipd.records import Sensor
from tests.check.examine import VEHICLE, WHEELS, faulted, late, pasted, town, write_table
from tests.drives.catalogue import config_of
from tests.reference import DRIVES

ROUNDABOUT = DRIVES / "sim_roundabout"


@pytest.fixture
def check(command, tmp_path):
    """Gives the exit status, the output, and the printed config lines."""

    def run(config, *arguments):
        path = tmp_path / "car.yaml"
        path.write_text(yaml.safe_dump(config))
        return command(path, *arguments)

    return run


def test_a_config_alone_is_validated_against_its_dbc(check):
    config = config_of(ROUNDABOUT)
    status, output, _ = check(config)
    assert (status, "is valid, with yaw_rate" in output) == (0, True)
    config["sensors"]["yaw_rate"] = "IMU.YawRat"
    status, output, _ = check(config)
    assert (status, "YawRate" in output) == (2, True)


def test_output_ids_that_the_car_uses_are_refused(check):
    assert check({**config_of(ROUNDABOUT), "output": {"base_id": 0xA0}})[0] == 2


def test_the_report_gives_each_sensors_rate_range_and_noise(check, tmp_path):
    status, output, lines = check({"vehicle": VEHICLE}, write_table(tmp_path / "drive.csv", town()))
    rows = {line.split()[0]: line.split() for line in output.splitlines()[1:9]}
    _, rate, _, gaps, _, bad, least, most, noise, unit = rows["wheel_speed_rl"]
    assert (status, lines, rate, gaps, bad, least, unit) == (0, {}, "100.0", "0", "0", "0.00", "m/s")
    assert (float(most), float(noise)) == (pytest.approx(13, abs=0.2), pytest.approx(0.02, abs=0.004))
    assert output.endswith("No faults in 40 s of driving.\n")


def test_the_printed_lines_correct_a_log_and_keep_the_other_keys(check):
    config = config_of(ROUNDABOUT)
    kept = {"timeout": 0.2, "invalid": [32767], "channel": "can0"}
    config["sensors"].update(
        yaw_rate={"signal": "IMU.YawRate", "unit": "rad/s"},
        steering_wheel_angle={"signal": "STEERING.Angle", "gain": -1, **kept},
        wheel_speed_rl="WHEEL_SPEEDS.RR",
        wheel_speed_rr="WHEEL_SPEEDS.RL",
    )
    status, _, lines = check(config, ROUNDABOUT / "drive.log.gz")
    assert status == 1
    assert lines["sensors"] == {
        "yaw_rate": {"signal": "IMU.YawRate", "gain": 0.017453, "unit": "rad/s"},
        "steering_wheel_angle": {"signal": "STEERING.Angle", **kept},
        "wheel_speed_rl": {"signal": "WHEEL_SPEEDS.RL"},
        "wheel_speed_rr": {"signal": "WHEEL_SPEEDS.RR"},
    }
    assert check(pasted(config, lines), ROUNDABOUT / "drive.log.gz")[::2] == (0, {})


def test_write_works_with_relative_paths_as_the_tutorial_types_them(command, tmp_path, monkeypatch):
    config = config_of(ROUNDABOUT)
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROUNDABOUT / "drive.log.gz", ".")
    config["bus"]["dbc"] = shutil.copy(DRIVES / "sim_sensors.dbc", "car.dbc")
    config["sensors"]["yaw_rate"] = {"signal": "IMU.YawRate", "gain": -1}
    (tmp_path / "car.yaml").write_text(yaml.safe_dump(config))
    assert command("car.yaml", "drive.log.gz", "--write")[0] == 1
    assert load_config("car.yaml").sensors[Sensor.YAW_RATE].gain == 1


def test_inverted_suspension_and_roll_rate_are_found(check):
    config = config_of(DRIVES / "sim_fishhook")
    for key in ("suspension_fr", "roll_rate"):
        config["sensors"][key] = {"signal": config["sensors"][key], "gain": -1}
    _, output, _ = check(config, DRIVES / "sim_fishhook/drive.log.gz")
    assert faulted(output) == {"suspension_fr", "roll_rate"}


def test_a_wrong_checksum_kind_is_named_with_its_fix(check):
    config = config_of(ROUNDABOUT)
    config["messages"]["IMU"]["checksum"]["kind"] = "toyota"
    status, output, lines = check(config, ROUNDABOUT / "drive.log.gz")
    assert (status, lines, faulted(output)) == (1, {}, {"yaw_rate", "accel_x", "accel_y"})
    assert "rejected: checksum. Check the checksum's `kind`" in output


def test_a_late_biased_gyro_in_a_table_is_corrected_in_the_columns_own_unit(check, tmp_path):
    columns = town()
    columns["yaw_rate [deg/s]"] = np.degrees(late(columns.pop("yaw_rate"), 0.13)) + 6
    config, table = {"vehicle": VEHICLE}, write_table(tmp_path / "drive.csv", columns)
    status, _, lines = check(config, table)
    offset, delay = pytest.approx(-6, abs=1), pytest.approx(0.13, abs=0.02)
    assert (status, lines) == (
        1,
        {"sensors": {"yaw_rate": {"signal": "yaw_rate", "offset": offset, "delay": delay}}},
    )
    assert check(pasted(config, lines), table)[::2] == (0, {})


@pytest.mark.parametrize(("keys", "value"), [(["accel_y"], -20.48), (["yaw_rate"], 0.0), (WHEELS, 0.0)])
def test_a_signal_that_the_car_leaves_empty_is_a_fault_that_no_offset_corrects(check, tmp_path, keys, value):
    columns = town() | {key: 0 * town()[key] + value for key in keys}
    status, output, lines = check({"vehicle": VEHICLE}, write_table(tmp_path / "drive.csv", columns))
    assert (status, faulted(output), lines) == (1, set(keys), {})


@pytest.mark.parametrize(
    ("rows", "reason"), [(2, "almost none"), (250, "too little driving"), (1300, "sign unknown")]
)
def test_a_drive_that_cannot_tell_never_ends_with_a_bare_no_faults(check, tmp_path, rows, reason):
    columns = {key: values[:rows] for key, values in town().items()}
    _, output, lines = check({"vehicle": VEHICLE}, write_table(tmp_path / "drive.csv", columns))
    assert (reason in output, lines) == (True, {})
    assert "driving, but this drive cannot settle everything" in output
    assert "sign right" not in "".join(line for line in output.splitlines() if " yaw_rate  " in line)


def test_live_reports_what_is_on_the_bus_and_sends_nothing(check):
    config = config_of(ROUNDABOUT)
    config["bus"].update(interface="virtual", channel="check")
    frames = [frame for frame in read_frames(ROUNDABOUT / "drive.log.gz") if frame.can_id == 0xA0]
    done = threading.Event()

    def play():
        for frame in frames * 20:
            car.send(can.Message(arbitration_id=frame.can_id, data=frame.data, is_extended_id=False))
            if done.wait(0.01):
                return

    with can.Bus(interface="virtual", channel="check") as car:
        player = threading.Thread(target=play)
        player.start()
        status, output, _ = check(config, "--live", 1.5)
        done.set()
        player.join()
        assert car.recv(0) is None
    silent = {line.split()[1] for line in output.splitlines() if "no samples" in line}
    assert (status, silent) == (1, {"steering_wheel_angle", *WHEELS})


@pytest.mark.parametrize("seconds", ["0", "nan", "1e9"])
def test_live_refuses_a_senseless_time(check, seconds):
    assert check(config_of(ROUNDABOUT), "--live", seconds)[0] == 2
