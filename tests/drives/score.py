"""Replays a drive through `sideslipd.replay`, and sets the result beside its truth."""

import fcntl
import functools
import logging
import math
import os
import pickle
from concurrent.futures import ProcessPoolExecutor
from logging.handlers import BufferingHandler

import numpy as np

import sideslipd
from sideslipd.config.load import load_config
from sideslipd.pipeline import Pipeline
from sideslipd.recordings import open_source
from sideslipd.records import STEP
from sideslipd.replaying.comparison import compare
from sideslipd.replaying.driver import Replay
from sideslipd.replaying.in_memory import _tabulate
from sideslipd.service.state import format_state, read_state
from tests.drives.catalogue import folder_of, load
from tests.drives.metrics import holds, measure
from tests.reference import ROOT

__all__ = ["SETTLING", "Run", "default_run", "folder_of", "in_parallel", "replay", "rms"]

SETTLING = 1.0  # s at a trip's start that are not scored
PAUSE = 30.0  # s without truth that end a trip
MOVING = 3.0  # m/s
PROCESSES = 2


class Run:
    """One replay of a drive, by name or as a simulated `Drive`. `table` has the scored ticks, with NaN
    where a value is not valid.

    `stiffness` scales the config's cornering stiffness, if it has one. `observers` is that section's keys.
    `state` is the path of a state file, which is read if it exists, and written at the end.
    """

    def __init__(
        self, drive, stiffness=1.0, added_mass=0.0, friction=None, settling=SETTLING, state=None, **observers
    ):
        source, config, self._truth = load(drive)
        vehicle = config["vehicle"]
        for key in vehicle.keys() & {"cornering_stiffness_front", "cornering_stiffness_rear"}:
            vehicle[key] *= stiffness
        for key in vehicle.keys() & {"mass", "sprung_mass"}:
            vehicle[key] += added_mass
        if friction:
            config["tuning"] = {"friction": friction}
        table = replay(source, config | {"observers": observers}, state)

        clock, start = self._truth["time"], self._truth["time"][0]
        trips = np.split(clock, np.flatnonzero(np.diff(clock) > PAUSE) + 1)
        scored = np.any(
            [(table["time"] >= t[0] + settling) & (table["time"] <= t[-1]) for t in trips], axis=0
        )
        rows = sum(trip[-1] - trip[0] - settling for trip in trips) / STEP
        assert abs(scored.sum() - rows) <= 10 * len(trips), "the rows do not cover the drive"
        self.table = {column: values[scored] for column, values in table.items()}
        self.clock = self.table["time"]
        self.time = self.clock - start
        self.moving = self.truth("vx") > MOVING

    def valid(self, column):
        return ~np.isnan(self.table[column])

    def estimate(self, column):
        """Not valid is 0."""
        return np.nan_to_num(self.table[column])

    def truth(self, column):
        return np.interp(self.clock, self._truth["time"], self._truth[column])

    def error(self, column):
        return self.estimate(column) - self.truth(column)

    def measure(self, metric):
        return measure(self, metric)

    def misses(self, limits):
        """Each limit that is missed, in words, by its metric."""
        found = [(metric, self.measure(metric), limit) for metric, limit in limits.items()]
        return {one[0]: "{} {:.3g} misses {}".format(*one) for one in found if not holds(*one)}

    def compare(self, column):
        """The statistics of `sideslipd replay --reference`, for the rows above 3 m/s."""
        truth = np.where(self.moving, self.truth(column), np.nan)
        return compare(self.time, self.table[column], truth, self.table.get(f"{column}_std"))


@functools.cache
def default_run(name, **changes):
    """A `Run`, made once. The workers of one pytest-xdist session hand it to each other through a file."""
    session = os.environ.get("PYTEST_XDIST_TESTRUNUID")
    if not session:
        return Run(name, **changes)
    path = (
        ROOT / "build" / "replays" / ",".join([name, *(f"{key}={changes[key]}" for key in sorted(changes))])
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a+b") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        file.seek(0)
        if file.read(len(session)) == session.encode():
            return pickle.load(file)
        run = Run(name, **changes)
        file.truncate(0)
        file.write(session.encode() + pickle.dumps(run))
        return run


def replay(source, config, state=None):
    """The pipeline survives a bug in an observer by restarting it. No result may come from such a replay."""
    logger, handler = logging.getLogger("sideslipd.pipeline"), BufferingHandler(math.inf)
    logger.addHandler(handler)
    try:
        table = _replay_with_state(source, config, state) if state else sideslipd.replay(source, config)
    finally:
        logger.removeHandler(handler)
    for record in handler.buffer:
        if record.exc_info:
            raise record.exc_info[1]
    return table


def _replay_with_state(drive, config, path):
    config = load_config(config)
    source = open_source(drive, config)
    pipeline = Pipeline(config, source.sensors, read_state(path, config) if path.exists() else None)
    table = _tabulate(Replay(source, pipeline))
    path.write_bytes(format_state(pipeline.learned(), config))
    return table


def in_parallel(function, *arguments):
    with ProcessPoolExecutor(PROCESSES) as pool:
        return list(pool.map(function, *arguments))


def rms(values):
    return math.sqrt(np.mean(np.square(values)))
