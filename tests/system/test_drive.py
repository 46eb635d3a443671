"""The main job, on real vcan under real systemd: sensor frames in, estimates out."""

import itertools
import shutil
import statistics

import pytest

from sideslipd.cli.main import main
from sideslipd.recordings import read_frames
from sideslipd.records import GRAVITY, MICROS, WHEELS
from tests.reference import REFERENCE, needs_reference
from tests.service import slalom
from tests.service.slalom import named
from tests.system.traffic import RECORD, read_log, write_log

pytestmark = pytest.mark.system

FAST_MESSAGES = ("ROLLOVER", "MOTION", "AXLE_FORCES", "LOADS")
FULL_LOAD = 500_000 / 111  # frames a second: 8 bytes each, with no stuff bits


def assert_valid_at_100_hz(sent, start, seconds):
    for name in FAST_MESSAGES:
        frames = named(sent, name, start, start + seconds)
        assert len(frames) == pytest.approx(100 * seconds, abs=1)
        assert {frame.signals["status"] for frame in frames} == {"Ok"}
        for earlier, later in itertools.pairwise(frames):
            assert later.signals["counter"] == (earlier.signals["counter"] + 1) % 15
            assert later.time - earlier.time == pytest.approx(0.01, abs=0.005)


def test_canplayer_in_and_candump_out_on_a_simulated_drive(timed_guest):
    write_log(timed_guest, "stretch.log", slalom.frames(end=slalom.WEAVING + 5))
    capture = timed_guest.run("configure one_bus.yaml; capture; canplayer -I stretch.log").capture
    assert_valid_at_100_hz(capture.sent("vcan0"), capture.began() + 1, seconds=3.9)
    capture.assert_true_and_recovered("vcan0")


@needs_reference
def test_canplayer_in_and_candump_out_on_a_real_cars_frames(timed_guest):
    giulia = REFERENCE / "logs" / "giulia"
    frames = list(read_frames(giulia / "drive.log.gz"))
    turn = range(frames[0].time + 80 * MICROS, frames[0].time + 85 * MICROS)  # a tight left turn
    write_log(timed_guest, "giulia.log", [frame for frame in frames if frame.time in turn])
    shutil.copyfile(REFERENCE / "opendbc" / "fca_giorgio.dbc", timed_guest.files / "fca_giorgio.dbc")
    config = (giulia / "car.yaml").read_text().replace("../../opendbc/", "").replace("can0", "vcan0")
    (timed_guest.files / "giulia.yaml").write_text(config)

    capture = timed_guest.run("""
        cp fca_giorgio.dbc /etc/sideslipd/
        configure giulia.yaml; capture; canplayer -I giulia.log
    """).capture
    sent, start = capture.sent("vcan0"), capture.frames[0].time / MICROS + 1
    assert_valid_at_100_hz(sent, start, seconds=3.9)
    for loads in named(sent, "LOADS", start):
        assert sum(loads.signals[f"fz_{wheel}"] for wheel in WHEELS) == pytest.approx(
            1530 * GRAVITY, rel=0.01
        )

    def mean(message, signal):
        return statistics.mean(frame.signals[signal] for frame in named(sent, message, start + 2))

    turning = mean("MOTION", "vx") * mean("SLIP", "yaw_rate")
    assert mean("AXLE_FORCES", "fy_front") + mean("AXLE_FORCES", "fy_rear") == pytest.approx(
        1530 * turning, rel=0.25
    )
    assert -0.3 < mean("ROLLOVER", "ltr") < -0.05
    assert 0 < mean("MOTION", "sideslip") < 0.15


def test_a_fully_loaded_bus_costs_no_sensor_frame_and_no_tick(timed_guest, tmp_path):
    """The record then shows every frame that the loop took in, and its replay gives what went out."""
    stretch = slalom.frames(end=slalom.WEAVING + 4)
    ballast = [
        stretch[0]._replace(
            time=round(number / FULL_LOAD * MICROS), can_id=0x100 + number % 200, data=bytes(8)
        )
        for number in range(round(4 * FULL_LOAD))
    ]
    write_log(timed_guest, "loaded.log", sorted(stretch + ballast))
    capture = timed_guest.run(f"""
        configure one_bus.yaml
        systemctl restart sideslipd
        sleep 0.6; capture; play loaded.log; wait $player
        sleep 1.5
        cp {RECORD} /share/record.log
        cp /var/lib/sideslipd/drive.state.json /share/ || true
    """).capture
    assert len(capture.frames) / 4 > FULL_LOAD
    sent = capture.sent("vcan0")
    assert_valid_at_100_hz(sent, capture.began() + 1, seconds=2.9)
    last = named(sent, "SERVICE")[-1].signals
    assert last["overruns"] == last["receive_overflows"] == last["send_failures"] == 0

    record = read_log(timed_guest.share / "record.log")
    sensor_ids = (slalom.IMU, slalom.STEERING, slalom.WHEEL_SPEEDS)
    assert [f.data for f in record if f.can_id in sensor_ids] == [
        f.data for f in sorted(stretch) if f.can_id in sensor_ids
    ]

    state = timed_guest.share / "drive.state.json"
    options = ["--config", timed_guest.files / "one_bus.yaml", "--out", tmp_path / "again.log"]
    options += ["--state", state] * state.exists()
    assert main(["replay", *map(str, [timed_guest.share / "record.log", *options])]) == 0
    live, again = (
        [frame.data for frame in frames if frame.can_id == 0x6E2]
        for frames in (capture.frames, read_log(tmp_path / "again.log"))
    )
    assert live[50:390] == again[again.index(live[50]) :][:340]
