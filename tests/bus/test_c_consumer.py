"""Builds the manual's C consumer from the DBC, and runs it on our frames."""

import shutil
import subprocess
import sys

import pytest

from sideslipd.bus.encode import Encoder
from sideslipd.config.schema import OutputConfig
from sideslipd.records import Estimate, Status
from tests.bus.estimates import LEFT_TURN, left_turn
from tests.reference import ROOT

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")

MOTION_ID = 0x6E2
ALL = "sideslip -0.02000 ltr -0.6500 level 1"
ROLLOVER_ONLY = "ltr -0.6500 level 1"


@pytest.fixture(scope="module")
def consumer(tmp_path_factory):
    folder = tmp_path_factory.mktemp("consumer")
    generate = [sys.executable, "-m", "cantools", "generate_c_source", ROOT / "dbc" / "sideslipd.dbc"]
    subprocess.run(generate, cwd=folder, check=True, capture_output=True)
    sources = [ROOT / "docs" / "examples" / "consumer.c", "sideslipd.c"]
    subprocess.run(
        ["cc", "-std=c99", "-Wall", "-Werror", "-I.", *sources, "-o", "consumer"], cwd=folder, check=True
    )

    def run(estimates, tamper=lambda tick, data: data, delay=lambda tick: 0):
        """What the controller may use at each tick. `tamper` changes the MOTION frames."""
        encoder, log = Encoder(OutputConfig(), "can0"), ""
        for tick, estimate in enumerate([*estimates, estimates[-1]]):
            for time, channel, can_id, data, *_ in encoder.encode(10**8 + tick * 10_000, estimate):
                payload = tamper(tick, data) if can_id == MOTION_ID else data
                log += f"({time / 1e6 + delay(tick):.6f}) {channel} {can_id:03X}#{payload.hex()}\n"
        printed = subprocess.run([folder / "consumer"], input=log, capture_output=True, text=True, check=True)
        return [line.partition(" ")[2] for line in printed.stdout.splitlines()]

    return run


def test_it_uses_valid_values_only(consumer):
    drive = [
        Estimate(Status.STARTING),
        LEFT_TURN,
        left_turn(sideslip=None),
        Estimate(Status.FAULT),
        LEFT_TURN,
    ]
    assert consumer(drive * 8) == ["", ALL, ROLLOVER_ONLY, "", ALL] * 8


def test_it_gives_up_on_corrupt_frames_after_50_ms(consumer):
    used = consumer([LEFT_TURN] * 10, lambda tick, data: data[:2] + bytes(6) if tick else data)
    assert used == [ALL] * 6 + [ROLLOVER_ONLY] * 4


def test_it_gives_up_on_a_stuck_sender_after_50_ms(consumer):
    sent = {}
    assert (
        consumer([LEFT_TURN] * 10, lambda tick, data: sent.setdefault(0, data))
        == [ALL] * 6 + [ROLLOVER_ONLY] * 4
    )


def test_it_discards_the_backlog_after_a_blocked_bus(consumer):
    used = consumer([LEFT_TURN] * 10, delay=lambda tick: 0.1 if tick >= 3 else 0)
    assert used == [ALL] * 8 + [""] * 8 + [ALL] * 4  # the frames are back at the 14th tick
