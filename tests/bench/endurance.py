"""Memory over a long drive, on a simulated clock, in a process that holds nothing but the loop."""

import itertools
import subprocess
import sys
import time
from pathlib import Path

from sideslipd.bus.link.ports import Port
from sideslipd.bus.python_can import import_can_without_mf4

MINUTES = 40
SAMPLES = 8
FLAT = 0.5  # MB


def memory_growth(length):
    from tests.bench.cars import BUSY_BUS

    minutes = MINUTES * length
    command = [sys.executable, __file__, BUSY_BUS, str(minutes)]
    *resident, busy = map(float, subprocess.check_output(command, text=True).split())
    yield "CPU of the loop with no sleep between ticks", f"{busy:.1f} %", "", "", None
    growth = max(resident) - resident[0]
    measure = f"Growth in memory, from minute {minutes / SAMPLES:g} to {minutes:g} of a simulated drive"
    yield measure, f"{growth:.1f} MB", "", f"< {FLAT} MB", growth < FLAT


class EndlessLog(Port):
    """A port that plays a log over and over. Each new lap is a jolt, so the fault paths run too."""

    def __init__(self, frames, clock):
        self._clock = clock
        length, origin = frames[-1].time - frames[0].time + 10_000, clock.now() - frames[0].time
        self._frames = (
            frame._replace(time=frame.time + origin + lap * length)
            for lap in itertools.count()
            for frame in frames
        )
        self._next = next(self._frames)

    def receive(self, wall_offset):
        due = []
        while self._next.time <= self._clock.now():
            due.append(self._next)
            self._next = next(self._frames)
        return due

    def send(self, frame):
        pass

    def close(self):
        pass


def _drive(folder, minutes):
    import_can_without_mf4()
    from sideslipd.bus.link.filters import passes
    from sideslipd.clock import SimulatedClock
    from sideslipd.recordings import read_frames
    from sideslipd.service.loop import Loop
    from sideslipd.service.setup import load_setup

    def opener(driver, channel, filters):
        frames = read_frames(folder / "drive.log.gz")
        return EndlessLog([frame for frame in frames if passes(filters, frame.can_id, frame.extended)], clock)

    clock = SimulatedClock(0)
    loop = Loop(load_setup(folder / "car.yaml"), clock, opener=opener)
    ticks, valid, started = round(minutes * 6000 / SAMPLES), 0, time.process_time()
    for _ in range(SAMPLES):
        for _ in range(ticks):
            loop.tick()
            valid += loop.estimate.sideslip is not None
        print(int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6, flush=True)
    assert valid > 0.5 * SAMPLES * ticks, "the loop was not estimating"
    print(100 * (time.process_time() - started) / (minutes * 60))


if __name__ == "__main__":
    _drive(Path(sys.argv[1]), float(sys.argv[2]))
