"""Several files are one drive, in the order of their stamps."""

import pytest

from sideslipd.config.load import load_config
from sideslipd.errors import InputError
from sideslipd.recordings import open_source, open_table
from tests.recordings.slalom import CONFIG, FRAMES, TEXT, candump, write

HEADER = "time,yaw_rate,accel_y,road_wheel_angle,speed\n"
STEERING_ID = 0x0B0


def readings(drive):
    return [(time, list(found)) for time, found in open_source(drive, load_config(CONFIG)) if found]


def files(folder, *contents):
    return [write(folder / f"{number}.txt", content) for number, content in enumerate(contents)]


def test_pieces_in_any_order_are_the_whole_log(tmp_path):
    whole, *pieces = files(tmp_path, TEXT, *map(candump, (FRAMES[301:], FRAMES[:100], FRAMES[100:301])))
    assert readings(pieces) == readings(whole)


def test_loggers_that_ran_side_by_side_are_merged(tmp_path):
    steering = candump(frame for frame in FRAMES if frame.can_id == STEERING_ID)
    others = candump(frame for frame in FRAMES if frame.can_id != STEERING_ID)
    whole, *parts = files(tmp_path, TEXT, steering, others)
    assert readings(parts) == readings(whole)


def test_an_outlying_timestamp_does_not_hold_up_its_piece(tmp_path):
    first = [*FRAMES[:50], FRAMES[50]._replace(time=2 * FRAMES[50].time), *FRAMES[51:300]]
    whole, *pieces = files(tmp_path, TEXT, candump(first), candump(FRAMES[300:]))
    assert [found for _, found in readings(pieces)] == [found for _, found in readings(whole)]


@pytest.mark.parametrize(
    "content", [TEXT, HEADER + "".join(f"{n / 10},0,0,0,9\n" for n in range(20))], ids="ab"
)
def test_two_drives_on_clocks_of_their_own_are_not_shuffled_together(tmp_path, content):
    with pytest.raises(InputError, match=r"0.txt and .*1.txt both hold the same signals"):
        readings(files(tmp_path, content, content))


def test_tables_may_follow_one_another_and_share_out_the_columns(tmp_path):
    parts = files(tmp_path, "t,b,a\n2,20,2\n", "time,a\n0,0\n1,1\n", "Time,B\n0.5,5\n")
    a, b = open_table(parts).columns(["a", "b", "absent"]).values()
    assert (list(a.times), list(a.values)) == ([0, 10**6, 2 * 10**6], [0, 1, 2])
    assert (list(b.times), list(b.values)) == ([500_000, 2 * 10**6], [5, 20])


@pytest.mark.parametrize(
    ("other", "words"),
    [(TEXT, "only logs, or only tables"), ("time,speed [mph]\n1,9\n", "speed .mph. in mph, and another")],
    ids=["log", "unit"],
)
def test_files_that_do_not_go_together_are_refused(tmp_path, other, words):
    with pytest.raises(InputError, match=words):
        readings(files(tmp_path, HEADER + "0,0,0,0,9\n", other))
