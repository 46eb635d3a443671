"""`sideslipd monitor`, on a scripted bus and a clock of its own."""

from types import SimpleNamespace

import can
import pytest
from rich.console import Console

from sideslipd.bus.encode import Encoder
from sideslipd.bus.link import drivers
from sideslipd.bus.link.ports import Port, PortError
from sideslipd.cli import monitor_input
from sideslipd.cli.main import main
from sideslipd.cli.view import render
from sideslipd.clock import SimulatedClock
from sideslipd.config.schema import OutputConfig
from sideslipd.records import Estimate, Fault, Learning, LinkFault, Sensor, ServiceReport, Status
from tests.bus.estimates import EVERY_MESSAGE, LEFT_TURN, left_turn
from tests.recordings.slalom import TEXT, candump, config_with, write

BLIND = Estimate(Status.FAULT, faults=((Sensor.YAW_RATE, Fault.SILENT),))


class Car(Port):
    """Stands in for the bus and the clock. `script(seconds)` gives what the daemon sends, or raises."""

    def __init__(self, monkeypatch, script, **output):
        self.script, self.encoder = script, Encoder(OutputConfig(**output), "can0")
        self.clock, self.opened = SimulatedClock(0), []
        monkeypatch.setattr(monitor_input, "Clock", lambda: self.clock)
        timer = SimpleNamespace(monotonic=lambda: self.tick / 100, sleep=self.sleep)
        monkeypatch.setattr(monitor_input, "time", timer)
        monkeypatch.setattr(drivers, "SocketCanPort", self.open)
        monkeypatch.setattr(drivers, "AdapterPort", lambda _, open_bus: open_bus())
        monkeypatch.setattr(can, "Bus", self.open)

    @property
    def tick(self):
        return self.clock.now() // 10_000

    def open(self, channel, _, **arguments):
        self.arguments = arguments
        self.script(self.tick / 100)
        self.opened.append(channel)
        return self

    def sleep(self, seconds):
        self.clock.time += round(seconds * 1e6)

    def receive(self, wall_offset):
        sent = self.script(self.tick / 100)
        return self.encoder.encode(self.clock.now(), *sent) if sent else []

    def send(self, frame):
        pytest.fail("the monitor sent a frame")

    def close(self):
        pass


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
            raise PortError(LinkFault.INTERFACE_MISSING, "No such device")
        return (LEFT_TURN,)

    car = Car(monkeypatch, script, base_id=0x200)
    config = config_with(tmp_path, "bus:", "output: {channel: can1, base_id: 0x200}\nbus:")
    assert main(["monitor", "--seconds", "2.5", "--config", str(config)]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[1].startswith("fault")
    assert "can1: No such device" in lines[1]
    assert lines[-1].startswith("ok")
    assert car.opened == ["can1", "can1"]


def test_a_terminal_gets_the_live_view(monkeypatch, capsys, tmp_path):
    Car(monkeypatch, lambda seconds: (LEFT_TURN, ServiceReport(step_time=0.0004)), rates=EVERY_MESSAGE)
    monkeypatch.setenv("FORCE_COLOR", "1")
    config = config_with(tmp_path, "bus:", f"output: {{rates: {EVERY_MESSAGE}}}\nbus:")
    assert main(["monitor", "--seconds", "1.1", "--config", str(config)]) == 0
    screen = capsys.readouterr().out
    assert "ROLLOVER CAUTION" in screen
    assert "step 0.40 ms" in screen
    assert "≥ 0.68" in screen


def test_it_opens_an_adapter_at_the_configs_bit_rate(monkeypatch, tmp_path):
    car = Car(monkeypatch, lambda seconds: None)
    config = config_with(tmp_path, "bus:", "bus:\n  interface: kvaser\n  bitrate: 250000")
    assert main(["monitor", "--seconds", "0.1", "--config", str(config)]) == 0
    assert car.arguments["bitrate"] == 250_000


def test_it_follows_the_configs_force_scale(monkeypatch, capsys, tmp_path):
    truck = left_turn(fz_fr=60_000.0, learning=Learning.STEERING_ZERO | Learning.STIFFNESS)
    Car(monkeypatch, lambda seconds: (truck,), force_scale=4)
    assert main(["monitor", "--seconds", "1"]) == 0
    assert "force_scale?" in capsys.readouterr().out
    monkeypatch.setenv("FORCE_COLOR", "1")
    config = config_with(tmp_path, "bus:", "output: {force_scale: 4}\nbus:")
    assert main(["monitor", "--seconds", "1.1", "--config", str(config)]) == 0
    screen = capsys.readouterr().out
    assert "60000 N" in screen
    assert "learning: steering zero, stiffness" in screen


def recording(path, ticks):
    encoder = Encoder(OutputConfig(), "can1")
    return write(
        path, candump(f for tick, estimate in ticks for f in encoder.encode(tick * 10_000, estimate))
    )


def test_a_recording_plays_on_its_own_clock(monkeypatch, capsys, tmp_path):
    car = Car(monkeypatch, None)
    day = 8_640_000
    ticks = [
        *((n, LEFT_TURN) for n in range(80)),
        *((n, BLIND) for n in (*range(160, 220), *range(day, day + 30))),
    ]
    log = recording(tmp_path / "frames.log", ticks)
    assert main(["monitor", str(log)]) == 0
    driving, silent, _, blind, last = capsys.readouterr().out.splitlines()
    assert driving == "    0.5 s  ok        vx 22.2 m/s  sideslip -1.15°  ltr -0.65  rollover caution"
    assert silent.startswith("    1.0 s  fault     vx --")
    assert "yaw_rate: silent" in blind
    assert last.startswith("86400.3 s")
    assert (car.opened, car.tick) == ([], 0)  # It opened no bus, and kept no pipe waiting.

    monkeypatch.setenv("FORCE_COLOR", "1")
    assert main(["monitor", str(log), "--seconds", "0.55"]) == 0
    assert car.tick == 50
    assert "ROLLOVER CAUTION" in capsys.readouterr().out


def test_a_log_with_no_output_frames_gets_one_message(capsys, tmp_path):
    assert main(["monitor", str(write(tmp_path / "sensors.log", TEXT))]) == 2
    assert "none of the output frames" in capsys.readouterr().err


def test_a_missing_interface_gets_one_message(monkeypatch, capsys):
    def script(seconds):
        raise PortError(LinkFault.INTERFACE_MISSING, "No such device")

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
