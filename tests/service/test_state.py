import dataclasses
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sideslipd.config.load import load_config
from sideslipd.errors import InputError
from sideslipd.learned import LEARNED_RANGES, Learned
from sideslipd.service.state import StateStore, car_fingerprint, format_state, read_state
from sideslipd.service.worker import Worker
from tests.service import slalom

FORMAT_1 = Path(__file__).parent / "format_1"
LEARNED = Learned(yaw_rate_bias=0.004, wheel_scale_rl=1.01, stiffness_front=81_000.0)

# Saves a second state, and is killed on reaching the nth call that a save makes.
KILLED_WHILE_SAVING = """
import os, pathlib, signal, sys
from sideslipd.service.state import write_atomically
path, countdown = pathlib.Path(sys.argv[1]), int(sys.argv[2])
def count(frame, kind, function):
    global countdown
    if kind == "c_return" and function.__name__ in ("open", "write", "flush", "fsync", "replace"):
        countdown -= 1
        if not countdown:
            os.kill(os.getpid(), signal.SIGKILL)
content = sys.stdin.buffer.read()
sys.setprofile(count)
write_atomically(path, content)
"""


def make_config(folder, **sections):
    path = folder / "car.yaml"
    path.write_text(slalom.config_text(**{"state": {"path": "learned.json"}} | sections))
    return load_config(path)


@pytest.fixture
def config(tmp_path):
    return make_config(tmp_path)


def load(config):
    return StateStore(config, Worker("disk", 1)).load()


def save(config, learned):
    worker = Worker("disk", 1)
    store = StateStore(config, worker)
    store.load()
    store.save(learned)
    worker.finish(timeout=None)


def test_a_file_in_format_1_is_read_by_every_later_release():
    """These two files are what is out there in cars. Never change them."""
    learned = read_state(FORMAT_1 / "learned.json", load_config(FORMAT_1 / "car.yaml"))
    assert learned == Learned(0.0041, -0.12, 0.08, None, 1.002, 0.998, 1.001, 0.999, 81_000, 92_500.5)


def test_a_file_from_before_the_rack_was_learned_loads_whole():
    """Releases 3cea019 and f5d18a9 both wrote these bytes."""
    learned = read_state(FORMAT_1 / "before_the_rack.json", load_config(FORMAT_1 / "car.yaml"))
    assert learned == Learned(0.0041, -0.12, 0.08, 0.003, 1.002, 0.998, 1.001, 0.999, 81_000, 92_500.5)
    assert (learned.steering_scale, learned.steering_progression) == (None, None)


@given(st.builds(Learned, **{name: st.none() | st.floats(*ends) for name, ends in LEARNED_RANGES.items()}))
def test_whatever_is_learned_comes_back_exactly(tmp_path_factory, learned):
    path = tmp_path_factory.getbasetemp() / "round-trip.json"
    config = load_config(FORMAT_1 / "car.yaml")
    path.write_bytes(format_state(learned, config))
    assert read_state(path, config) == learned


def test_every_learned_value_has_a_range():
    assert set(LEARNED_RANGES) == {field.name for field in dataclasses.fields(Learned)}


def test_learned_values_survive_a_restart_and_are_not_rewritten_unchanged(config):
    assert load(config) is None
    save(config, LEARNED)
    written = config.state_path.stat().st_ino
    assert load(config) == LEARNED
    save(config, LEARNED)
    assert config.state_path.stat().st_ino == written


def test_under_systemd_the_file_is_in_the_state_directory(tmp_path, monkeypatch):
    config = dataclasses.replace(make_config(tmp_path), state_path=None)
    monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path / "state"))
    save(config, LEARNED)
    assert read_state(tmp_path / "state" / "learned.json", config) == LEARNED


