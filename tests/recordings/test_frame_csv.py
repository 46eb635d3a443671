"""Any CSV file with a time, an ID and the data's bytes is a CAN log."""

from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sideslipd.recordings import CanLog, is_table
from sideslipd.records import Frame
from tests.recordings.slalom import FRAMES as ALL_FRAMES
from tests.recordings.slalom import START, run_replay, write

FRAMES = ALL_FRAMES[:60]
BYTES = ",".join(f"D{number}" for number in range(1, 9))
SAVVYCAN = f"Time Stamp,ID,Extended,Dir,Bus,LEN,{BYTES}"


def seconds(frame):
    return f"{frame.time / 1e6:.6f}"


def savvycan(frame, stamp):
    padded = frame.data.ljust(8, b"\0").hex(",").upper()
    return f"{stamp},{frame.can_id:08X},false,Rx,0,{len(frame.data)},{padded},"


def read(folder, header, rows, wanted=()):
    log = CanLog(write(folder / "frames.csv", "".join(f"{line}\n" for line in (header, *rows))))
    return list(log.frames(wanted)), " ".join(log.warnings)


DIALECTS = {
    SAVVYCAN.replace("LEN", "DLC"): lambda f: savvycan(f, f.time),
    f"Logged on the track\n\n{SAVVYCAN}": lambda f: savvycan(f, seconds(f)),
    SAVVYCAN.replace(",", "\t"): lambda f: savvycan(f, f.time).replace(",", "\t"),
    ",".join(SAVVYCAN.split(",")[::-1]): lambda f: ",".join(savvycan(f, f.time).split(",")[-2::-1]),
    "time,id,bus,dlc,data": lambda f: f"{seconds(f)},{f.can_id}.0,0.0,{len(f.data)}.0,{f.data.hex()}",
    "time,addr,bus,data": lambda f: f"{seconds(f)},{f.can_id:#x},0,0x{f.data.hex()}",
    "Time,Bus,MessageID,Message,MessageLength": lambda f: (
        f"{seconds(f)},0,{f.can_id},{f.data.hex()},{len(f.data)}"
    ),
    "TimestampEpoch;BusChannel;ID;IDE;DLC;DataBytes": lambda f: (
        f"{seconds(f).replace('.', ',')};1;{f.can_id:X};0;{len(f.data)};{f.data.hex()}"
    ),
    "timestamps,CAN_DataFrame.CAN_DataFrame.ID,CAN_DataFrame.CAN_DataFrame.DataBytes": lambda f: (
        f"{seconds(f)},{f.can_id},[{' '.join(map(str, f.data))}]"
    ),
    "t [us]\tchannel\tCAN ID\tpayload": lambda f: f"{f.time}\tcan0\t{f.can_id:X}h\t{f.data.hex(' ')}",
    "time_ns,id,b0,b1,b2,b3,b4,b5,b6,b7": lambda f: f"{f.time}000,{f.can_id},{','.join(map(str, f.data))}",
    "datetime,id,data": lambda f: (
        f"{datetime.fromtimestamp(f.time / 1e6, UTC).isoformat()},{f.can_id:03X},{f.data.hex(',')}"
    ),
}


@pytest.mark.parametrize(("header", "row"), DIALECTS.items(), ids=range(len(DIALECTS)))
def test_each_dialect_gives_the_frames(tmp_path, header, row):
    assert read(tmp_path, header, map(row, FRAMES)) == (FRAMES, "")


@pytest.mark.parametrize(
    ("header", "sound", "damaged"),
    [
        ("time,id,data", "10c8", "a bad cell"),
        ("time,id,data", "16 200", "16 n/a"),
        ("time,id,d0,d1", "16,200", "16,bad"),
        ("time,id,d0,d1", "10,C8", ",C8"),
    ],
)
def test_one_damaged_row_does_not_change_how_the_others_read(tmp_path, header, sound, damaged):
    frames, warnings = read(tmp_path, header, [f"0,0x1,{data}" for data in (sound, damaged, sound)])
    assert [list(frame.data) for frame in frames] == [[16, 200]] * 2
    assert "line 3: a line that cannot be read" in warnings


def test_milliseconds_where_microseconds_are_usual_are_seen_and_said(tmp_path):
    stamps = [frame.time // 1000 - START * 1000 for frame in FRAMES]
    frames, warnings = read(tmp_path, SAVVYCAN, map(savvycan, FRAMES, stamps))
    assert [frame.time for frame in frames] == [1000 * stamp for stamp in stamps]
    assert "taken to be in ms" in warnings


def test_an_unusual_unit_is_not_guessed(tmp_path, capsys):
    read(tmp_path, SAVVYCAN, (savvycan(frame, frame.time // 100 - START * 10_000) for frame in ALL_FRAMES))
    assert run_replay(tmp_path / "frames.csv", "--out", "-") == 2
    assert "µs apart. Check the time stamps" in capsys.readouterr().err


@pytest.mark.parametrize("can_id", [256, 0x256])
def test_the_sensors_ids_tell_the_base_of_digits_alone(tmp_path, can_id):
    frames, _ = read(tmp_path, "time,id,data", ["0.5,256,0a"], [(can_id, False)])
    assert frames == [Frame(500_000, "can0", can_id, b"\n")]


def test_a_decoded_table_with_such_names_stays_a_table(tmp_path):
    assert is_table(write(tmp_path / "a.csv", "time,id,message,speed\n0,1,lap one,9\n0.01,2,lap one,9\n"))


@given(
    st.integers(0, 0x1FFF_FFFF),
    st.sampled_from([*range(9), 12, 64]).flatmap(lambda n: st.binary(min_size=n, max_size=n)),
)
def test_any_frame_comes_back(tmp_path_factory, can_id, data):
    rows = ["0.1,0x1,0,1,00"] * 2 + [f"0.2,{can_id:#x},2,{len(data)},{data.hex()}"]
    frames, _ = read(tmp_path_factory.getbasetemp(), "time,id,bus,len,data", rows)
    assert frames[-1] == Frame(200_000, "can2", can_id, data, can_id > 0x7FF, len(data) > 8)
