"""Memory over hours of driving, on a simulated clock, in a process that holds nothing but the loop."""

import itertools
import subprocess
import sys
import time
from pathlib import Path

from sideslipd.bus.python_can import import_can_without_mf4

HOURS = 10
FLAT = 0.5  # MB


def memory_over_hours():
    from tests.bench.cars import BUSY_BUS

    command = [sys.executable, __file__, BUSY_BUS]
    *resident, busy = map(float, subprocess.check_output(command, text=True).split())
    yield "CPU of the loop with no sleep between ticks", f"{busy:.1f} %", "", "≤ 5 % of a core", busy <= 5
    ours = f"{resident[0]:.1f} MB after 1 h, {resident[-1]:.1f} MB after {len(resident)} h"
    yield "Resident memory over a simulated drive", ours, "", "flat", max(resident) - resident[0] < FLAT


class EndlessLog:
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

    def dropped(self):
        return 0

    def accept(self, frame_ids):
        pass

    def send(self, frame):
        pass


def _drive(folder):
    import_can_without_mf4()
    from sideslipd.clock import SimulatedClock
    from sideslipd.recordings import read_frames
    from sideslipd.service.loop import Loop
    from sideslipd.service.setup import load_setup

    def opener(config, channel, wanted):
        frames = read_frames(folder / "drive.log.gz")
        return EndlessLog([frame for frame in frames if (frame.can_id, frame.extended) in wanted], clock)

    clock = SimulatedClock(0)
    loop = Loop(load_setup(folder / "car.yaml"), clock, opener=opener)
    for _ in range(HOURS):
        valid = 0
        for _ in range(360_000):
            loop.tick()
            valid += loop.estimate.sideslip is not None
        assert valid > 300_000, "the loop was not estimating"
        print(int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6, flush=True)
    print(100 * time.process_time() / (HOURS * 3600))


if __name__ == "__main__":
    _drive(Path(sys.argv[1]))
