"""MF4 files of frames, and of decoded channels."""

import gzip
import math
from datetime import UTC, datetime

import can
import numpy as np
import pytest
from asammdf import MDF, Signal, Source

from sideslipd.bus.python_can import enable_mf4
from sideslipd.config.load import load_config
from sideslipd.errors import InputError
from sideslipd.recordings import is_table, open_source, open_table, read_frames
from sideslipd.records import Fault, Frame, Sensor
from tests.recordings.slalom import VEHICLE, replayed, write


def signal(name, values, period=0.01, start=0.0, **options):
    return Signal(np.array(values), start + period * np.arange(len(values)), name=name, **options)


def save(path, *groups, second=0, version="4.10"):
    with MDF(version=version) as mdf:
        mdf.header.start_time = datetime(2026, 1, 1, 12, 0, second, tzinfo=UTC)
        for number, group in enumerate(groups):
            mdf.append(group, acq_name=f"ECU{number}")
        return mdf.save(path)


def log_frames(path, channels):
    enable_mf4(path.name)
    with can.MF4Writer(path) as writer:
        for channel in channels:
            writer(can.Message(2e9, 0x100, channel=channel, data=b"\1"))
    return path


@pytest.mark.parametrize("channels", [[1, 2], [0, 1]], ids=["a logger", "python-can"])
def test_the_first_channel_is_can0(tmp_path, channels):
    assert [f.channel for f in read_frames(log_frames(tmp_path / "a.mf4", channels))] == ["can0", "can1"]


def bus_events(kind, **fields):
    arrays = {
        f"{kind}.{name}": np.array(values, "u1" if name != "ID" else "<u4") for name, values in fields.items()
    }
    records = np.zeros(2, [(name, array.dtype, array.shape[1:]) for name, array in arrays.items()])
    for name, array in arrays.items():
        records[name] = array
    bus = Source("CAN", "", "", Source.SOURCE_BUS, Source.BUS_TYPE_CAN)
    return [Signal(records, np.array([0.0, 0.01]), name=kind, source=bus)]


PAYLOADS = [[1, 2, 0, 0], [3, 0, 0, 0]]
LAYOUTS = {
    "usual": {"BusChannel": [1, 1], "ID": [0x100, 0x100], "IDE": [0, 1], "DataLength": [2, 3]},
    "no IDE": {"BusChannel": [1, 1], "ID": [0x100, 0x8000_0100], "DataLength": [2, 3]},
    "no channel or length": {"ID": [0x100, 0x100], "IDE": [0, 1], "DLC": [2, 3]},
}


@pytest.mark.parametrize("fields", LAYOUTS.values(), ids=LAYOUTS)
def test_an_odd_error_frame_or_a_missing_field_does_not_spoil_a_log(tmp_path, fields):
    frames = bus_events("CAN_DataFrame", **fields, DataBytes=PAYLOADS)
    errors = bus_events("CAN_ErrorFrame", BusChannel=[1, 1], DataLength=[1, 1], DataBytes=[7, 7])
    start = 1_767_268_800_000_000
    assert list(read_frames(save(tmp_path / "a.mf4", frames, errors))) == [
        Frame(start, "can0", 0x100, b"\1\2"),
        Frame(start + 10_000, "can0", 0x100, b"\3\0\0", extended=True),
    ]


@pytest.mark.parametrize("version", ["4.10", "3.30"])
def test_channels_at_their_own_rates_and_in_their_own_units_replay(tmp_path, version):
    path = save(
        tmp_path / "a.mf4",
        [signal("yaw_rate", [0.0] * 200, unit="deg/s"), signal("accel_y", [0.0] * 200, unit="g")],
        [signal("steering_wheel_angle", [0.0] * 400, 0.005, 0.001, unit="deg")],
        [signal("speed", [72.0] * 50, 0.04, 0.003, unit="km/h")],
        version=version,
    )
    rows = replayed(path, write(tmp_path / "car.yaml", VEHICLE))
    assert (len(rows), rows[0]["time"], {row["status"] for row in rows[80:]}) == (200, "0.00", {"ok"})
    assert float(rows[-1]["vx"]) == pytest.approx(20, abs=0.1)


