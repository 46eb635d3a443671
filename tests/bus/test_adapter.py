"""The link through python-can's own slcan driver, against an imitation adapter."""

import signal
import subprocess
import sys
import threading
import time

import can
import pytest

from sideslipd.bus.link.adapter import SEND_BACKLOG, AdapterPort
from sideslipd.bus.link.drivers import choose_driver
from sideslipd.bus.link.faults import LinkFaults
from sideslipd.bus.link.filters import Filter
from sideslipd.bus.link.link import Link, listen
from sideslipd.cli import monitor_input
from sideslipd.clock import Clock
from sideslipd.errors import SideslipdError
from sideslipd.reader import Reader
from sideslipd.records import Frame, LinkFault
from tests.bus.slcan_adapter import CANABLE, LAWICEL, SlcanAdapter, wait_for
from tests.bus.test_drivers import make_config

pytest.importorskip("serial", reason="slcan needs pyserial")
from can.interfaces.slcan import slcanBus

WANTED = frozenset({Filter(0x123), Filter(0x18F009FE, 0x03FFFF00, True)})  # J1939's VDC2, from any sender


class Bench:
    def __init__(self, folder):
        self.folder = folder
        self.adapter = SlcanAdapter(folder / "ttyACM0")
        self.name = str(self.adapter.path)
        self.clock, self.faults, self.frames = Clock(), LinkFaults(), []
        self.link = Link(self.clock, self.faults)

    @property
    def channel(self):
        return self.link.channels[self.name]

    def config(self, bitrate=250_000):
        return make_config(self.folder, "slcan", bitrate=bitrate, options={"sleep_after_open": 0})

    def use(self, bitrate=250_000, **mode):
        self.link.use(choose_driver(self.config(bitrate), **mode), {self.name: WANTED})

    def open(self):
        self.use()
        self.tick_until(lambda: self.channel.working and len(self.adapter.commands) == 4)

    def tick_until(self, condition):
        def tick():
            self.frames += self.link.receive(self.clock.now())
            return condition()

        wait_for(tick)

    def send(self, *numbers):
        return self.channel.send([Frame(0, self.name, 0x6E0, bytes([number])) for number in numbers])


@pytest.fixture
def bench(tmp_path, monkeypatch):
    for limit in ("LONGEST_LAG", "LONGEST_WAIT"):  # A busy machine must not lose frames.
        monkeypatch.setattr(f"sideslipd.bus.link.adapter.{limit}", 60)
    bench = Bench(tmp_path)
    yield bench
    bench.link.close()
    bench.adapter.unplug()


def test_the_adapter_is_given_the_rate_before_it_is_opened_and_is_closed_after(bench):
    bench.open()
    bench.link.close()
    wait_for(lambda: len(bench.adapter.commands) == 5)
    assert bench.adapter.commands == ["C", "S5", "O", "O", "C"]


@pytest.mark.parametrize(
    ("replies", "after_l"),
    [
        (LAWICEL, ["C"]),
        (CANABLE, ["M1", "O", "C", "M0"]),
        (CANABLE | {"": "\r", "L": "\a"}, ["M1", "O", "C", "M0"]),  # a build that answers
        ({"": ""}, ["M1", "O", "C", "M0"]),  # a CANable from before `V`
        ({"": "", "V": "V1013\r"}, ["C"]),
        ({"": "", "L": "t1230\r"}, ["C"]),
    ],
)
def test_listening_only_uses_the_silent_mode_that_the_firmware_has(bench, replies, after_l):
    bench.adapter.replies = replies
    assert (
        list(listen(choose_driver(bench.config(), listen_only=True), {bench.name: frozenset()}, 0.02)) == []
    )
    expected = ["C", "S5", "C", "V", "L", *after_l]
    wait_for(lambda: len(bench.adapter.commands) >= len(expected))
    assert bench.adapter.commands == expected


