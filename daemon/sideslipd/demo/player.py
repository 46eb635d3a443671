"""Plays the bundled drive to the daemon's loop over an in-process bus, and reads back what the loop sends."""

import csv
import gzip
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import can

from sideslipd.bus.link.adapter import to_message
from sideslipd.clock import SimulatedClock
from sideslipd.config.load import load_config
from sideslipd.reader import Reader
from sideslipd.recordings import read_frames
from sideslipd.records import MICROS, Estimate
from sideslipd.service.loop import Loop
from sideslipd.service.setup import build_setup

FOLDER = Path(__file__).parent


class Tick(NamedTuple):
    seconds: float  # into the drive
    estimate: Estimate  # as a consumer decodes it from the frames
    truth: dict[str, float]  # by the estimate's field names


def drive() -> Iterator[Tick]:
    """The clock is the drive's own, so a busy machine changes no result."""
    config = load_config(FOLDER / "car.yaml")
    setup = build_setup(replace(config, bus=replace(config.bus, interface="virtual")))
    frames = deque(read_frames(FOLDER / "drive.log.gz"))
    with gzip.open(FOLDER / "truth.csv.gz", "rt", encoding="ascii") as file:
        first, *truths = ({name: float(cell) for name, cell in row.items()} for row in csv.DictReader(file))

    clock = SimulatedClock(round(first["time"] * MICROS))
    loop = Loop(setup, clock)
    reader = Reader()
    with can.Bus(setup.output, "virtual", preserve_timestamps=True) as car:
        try:
            for truth in truths:
                while frames and frames[0].time <= loop.scheduler.due:
                    car.send(to_message(frames.popleft()))
                loop.tick()
                now = clock.now() / MICROS
                while message := car.recv(0):
                    reader.feed(message, now)
                yield Tick(truth["time"] - first["time"], reader.estimate(now), truth)
        finally:
            loop.stop()
