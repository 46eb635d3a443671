"""`init` on DBCs and logs that do not quite fit each other: it finds a way, or says why there is none."""

import operator
import random
import re
from functools import reduce

import pytest
import yaml

from sideslipd.bus.decode import Decoder
from sideslipd.cli.main import main
from sideslipd.init import companions
from sideslipd.recordings import read_frames
from sideslipd.records import WHEEL_SPEEDS, Fault, Sensor

DBC = """
BO_ 256 IMU: 8 X
 SG_ YawRate : 0|16@1- (0.01,0) [0|0] "deg/s" X
 SG_ LongAccel : 16|16@1- (0.001,0) [0|0] "m/s^2" X
 SG_ LatAccel : 32|16@1- (0.001,0) [0|0] "m/s^2" X
BO_ 257 STEERING: 3 X
 SG_ SteeringAngle : 0|16@1- (0.1,0) [0|0] "deg" X
 SG_ SteeringAngleStatus : 16|2@1+ (1,0) [0|3] "" X
BO_ 258 ID_102: 8 X
 SG_ WS_FL : 0|16@1+ (0.01,0) [0|655.32] "km/h" X
 SG_ WS_FR : 16|16@1+ (0.01,0) [0|0] "km/h" X
 SG_ WS_RL : 32|16@1+ (0.01,0) [0|0] "km/h" X
 SG_ WS_RR : 48|16@1+ (0.01,0) [0|0] "km/h" X
VAL_ 257 SteeringAngleStatus 0 "OK" 1 "not initialised" 2 "failure";
"""
IMU, STEERING, WHEELS = "can0 100#0300F6FFD7FF0000", "can0 101#000000", "can0 102#19151A1519151815"


@pytest.fixture
def draft(init, tmp_path):
    def draft(*frames, dbc=DBC, name="car.dbc"):
        (tmp_path / name).write_text(dbc)
        (tmp_path / "drive.log").write_text("".join(f"({n}.0) {f}\n" for n, f in enumerate(frames * 3)))
        return init(tmp_path / name, *["--log", tmp_path / "drive.log"] * bool(frames))

    return draft


def readings(config):
    decoder, frames = Decoder(config), read_frames(config.path.with_name("drive.log"))
    return {(sensor, fault) for frame in frames for sensor, _, fault in decoder.decode(frame)}


def test_a_short_frame_that_holds_every_used_signal_will_do(draft):
    config, said = draft(IMU[:-2], STEERING, WHEELS)
    assert (len(config.sensors), said) == (8, "")
    assert readings(config) == {(sensor, Fault.NONE) for sensor in config.sensors}


def test_a_sensor_on_a_second_bus_gets_its_channel(draft):
    config, _ = draft(
        IMU, STEERING.replace("can0", "can1"), WHEELS, "can1 100#FFFFFFFFFFFF0000", "can0 101#00"
    )
    channels = {sensor.key: mapped.channel for sensor, mapped in config.sensors.items() if mapped.channel}
    assert (config.bus.channel, channels) == ("can0", {"steering_wheel_angle": "can1"})
    assert readings(config) == {(sensor, Fault.NONE) for sensor in config.sensors}


@pytest.mark.parametrize(
    ("frames", "signal", "reason"),
    [
        ((IMU[:-6], STEERING, WHEELS), "IMU.LatAccel", "frames have 5 bytes, and LatAccel needs 6"),
        (
            (IMU, "can0 101#000001", WHEELS),
            "STEERING.SteeringAngle",
            "Status is mostly 1 ('not initialised')",
        ),
        ((IMU, WHEELS), "STEERING.SteeringAngle", "no frame of its message, 0x101"),
        (
            (IMU, WHEELS, "can1 101#00000000"),
            "STEERING.SteeringAngle",
            "only on 'can1', in frames of 4 bytes",
        ),
        ((IMU, STEERING, "can0 102#FEFF1A1519151815"), "ID_102.WS_FL", "never has a valid value"),
        ((IMU, STEERING, "can0 102#FEFF1A1519151815"), "ID_102.WS_RR", "no use without wheel_speed_fl"),
    ],
)
def test_what_the_log_rules_out_is_named_with_the_reason(draft, frames, signal, reason):
    config, said = draft(*frames)
    (line,) = (line.strip() for line in said.splitlines() if f"{signal} is skipped" in line)
    assert reason in line
    assert line in config.path.read_text()
    assert "looks like" not in said


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ('(0.01,0) [0|0] "deg/s"', '(1,0) [0|0] ""', "it has no unit"),
        ('"deg/s"', '"km/h"', "its unit is 'km/h'"),
        ("0|16@1- (0.01,0)", "0|16@1- (0.0001,0)", "is too small"),
        ("0|16@1- (0.01,0)", "60|16@1- (0.01,0)", "car.dbc:3: IMU.YawRate cannot be used: it does not fit"),
        ("YawRate", "YawRateRequest", "the word 'request'"),
        (
            "BO_ 257",
            'BO_ 9 IMU: 2 X\n SG_ YawRate : 0|9@1- (1,0) [0|0] "" X\nBO_ 257',
            "different definitions",
        ),
        ("BO_ 256", "BO_ 0x100", "decimal ID"),
    ],
)
def test_what_the_dbc_rules_out_is_named_with_the_reason(draft, old, new, reason):
    _, said = draft(dbc=DBC.replace(old, new, 1))
    assert reason in next(line for line in said.splitlines() if "IMU.YawRate" in line)


