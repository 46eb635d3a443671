import contextlib
import logging
import re

import cantools
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sideslipd.bus.dbc import Database, database
from sideslipd.errors import ConfigError
from sideslipd.records import Fault, Frame
from sideslipd.text import decode_text
from tests.bus.bench_car import BenchCar
from tests.reference import DRIVES, REFERENCE, needs_reference

FAULTY = """\
BO_ 100 2017_IMU: 8 X
 SG_ 1_AX : 0|16@1- (.25,0) [0|0] "m/s²" X
 SG_ Typo : 16|8@1+ (1;0) [0|0] "m/s2" X
 SG_ Outside : 60|8@1+ (1,0) [0|0] "m/s2" X
 SG_ Flat : 24|8@1+ (0,0) [0|0] "m/s2" X
 SG_ Twice : 32|8@1+ (1,0) [0|0] "m/s2" X
 SG_ Twice : 40|8@1+ (1,0) [0|0] "m/s2" X
 SG_ BadTable : 48|8@1+ (1,0) [0|0] "m/s2" X
 SG_ Orphan m1 : 56|4@1+ (1,0) [0|0] "m/s2" X
BO_ 0x65 HEX: 8 X
 SG_ Ax : 0|8@1+ (1,0) [0|0] "m/s2" X
BO_ 500000 NO_FLAG : 1 X
 SG_ Ax : 0|8@1- (1,0) [0|0] "m/s2"
CM_ SG_ 100 "names no signal";
CM_ BO_ 100 "is never closed;
VAL_ 100 1_AX 7 "Invalid"
VAL_ 100 Gone 0 "Off";
VAL_ 100 BadTable 255 Invalid;
CM_ "A valid comment may quote
BO_ 7 QUOTED: 8 X
and go on.";
"""


def valid_definitions(path):
    loaded = Database(path)
    for name in loaded.names:
        with contextlib.suppress(ConfigError):
            first, *namesakes = loaded.definitions(name)
            yield from [] if namesakes else [first]


def test_faults_are_corrected_or_skipped_with_one_line(tmp_path):
    car = BenchCar(tmp_path, FAULTY, {"accel_x": "2017_IMU.1_AX", "accel_y": "NO_FLAG.Ax"})
    assert car.read(Frame(0, "can0", 100, b"\x06" + bytes(7))) == {"accel_x": 1.5}
    assert car.read(Frame(0, "can0", 100, b"\x07" + bytes(7)))["accel_x"] is Fault.NOT_AVAILABLE
    assert car.read(Frame(0, "can0", 500000, b"\xfe", extended=True)) == {"accel_y": -2}
    assert car.decoder.notes == [
        "car.dbc: corrected or skipped 11 faults, on lines 3, 4, 5, 7, 10 and others"
    ]
    assert set(car.decoder.dbc_ids.values()) == {"2017_IMU", "NO_FLAG", "SPARE"}


@pytest.mark.parametrize(
    ("signal", "line", "reason"),
    [
        ("2017_IMU.Typo", 3, "it should read"),
        ("2017_IMU.Outside", 4, "does not fit"),
        ("2017_IMU.Flat", 5, "give no value"),
        ("2017_IMU.Twice", 7, "on line 6 as well"),
        ("2017_IMU.BadTable", 18, "VAL_ statement is malformed"),
        ("2017_IMU.Orphan", 9, "no usable multiplexer"),
        ("HEX.Ax", 10, "decimal ID"),
    ],
)
def test_a_fault_in_a_signal_in_use_is_an_error_with_its_line(tmp_path, signal, line, reason):
    with pytest.raises(ConfigError, match=rf"car\.dbc:{line}: .*{reason}"):
        BenchCar(tmp_path, FAULTY, {"accel_x": signal})


def test_two_messages_of_one_name_are_never_chosen_between(tmp_path):
    message = 'BO_ {} IMU: 1 X\n SG_ Ax : 0|8@1- (1,0) [0|0] "m/s2" X\n'
    assert BenchCar(tmp_path, message.format(1) * 2, {"accel_x": "IMU.Ax"}).decoder.dbc_ids[1, False] == "IMU"
    with pytest.raises(ConfigError, match=r"different definitions in .*car\.dbc:1 and .*car\.dbc:3"):
        BenchCar(tmp_path, message.format(1) + message.format(2), {"accel_x": "IMU.Ax"})


NAMESAKES = """
BO_ 1 ABS: 2 X
 SG_ Ax : 0|8@1- (1,0) [0|0] "m/s2" X
 SG_ Valid : 8|1@1+ (1,0) [0|0] "" X
 SG_ Counter : 12|4@1+ (1,0) [0|0] "" X
BO_ 2 ABS: 2 X
 SG_ Ay : 0|8@1- (1,0) [0|0] "m/s2" X
 SG_ Valid : 9|1@1+ (1,0) [0|0] "" X
BO_ 3 ABS: 8 X
BO_ 0x4 ABS: 8 X
"""


def test_a_signal_chooses_among_messages_of_one_name_and_its_flags_and_counter_follow(tmp_path):
    sensors = {
        key: {"signal": f"ABS.{name}", "valid_when": {"ABS.Valid": [1]}}
        for key, name in (("accel_x", "Ax"), ("accel_y", "Ay"))
    }
    car = BenchCar(tmp_path, NAMESAKES, sensors, messages={"ABS": {"counter": "Counter"}})
    first, second = Frame(0, "can0", 1, b"\x05\x01"), Frame(0, "can0", 2, b"\x07\x02")
    assert [car.read(first), car.read(first)] == [{"accel_x": 5}, {"accel_x": Fault.COUNTER}]
    assert [car.read(second), car.read(second)] == [{"accel_y": 7}] * 2
    assert car.read(Frame(0, "can0", 2, b"\x07\x01")) == {"accel_y": Fault.NOT_AVAILABLE}
    with pytest.raises(ConfigError, match="ABS has no signal Countr"):
        BenchCar(tmp_path, NAMESAKES, sensors, messages={"ABS": {"counter": "Countr"}})


