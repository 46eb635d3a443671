"""`sideslipd replay`, from a log to its outputs."""

import csv
import errno
import gzip
import os
import re
import shutil
import stat
import subprocess
import sys
import tracemalloc
from unittest.mock import Mock

import can
import pytest

from sideslipd.cli.main import main
from sideslipd.config.load import load_config
from sideslipd.learned import Learned
from sideslipd.pipeline import Pipeline
from sideslipd.reader import Reader, Verdict
from sideslipd.recordings import writers
from sideslipd.records import WHEELS, Estimate, Status
from sideslipd.service.state import format_state, read_state
from tests.recordings.slalom import (
    CONFIG,
    FRAMES,
    LINES,
    TEXT,
    candump,
    config_with,
    replayed,
    run_replay,
    write,
)
from tests.reference import DRIVES, REFERENCE, needs_reference


@pytest.fixture
def log(tmp_path):
    return write(tmp_path / "drive.log", TEXT)


def test_the_table_has_a_row_every_10_ms_and_empty_cells_until_valid(log):
    rows = replayed(log)
    assert [row["time"] for row in rows] == [f"{1_700_000_010 + step / 100:.2f}" for step in range(1, 200)]
    assert set(list(rows[0].values())[1:]) == {"starting", ""}
    assert (rows[-1]["status"], rows[-1]["rollover_level"], rows[-1]["road_fl"]) == ("ok", "0", "")


@pytest.mark.parametrize("name", ["out.csv", "out.csv.gz", "out.log", "out.blf"])
def test_the_same_log_gives_the_same_bytes(log, name):
    outs = [log.with_name(f"{run}.{name}") for run in range(2)]
    for out in outs:
        assert run_replay(log, "--out", out) == 0
    assert outs[0].read_bytes() == outs[1].read_bytes()


