"""`sideslipd check` as a user meets it: spoil a config, read the verdict, paste the lines, check again."""

import math
import threading

import can
import pytest
import yaml

from sideslipd.cli.main import main
from sideslipd.recordings import read_frames
from sideslipd.records import STEP, Sensor
from tests.reference import DRIVES, REFERENCE, needs_reference
from tests.sensors.car import drive, level, ramp

ROUNDABOUT = DRIVES / "sim_roundabout"
VEHICLE = {
    "mass": 1500,
    "wheelbase": 2.7,
    "cg_to_front_axle": 1.2,
    "cg_height": 0.55,
    "track_front": 1.55,
    "track_rear": 1.55,
    "steering_ratio": 15,
}
WHEELS = [f"wheel_speed_{wheel}" for wheel in ("fl", "fr", "rl", "rr")]


@pytest.fixture
def check(tmp_path, capsys):
    """Gives the exit status, the output, and the printed config lines."""

    def run(config, *arguments):
        path = tmp_path / "car.yaml"
        path.write_text(yaml.safe_dump(config))
        status = main(["check", "--config", str(path), *map(str, arguments)])
        out, err = capsys.readouterr()
        return status, out + err, yaml.safe_load(out.partition("check again:")[2]) or {}

    return run


def config_of(folder):
    config = yaml.safe_load((folder / "car.yaml").read_text())
    if "bus" in config:
        config["bus"]["dbc"] = str(folder / config["bus"]["dbc"])
    return config


def pasted(config, lines):
    return {**config, **{section: {**config.get(section, {}), **lines[section]} for section in lines}}


def faulted(output):
    return {line.split()[1] for line in output.splitlines() if line.startswith("FAULT")}


def write_table(path, steps, headers=None, change=lambda sensor, values, step: values[step][sensor]):
    steps = list(steps)
    names = [(headers or {}).get(sensor, sensor.key) for sensor in steps[0]]
    rows = [[step * STEP, *(change(each, steps, step) for each in steps[0])] for step in range(len(steps))]
    path.write_text("\n".join(",".join(map(str, row)) for row in [["time", *names], *rows]) + "\n")
    return path


def winding():
    speed = ramp((3, 0), (8, 12), (10, 12), (13, 7), (28, 7), (31, 13), (33, 13), (37, 0))
    return drive(
        40, speed, ramp((14, 0), (16, 0.12), (18, 0.12), (21, -0.12), (23, -0.12), (25, 0.1), (27, 0))
    )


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
    status, output, lines = check({"vehicle": VEHICLE}, write_table(tmp_path / "drive.csv", winding()))
    rows = {line.split()[0]: line.split() for line in output.splitlines()[1:9]}
    _, rate, _, gaps, _, bad, least, most, noise, unit = rows["wheel_speed_rl"]
    assert (status, lines, rate, gaps, bad, least, unit) == (0, {}, "100.0", "0", "0", "0.00", "m/s")
    assert (float(most), float(noise)) == (pytest.approx(13, abs=0.2), pytest.approx(0.02, abs=0.004))
    assert float(output.partition("estimated at ")[2].split()[0]) == pytest.approx(15, rel=0.1)


@pytest.mark.parametrize(
    ("keys", "spoilt", "mended"),
    [
        (["yaw_rate"], {"gain": -1}, {}),
        (
            ["yaw_rate"],
            {"unit": "rad/s"},
            {"unit": "rad/s", "gain": pytest.approx(math.radians(1), rel=1e-4)},
        ),
        (["yaw_rate"], {"offset": 5}, {"offset": pytest.approx(-0.4, abs=0.1)}),
        (["yaw_rate", "accel_y"], {"gain": -1}, {}),
        (["accel_x", "accel_y"], {"gain": -0.5}, {}),
        (["accel_y"], {"unit": "g"}, {"unit": "g", "gain": pytest.approx(1 / 9.81, rel=1e-4)}),
        (["steering_wheel_angle"], {"gain": -1, "timeout": 0.2}, {"timeout": 0.2}),
        (["steering_wheel_angle"], {"offset": 90}, {"offset": pytest.approx(4, abs=3)}),
        (["wheel_speed_rl"], {"gain": 2}, {}),
        (WHEELS, {"gain": -1}, {}),
        (WHEELS, {"unit": "m/s"}, {"unit": "m/s", "gain": pytest.approx(1 / 3.6, rel=1e-4)}),
    ],
)
def test_a_spoilt_mapping_is_found_and_the_printed_lines_mend_it(check, keys, spoilt, mended):
    config = config_of(ROUNDABOUT)
    signals = {key: config["sensors"][key] for key in keys}
    config["sensors"].update({key: {"signal": signal, **spoilt} for key, signal in signals.items()})

    status, _, lines = check(config, ROUNDABOUT / "drive.log.gz")
    assert status == 1
    assert lines == {"sensors": {key: {"signal": signal, **mended} for key, signal in signals.items()}}
    assert check(pasted(config, lines), ROUNDABOUT / "drive.log.gz")[::2] == (0, {})


