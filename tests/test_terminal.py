import logging

from hypothesis import given
from hypothesis import strategies as st

from sideslipd.clock import SimulatedClock
from sideslipd.service.journal import Journal, default_destination, event
from sideslipd.terminal import printable, warn

HOSTILE = "\x1b]0;title\x07\x1b[2J\r\x9b\u202e"


@given(st.text(st.characters()))
def test_any_text_becomes_one_printable_line(text):
    assert printable(text).isprintable()


def test_ordinary_text_is_left_alone():
    text = "/home/我的车/car.yaml:3: vehicle.roll_gradient: 4°/g is not in rad per m/s²"
    assert printable(text) == text


def test_a_warning_keeps_its_lines_and_both_ends_of_a_long_key(capsys):
    warn(f"car.yaml:3: begin{'k' * 10**6}end{HOSTILE}: no such key.\n{'a b ' * 10**5}Remove it.")
    first, second = capsys.readouterr().err.split("\n")[:-1]
    assert first.startswith("sideslipd: car.yaml:3: begink")
    assert first.endswith(r"end\x1b]0;title\x07\x1b[2J\r\x9b\u202e: no such key.")
    assert second.endswith("Remove it.")
    assert len(first + second) < 1000


def test_the_journal_escapes_our_events_and_the_libraries_warnings(capsys):
    with Journal(SimulatedClock(0), default_destination()):
        event("reload", HOSTILE)
        logging.getLogger("cantools").warning("%s", HOSTILE)
    assert [line[9:] for line in capsys.readouterr().err.splitlines()] == [ascii(HOSTILE)[1:-1]] * 2
