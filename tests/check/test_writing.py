"""`check --write`: the file changes where a correction belongs, nowhere else, and nothing is ever lost."""

import os
from dataclasses import replace
from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from sideslipd.check.editing.changes import changes_of
from sideslipd.check.editing.writing import write_changes
from sideslipd.check.report import Correction, Report
from sideslipd.config.load import load_config
from sideslipd.config.schema import SensorConfig, Term
from sideslipd.errors import SideslipdError
from sideslipd.records import Sensor
from tests.check.examine import VEHICLE, WHEELS, town, write_table

X, Y, GYRO = Sensor.ACCEL_X, Sensor.ACCEL_Y, Sensor.YAW_RATE
INVERT = {GYRO: Correction(GYRO, gain=-1)}
PARAMETERS = ", ".join(f"{key}: {value}" for key, value in VEHICLE.items())
HEAD = f"vehicle: {{{PARAMETERS}}}\n"


def write(path, corrections=INVERT, parameters=None):
    config = load_config(path)
    mappings = {s: (config.sensors.get(s, SensorConfig((Term(s.key),))), 1.0) for s in (GYRO, X, Y)}
    return write_changes(config, changes_of(Report([], corrections, parameters or {}), config, mappings))


def written(tmp_path, text, *changes):
    path = tmp_path / "car.yaml"
    path.write_bytes(text.encode())
    assert write(path, *changes).read_bytes() == text.encode()
    return path.read_bytes().decode()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n  yaw_rate: A.B  # deg/s\n", "\n  yaw_rate: {signal: A.B, gain: -1}  # deg/s\n"),
        (" {yaw_rate: 'A.B'}", " {yaw_rate: {signal: 'A.B', gain: -1}}"),
        ("\n  yaw_rate: Yaw, body [rad/s]\n", '\n  yaw_rate: {signal: "Yaw, body [rad/s]", gain: -1}\n'),
        ("\n  yaw_rate: [A.B, A.C]\n", "\n  yaw_rate: {signal: [A.B, A.C], gain: -1}\n"),
        ("\n  yaw_rate: {gain: -1, signal: A.B,}\n", "\n  yaw_rate: {gain: 1, signal: A.B,}\n"),
        (
            "\n    yaw_rate:\n        signal: A.B  # a\n        valid_when:\n          A.C: [0]  # b\n"
            "    # c\n",
            "\n    yaw_rate:\n        signal: A.B  # a\n        valid_when:\n          A.C: [0]  # b\n"
            "        gain: -1\n    # c\n",
        ),
        (
            "\n  yaw_rate:  # a\n  - A.B  # b\n  - A.C\n",
            "\n  yaw_rate:  # a\n    signal:\n    - A.B  # b\n    - A.C\n    gain: -1\n",
        ),
        ("  # none\n...\n", "  # none\n  yaw_rate: {signal: yaw_rate, gain: -1}\n...\n"),
        (" {}\n", " {yaw_rate: {signal: yaw_rate, gain: -1}}\n"),
        (
            "\n  yaw_rate: &imu {signal: A.B, timeout: 1}\n  accel_y: {<<: *imu, signal: A.C}\n",
            "\n  yaw_rate: &imu {signal: A.B, timeout: 1, gain: -1}\n"
            "  accel_y: {<<: *imu, signal: A.C, gain: 1}\n",
        ),
        (
            "\n  yaw_rate: {signal: A.B, gain: &k 2}\n  accel_y: {signal: A.C, gain: *k}\n",
            "\n  yaw_rate: {signal: A.B, gain: &k -2}\n  accel_y: {signal: A.C, gain: 2}\n",
        ),
    ],
)
def test_a_gain_goes_into_any_layout(tmp_path, old, new):
    assert written(tmp_path, f"{HEAD}sensors:{old}") == f"{HEAD}sensors:{new}"


def test_swapped_signals_keep_their_comments(tmp_path):
    old = "sensors:\n  accel_x: A.X  # one\n  accel_y:\n    signal: A.Y  # two\n"
    new = "sensors:\n  accel_y: A.X  # one\n  accel_x:\n    signal: A.Y  # two\n    gain: 2\n"
    assert written(tmp_path, HEAD + old, {X: Correction(Y, gain=2), Y: Correction(X)}) == HEAD + new


def test_parameters_go_into_their_sections(tmp_path):
    old = yaml.safe_dump({"vehicle": VEHICLE}) + "  imu_position:\n  - 0  # x\n  - 0.10\n  - 0.3\n# the end"
    parameters = {"vehicle.imu_position": (-1.5, 0.1, 0.3), "vehicle.imu_yaw": 0.5, "output.force_scale": 2}
    new = old.replace("- 0 ", "- -1.5 ").replace("# the", "  imu_yaw: 0.5\noutput:\n  force_scale: 2\n# the")
    assert written(tmp_path, old, {}, parameters) == new


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_the_encoding_and_the_line_ends_stay(tmp_path, encoding, newline):
    def encoded(text):
        return f"# 5 °C, für Jörg\n{HEAD}sensors:\n  yaw_rate:\n    signal:\xa0A.B\n{text}".replace(
            "\n", newline
        )

    path = tmp_path / "car.yaml"
    path.write_bytes(encoded("").encode(encoding))
    write(path)
    assert path.read_bytes() == encoded("    gain: -1\n").encode(encoding)