def test_long_names_and_nested_multiplexing(tmp_path):
    nested = """
BO_ 1 Short: 3 X
 SG_ Outer M : 0|8@1+ (1,0) [0|0] "" X
 SG_ Inner m1M : 8|8@1+ (1,0) [0|0] "" X
 SG_ Cut m2 : 16|8@1- (1,0) [0|0] "m/s2" X
BA_ "SystemMessageLongSymbol" BO_ 1 "TheLongName";
BA_ "SystemSignalLongSymbol" SG_ 1 Cut "Uncut";
SG_MUL_VAL_ 1 Inner Outer 1-1;
SG_MUL_VAL_ 1 Cut Inner 2-3, 5-5;
"""
    car = BenchCar(tmp_path, nested, {"accel_x": "TheLongName.Uncut"})
    pages = [(outer, inner) for outer in range(3) for inner in range(7)]
    shown = [page for page in pages if car.read(Frame(0, "can0", 1, bytes([*page, 9])))]
    assert shown == [(1, 2), (1, 3), (1, 5)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_encodings_and_line_ends_read_alike(tmp_path, encoding, newline):
    (tmp_path / "car.dbc").write_bytes(FAULTY.replace("\n", newline).encode(encoding))
    (message,) = Database(tmp_path / "car.dbc").definitions("2017_IMU")
    assert (message.signals["1_AX"].unit, message.flaws["Typo"].line) == ("m/s²", 3)


@pytest.mark.parametrize("suffix", ["kcd", "sym"])
def test_other_formats_decode_as_the_dbc_does(tmp_path, suffix):
    source = (DRIVES / "sim_sensors.dbc").read_text()
    cantools.database.dump_file(cantools.database.load_string(source), tmp_path / f"car.{suffix}")
    sensors = {"yaw_rate": "IMU.YawRate", "road_wheel_angle": "STEERING.Angle"}
    original = BenchCar(tmp_path, source, sensors)
    converted = BenchCar(tmp_path, source, sensors, {"dbc": [f"car.{suffix}", "spare.dbc"]})
    for name, raws in (("IMU", {"YawRate": -1234}), ("STEERING", {"Angle": -321})):
        assert converted.send(name, **raws) == original.send(name, **raws) != {}


def test_arxml(tmp_path):
    arxml = str(DRIVES.parent / "bus" / "imu.arxml")
    car = BenchCar(tmp_path, "", {"accel_x": "IMU.AccelX"}, {"dbc": [arxml, "spare.dbc"]})
    assert car.read(Frame(0, "can0", 0x120, (2150).to_bytes(2, "little"))) == {"accel_x": pytest.approx(1.5)}


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        ("car.dbc", b"<html>404</html>", "defines no CAN message"),
        ("car.dbc", b"\x1f\x8b\x08\x00\x00\x01", "not a text file"),
        ("car.dbc", b" " * 1001, "over the 1 kB limit"),
        ("car.arxml", b"<AUTOSAR", "cannot be read"),
    ],
)
def test_what_is_no_database_is_refused(tmp_path, monkeypatch, name, content, reason):
    monkeypatch.setitem(database.MAX_BYTES, "dbc", 1000)
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ConfigError, match=f"{re.escape(name)} .*{reason}"):
        Database(tmp_path / name)


@settings(max_examples=120)
@given(st.integers(0, len(FAULTY)), st.integers(0, 9), st.text(' \n"\\;:|@-+.0M9mé²', max_size=4))
def test_damage_elsewhere_never_costs_a_valid_message(tmp_path_factory, start, length, typed):
    path = tmp_path_factory.getbasetemp() / "damaged.dbc"
    valid = '\nBO_ 1999 VALID: 1 X\n SG_ A : 0|8@1+ (1,0) [0|0] "g" X\n'
    path.write_text(FAULTY[:start] + typed + FAULTY[start + length :] + valid)
    assert [list(d.signals) for d in valid_definitions(path) if d.message.name == "VALID"] == [["A"]]


def described(signal):
    layout = (signal.start, signal.length, signal.byte_order, signal.is_signed, signal.is_float)
    pages = sorted(signal.multiplexer_ids or ())
    return layout, signal.scale, signal.offset, signal.multiplexer_signal, pages, set(signal.choices or ())


@needs_reference
@pytest.mark.sweep
def test_every_public_dbc_loads_and_agrees_with_cantools_where_that_can_read_it(caplog):
    caplog.set_level(logging.ERROR)
    paths, compared = sorted((REFERENCE / "opendbc").glob("*.dbc")), 0
    for path in paths:
        ours = {definition.message.name: definition for definition in valid_definitions(path)}
        assert ours, path.name
        theirs = []
        if path.stat().st_size < 130_000:  # the large files would take it several seconds
            with contextlib.suppress(cantools.database.UnsupportedDatabaseFormatError):
                text = decode_text(path.read_bytes(), path.name)
                theirs = cantools.database.load_string(text, "dbc", strict=False).messages
        for message in (message for message in theirs if message.name in ours):
            mine = ours[message.name]
            assert (mine.message.frame_id, mine.message.length) == (message.frame_id, message.length)
            expected = {s.name: described(s) for s in message.signals if s.name not in mine.flaws}
            assert {name: described(s) for name, s in mine.signals.items()} == expected, path.name
            compared += len(expected)
    assert len(paths) >= 89
    assert compared > 10_000
