"""The logs that the benchmarks play. A bundled drive stands in for a real one that is absent."""

from tests.reference import DRIVES, REFERENCE

SIMULATED = DRIVES / "sim_slalom"


def _real(name):
    folder = REFERENCE / "logs" / name
    return folder if folder.is_dir() else SIMULATED


BUSY_BUS = _real("giulia")  # 2,600 frames/s
LARGE_DBC = _real("mustang")  # 800 kB
