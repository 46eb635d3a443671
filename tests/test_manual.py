"""The manual's links lead somewhere, and its commands and examples work as typed, outside the checkout."""

import contextlib
import gzip
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from sideslipd.cli.main import main
from tests.reference import DRIVES, REFERENCE, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
README, TUTORIAL = ROOT / "README.md", ROOT / "docs" / "tutorial.md"
OTHER_PAGES_TO_TYPE = [README, ROOT / "docs" / "python.md", ROOT / "docs" / "replay.md"]

# How the commands start that a test cannot run. Every other command is run.
NOT_RUN = (
    *(
        "make demo",
        "make test",
        "python3 -m venv",
        ".venv/bin/pip install",
        ". .venv/bin/activate",
    ),  # network
    *("sudo ", "systemctl "),  # root: the guest tests run these
    *("zcat drive.log.gz | canplayer", "sideslipd monitor --config bench.yaml"),  # a CAN interface
)
BUNDLED = DRIVES / "sim_fishhook"
GIULIA = REFERENCE / "logs" / "giulia" / "drive.log.gz"


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text())


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def leads_somewhere(page, link):
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_link_has_its_file_and_its_heading(page):
    links = re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page))
    assert [link for link in links if not leads_somewhere(page, link)] == []


def steps(page):
    """(language, text) of each block, and of each whole command within a sentence, in the page's order."""
    pattern = r"(?ms)^```(\w*)\n(.*?)^```|`(sideslipd \w+ [^`A-Z…]*\w\.\w[^`A-Z…]*)`"
    for language, block, inline in re.findall(pattern, page.read_text()):
        yield ("sh", inline) if inline else (language, block)


class Terminal:
    """A reader's shell. `files` are what the page tells them to bring: each appears when it is named."""

    def __init__(self, home, files, vehicle=None):
        self.home = self.folder = home
        self.output = ""
        self._files, self._vehicle = files, vehicle

    def follow(self, page):
        for language, text in steps(page):
            if language == "python":
                self._run([sys.executable, "-c", text], text)
            elif language == "yaml" and text.startswith("vehicle:"):
                self._fill_in(self._vehicle or text)
            elif language == "console":
                for command in re.findall(r"(?m)^\$ (.*)", text):
                    self.type(command)
            elif language in ("sh", "bash", "shell"):
                for command in filter(None, text.replace("\\\n", " ").splitlines()):
                    self.type(command)
            else:
                assert not re.search(r"(?m)^(\$ )?sideslipd \w+ -", text), f"not marked as commands: {text}"

    def type(self, command):
        if command.startswith(NOT_RUN):
            return
        script = command.replace("/tmp/", f"{self.home}/") + '\nstatus=$?; pwd > "$0"; exit $status'
        self._run(["sh", "-c", script, self.home / "pwd"], command.partition(">")[0])
        self.folder = Path((self.home / "pwd").read_text().strip())
        for name in re.findall(r"(?:--out|--plot|>) ([\w.]+)(?!\S)", command):
            assert (self.folder / name).stat().st_size, command

    def _run(self, arguments, text):
        for name in self._files.keys() & set(re.findall(r"[\w.]+", text)):
            if not (self.folder / name).exists():
                (self.folder / name).write_bytes(self._files[name])
        path = os.pathsep.join((str(Path(sys.executable).parent), os.environ["PATH"]))
        done = subprocess.run(
            arguments, cwd=self.folder, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        found_faults = done.returncode == 1 and "FAULT" in done.stdout and "Traceback" not in done.stderr
        assert done.returncode == 0 or found_faults, f"{text}\n{done.stdout}{done.stderr}"
        self.output += done.stdout

    def _fill_in(self, vehicle):
        config = self.folder / "car.yaml"
        config.write_text(re.sub(r"(?m)^vehicle:.*\n( .*\n)+", vehicle, config.read_text()))


@pytest.mark.parametrize("page", OTHER_PAGES_TO_TYPE, ids=lambda page: page.name)
def test_a_page_works_as_typed(page, tmp_path):
    drives = tmp_path / DRIVES.relative_to(ROOT)
    shutil.copytree(BUNDLED, drives / BUNDLED.name)
    shutil.copy(DRIVES / "sim_sensors.dbc", drives)
    table = ROOT / "tests" / "check" / "cases" / "late-gyro"
    files = {
        "drive.log": gzip.decompress((BUNDLED / "drive.log.gz").read_bytes()),
        "instrument.csv": gzip.decompress((BUNDLED / "truth.csv.gz").read_bytes()),
        "drive.csv": gzip.decompress((table / "drive.csv.gz").read_bytes()),
        "car.yaml": (BUNDLED / "car.yaml").read_bytes().replace(b"..", bytes(drives)),
    }
    assert list(steps(page))
    Terminal(tmp_path, files).follow(page)


def test_the_tutorial_corrects_the_config_and_plots_the_drive(tmp_path):
    if GIULIA.exists():
        log, dbc, vehicle = GIULIA, (REFERENCE / "opendbc" / "fca_giorgio.dbc").read_bytes(), None
        faults = re.findall(r"(?m)^FAULT +(\w+)", TUTORIAL.read_text())
    else:  # A simulated car stands in, with the yaw rate inverted like the Giulia's.
        log, faults = DRIVES / "sim_slalom" / "drive.log.gz", ["yaw_rate"]
        dbc = re.sub(rb"(SG_ YawRate .*?\()", rb"\1-", (DRIVES / "sim_sensors.dbc").read_bytes())
        vehicle = yaml.safe_dump(
            {"vehicle": yaml.safe_load(log.with_name("car.yaml").read_text())["vehicle"]}
        )
    terminal = Terminal(tmp_path, {"drive.log.gz": log.read_bytes(), "fca_giorgio.dbc": dbc}, vehicle)
    terminal.follow(TUTORIAL)

    assert re.findall(r"(?m)^FAULT +(\w+)", terminal.output) == faults != []
    assert yaml.safe_load((terminal.folder / "car.yaml").read_text())["sensors"]["yaw_rate"]["gain"] == -1
    statuses = [row.split(",")[1] for row in (terminal.folder / "estimates.csv").read_text().splitlines()]
    assert statuses.count("ok") > 0.9 * len(statuses)
    assert (terminal.folder / "drive.png").read_bytes().startswith(b"\x89PNG")


def test_the_readmes_table_names_real_commands_and_options(capsys):
    rows = re.findall(r"(?m)^\| `(?!sideslipd)([a-z]+)\b(.*)", README.read_text())
    assert rows
    for command, row in rows:
        with contextlib.suppress(SystemExit):
            main([command, "--help"])
        usage = capsys.readouterr().out
        assert f"sideslipd {command}" in usage
        assert set(re.findall(r"--[\w-]+", row)) <= set(re.findall(r"--[\w-]+", usage))
