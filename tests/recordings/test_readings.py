"""Which channel is used, and what becomes of a clock that misbehaves."""

from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sideslipd.config.load import load_config
from sideslipd.errors import InputError
from sideslipd.recordings import open_source
from sideslipd.recordings.input_file import Warnings
from sideslipd.recordings.time_order import in_time_order
from tests.recordings.slalom import FRAMES, TEXT, candump, config_with, replayed, run_replay, write
from tests.reference import ROOT

YEAR = 365 * 86_400 * 10**6
HALF = len(FRAMES) // 2
STEERING_ID = 0x0B0


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return replayed(write(tmp_path_factory.mktemp("clean") / "a.log", TEXT))


def shifted(frames, micros):
    return [frame._replace(time=frame.time + micros) for frame in frames]


def with_second_bus(first="can0"):
    """The second bus has the same IDs, with other data."""
    pairs = ((f._replace(channel="can1", data=bytes(len(f.data))), f._replace(channel=first)) for f in FRAMES)
    return candump(frame for pair in pairs for frame in pair)


def test_a_log_with_one_channel_is_used_whatever_its_name(tmp_path, clean):
    assert replayed(write(tmp_path / "a.log", TEXT.replace("can0", "slcan7"))) == clean


def test_the_config_selects_one_of_several_channels(tmp_path, clean):
    assert replayed(write(tmp_path / "a.log", with_second_bus())) == clean


@pytest.mark.parametrize("steering_channel", ["can1", "can0"])
def test_sensors_may_be_on_two_channels_or_merged_into_one(tmp_path, clean, steering_channel):
    config = config_with(tmp_path, "STEERING.Angle", "{signal: STEERING.Angle, channel: can1}")
    frames = [f._replace(channel=steering_channel) if f.can_id == STEERING_ID else f for f in FRAMES]
    assert replayed(write(tmp_path / "a.log", candump(frames)), config) == clean


def test_two_likely_channels_are_not_mixed(tmp_path, capsys):
    config = config_with(tmp_path, "  channel: can0\n", "")
    assert run_replay(write(tmp_path / "a.log", with_second_bus()), "--out", "-", config=config) == 2
    assert "on can0 and can1. Choose one with bus.channel" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "held"),
    [
        (
            TEXT.replace(" 0A0#", " 1A0#").replace(" 0B0#", " 1B0#").replace(" 0C0#", " 1C0#"),
            "can0: 0x1A0 0x1B0",
        ),
        (with_second_bus("can2"), "can2: 0x0A0 0x0B0"),
    ],
    ids=["other IDs", "other channels"],
)
def test_a_log_without_the_sensors_is_told_what_it_holds(tmp_path, capsys, text, held):
    assert run_replay(write(tmp_path / "a.log", text), "--out", "-") == 2
    message = capsys.readouterr().err
    assert "needed on can0: 0x0A0 0x0B0 0x0C0" in message
    assert f"held on {held}" in message


def test_the_j1939_messages_that_a_log_lacks_are_listed_by_pgn(tmp_path):
    config = load_config(ROOT / "deploy" / "cars" / "j1939-truck.yaml")
    with pytest.raises(InputError, match="needed on can0: PGN 0xF009 PGN 0xFEBF\n"):
        open_source(write(tmp_path / "a.log", TEXT), config)


def test_rows_go_on_while_only_other_nodes_talk(tmp_path, clean):
    rows = replayed(
        write(tmp_path / "a.log", candump(FRAMES[:HALF] + [f._replace(can_id=7) for f in FRAMES[HALF:]]))
    )
    assert [row["time"] for row in rows] == [row["time"] for row in clean]
    assert (rows[-1]["status"], rows[-1]["sideslip"]) == ("fault", "")


@pytest.mark.parametrize("index", [0, 3, HALF, len(FRAMES) - 1])
@pytest.mark.parametrize("jump", [10 * YEAR, -50 * YEAR])
def test_one_outlying_timestamp_changes_almost_nothing(tmp_path, clean, index, jump):
    frames = [*FRAMES[:index], *shifted([FRAMES[index]], jump), *FRAMES[index + 1 :]]
    rows = {row["time"]: row for row in replayed(write(tmp_path / "a.log", candump(frames)))}
    assert abs(len(rows) - len(clean)) <= 2
    assert float(rows[clean[-3]["time"]]["sideslip"]) == pytest.approx(float(clean[-3]["sideslip"]), abs=1e-3)


def test_a_jump_of_years_gets_no_rows_and_a_fresh_start(tmp_path, clean, capsys):
    rows = replayed(write(tmp_path / "a.log", candump(FRAMES + shifted(FRAMES, YEAR))))
    assert rows[: len(clean)] == clean
    assert len(rows) == 2 * len(clean)
    assert float(rows[len(clean)]["time"]) == pytest.approx(float(clean[0]["time"]) + YEAR / 1e6, abs=1e-3)
    assert (rows[len(clean)]["sideslip"], rows[-1]["status"]) == ("", "ok")
    assert "the clock jumps" in capsys.readouterr().err


def test_two_logs_joined_follow_one_another(tmp_path, clean, capsys):
    rows = replayed(write(tmp_path / "a.log", TEXT + TEXT))
    assert len(rows) == pytest.approx(2 * len(clean) + 100, abs=2)
    assert {round(float(b["time"]) - float(a["time"]), 3) for a, b in pairwise(rows)} == {0.01}
    assert (rows[len(clean) + 90]["status"], rows[-1]["status"]) == ("fault", "ok")
    assert "the clock steps back" in capsys.readouterr().err


def test_stamps_that_repeat_or_are_slightly_out_of_order_do_no_harm(tmp_path, clean):
    coarse = [frame._replace(time=frame.time // 10_000 * 10_000 + 1) for frame in FRAMES]
    early = [
        frame._replace(time=frame.time - 15_000) if frame.can_id == STEERING_ID else frame for frame in FRAMES
    ]
    for frames in (coarse, early):
        rows = replayed(write(tmp_path / "a.log", candump(frames)))
        assert {row["status"] for row in rows[100:]} == {"ok"}
        assert float(rows[-1]["sideslip"]) == pytest.approx(float(clean[-1]["sideslip"]), abs=2e-3)


def test_stamps_that_never_move_are_refused(tmp_path, capsys):
    log = write(tmp_path / "a.log", candump(frame._replace(time=0) for frame in FRAMES))
    assert run_replay(log, "--out", tmp_path / "out.csv") == 2
    assert "Check the time stamps" in capsys.readouterr().err


@given(st.lists(st.integers(0, 2 * 10**6) | st.integers(-YEAR, YEAR)))
def test_any_stamps_come_out_in_order_with_nothing_lost(stamps):
    events = [(stamp, [index]) for index, stamp in enumerate(stamps)]
    ordered = list(in_time_order(iter(events), Warnings("")))
    assert [readings for _, readings in ordered] == [readings for _, readings in events]
    assert all(a[0] <= b[0] for a, b in pairwise(ordered))


@given(st.lists(st.integers(0, 2 * 10**6) | st.integers(0, YEAR)).map(sorted))
def test_stamps_in_order_are_left_alone(stamps):
    assert [time for time, _ in in_time_order(((stamp, ()) for stamp in stamps), Warnings(""))] == stamps