def test_swapped_wheels_are_swapped_back(check):
    config = config_of(ROUNDABOUT)
    config["sensors"].update(wheel_speed_rl="WHEEL_SPEEDS.RR", wheel_speed_rr="WHEEL_SPEEDS.RL")
    status, _, lines = check(config, ROUNDABOUT / "drive.log.gz")
    assert status == 1
    assert lines["sensors"] == {
        f"wheel_speed_{w}": {"signal": f"WHEEL_SPEEDS.{w.upper()}"} for w in ("rl", "rr")
    }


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


def test_a_wrong_steering_ratio_is_estimated(check, tmp_path):
    config, table = {"vehicle": {**VEHICLE, "steering_ratio": 22}}, write_table(tmp_path / "a.csv", winding())
    status, _, lines = check(config, table)
    assert (status, lines) == (1, {"vehicle": {"steering_ratio": pytest.approx(15, rel=0.1)}})
    assert check(pasted(config, lines), table)[0] == 0


def test_a_late_biased_gyro_in_a_table_is_mended_in_the_columns_own_unit(check, tmp_path):
    def change(sensor, values, step):
        if sensor is Sensor.YAW_RATE:
            return math.degrees(values[max(step - 13, 0)][sensor]) + 6
        return values[step][sensor]

    config = {"vehicle": VEHICLE}
    table = write_table(tmp_path / "drive.csv", winding(), {Sensor.YAW_RATE: "yaw_rate [deg/s]"}, change)
    status, _, lines = check(config, table)
    expected = {
        "signal": "yaw_rate",
        "offset": pytest.approx(-6, abs=1),
        "delay": pytest.approx(0.13, abs=0.02),
    }
    assert (status, lines) == (1, {"sensors": {"yaw_rate": expected}})
    assert check(pasted(config, lines), table)[::2] == (0, {})


@pytest.mark.parametrize(("keys", "value"), [(["accel_y"], -20.48), (["yaw_rate"], 0.0), (WHEELS, 0.0)])
def test_a_signal_that_the_car_leaves_empty_is_a_fault_that_no_offset_mends(check, tmp_path, keys, value):
    steps = (values | {Sensor[key.upper()]: value for key in keys} for values in winding())
    status, output, lines = check({"vehicle": VEHICLE}, write_table(tmp_path / "drive.csv", steps))
    assert (status, faulted(output), lines) == (1, set(keys), {})


@pytest.mark.parametrize(
    ("steps", "reason"),
    [
        (lambda: drive(20, ramp((1, 0), (10, 20))), "too little turning to judge"),
        (lambda: drive(5, level), "too little driving"),
        (lambda: drive(0.02, level), "almost none"),
        (lambda: drive(40, ramp((1, 0), (3, -5), (8, -3)), lambda time: 0.3 * math.sin(time)), "reversing"),
    ],
)
def test_a_drive_that_cannot_tell_says_so_and_mends_nothing(check, tmp_path, steps, reason):
    _, output, lines = check({"vehicle": VEHICLE}, write_table(tmp_path / "drive.csv", steps()))
    assert (reason in output, lines) == (True, {})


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


@pytest.mark.parametrize(
    "folder",
    sorted([*DRIVES.glob("sim_*/"), *REFERENCE.glob("drives/real_*"), *REFERENCE.glob("logs/*")]),
    ids=lambda folder: folder.name,
)
def test_a_right_config_passes_with_nothing_to_mend(check, folder):
    assert check(config_of(folder), next(folder.glob("drive.*")))[::2] == (0, {})


@needs_reference
@pytest.mark.parametrize(
    ("car", "gains"),
    [("giulia", {"yaw_rate": -1, "accel_x": 2, "accel_y": 2}), ("rav4", {"accel_x": -1})],
)
def test_the_faults_in_the_public_dbcs_are_found(check, car, gains):
    config = config_of(REFERENCE / "logs" / car)
    for mapping in config["sensors"].values():
        if isinstance(mapping, dict):
            mapping.pop("gain", None)
    status, output, lines = check(config, REFERENCE / "logs" / car / "drive.log.gz")
    assert (status, faulted(output)) == (1, set(gains))
    assert {key: line["gain"] for key, line in lines["sensors"].items()} == gains