@pytest.mark.parametrize(
    ("sections", "same"),
    [
        ({"vehicle": {"mass": 1700}}, False),
        ({"vehicle": {"steering_ratio": 14}}, False),
        ({"vehicle": {"steering_ratio_curve": [[400, 13]]}}, False),
        ({"vehicle": {"imu_yaw": 0.2}}, False),
        ({"sensors": {"yaw_rate": {"signal": "IMU.YawRate", "gain": -1}}}, False),
        ({"sensors": {"yaw_rate": {"signal": "IMU.YawRate", "timeout": 0.2}}}, True),
        ({"bus": {"channel": "can7"}, "output": {"base_id": 0x500}, "rollover": {"caution": 0.5}}, True),
    ],
)
def test_the_file_is_tied_to_what_the_values_depend_on(tmp_path, sections, same):
    assert (
        car_fingerprint(make_config(tmp_path)) == car_fingerprint(make_config(tmp_path, **sections))
    ) == same


def edited(**changes):
    return lambda sound: json.dumps(json.loads(sound) | changes).encode()


@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        (lambda sound: b"", "damaged"),
        (lambda sound: sound[:100], "damaged"),
        (lambda sound: bytes(len(sound)), "damaged"),
        (lambda sound: b"\xff\xfe\xfd", "damaged"),
        (lambda sound: b"[" * 100_000, "damaged"),
        (lambda sound: b'"text"', "damaged"),
        (edited(learned=[1]), "damaged"),
        (edited(learned={"yaw_rate_bias": 0.5}), "yaw_rate_bias is 0.5"),
        (edited(learned={"yaw_rate_bias": float("nan")}), "yaw_rate_bias is nan"),
        (edited(learned={"wheel_scale_fl": True}), "wheel_scale_fl is True"),
        (edited(version=2), "format 2"),
        (edited(car="0123456789abcdef"), "another car"),
    ],
)
def test_a_damaged_or_foreign_file_is_set_aside_with_a_log_line(config, caplog, damage, reason):
    content = damage(format_state(LEARNED, config))
    for number in (1, 2):
        config.state_path.write_bytes(content)
        assert load(config) is None
        assert config.state_path.with_name(f"learned.json.rejected-{number}").read_bytes() == content
    assert reason in caplog.text
    assert not config.state_path.exists()


@given(st.integers(0, 400), st.binary(max_size=3))
def test_no_corruption_gives_a_crash_or_a_value_out_of_range(tmp_path_factory, place, junk):
    sound, path = (FORMAT_1 / "learned.json").read_bytes(), tmp_path_factory.getbasetemp() / "corrupt.json"
    path.write_bytes(sound[:place] + junk + sound[place + 1 :])
    try:
        learned = read_state(path, load_config(FORMAT_1 / "car.yaml"))
    except InputError:
        return
    for name, (low, high) in LEARNED_RANGES.items():
        assert getattr(learned, name) is None or low <= getattr(learned, name) <= high


def test_a_path_that_is_no_file_is_left_alone(config, caplog):
    os.mkfifo(config.state_path)
    save(config, LEARNED)
    assert config.state_path.is_fifo()
    assert "is not a file" in caplog.text


def test_a_failed_save_keeps_the_old_file_and_leaves_no_litter(config, caplog, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    save(config, LEARNED)
    monkeypatch.setattr(os, "fsync", full)
    save(config, Learned(yaw_rate_bias=0.01))
    assert "No space left" in caplog.text
    assert load(config) == LEARNED
    assert sorted(path.name for path in config.path.parent.iterdir()) == ["car.yaml", "learned.json"]


def test_sigkill_at_any_point_of_a_save_leaves_the_old_file_or_the_new(config):
    newer = Learned(yaw_rate_bias=0.01)
    found = []
    for call in range(1, 6):
        save(config, LEARNED)
        command = [sys.executable, "-c", KILLED_WHILE_SAVING, config.state_path, str(call)]
        assert subprocess.run(command, input=format_state(newer, config)).returncode == -signal.SIGKILL
        found.append(load(config))
    assert found == [LEARNED] * 4 + [newer]
