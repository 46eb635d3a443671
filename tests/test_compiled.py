"""The compiled build gives what the plain one does. `make test-compiled` runs every test on it."""

import hashlib
import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

from sideslipd.config.load import load_config
from sideslipd.recordings import choose_writer, open_source
from sideslipd.replaying.driver import replay
from sideslipd.version import describe, is_compiled
from tests.reference import DRIVES, REFERENCE, ROOT

RECORDINGS = [
    *sorted(DRIVES.glob("*/drive.*")),
    *sorted(path for path in REFERENCE.glob("[dr]*s/*/drive.*") if not path.parent.name.startswith("sim_")),
    *sorted(REFERENCE.glob("logs/*/*.log.gz")),
]

pytestmark = pytest.mark.skipif(not is_compiled(), reason="needs the compiled build: `make test-compiled`")


def digests(path):
    """Of the table, of the frames, and of the estimates to their last bit, which those two round away."""
    config = load_config(path.with_name("car.yaml"))
    ticks = list(replay(open_source(path, config), config))
    outputs = {"estimates": repr(ticks).encode()}
    for name in ("table.csv", "frames.log"):
        choose_writer(Path(name), config)(ticks, file := io.BytesIO())
        outputs[name] = file.getvalue()
    return [f"{name} {hashlib.sha256(data).hexdigest()}" for name, data in outputs.items()]


@pytest.mark.parametrize("path", RECORDINGS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_both_builds_give_the_same_bytes(path):
    plain = subprocess.check_output(
        [sys.executable, "-m", "tests.test_compiled", path],
        cwd=ROOT,
        env=os.environ | {"PYTHONPATH": str(ROOT / "daemon")},
        text=True,
    )
    assert plain.splitlines() == [describe().replace("compiled", "plain"), *digests(path)]


if __name__ == "__main__":
    print(describe(), *digests(Path(sys.argv[1])), sep="\n")
