"""Timestamps that are not the frames' times are corrected, or reported."""

import random

import pytest

from sideslipd.config.load import load_config
from sideslipd.errors import InputError
from sideslipd.recordings import open_source, read_frames
from tests.recordings.slalom import CONFIG, FRAMES, candump, replayed, write

LONG = list(read_frames(CONFIG.with_name("drive.log.gz")))[:7000]


def restamped(stamp, frames=LONG):
    return [frame._replace(time=round(stamp(index, frame.time))) for index, frame in enumerate(frames)]


def batched(micros, frames=LONG):
    return restamped(lambda _, time: -(-time // micros) * micros, frames)


@pytest.fixture
def read(tmp_path):
    def read(frames):
        source = open_source(write(tmp_path / "a.log", candump(frames)), load_config(CONFIG))
        return [time for time, readings in source if readings], " ".join(source.log.warnings)

    return read


def by_a_busy_host():
    """It reads the adapter every 80 to 120 ms, and stamps each frame as it gets to it."""
    dice, clock, frames = random.Random(1), 0, []
    read_at = LONG[0].time
    for frame in LONG:
        while read_at < frame.time:
            read_at += dice.randint(80_000, 120_000)
        clock = max(clock + 40, read_at)
        frames.append(frame._replace(time=clock))
    return frames


@pytest.mark.parametrize("frames", [batched(50_000), batched(250_000), by_a_busy_host()], ids="abc")
def test_batches_are_spread_back_to_within_a_period_of_the_true_times(read, frames):
    times, warnings = read(frames)
    errors = [abs(time - frame.time) for time, frame in zip(times, LONG, strict=True)]
    assert max(errors[:-100]) < 20_000  # The log's end cuts the last batch short.
    assert "the time stamps come in batches" in warnings


def test_batches_give_the_true_logs_estimates(tmp_path):
    true = replayed(write(tmp_path / "a.log", candump(FRAMES)))
    rows = {
        row["time"]: row for row in replayed(write(tmp_path / "b.log", candump(batched(100_000, FRAMES))))
    }
    for row in true[100:-10]:
        assert rows[row["time"]]["status"] == "ok"
        assert float(rows[row["time"]]["sideslip"]) == pytest.approx(float(row["sideslip"]), abs=3e-3)


def test_a_silence_among_batches_stays_one(read):
    start = LONG[1500].time // 100_000 * 100_000
    kept = [frame for frame in LONG if not start < frame.time <= start + 10**6]
    times, _ = read(batched(100_000, kept))
    assert not [time for time in times if start < time < start + 980_000]


SOUND = {
    "as logged": LONG,
    "a clock of 10 ms": batched(10_000),
    "each frame twice": [twin for frame in batched(10_000) for twin in (frame, frame)],
    "1 kHz": restamped(lambda _, time: time / 10),
    "one stall": [*LONG[:900], *(f._replace(time=LONG[1800].time) for f in LONG[900:1800]), *LONG[1800:]],
}


@pytest.mark.parametrize("frames", SOUND.values(), ids=SOUND)
def test_sound_stamps_are_left_alone(read, frames):
    assert read(frames) == ([frame.time for frame in frames], "")


USELESS = {
    "move on only every 1 s": batched(10**6),
    "repeat the stamp before": restamped(lambda *_: 0),
    "only 10 µs apart": restamped(lambda _, time: time / 1000),
    "10 s apart": restamped(lambda _, time: (time - LONG[0].time) * 1000),
    "do not run forwards": restamped(lambda index, time: max(time - LONG[index - 1].time, 0)),
}


@pytest.mark.parametrize(("words", "frames"), USELESS.items(), ids=USELESS)
def test_useless_stamps_are_named(read, words, frames):
    with pytest.raises(InputError, match=f"{words}.*Check the time stamps"):
        read(frames)


def test_a_clock_that_stops_midway_costs_only_what_follows(read):
    times, warnings = read(LONG[:4000] + [frame._replace(time=LONG[4000].time) for frame in LONG[4000:]])
    assert times[:3900] == [frame.time for frame in LONG[:3900]]
    assert len(times) < 4100
    assert "time stamps are unusable" in warnings
