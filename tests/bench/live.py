"""The real daemon in a process of its own, fed in real time."""

import contextlib
import itertools
import os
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
import numpy as np

from sideslipd import Reader
from sideslipd.bus.link.socketcan import CLASSIC_FRAME, SO_TIMESTAMP, TIMEVAL
from sideslipd.clock import Clock, tick_after
from sideslipd.recordings import read_frames
from sideslipd.records import MICROS, STEP_MICROS
from sideslipd.service.setup import load_setup
from tests.bench import kicks
from tests.bench.cars import BUSY_BUS, LARGE_DBC, SIMULATED

SECONDS = 60
START_UP = 3  # s that are not measured
STARTS = 5
CLOCK = Clock()


class Bench:
    """The car's side of the bus."""

    def __init__(self, bus, process):
        self._bus, self._process = bus, process
        self.started = time.time()
        self.reader = Reader()

    def play(self, frames, until):
        """Sends each frame at its time, and yields it with the wall-clock time at which it went."""
        origin = CLOCK.now() - frames[0].time
        for frame in itertools.takewhile(lambda frame: frame.time - frames[0].time < until * MICROS, frames):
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
        user, system = Path(f"/proc/{self._process.pid}/stat").read_text().split()[13:15]
        return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")

    def peak_megabytes(self):
        status = Path(f"/proc/{self._process.pid}/status").read_text()
        return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024 / 1e6


@contextlib.contextmanager
def daemon(folder, lateness_file=os.devnull):
    ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_DGRAM)
    ours.setblocking(False)
    ours.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMP, 1)
    script = [sys.executable, Path(__file__).with_name("stand_in.py"), str(theirs.fileno()), lateness_file]
    command = [*script, "run", "--config", folder / "car.yaml"]
    with (
        ours,
        theirs,
        subprocess.Popen(command, pass_fds=[theirs.fileno()], stderr=subprocess.DEVNULL) as process,
    ):
        try:
            yield Bench(ours, process)
        finally:
            process.terminate()


def sensor_frames(folder, seconds):
    """What the kernel's filters would let through, repeated if the log is too short."""
    wanted = {can_id for ids in load_setup(folder / "car.yaml").inputs.values() for can_id, _ in ids}
    frames = [frame for frame in read_frames(folder / "drive.log.gz") if frame.can_id in wanted]
    length = frames[-1].time - frames[0].time + STEP_MICROS
    laps = range(seconds * MICROS // length + 1)
    return [frame._replace(time=frame.time + lap * length) for lap in laps for frame in frames]


def bare_loop():
    """Its p99 lateness in ms, and its CPU in %. Half a period out of step, so as not to vie for a core."""
    lateness, due = [], tick_after(CLOCK.now()) + START_UP * MICROS + STEP_MICROS // 2
    spent = time.process_time()
    for tick in range(due, due + SECONDS * MICROS, STEP_MICROS):
        CLOCK.sleep_until(tick)
        lateness.append(CLOCK.now() - tick)
    return np.percentile(lateness, 99) / 1000, 100 * (time.process_time() - spent) / SECONDS


def running():
    frames = sensor_frames(BUSY_BUS, START_UP + SECONDS)
    with tempfile.NamedTemporaryFile() as file, ProcessPoolExecutor(1) as pool:
        bare = pool.submit(bare_loop)  # in the same minute, since a shared host's jitter comes and goes
        with daemon(BUSY_BUS, file.name) as bench:
            first = None
            for _, sent in bench.play(frames, START_UP + SECONDS):
                if first is None and sent - bench.started > START_UP:
                    first = sent, bench.cpu_seconds()
                for _ in bench.outputs():
                    pass
            cpu = 100 * (bench.cpu_seconds() - first[1]) / (sent - first[0])
            memory = bench.peak_megabytes()
            assert bench.reader.estimate(0).sideslip is not None, "the daemon was not estimating"
        ours = np.percentile(np.fromfile(file.name, "l")[-SECONDS * 100 :], 99) / 1000
        peer, idle = bare.result()
    yield "Lateness of a tick, p99", f"{ours:.2f} ms", f"{peer:.2f} ms", "≤ peer + 0.3 ms", ours <= peer + 0.3
    yield (
        f"CPU of `run` on {BUSY_BUS.name}",
        f"{cpu:.1f} %",
        f"{idle:.1f} % to sleep and wake",
        "≤ 5 % of a core",
        cpu <= 5,
    )
    yield "Peak resident memory of `run`", f"{memory:.0f} MB", "", "≤ 60 MB", memory <= 60


def latency():
    frames = list(kicks.straight_drive(START_UP + SECONDS // 2))
    firsts, kicked, delays = set(kicks.first_frames(frames)), None, []
    with daemon(SIMULATED) as bench:
        for frame, sent in bench.play(frames, SECONDS):
            if frame in firsts and sent - bench.started > START_UP:
                assert kicked is None, "a kick never showed in the output"
                kicked = sent
            for left in bench.outputs():
                if kicked and bench.reader.estimate(0).yaw_rate > kicks.SHOWN:
                    delays.append((left - kicked) * 1000)
                    kicked = None
    yield kicks.row(delays)


def start():
    frames, times = sensor_frames(LARGE_DBC, 10), []
    for _ in range(STARTS):
        with daemon(LARGE_DBC) as bench:
            outputs = (left for _ in bench.play(frames, 10) for left in bench.outputs())
            valid = next(left for left in outputs if bench.reader.estimate(0).sideslip is not None)
            times.append(valid - bench.started)
    took = statistics.median(times)
    yield (
        f"From start to the first valid frame, {LARGE_DBC.name}",
        f"{took:.2f} s",
        "",
        "≤ 1.5 s",
        took <= 1.5,
    )
