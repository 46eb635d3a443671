"""`make bench`: each performance target, measured beside its peer in the same run, for the build in use."""

import argparse
import compileall
import os
import platform
import re
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the daemon does, before numpy loads

from sideslipd import version
from tests.bench import emulated, endurance, live, processing

PARTS = {
    "step": processing.cascade_step,
    "replay": processing.replay_a_log,
    "cpu": live.cpu_and_memory,
    "latency": live.latency,
    "start": live.start,
    "endurance": endurance.memory_growth,
    "emulated": emulated.installed_service,
}
USUAL = [part for part in PARTS if part != "emulated"]  # which needs what `make test-system` does


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.bench", description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"from {', '.join(PARTS)}; all but the last by default"
    )
    parser.add_argument(
        "--length", type=float, default=1, metavar="FACTOR", help="multiplies the durations and the rounds"
    )
    arguments = parser.parse_args()
    chosen = arguments.parts or USUAL
    if unknown := set(chosen) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    compileall.compile_dir(Path(version.__file__).parent, quiet=1)  # as an install does
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(f"\n{version.describe()}")
    print(f"{processor[1] if processor else platform.machine()}, {os.cpu_count()} cores, ", end="")
    print(f"Python {platform.python_version()}, load {os.getloadavg()[0]:.1f}\n")
    print("| Measure | sideslipd | Peer | Target | Met |\n|---|---|---|---|---|")
    missed = 0
    for part in chosen:
        for measure, ours, peer, target, met in PARTS[part](arguments.length):
            verdict = "" if met is None else "yes" if met else "NO"
            print(f"| {measure} | {ours} | {peer} | {target} | {verdict} |", flush=True)
            missed += verdict == "NO"
    return bool(missed)


raise SystemExit(main())
