"""The cost of the work itself: a step and a replay."""

import math
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import cantools
import numpy as np

from sideslipd.clock import tick_after
from sideslipd.config.load import load_config
from sideslipd.observers.cascade import Cascade
from sideslipd.recordings import open_source
from sideslipd.records import STEP_MICROS
from sideslipd.sensors.bank import SensorBank
from tests.bench.cars import BUSY_BUS, sensor_messages
from tests.bench.peer_daemon import make_filter
from tests.bench.targets import beside_peer
from tests.reference import DRIVES

ROUNDS = 5
BLOCK = 100  # steps of one, then of the other, so that both meet the same load

# It only decodes. python-can's MF4 extra is kept out, as it is for us, since importing it takes 0.5 s.
PEER_REPLAY = """
import sys
sys.modules["asammdf"] = None
import can, cantools
database = cantools.database.load_file(sys.argv[1], strict=False)
messages = {message.frame_id: message for message in database.messages}
for frame in can.LogReader(sys.argv[2]):
    if message := messages.get(frame.arbitration_id):
        message.decode(frame.data)
"""


def _seconds(work, *arguments):
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def cascade_step(_):
    peer, measured = make_filter(), np.ones(5)

    def peer_step():
        peer.predict()
        peer.update(measured)

    for name, sensors in (
        ("sim_slalom", "the usual 8 sensors"),
        ("sim_rough_road", "15 sensors, with the road"),
    ):
        config = load_config(DRIVES / name / "car.yaml")
        source = open_source(DRIVES / name / "drive.log.gz", config)
        events, cascade, ours, theirs = list(source), Cascade(config, source.sensors, None), [], []
        bank, tick = SensorBank(config, source.sensors, events[0][0]), tick_after(events[0][0])
        for stamp, readings in events:
            if stamp > tick:
                ours.append(_seconds(cascade.step, bank.sample(tick)[0]))
                tick += STEP_MICROS
                if len(ours) % BLOCK == 0:
                    theirs += [_seconds(peer_step) for _ in range(BLOCK)]
            bank.feed(stamp, readings)
        step, bar = statistics.median(ours) * 1e6, statistics.median(theirs) * 1e6
        yield beside_peer(f"One cascade step, median: {sensors}", "{:.0f} µs", step, bar, 2.5)


def replay_a_log(length):
    car, log = BUSY_BUS / "car.yaml", BUSY_BUS / "drive.log.gz"
    with tempfile.TemporaryDirectory() as scratch:
        dbc, table = Path(scratch, "sensors.dbc"), Path(scratch, "out.csv")
        cantools.database.dump_file(sensor_messages(BUSY_BUS), dbc)
        ours = [sys.executable, "-m", "sideslipd", "replay", log, "--config", car, "--out", table]
        peer = [sys.executable, "-c", PEER_REPLAY, dbc, log]
        run = partial(subprocess.run, check=True, capture_output=True)
        rounds = [(_seconds(run, ours), _seconds(run, peer)) for _ in range(math.ceil(ROUNDS * length))]
    took, bar = map(statistics.median, zip(*rounds, strict=True))
    yield beside_peer(f"`replay` of {BUSY_BUS.name} to CSV", "{:.2f} s", took, bar, 0.8)
