"""Each format of frames keeps the log's clock and its bytes, and no write leaves a stray file."""

import os
import time

import can
import pytest

from sideslipd.bus.python_can import enable_mf4
from sideslipd.config.load import load_config
from sideslipd.errors import InputError
from sideslipd.recordings import choose_writer, create, read_frames
from sideslipd.records import Estimate, Status
from tests.recordings.slalom import CONFIG

SUFFIXES = [".log", ".asc", ".blf", ".trc", ".mf4"]


def written(path, start):
    with create(path) as file:
        ticks = [(start + step * 10_000, Estimate(Status.STARTING)) for step in range(3)]
        choose_writer(path, load_config(CONFIG))(ticks, file)
    return path


@pytest.mark.parametrize("start", [0, 1_000_120_000, 1_700_000_010_370_000])
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_frames_keep_the_logs_clock_for_us_and_for_python_can(tmp_path, suffix, start):
    path = written(tmp_path / f"a{suffix}", start)
    frames = list(read_frames(path))
    assert frames == list(read_frames(written(tmp_path / "b.log.gz", start)))
    assert {(frame.time - start, frame.channel) for frame in frames} == {
        (n * 10_000, "can0") for n in range(3)
    }
    enable_mf4(path.name)
    with can.LogReader(path) as reader:
        theirs = [(round(m.timestamp * 1e6), m.arbitration_id, bytes(m.data)) for m in reader]
    assert theirs == [(frame.time, frame.can_id, frame.data) for frame in frames]


@pytest.mark.parametrize("suffix", [*SUFFIXES, ".blf.gz"])
def test_the_bytes_are_the_same_at_another_time_and_place(tmp_path, suffix, monkeypatch):
    first = written(tmp_path / f"a{suffix}", 10**15).read_bytes()
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "JST-9")
        patch.setattr(time, "time", lambda: 2e9)
        time.tzset()
        second = written(tmp_path / f"b{suffix}", 10**15).read_bytes()
    time.tzset()
    assert first == second


def test_a_clock_that_blf_cannot_hold_is_refused(tmp_path):
    with pytest.raises(InputError, match="before 0"):
        written(tmp_path / "a.blf", -(10**6))
    assert not os.listdir(tmp_path)


def test_a_file_has_no_name_until_it_is_whole_so_a_kill_leaves_nothing(tmp_path):
    with create(tmp_path / "a.csv") as file:
        file.write(b"time\n")
        file.flush()
        assert not os.listdir(tmp_path)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"time\n"]