@pytest.mark.parametrize(
    ("version", "to_m1"), [("V1013\r", "\r"), ("V1013\r", "\a"), (CANABLE["V"], "\a"), (CANABLE["V"], "")]
)
def test_an_adapter_with_no_silent_mode_is_left_closed(bench, version, to_m1):
    bench.adapter.replies = LAWICEL | {"V": version, "L": "\a", "M": to_m1}
    with pytest.raises(SideslipdError, match="no listen-only mode"):
        next(listen(choose_driver(bench.config(), listen_only=True), {bench.name: WANTED}, 1))
    assert "O" not in bench.adapter.commands


def test_can_fd_rates_become_slcans_commands(bench):
    options = {"sleep_after_open": 0, "data_bitrate": 5_000_000}
    config = make_config(bench.folder, "slcan", bitrate=500_000, fd=True, options=options)
    with choose_driver(config).open_bus(bench.name):
        wait_for(lambda: "O" in bench.adapter.commands)
    assert bench.adapter.commands[:4] == ["C", "S6", "Y5", "O"]


def test_one_drain_takes_every_frame_that_waits_behind_acknowledgements(bench):
    bench.open()
    bench.adapter.say("".join(f"z\r\r\at1231{number:02X}\rt1240\r" for number in range(40)))
    wait_for(lambda: len(bench.channel._port._inbox) == 80)
    assert [frame.data[0] for frame in bench.link.receive(bench.clock.now())] == list(range(40))


def test_a_j1939_message_comes_at_any_priority_from_any_sender(bench):
    bench.open()
    bench.adapter.say("T18F0093E0\rT18F00A3E0\rT000001230\rT0CF0090B0\r")
    bench.tick_until(lambda: len(bench.frames) == 2)
    assert [frame.can_id for frame in bench.frames] == [0x18F0093E, 0x0CF0090B]


@pytest.mark.parametrize("line", ["t12", "t123\xff", "\x80t1230", "t1232AA", "t12315AA", "t1231AAt1230"])
def test_a_garbled_line_costs_that_line(bench, line):
    bench.open()
    bench.adapter.say(f"t123101\r{line}\rt123102EA5F\r")  # The last has the adapter's time stamp.
    bench.tick_until(lambda: len(bench.frames) == 2)
    assert [frame.data for frame in bench.frames] == [b"\x01", b"\x02"]
    assert (bench.faults.receive_overflows, len(bench.adapter.commands)) == (1, 4)


@pytest.mark.parametrize(
    ("interface", "noise", "frame"),
    [
        ("serial", "aa0000000000230100007f", "aa00000000012301000042bb"),  # a wrong delimiter
        ("serial", "aa00", "aa00000000012301000042bb"),  # cut short
        ("seeedstudio", "aac123", "aac123014255"),
    ],
)
def test_noise_does_not_close_the_binary_serial_drivers(bench, interface, noise, frame):
    bench.adapter.replies = {"": ""}
    port = AdapterPort(bench.name, lambda: can.Bus(bench.name, interface))
    try:
        wait_for(port.is_ready)
        bench.adapter.say(bytes.fromhex(noise).decode("latin-1"))
        wait_for(lambda: port.is_ready() and port.dropped)
        bench.adapter.say(bytes.fromhex(frame).decode("latin-1"))
        wait_for(lambda: [frame.data for frame in port.receive(0)] == [b"\x42"])
    finally:
        port.close()


def test_frames_that_waited_on_the_line_are_dropped_and_counted(bench, monkeypatch):
    bench.open()
    read = slcanBus._recv_internal
    monkeypatch.setattr("sideslipd.bus.link.adapter.LONGEST_LAG", 0.05)
    monkeypatch.setattr(slcanBus, "_recv_internal", lambda *a, **k: time.sleep(0.01) or read(*a, **k))
    bench.adapter.say("t1230\r" * 20)
    bench.tick_until(lambda: len(bench.frames) + bench.faults.receive_overflows == 20)
    assert len(bench.frames) <= 6
    assert bench.faults.latest() is LinkFault.RECEIVE_OVERFLOW


