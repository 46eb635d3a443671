"""How a command ends when its output, its terminal or its installation gives way."""

import os
import signal
import subprocess
import sys

import pytest
import yaml

from sideslipd.cli.main import COMMANDS
from sideslipd.demo.player import FOLDER
from tests.service import slalom

# Does something as a module is first imported: the one way to hit that moment every time.
AT_IMPORT = """
import os, signal, sys
class Finaliser:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)
class Hook:
    def find_spec(self, name, *_):
        if name == {module!r} and not hasattr(self, "done"):
            self.done = True
            {action}
sys.meta_path.insert(0, Hook())
from sideslipd.cli.main import main
sys.exit(main())
"""


def shell(line):
    return subprocess.run(f"{sys.executable} -m sideslipd {line}", shell=True, capture_output=True, text=True)


def start_with(action, module, *arguments):
    script = AT_IMPORT.format(module=module, action=action)
    return subprocess.Popen([sys.executable, "-c", script, *arguments], stderr=subprocess.PIPE, text=True)


@pytest.fixture
def run_arguments(tmp_path):
    (tmp_path / "car.yaml").write_text(slalom.config_text(bus={"interface": "virtual"}))
    return "run", "--config", tmp_path / "car.yaml"


@pytest.mark.parametrize(
    ("line", "cause"), [("dbc >/dev/full", "No space left on device"), ("dbc >&-", "Bad file descriptor")]
)
def test_output_that_cannot_be_written_gets_one_line(line, cause):
    ended = shell(line)
    assert (ended.returncode, ended.stderr) == (1, f"sideslipd: cannot write the output: {cause}.\n")


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "cp437"])
def test_every_command_speaks_on_a_terminal_without_utf8(tmp_path, encoding):
    log, config = str(FOLDER / "drive.log.gz"), ["--config", str(FOLDER / "car.yaml")]
    lines = [[name, "--help"] for name in COMMANDS] + [
        ["dbc"],
        ["init", "--dbc", str(FOLDER / "sensors.dbc")],
    ]
    if encoding == "ascii":  # which lacks whatever the others do
        lines += [["replay", log, *config, "--out", "车.log"], ["monitor", "车.log"], ["check", log, *config]]
        lines += [["demo", "--fast"]]
    script = f"""
from sideslipd.cli.main import main
for line in {lines!a}:
    try:
        assert main(line) == 0, line
    except SystemExit as end:
        assert not end.code, line
print("5°/s ±2 m/s² 车")
"""
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    ended = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True)
    assert ended.returncode == 0, ended.stderr
    last = "5deg/s +/-2 m/s^2" if encoding == "ascii" else "5°/s ±2 m/s²"
    assert ended.stdout.decode(encoding).endswith(f"{last} \\u8f66\n")


def test_a_draft_written_in_ascii_still_names_its_dbc(tmp_path):
    (dbc := tmp_path / "é车.dbc").write_bytes((FOLDER / "sensors.dbc").read_bytes())
    command = [sys.executable, "-m", "sideslipd", "init", "--dbc", dbc]
    draft = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert yaml.safe_load(draft)["bus"]["dbc"] == str(dbc)


@pytest.mark.parametrize("line", ["--help", "dbc", "demo --fast", f"check --config {FOLDER}/car.yaml"])
def test_a_closed_pipe_ends_a_command_silently(line):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "sideslipd", *line.split()]
    ended = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (ended.returncode, ended.stderr) == (0, b"")


@pytest.mark.parametrize("redirection", ["2>&-", "2>/dev/full"])
def test_an_error_that_cannot_be_told_keeps_its_status_and_stays_out_of_the_output(redirection):
    ended = shell(f"dbc --config nowhere.yaml {redirection}")
    assert (ended.returncode, ended.stdout) == (2, "")


@pytest.mark.parametrize(
    ("module", "action"),
    [
        ("argparse", "signal.raise_signal(signal.SIGINT)"),
        ("sideslipd.records", "signal.raise_signal(signal.SIGINT)"),
        ("can", "Finaliser()"),
    ],
)
def test_ctrl_c_during_the_imports_ends_it_silently(run_arguments, module, action):
    with start_with(action, module, *run_arguments) as process:
        assert process.communicate() == (None, "")
    assert process.returncode == 130


def test_sighup_during_the_imports_does_not_end_the_daemon(run_arguments):
    with start_with("signal.raise_signal(signal.SIGHUP)", "can", *run_arguments) as process:
        assert "started" in process.stderr.readline()
        process.terminate()
        process.communicate()
    assert process.returncode == 0


def test_a_failed_import_is_named_and_not_worth_a_restart(run_arguments):
    action = "raise ImportError('A page of advice.\\nlibopenblas.so.0: no such file\\n')"
    with start_with(action, "numpy", *run_arguments) as process:
        (line,) = process.stderr
    assert process.returncode == 2
    assert "an import fails: libopenblas.so.0" in line


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGTERM])
def test_a_signal_leaves_no_half_written_file(tmp_path, number):
    script = f"""
import pathlib, signal, sys
from sideslipd.cli.exit_status import run_command
from sideslipd.recordings.output_file import create
def write():
    with create(pathlib.Path("out.csv")):
        signal.raise_signal({number})
sys.exit(run_command(write))
"""
    ended = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert (ended.returncode, ended.stderr, list(tmp_path.iterdir())) == (128 + number, b"", [])
