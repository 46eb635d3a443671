"""`run` as a process of its own."""

import signal
import subprocess
import sys

import pytest

from tests.service import slalom

LIST_MODULES_AT_EXIT = """
import sys
from sideslipd.cli.main import main
status = main(sys.argv[1:])
print(*sys.modules)
sys.exit(status)
"""


def start(tmp_path, text, *options):
    (tmp_path / "car.yaml").write_text(text)
    command = [sys.executable, "-c", LIST_MODULES_AT_EXIT, "run", "--config", tmp_path / "car.yaml", *options]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def read_until(daemon, words):
    return next(line for line in daemon.stderr if words in line)


def test_it_reloads_and_stops_on_signals_and_imports_nothing_heavy(tmp_path):
    with start(tmp_path, slalom.config_text(bus={"interface": "virtual"}), "--channel", "bench") as daemon:
        try:
            assert "bench in, bench out" in read_until(daemon, "started")
            daemon.send_signal(signal.SIGHUP)
            assert "reloaded" in read_until(daemon, "reload")
        finally:
            daemon.terminate()
        modules, _ = daemon.communicate()
    assert daemon.returncode == 0
    assert "sideslipd.pipeline" in modules.split()
    assert not {"rich", "matplotlib", "pandas", "asammdf", "scipy"} & set(modules.split())


def test_an_adapter_with_no_bit_rate_runs_with_a_warning(tmp_path):
    pytest.importorskip("serial", reason="robotell needs pyserial")
    text = slalom.config_text(bus={"interface": "robotell"})
    with start(tmp_path, text, "--channel", tmp_path / "unplugged") as daemon:
        try:
            assert "keeps its own rate" in read_until(daemon, "bus.bitrate")
            read_until(daemon, "interface missing")
        finally:
            daemon.terminate()
        daemon.communicate()
    assert daemon.returncode == 0


@pytest.mark.parametrize(
    ("sections", "options", "words"),
    [
        ({"vehicle": {"wheelbase": 2820}}, [], "vehicle.wheelbase"),
        ({"bus": {"interface": "sockettcan"}}, [], "bus.interface"),
        ({}, ["--record", "drive.blf"], "--record"),
        ({}, ["--record-size", "0"], "--record-size"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(tmp_path, sections, options, words):
    with start(tmp_path, slalom.config_text(**sections), *options) as daemon:
        _, errors = daemon.communicate()
    assert daemon.returncode == 2
    assert len(errors.splitlines()) == 1
    assert words in errors