def test_a_slower_flag_counts_until_it_falls_silent(tmp_path):
    sensors = [signal(name, [1.0] * 200) for name in ("gyro", "accel_y", "road_wheel_angle", "speed")]
    path = save(tmp_path / "a.mf4", sensors, [signal("good", [1, 1, 0, 1], 0.1, 0.005)])
    mapping = "sensors: {yaw_rate: {signal: gyro, unit: rad/s, valid_when: {good: [1]}}}"
    source = open_source(path, load_config(write(tmp_path / "car.yaml", VEHICLE + mapping)))
    faults = {
        time // 10_000: fault for time, row in source for sensor, _, fault in row if sensor is Sensor.YAW_RATE
    }
    expected = [None, Fault.NONE, Fault.NOT_AVAILABLE, Fault.NONE, Fault.SILENT]
    assert [faults.get(step) for step in (0, 15, 25, 45, 150)] == expected


def test_invalid_samples_and_fault_codes_are_no_values_and_a_gear_is_its_number(tmp_path):
    code = {"val_0": 255, "text_0": b"SNA"}
    channels = [
        signal("marked", [1.0, 2.0], invalidation_bits=np.array([False, True])),
        signal("scaled", [2, 255], conversion={**code, "default_addr": {"a": 0.5, "b": 0, "unit": "mph"}}),
        signal("unscaled", [1, 255], unit="km/h", conversion=code),
        signal("gear", [1, 0], conversion={"val_0": 0, "text_0": b"P", "val_1": 1, "text_1": b"R"}),
    ]
    path = save(tmp_path / "a.mf4", channels)
    table = open_table(write(tmp_path / "a.mf4.gz", gzip.compress(path.read_bytes())))
    columns = table.columns(table.names).values()
    np.testing.assert_equal([column.values for column in columns], [[1, math.nan]] * 3 + [[1, 0]])
    assert [column.unit for column in columns] == ["", "mph", "km/h", ""]


def test_a_name_that_two_groups_use_takes_its_groups(tmp_path):
    table = open_table(save(tmp_path / "a.mf4", [signal("speed", [1.0])], [signal("speed", [2.0])]))
    assert list(table.columns(["ECU1.speed"])["ECU1.speed"].values) == [2]
    with pytest.raises(InputError, match=r"name one of: `ECU0.speed`, `ECU1.speed`"):
        table.find("speed")


@pytest.mark.parametrize(("second", "start"), [(2, 0), (0, 2), (7, 2)])
def test_pieces_follow_one_another_by_their_dates_or_their_stamps(tmp_path, second, start):
    first = save(tmp_path / "a.mf4", [signal("speed", [0.0, 1.0], 1)])
    later = save(tmp_path / "b.mf4", [signal("speed", [2.0, 3.0], 1, start)], second=second)
    speed = open_table([later, first]).columns(["speed"])["speed"]
    assert list(speed.times / 1e6) == list(speed.values) == [0, 1, 2, 3]


def test_decoded_channels_are_not_taken_for_an_empty_log(tmp_path):
    with pytest.raises(InputError, match="decoded channels, and no CAN frames"):
        list(read_frames(save(tmp_path / "a.mf4", [signal("speed", [1.0])])))


def test_a_file_with_frames_and_channels_serves_as_either(tmp_path):
    frames = log_frames(tmp_path / "a.mf4", [1])
    with pytest.raises(InputError, match="holds CAN frames"):
        open_table(frames)
    with MDF(frames) as mdf:
        mdf.append([signal("speed", [1.0])])
        both = mdf.save(tmp_path / "b.mf4")
    assert (is_table(both), is_table(both, can_decode=False)) == (False, True)
    assert (len(list(read_frames(both))), open_table(both).names) == (1, ["speed"])