def test_messages_may_share_a_name(draft):
    dbc = re.sub(r"(BO_ \d+) \w+", r"\1 ABS", DBC) + "BO_ 300 ABS: 8 X\nBO_ 0x301 ABS: 8 X\n"
    config, _ = draft(IMU, STEERING, WHEELS, dbc=dbc)
    assert len(config.sensors) == 8
    assert readings(config) == {(sensor, Fault.NONE) for sensor in config.sensors}


@pytest.mark.parametrize(
    ("usual", "name", "sensor"),
    [
        *(
            ("SteeringAngle", name, Sensor.STEERING_WHEEL_ANGLE)
            for name in ("SteeringPosition", "StW_AnglHP")
        ),
        ("SteeringAngle", "EPAS_internalSAS", Sensor.STEERING_WHEEL_ANGLE),
        ("YawRate", "CR_Yrs_Yr", Sensor.YAW_RATE),
        ("LatAccel", "CR_Yrs_LatAc", Sensor.ACCEL_Y),
        ("LongAccel", "IMU_Ax", Sensor.ACCEL_X),
    ],
)
def test_a_terse_name_is_enough_with_a_unit(draft, usual, name, sensor):
    config, _ = draft(dbc=DBC.replace(usual, name).replace("STEERING", "ID_101"))
    assert config.sensors[sensor].terms[0].signal.endswith(f".{name}")


@pytest.mark.parametrize(("counts", "drafted"), [((), None), ((0, 0), None), ((1, 2), "Counter")])
def test_a_counter_with_no_checksum_beside_it_needs_a_log_in_which_it_counts(draft, counts, drafted):
    dbc = DBC.replace("BO_ 257", ' SG_ Counter : 56|8@1+ (1,0) [0|0] "" X\nBO_ 257')
    config, _ = draft(*(f"{IMU[:-1]}{count}" for count in counts), dbc=dbc)
    assert getattr(config.messages.get("IMU"), "counter", None) == drafted


def test_control_characters_in_a_dbc_do_not_reach_the_terminal(tmp_path, capsys):
    dbc = tmp_path / "car.dbc"
    dbc.write_text(DBC.replace('"deg/s"', '"deg/s\x1b[2J"').replace('2 "failure"', '2 "\x1b[2J"'))
    (tmp_path / "\x9b2J.dbc").symlink_to(dbc)
    assert main(["init", "--dbc", str(tmp_path / "\x9b2J.dbc")]) == 0
    printed = capsys.readouterr()
    assert all(line.isprintable() for line in (printed.out + printed.err).split("\n"))
    assert yaml.safe_load(printed.out)["bus"]["dbc"].endswith("/\x9b2J.dbc")


def test_the_log_readers_warnings_are_passed_on(draft):
    _, said = draft(IMU, STEERING, "can0 102#not a frame", WHEELS)
    assert "drive.log, line 3" in said


@pytest.mark.parametrize("prefix", ["WS_", "轮速", "Скорость_", "WH\u0415\u0415L_", "Wheel车轮Speed", "V_"])
def test_wheel_speeds_are_found_by_their_corners_in_any_script(draft, prefix):
    config, _ = draft(IMU, STEERING, WHEELS, dbc=DBC.replace("WS_", prefix))
    names = [config.sensors[wheel].terms[0].signal for wheel in WHEEL_SPEEDS]
    assert names == [f"ID_102.{prefix}{corner}" for corner in ("FL", "FR", "RL", "RR")]
    assert (Sensor.WHEEL_SPEED_RR, Fault.NONE) in readings(config)


@pytest.mark.parametrize("name", ["横摆YawRate", "Y\u0430wR\u0430te", "YawRate_角速度"])
def test_a_name_may_mix_scripts(draft, name):
    config, _ = draft(dbc=DBC.replace("YawRate", name))
    assert config.sensors[Sensor.YAW_RATE].terms[0].signal == f"IMU.{name}"


@pytest.mark.parametrize(
    ("name", "kind", "rule"),
    [
        ("car.dbc", "subaru", lambda body: 0x01 + sum(body)),
        ("tesla_model3.dbc", "tesla", lambda body: 0x01 + sum(body)),
        ("car.dbc", "subaru_preglobal", sum),
        ("car.dbc", "vw_pq", lambda body: reduce(operator.xor, body)),
        ("car.dbc", "vw_mlb", lambda body: reduce(operator.xor, body, 0x01 ^ 0xAA)),
        ("car.dbc", None, max),
    ],
)
def test_a_log_shows_the_checksums_kind(draft, name, kind, rule):
    bodies = [random.Random(seed).randbytes(7) for seed in range(20)]
    frames = [f"can0 100#{body.hex()}{rule(body) % 256:02x}" for body in bodies]
    dbc = DBC.replace("BO_ 257", ' SG_ Checksum : 56|8@1+ (1,0) [0|0] "" X\nBO_ 257')
    config, _ = draft(*frames, STEERING, WHEELS, dbc=dbc, name=name)
    checks = config.messages.get("IMU")
    assert (checks.checksum.kind if checks and checks.checksum else None) == kind


def test_the_work_grows_no_faster_than_the_dbc(draft, monkeypatch):
    """Counted in comparisons of two signals' names, on one message with many look-alikes."""
    compared, is_about = [], companions._is_about
    monkeypatch.setattr(companions, "_is_about", lambda *names: compared.append(1) or is_about(*names))
    pair = ' SG_ YawRate{0} : 0|16@1- (0.01,0) [0|0] "deg/s" X\n SG_ Valid{0} : 16|1@1+ (1,0) [0|0] "" X\n'
    counts = []
    for size in (50, 200):
        compared.clear()
        draft(dbc="BO_ 1 IMU: 8 X\n" + "".join(map(pair.format, range(size))))
        counts.append(len(compared))
    assert 0 < counts[1] <= 4 * counts[0]
