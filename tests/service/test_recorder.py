import os
from pathlib import Path

import can
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sideslipd.errors import InputError
from sideslipd.recordings import read_frames
from sideslipd.recordings.formats.candump import format_line
from sideslipd.records import Frame
from sideslipd.service.recorder import BACKLOG, BATCH, Recorder


def frames_of(highest_id, data, **flags):
    return st.builds(
        lambda *fields: Frame(*fields, **flags),
        st.integers(0, 2**50),
        st.sampled_from(["can0", "vcan12"]),
        st.integers(0, highest_id),
        data,
    )


FRAMES = (
    frames_of(0x7FF, st.binary(max_size=8))
    | frames_of(2**29 - 1, st.binary(max_size=64), extended=True, fd=True)
    | frames_of(0x7FF, st.just(b""), remote=True)
    | frames_of(0x1FF, st.just(bytes(8)), error=True)
)


def numbered(count):
    return [Frame(1_000_000 + number, "can0", 0x123, bytes(8)) for number in range(count)]


def record(path, frames, size_limit=10**6, state=None):
    recorder = Recorder(path, size_limit)
    recorder.begin_run(state)
    for frame in frames:
        recorder.add([frame])
    recorder.close()


@given(st.lists(FRAMES, min_size=1, max_size=5))
def test_every_kind_of_frame_reads_back_as_it_was(tmp_path_factory, frames):
    path = tmp_path_factory.getbasetemp() / "kinds.log"
    path.write_text("".join(map(format_line, frames)))
    assert list(read_frames(path)) == frames


def test_python_can_reads_a_record(tmp_path):
    record(tmp_path / "drive.log", numbered(3))
    with can.LogReader(tmp_path / "drive.log") as log:
        assert [(message.timestamp, message.arbitration_id) for message in log][-1] == (1.000002, 0x123)


def test_a_long_record_keeps_its_newest_frames_within_the_limit(tmp_path):
    frames = numbered(20_000)
    record(tmp_path / "drive.log", frames, size_limit=300_000)
    assert 200_000 < sum(path.stat().st_size for path in tmp_path.iterdir()) <= 300_000
    names = [*(f"drive.{age}.log" for age in range(9, 0, -1)), "drive.log"]
    kept = [frame for name in names for frame in read_frames(tmp_path / name)]
    assert kept == frames[-len(kept) :]


def test_each_run_starts_a_new_piece_and_keeps_its_state_beside_it(tmp_path):
    record(tmp_path / "drive.log", numbered(1), state=b"first")
    record(tmp_path / "drive.log", numbered(2))
    assert {path.name: len(path.read_bytes().splitlines()) for path in tmp_path.iterdir()} == {
        "drive.log": 2,
        "drive.1.log": 1,
        "drive.1.state.json": 1,
    }


def test_a_disk_that_hangs_costs_a_gap_in_the_record_and_never_blocks(tmp_path, caplog):
    path = tmp_path / "drive.log"
    os.mkfifo(path)  # With nobody reading, opening it blocks.
    recorder = Recorder(path, 10**9)
    for _ in range(BACKLOG + 5):
        recorder.add(numbered(BATCH))
    assert "too slow" in caplog.text
    with path.open("rb") as pipe:
        assert len(pipe.read(BACKLOG * len("".join(map(format_line, numbered(BATCH)))))) > 10**6
        recorder.close()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_is_reported(tmp_path, caplog):
    (tmp_path / "drive.log").symlink_to("/dev/full")
    record(tmp_path / "drive.log", numbered(3))
    assert "No space left on device" in caplog.text


@pytest.mark.parametrize(("name", "advice"), [("car.yaml", ".log"), ("nowhere/drive.log", "folder")])
def test_an_unusable_name_is_refused(tmp_path, name, advice):
    with pytest.raises(InputError, match=advice):
        Recorder(tmp_path / name, 10**6)
