"""Our daemon and the peer, each in a process of its own, fed in real time."""

import contextlib
import math
import re
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import can
import cantools
import numpy as np

from sideslipd import Reader
from sideslipd.bus.link.socketcan import CLASSIC_FRAME, SO_TIMESTAMP, TIMEVAL
from sideslipd.clock import Clock, tick_after
from sideslipd.recordings import read_frames
from sideslipd.records import MICROS, STEP_MICROS
from tests.bench import kicks
from tests.bench.cars import BUSY_BUS, LARGE_DBC, SIMULATED, sensor_messages
from tests.bench.targets import beside_peer
from tests.reference import ROOT

ROUNDS, TURN = 3, 15  # for each daemon; s
OUTPUT_RATE = 700  # frames/s, roughly
KICKING, START_UP = 60, 3  # s
STARTS = 5
PATIENCE = 30  # s for the first valid estimate
CLOCK = Clock()


class Bench:
    """The car's side of the bus."""

    def __init__(self, bus, process):
        self._bus, self._process = bus, process
        self.started = time.time()
        self.reader = Reader()

    def play(self, frames):
        """Sends each frame at its time, and yields it with the wall-clock time at which it went."""
        origin = CLOCK.now() - frames[0].time
        for frame in frames:
            CLOCK.sleep_until(origin + frame.time)
            sent = time.time()
            with contextlib.suppress(BlockingIOError):  # nobody is reading yet
                self._bus.send(CLASSIC_FRAME.pack(frame.can_id, len(frame.data), frame.data))
            yield frame, sent

    def outputs(self):
        """Feeds the reader with each waiting frame, and yields the time at which the daemon sent it."""
        with contextlib.suppress(BlockingIOError):
            while True:
                raw, ancillary, _, _ = self._bus.recvmsg(CLASSIC_FRAME.size, socket.CMSG_SPACE(TIMEVAL.size))
                can_id, _, data = CLASSIC_FRAME.unpack(raw)
                self.reader.feed(can.Message(arbitration_id=can_id, data=data, is_extended_id=False), 0)
                seconds, micros = TIMEVAL.unpack(ancillary[0][2])
                yield seconds + micros / MICROS

    def cpu_seconds(self):
        return time.clock_gettime(~self._process.pid << 3 | 2)  # as clock_getcpuclockid(3) names it

    def peak_megabytes(self):
        status = Path(f"/proc/{self._process.pid}/status").read_text()
        return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024 / 1e6


@contextlib.contextmanager
def daemon(module, *arguments):
    ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_DGRAM)
    ours.setblocking(False)
    ours.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMP, 1)
    stand_in = Path(__file__).with_name("stand_in.py")
    command = [sys.executable, stand_in, str(theirs.fileno()), module, *arguments]
    with (
        ours,
        theirs,
        tempfile.TemporaryFile("w+") as errors,
        subprocess.Popen(command, pass_fds=[theirs.fileno()], stderr=errors) as process,
    ):
        try:
            yield Bench(ours, process)
        except Exception as error:
            errors.seek(0)
            raise AssertionError(f"{module} did not work. It said:\n{errors.read()}") from error
        finally:
            process.terminate()


def our_daemon(folder):
    return daemon("sideslipd", "run", "--config", folder / "car.yaml")


def sensor_frames(folder, seconds):
    """What the kernel's filters would let through, repeated if the log is too short."""
    wanted = {message.frame_id for message in sensor_messages(folder).messages}
    frames = [frame for frame in read_frames(folder / "drive.log.gz") if frame.can_id in wanted]
    length = frames[-1].time - frames[0].time + STEP_MICROS
    laps = range(int(seconds * MICROS // length) + 1)
    return [frame._replace(time=frame.time + lap * length) for lap in laps for frame in frames]


def cpu_and_memory(length):
    seconds = TURN * length
    frames, ours, peers = sensor_frames(BUSY_BUS, PATIENCE + seconds), [], []
    with tempfile.NamedTemporaryFile(suffix=".dbc") as dbc:
        cantools.database.dump_file(sensor_messages(BUSY_BUS), dbc.name)
        for _ in range(math.ceil(ROUNDS * length)):
            with our_daemon(BUSY_BUS) as bench:
                ours.append(_take_turn(bench, frames, seconds, _is_estimating))
            with daemon("peer_daemon", dbc.name, ROOT / "dbc" / "sideslipd.dbc") as bench:
                peers.append(_take_turn(bench, frames, seconds, _has_sent_for_a_second))
    (cpu, memory), (peer_cpu, peer_memory) = np.median(ours, axis=0), np.median(peers, axis=0)
    yield beside_peer(f"CPU of `run` on {BUSY_BUS.name}", "{:.1f} %", cpu, peer_cpu, 0.7)
    yield "Peak resident memory", f"{memory:.0f} MB", f"{peer_memory:.0f} MB", "≤ 60 MB", memory <= 60


def _take_turn(bench, frames, seconds, is_working):
    """The share of a core in %, from when it is at work, and the peak memory in MB."""
    playing, outputs = bench.play(frames), 0
    began = next(now for _, now in playing if list(bench.outputs()) and is_working(bench.reader))
    spent = bench.cpu_seconds()
    for _, now in playing:
        outputs += len(list(bench.outputs()))
        if now > began + seconds:
            break
    assert outputs > 0.8 * OUTPUT_RATE * seconds, "it did not keep up"
    return 100 * (bench.cpu_seconds() - spent) / (now - began), bench.peak_megabytes()


def _is_estimating(reader):
    return reader.estimate(0).sideslip is not None


def _has_sent_for_a_second(reader):
    return reader.verdicts.total() > OUTPUT_RATE


def bare_loop(seconds):
    """Its p99 lateness in ms. Half a period out of step, so as not to vie for a core."""
    lateness, due = [], tick_after(CLOCK.now()) + START_UP * MICROS + STEP_MICROS // 2
    for tick in range(due, due + seconds * MICROS, STEP_MICROS):
        CLOCK.sleep_until(tick)
        lateness.append(CLOCK.now() - tick)
    return np.percentile(lateness, 99) / 1000


def latency(length):
    seconds = math.ceil(KICKING * length)
    frames = list(kicks.straight_drive(START_UP + seconds))
    firsts, kicked, delays = set(kicks.first_frames(frames)), None, []
    with ProcessPoolExecutor(1) as pool:
        bare = pool.submit(bare_loop, seconds)  # in the same minute: a shared host's jitter comes and goes
        with our_daemon(SIMULATED) as bench:
            for frame, sent in bench.play(frames):
                if frame in firsts and sent - bench.started > START_UP:
                    kicked = kicked or sent  # One that never shows counts until the next does.
                for left in bench.outputs():
                    if kicked and (bench.reader.estimate(0).yaw_rate or 0) > kicks.SHOWN:
                        delays.append((left - kicked) * 1000)
                        kicked = None
        yield kicks.row(delays, bare.result())


def start(length):
    frames, times = sensor_frames(LARGE_DBC, PATIENCE), []
    for _ in range(math.ceil(STARTS * length)):
        with our_daemon(LARGE_DBC) as bench:
            outputs = (left for _ in bench.play(frames) for left in bench.outputs())
            valid = next(left for left in outputs if bench.reader.estimate(0).vx is not None)
            times.append(valid - bench.started)
    took = statistics.median(times)
    measure = f"From start to the first valid frame, {LARGE_DBC.name}"
    yield measure, f"{took:.2f} s", "", "≤ 1.5 s", took <= 1.5