@settings(max_examples=30)
@given(
    style=st.fixed_dictionaries(
        {
            "default_flow_style": st.sampled_from([True, False, None]),
            "default_style": st.sampled_from([None, '"', "'"]),
            "indent": st.integers(2, 6),
            "width": st.integers(20, 200),
            "explicit_end": st.booleans(),
        }
    ),
    gyro=st.sampled_from(
        ["A.B", ["A.B", "A.C"], {"signal": "A.B", "gain": 2}, [{"signal": "a, b", "gain": 3}]]
    ),
    gain=st.sampled_from([-1, 1e-5, 9.81]),
)
def test_whatever_the_style_only_the_correction_changes_its_meaning(tmp_path_factory, style, gyro, gain):
    path = tmp_path_factory.mktemp("style") / "car.yaml"
    path.write_text(yaml.safe_dump({"vehicle": VEHICLE, "sensors": {"yaw_rate": gyro}}, **style))
    old = load_config(path)
    write(path, {GYRO: Correction(GYRO, gain, delay=0.05)}, {"vehicle.imu_yaw": 1.0})
    corrected = replace(old.sensors[GYRO], gain=old.sensors[GYRO].gain * gain, delay=0.05)
    assert load_config(path) == replace(
        old, vehicle=replace(old.vehicle, imu_yaw=1.0), sensors={GYRO: corrected}
    )


def test_a_link_the_mode_and_every_earlier_copy_are_kept(tmp_path):
    target, link = tmp_path / "real.yaml", tmp_path / "car.yaml"
    target.write_text(HEAD)
    target.chmod(0o640)
    link.symlink_to(target)
    first, second = write(link), write(link)
    assert (first.name, second.name, first.read_text()) == ("car.yaml.bak", "car.yaml.bak1", HEAD)
    assert (link.is_symlink(), target.stat().st_mode & 0o777, first.stat().st_mode & 0o777) == (
        True,
        0o640,
        0o640,
    )
    assert len(os.listdir(tmp_path)) == 4


@pytest.mark.parametrize(
    "typed",
    ["cars/car.yaml", "./cars/sub/../car.yaml", "sub_link/../car.yaml", "link.yaml", "{}/cars/car.yaml"],
)
def test_a_config_with_relative_paths_is_written_however_its_own_path_is_typed(tmp_path, monkeypatch, typed):
    text = HEAD + "bus: {dbc: ../car.dbc}\nstate: {path: state.json}\nsensors: {yaw_rate: A.B}\n"
    monkeypatch.chdir(tmp_path)
    os.makedirs("cars/sub")
    os.symlink("cars/sub", "sub_link")
    os.symlink("cars/car.yaml", "link.yaml")
    Path("cars/car.yaml").write_text(text)
    assert write(Path(typed.format(tmp_path))).read_text() == text
    assert Path("cars/car.yaml").read_text() == text.replace("A.B", "{signal: A.B, gain: -1}")


def test_a_correction_that_would_change_another_key_is_refused(tmp_path):
    text = HEAD + "sensors:\n  yaw_rate: {signal: A.B, delay: &t 0.1, timeout: *t}\n"
    with pytest.raises(SideslipdError, match="by hand"):
        written(tmp_path, text, {GYRO: Correction(GYRO, delay=0.05)})
    assert [each.read_text() for each in tmp_path.iterdir()] == [text]


def test_an_edit_made_during_the_check_is_not_overwritten(tmp_path):
    path = tmp_path / "car.yaml"
    path.write_text(HEAD)
    config = load_config(path)
    path.write_text(HEAD.replace("1500", "1600"))
    with pytest.raises(SideslipdError, match="has changed"):
        write_changes(config, changes_of(Report(parameters={"vehicle.imu_yaw": 1}), config, {}))


def test_correcting_every_required_column_of_a_table_keeps_the_optional_ones(command, tmp_path):
    gains = {"yaw_rate": -1, "accel_y": 2, "steering_wheel_angle": -1} | dict.fromkeys(WHEELS, 3.6)
    table = write_table(tmp_path / "drive.csv", town() | {key: town()[key] * k for key, k in gains.items()})
    path = tmp_path / "car.yaml"
    path.write_text(HEAD)
    assert command(path, table, "--write")[0] == 1
    status, output, _ = command(path, table, "--write")
    assert (status, "Nothing to write" in output, X in load_config(path).sensors) == (0, True, True)


def test_a_tables_corrections_never_go_into_a_config_for_the_bus(command, tmp_path):
    text, path = HEAD + "bus: {dbc: car.dbc}\nsensors: {yaw_rate: IMU.Yaw}\n", tmp_path / "car.yaml"
    path.write_text(text)
    table = write_table(tmp_path / "drive.csv", town() | {"yaw_rate": -town()["yaw_rate"]})
    assert (command(path, table, "--write")[0], path.read_text()) == (2, text)