def test_cutting_a_log_short_changes_no_earlier_row(tmp_path):
    # Several frames share each stamp, and the stamps fall on the ticks.
    text = candump(frame._replace(time=frame.time // 10_000 * 10_000) for frame in FRAMES)
    whole = replayed(write(tmp_path / "whole.log", text))
    for cut in range(len(text) // 2, len(text) // 2 + 150, 17):
        rows = replayed(write(tmp_path / "cut.log", text[:cut]))
        assert len(rows) > 90
        assert rows == whole[: len(rows)]


@pytest.mark.parametrize("name", ["out.log", "out.log.gz", "out.asc", "out.blf", "out.trc", "out.mf4"])
def test_the_frames_carry_what_the_table_says(log, name):
    assert run_replay(log, "--out", log.with_name(name)) == 0
    reader = Reader()
    with can.LogReader(log.with_name(name)) as messages:
        for message in messages:
            assert reader.feed(message, message.timestamp) is Verdict.ACCEPTED
    estimate, row = reader.estimate(message.timestamp), replayed(log)[-1]
    assert estimate.sideslip == pytest.approx(float(row["sideslip"]), abs=0.00005)
    assert estimate.fz_rr == pytest.approx(float(row["fz_rr"]), abs=12.5)


def test_the_summary_gives_peaks_warnings_and_what_was_lost(tmp_path, capsys):
    with gzip.open(DRIVES / "sim_fishhook" / "drive.log.gz", "rt") as file:
        lines = [line for line in file if 1_700_000_018 <= int(line[1:11]) < 1_700_000_024]
    log = write(tmp_path / "a.log", "".join(x for x in lines if not (x[10] == "9" and " 0D0#" in x)))
    assert run_replay(log, "--out", os.devnull, config=DRIVES / "sim_fishhook" / "car.yaml") == 0
    drive, peaks, rollover, faults = capsys.readouterr().out.splitlines()[:4]
    assert "degraded" in drive
    assert "speed 72 km/h" in peaks
    assert "warning for" in rollover
    assert "suspension_fl silent for" in faults
    assert stat.S_ISCHR(os.stat(os.devnull).st_mode)


def test_learned_state_is_read_only_when_asked_for_and_never_written(log, monkeypatch):
    config = config_with(log.parent, "bus:", "state: {path: state.json}\nbus:")
    learned = Learned(yaw_rate_bias=0.02)
    stored = format_state(learned, load_config(config))
    state = write(log.with_name("state.json"), stored)
    pipeline = Mock(wraps=Pipeline)
    monkeypatch.setattr("sideslipd.cli.replay.Pipeline", pipeline)
    replayed(log, config)
    replayed(log, config, "--state", state)
    assert [call.args[2] for call in pipeline.call_args_list] == [None, learned]
    assert state.read_bytes() == stored


def test_with_no_output_it_prints_the_summary_alone(log, capsys):
    assert run_replay(log) == 0
    assert capsys.readouterr().out.startswith("Drive     1.99 s")
    assert os.listdir(log.parent) == ["drive.log"]


def test_several_files_in_any_order_are_one_drive(log):
    pieces = [
        write(log.with_name(f"{n}.log"), "".join(LINES[n : n + 300])) for n in range(0, len(LINES), 300)
    ]
    out = log.with_name("pieces.csv")
    assert main(["replay", *map(str, pieces[::-1]), "--config", str(CONFIG), "--out", str(out)]) == 0
    assert list(csv.DictReader(out.read_text().splitlines())) == replayed(log)


def test_a_window_has_the_whole_drives_rows_and_times(log, capsys):
    assert replayed(log, CONFIG, "--from", 1, "--to", 1.5) == replayed(log)[100:151]
    drive, peaks, *_ = capsys.readouterr().out.splitlines()
    assert drive == "Drive     0.51 s: ok 0.51 s (100.0%)"
    assert all(1 <= float(time) <= 1.5 for time in re.findall(r"at (\S+) s", peaks))


def test_a_saved_state_warms_the_next_drive_and_may_replace_the_one_read(log):
    state = log.with_name("state.json")
    assert run_replay(CONFIG.with_name("drive.log.gz"), "--to", 18, "--save-state", state) == 0
    first = read_state(state, load_config(CONFIG))
    assert first.yaw_rate_bias
    rows = replayed(log, CONFIG, "--state", state, "--save-state", state)
    assert float(rows[-1]["stiffness_rear"]) == pytest.approx(first.stiffness_rear, rel=0.02)
    assert read_state(state, load_config(CONFIG)).yaw_rate_bias == pytest.approx(
        first.yaw_rate_bias, abs=0.001
    )


def test_standard_output_gets_the_table_alone_and_is_appended_to(log):
    expected = log.with_name("expected.csv")
    run_replay(log, "--out", expected)
    out = write(log.with_name("all.txt"), "before\n")
    with out.open("a") as file:
        command = [
            sys.executable,
            "-m",
            "sideslipd",
            "replay",
            log,
            "--config",
            CONFIG,
            "--out",
            "/dev/stdout",
        ]
        assert subprocess.run(command, stdout=file, stderr=subprocess.PIPE).stderr.startswith(b"Drive")
    assert out.read_text() == "before\n" + expected.read_text()


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_it_refuses_to_overwrite_its_input(log, capsys, link):
    out = log.with_name("out.log") if link else log
    if link:
        link(log, out)
    assert run_replay(log, "--out", out) == 2
    assert "would overwrite" in capsys.readouterr().err
    assert log.read_text() == TEXT


@pytest.mark.parametrize(
    ("failure", "status"), [(OSError(errno.ENOSPC, "No space left on device"), 1), (KeyboardInterrupt(), 130)]
)
def test_a_failure_midway_leaves_the_earlier_output_and_nothing_else(log, monkeypatch, failure, status):
    def fail_midway(ticks, file):
        file.write(b"time,status\n")
        raise failure

    monkeypatch.setattr(writers, "write_table", fail_midway)
    out = write(log.with_name("out.csv"), "earlier")
    assert run_replay(log, "--out", out, "--plot", log.with_name("out.png")) == status
    assert sorted(os.listdir(log.parent)) == ["drive.log", "out.csv"]
    assert out.read_text() == "earlier"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("drive.log --from 3 --to 2", "--to is the later"),
        ("drive.log --from nan", "seconds from the drive's start"),
        ("drive.log --from 1700000010 --out out.csv", "no row in that window: the nearest is 1.98 s"),
        ("drive.log --out a.csv --save-state a.csv", "two outputs have the same name"),
        ("drive.log --save-state drive.log", "would overwrite"),
        ("drive.log --save-state state.json.gz", "never compressed"),
        ("drive.log --out out.csv --save-state nowhere/state.json", "cannot write nowhere/state.json"),
        ("drive.log --reference missing.csv", "cannot read missing.csv"),
        ("drive.log --out out.xlsx", "end the name in .csv"),
        ("drive.log --plot out.gif", "end the name in one of .png"),
        ("drive.log --out nowhere/out.csv", "cannot write nowhere/out.csv"),
        ("drive.log --out .", "is a folder"),
        ("drive.log --out out.csv --state missing.json", "missing.json"),
        ("missing.log --out out.csv", "cannot read missing.log"),
        (". --out out.csv", "not a regular file"),
    ],
)
def test_a_mistake_gets_one_message(log, monkeypatch, capsys, arguments, words):
    monkeypatch.chdir(log.parent)
    assert run_replay(*arguments.split()) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert words in message
    assert os.listdir() == ["drive.log"]


def test_progress_shows_on_a_terminal_only(log, monkeypatch, capsys):
    run_replay(log, "--out", log.with_name("out.csv"))
    assert not capsys.readouterr().err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    run_replay(log, "--out", log.with_name("out.csv"))
    assert "drive.log" in capsys.readouterr().err


def test_a_log_six_times_as_long_takes_no_more_memory(tmp_path, monkeypatch):
    # Tracing the observers' every float would be slow. This is about reading and writing.
    monkeypatch.setattr("sideslipd.observers.cascade.Cascade.step", lambda *_: Estimate(Status.OK, vx=1.0))

    def peak(repeats):
        frames = (f._replace(time=f.time + repeat * 2_000_000) for repeat in range(repeats) for f in FRAMES)
        log = write(tmp_path / "a.log", candump(frames))
        tracemalloc.start()
        run_replay(log, "--out", tmp_path / "out.csv")
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(1)  # which does the imports
    assert peak(6) < peak(1) + len(LINES) * 50


@needs_reference
@pytest.mark.sweep
@pytest.mark.parametrize("car", ["giulia", "rav4", "mustang"])
def test_a_real_car_is_ok_with_no_warning_and_carries_its_weight(tmp_path, car):
    config = REFERENCE / "logs" / car / "car.yaml"
    shutil.copy(config.with_name("drive.log.gz"), tmp_path)
    rows = replayed(tmp_path / "drive.log.gz", config)
    valid = [row for row in rows if row["status"] == "ok"]
    assert len(valid) >= 0.98 * len(rows)
    assert {row["rollover_level"] for row in rows} == {"", "0"}
    weight = load_config(config).vehicle.mass * 9.81
    assert max(abs(sum(float(row[f"fz_{wheel}"]) for wheel in WHEELS) / weight - 1) for row in valid) < 0.02
