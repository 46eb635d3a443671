"""The cost of the work itself: a step, a replay, a frame in and a frame out."""

import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import cantools
import e2e.p11
import numpy as np
from filterpy.kalman import KalmanFilter

from sideslipd.bus.dbc import Database
from sideslipd.bus.decode import Decoder
from sideslipd.bus.encode import Encoder
from sideslipd.bus.output_dbc import output_dbc
from sideslipd.clock import tick_after
from sideslipd.config.load import load_config
from sideslipd.observers.cascade import Cascade
from sideslipd.recordings import open_source, read_frames
from sideslipd.records import STEP_MICROS
from sideslipd.replaying.driver import replay
from sideslipd.sensors.bank import SensorBank
from tests.bench.cars import BUSY_BUS, SIMULATED
from tests.reference import DRIVES

ROUNDS = 7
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


def _side_by_side(ours, peer):
    """The median time of each, taking turns."""
    rounds = [(_seconds(ours), _seconds(peer)) for _ in range(ROUNDS)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def cascade_step():
    peer = KalmanFilter(8, 5)
    peer.H, measured = np.random.default_rng(0).normal(size=(5, 8)), np.ones(5)

    def peer_step():
        peer.predict()
        peer.update(measured)

    for name, sensors in (
        ("sim_slalom", "the usual 8 sensors"),
        ("sim_rough_road", "15 sensors, with the road"),
    ):
        config = load_config(DRIVES / name / "car.yaml")
        source = open_source(DRIVES / name / "drive.log.gz", config)
        events, cascade, ours, theirs = list(source), Cascade(config, source.sensors), [], []
        bank, tick = SensorBank(config, source.sensors, events[0][0]), tick_after(events[0][0])
        for stamp, readings in events:
            if stamp > tick:
                ours.append(_seconds(cascade.step, bank.sample(tick)[0]))
                tick += STEP_MICROS
                if len(ours) % BLOCK == 0:
                    theirs += [_seconds(peer_step) for _ in range(BLOCK)]
            bank.feed(stamp, readings)
        step, bar = statistics.median(ours) * 1e6, statistics.median(theirs) * 1e6
        yield (
            f"One cascade step, median: {sensors}",
            f"{step:.0f} µs",
            f"{bar:.0f} µs",
            "≤ 3 × peer",
            step <= 3 * bar,
        )


def _sensor_messages(config):
    """As a cantools database, which cannot load a public DBC with faults in it."""
    decoder, database = Decoder(config), Database(config.bus.dbc[0])
    names = [decoder.dbc_ids[key] for ids in decoder.frame_ids.values() for key in ids]
    return cantools.database.Database([database.definitions(name)[0].message for name in names], strict=False)


def replay_a_log():
    car, log = BUSY_BUS / "car.yaml", BUSY_BUS / "drive.log.gz"
    with tempfile.TemporaryDirectory() as scratch:
        dbc, table = Path(scratch, "sensors.dbc"), Path(scratch, "out.csv")
        cantools.database.dump_file(_sensor_messages(load_config(car)), dbc)
        ours = [sys.executable, "-m", "sideslipd", "replay", log, "--config", car, "--out", table]
        took, bar = _side_by_side(
            lambda: subprocess.run(ours, check=True, capture_output=True),
            lambda: subprocess.run([sys.executable, "-c", PEER_REPLAY, dbc, log], check=True),
        )
    yield f"`replay` of {BUSY_BUS.name} to CSV", f"{took:.2f} s", f"{bar:.2f} s", "≤ peer", took <= bar


def _codec_row(measure, ours, peer, count):
    took, bar = (seconds / count * 1e6 for seconds in _side_by_side(ours, peer))
    return measure, f"{took:.2f} µs", f"{bar:.2f} µs", "≤ peer / 3", 3 * took <= bar


def codecs():
    for folder in dict.fromkeys((BUSY_BUS, SIMULATED)):
        config = load_config(folder / "car.yaml")
        yield _decoding(folder, replace(config, messages={}), "")
        yield _decoding(folder, config, ", with checksum and counter on our side only")
    yield _encoding()


def _decoding(folder, config, extra):
    database, decode = _sensor_messages(config), Decoder(config).decode
    wanted = {message.frame_id for message in database.messages}
    frames = [frame for frame in read_frames(folder / "drive.log.gz") if frame.can_id in wanted]

    def ours():
        for frame in frames:
            decode(frame)

    def peer():
        for frame in frames:
            database.decode_message(frame.can_id, frame.data)

    return _codec_row(f"Decoding one frame of {folder.name}{extra}", ours, peer, len(frames))


def _encoding():
    config = load_config(SIMULATED / "car.yaml")
    ticks = list(replay(open_source(SIMULATED / "drive.log.gz", config), config))[1000:2000]
    encoder = Encoder(config.output, "can0")
    database = cantools.database.load_string(output_dbc(config.output))
    signals = [
        (frame.can_id, database.decode_message(frame.can_id, frame.data))
        for tick in ticks
        for frame in encoder.encode(*tick)
    ]

    def ours():
        for tick, estimate in ticks:
            encoder.encode(tick, estimate)

    def peer():
        for can_id, values in signals:
            e2e.p11.e2e_p11_protect(bytearray(database.encode_message(can_id, values)), can_id)

    return _codec_row("Encoding one frame with E2E", ours, peer, len(signals))