def test_the_link_goes_on_while_the_port_opens(bench, monkeypatch):
    may_open, open_ = threading.Event(), slcanBus.open
    monkeypatch.setattr(slcanBus, "open", lambda bus: may_open.wait(20) and open_(bus))
    bench.use()
    assert (bench.link.receive(bench.clock.now()), bench.send(1), bench.channel.working) == ([], [], False)
    may_open.set()
    bench.tick_until(lambda: bench.channel.working)


def test_a_reload_keeps_an_unchanged_port_and_closes_a_changed_one_first(bench):
    bench.open()
    bench.use()
    bench.send(1)
    wait_for(lambda: bench.adapter.frames == ["t6E0101"])
    assert len(bench.adapter.commands) == 4
    bench.use(bitrate=500_000)
    bench.tick_until(lambda: bench.channel.working and len(bench.adapter.commands) == 9)
    assert bench.adapter.commands[4:] == ["C", "C", "S6", "O", "O"]


def test_an_adapter_that_is_unplugged_is_named_and_taken_up_again(bench):
    bench.open()
    bench.adapter.unplug()
    bench.tick_until(lambda: bench.faults.latest() is LinkFault.INTERFACE_MISSING)
    bench.adapter.plug_in()
    bench.tick_until(lambda: bench.channel.working)
    bench.adapter.say("t1230\r")
    bench.tick_until(lambda: bench.frames)


def test_what_waited_for_a_blocked_adapter_is_counted_and_never_sent(bench, monkeypatch):
    bench.open()
    blocked, free, send = threading.Event(), threading.Event(), slcanBus.send
    monkeypatch.setattr(slcanBus, "send", lambda *a: blocked.set() or (free.wait(20) and send(*a)))
    bench.send(0)
    blocked.wait(20)
    with monkeypatch.context() as patch:
        patch.setattr("sideslipd.bus.link.adapter.LONGEST_WAIT", 0)
        assert len(bench.send(*range(1, 41))) == SEND_BACKLOG
    free.set()
    wait_for(lambda: bench.send() == [] and bench.faults.send_failures == 40)
    bench.send(0xFF)
    wait_for(lambda: len(bench.adapter.frames) == 2)
    assert bench.adapter.frames == ["t6E0100", "t6E01FF"]
    assert bench.faults.latest() is LinkFault.SEND_QUEUE_FULL


def test_the_daemon_sends_keeps_the_port_through_a_reload_and_closes_it_at_the_stop(bench):
    adapter = bench.adapter
    command = [sys.executable, "-m", "sideslipd", "run", "--config", bench.config().path]
    with subprocess.Popen([*command, "--channel", bench.name], stderr=subprocess.PIPE, text=True) as daemon:
        try:
            wait_for(lambda: "O" in adapter.commands)
            wait_for(lambda: adapter.say("t3000\r") or adapter.frames)
            daemon.send_signal(signal.SIGHUP)
            assert "reloaded" in next(line for line in daemon.stderr if "reload" in line)
        finally:
            daemon.terminate()
        daemon.communicate()
    wait_for(lambda: adapter.lines[-1] == "C")
    assert (daemon.returncode, adapter.commands) == (0, ["C", "S5", "O", "O", "C"])


def test_an_absent_adapter_is_named(bench):
    with pytest.raises(SideslipdError, match="plugged in"):
        next(listen(choose_driver(bench.config()), {f"{bench.name}1": WANTED}, 1))


def test_noise_on_the_line_does_not_make_the_monitor_reopen_the_port(bench):
    snapshots = monitor_input.listen(Reader(), bench.config(), bench.name, 0.05, 60)
    next(snapshots)
    bench.adapter.say("t6E0\xff\rt6E0zz\r")
    assert [next(snapshots).link_error for _ in range(4)] == [""] * 4
    assert bench.adapter.commands == ["C", "S5", "O", "O"]
    snapshots.close()
