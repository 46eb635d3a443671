"""`sideslipd monitor`, on a scripted bus and a clock of its own."""

import time
from types import SimpleNamespace

import can
import pytest
from rich.console import Console

from sideslipd import reader
from sideslipd.bus.encode import Encoder
from sideslipd.cli import monitor
from sideslipd.cli.live import render
from sideslipd.cli.main import main
from sideslipd.config.schema import OutputConfig
from sideslipd.records import Estimate, Fault, LinkFault, Sensor, ServiceReport, Status
from tests.bus.estimates import LEFT_TURN, as_message
from tests.recordings.slalom import config_with

BLIND = Estimate(Status.FAULT, faults=((Sensor.YAW_RATE, Fault.SILENT),))


class Car:
    """Stands in for the bus and the clock. `script(seconds)` gives what the daemon sends, or raises."""

    def __init__(self, monkeypatch, script, base_id=0x6E0):
        self.script, self.encoder = script, Encoder(OutputConfig(base_id=base_id), "can0")
        self.tick, self.queue, self.opened = 0, [], []
        clock = SimpleNamespace(monotonic=lambda: self.tick / 100, sleep=self.sleep, time=time.time)
        monkeypatch.setattr(monitor, "time", clock)
        monkeypatch.setattr(reader, "time", clock)
        monkeypatch.setattr(can, "Bus", self.open)

    def open(self, channel, interface, can_filters):
        self.script(self.tick / 100)
        self.opened.append(channel)
        return self

    def sleep(self, seconds):
        self.tick += round(seconds * 100)

    def recv(self, timeout):
        if not self.queue:
            self.tick += 1
            if sent := self.script(self.tick / 100):
                self.queue = self.encoder.encode(self.tick * 10_000, *sent)
        return as_message(self.queue.pop(0)) if self.queue else None

    def shutdown(self):
        self.queue = []


def test_it_tells_the_story_of_a_drive(monkeypatch, capsys):
    story = [None, (LEFT_TURN,), (BLIND, ServiceReport(LinkFault.ERROR_FRAMES)), None, None]
    Car(monkeypatch, lambda seconds: story[int(seconds * 2 - 0.01)])
    assert main(["monitor", "--seconds", "2.5"]) == 0
    waiting, driving, blind, _, gone = capsys.readouterr().out.splitlines()
    assert "no frames yet" in waiting
    assert driving == "ok        vx 22.2 m/s  sideslip -1.15°  ltr -0.65  rollover caution"
    assert blind.endswith("sideslip --  ltr --  yaw_rate: silent, link: error frames")
    assert gone.startswith("fault")
    assert "no frames for 1 s" in gone


def test_it_reopens_an_interface_that_comes_back(monkeypatch, capsys, tmp_path):
    def script(seconds):
        if 0.6 < seconds < 1.5:
            raise can.CanOperationError("No such device")
        return (LEFT_TURN,)

    car = Car(monkeypatch, script, base_id=0x200)
    config = config_with(tmp_path, "bus:", "output: {channel: can1, base_id: 0x200}\nbus:")
    assert main(["monitor", "--seconds", "2.5", "--config", str(config)]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[1].startswith("fault")
    assert "can1: No such device" in lines[1]
    assert lines[-1].startswith("ok")
    assert car.opened == ["can1", "can1"]


def test_a_terminal_gets_the_live_view(monkeypatch, capsys):
    Car(monkeypatch, lambda seconds: (LEFT_TURN, ServiceReport(step_time=0.0004)))
    monkeypatch.setenv("FORCE_COLOR", "1")
    assert main(["monitor", "--seconds", "1.1"]) == 0
    screen = capsys.readouterr().out
    assert "ROLLOVER CAUTION" in screen
    assert "step 0.40 ms" in screen


def test_a_missing_interface_gets_one_message(monkeypatch, capsys):
    def script(seconds):
        raise OSError(19, "No such device")

    Car(monkeypatch, script)
    assert main(["monitor", "--channel", "can7"]) == 1
    assert "cannot open can7" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("estimate", "words"),
    [
        (LEFT_TURN, ["OK", "-1.15°", "79.9 km/h", "7500 N", "│██████████·····"]),
        (BLIND, ["FAULT", "yaw_rate: silent"]),
    ],
)
def test_the_view_fits_80_columns(estimate, words):
    console = Console(width=80)
    with console.capture() as screen:
        console.print(render(estimate, "title"))
    assert [word for word in words if word not in screen.get()] == []
    assert len(screen.get().splitlines()) == 17
