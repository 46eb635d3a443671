"""The link on python-can's in-process bus. tests/system has SocketCAN itself."""

import socket
import threading
import time

import can
import pytest

from sideslipd.bus.link.drivers import choose_driver
from sideslipd.bus.link.faults import LinkFaults
from sideslipd.bus.link.filters import Filter
from sideslipd.bus.link.link import Link, listen
from sideslipd.clock import SimulatedClock
from sideslipd.config.load import load_config
from sideslipd.errors import ConfigError, SideslipdError
from tests.service import slalom

WANTED = frozenset({Filter(0x123)})


def make_config(folder, interface="virtual"):
    (folder / "car.yaml").write_text(slalom.config_text(bus={"interface": interface}))
    return load_config(folder / "car.yaml")


def test_buses_are_merged_in_time_order_and_a_foreign_stamp_counts_as_old(tmp_path):
    clock = SimulatedClock(1_000_000)
    link = Link(clock, LinkFaults())
    link.use(choose_driver(make_config(tmp_path)), {"a": WANTED, "b": WANTED})
    with (
        can.Bus("a", "virtual", preserve_timestamps=True) as a,
        can.Bus("b", "virtual", preserve_timestamps=True) as b,
    ):
        for bus, stamp, extended in ((a, 1.004, False), (a, 1.005, True), (b, 77, False), (b, 1.006, False)):
            bus.send(can.Message(stamp, 0x123, extended))
        clock.time = 1_010_000
        frames = link.receive(clock.time)
    link.close()
    assert [(frame.channel, frame.time) for frame in frames] == [
        ("b", 1_000_000),
        ("a", 1_004_000),
        ("b", 1_006_000),
    ]


def test_listen_gives_the_wanted_frames_on_the_monotonic_clock_and_sends_nothing(tmp_path):
    done = threading.Event()
    with can.Bus("car", "virtual") as car:

        def chatter():
            while not done.wait(0.002):
                for can_id in (0x122, 0x123):
                    car.send(can.Message(arbitration_id=can_id, is_extended_id=False))

        thread = threading.Thread(target=chatter)
        thread.start()
        started = time.monotonic_ns() // 1000
        frames = listen(choose_driver(make_config(tmp_path)), {"car": WANTED}, seconds=60)
        first = next(frames)
        frames.close()
        done.set()
        thread.join()
        assert first.can_id == 0x123
        assert started <= first.time <= time.monotonic_ns() // 1000
        assert car.recv(0) is None


def test_listen_ends_by_itself(tmp_path):
    assert list(listen(choose_driver(make_config(tmp_path)), {"silent": WANTED}, seconds=0.03)) == []


def test_an_unknown_interface_is_a_config_error(tmp_path):
    with pytest.raises(ConfigError, match=r"car.yaml:\d+: bus.interface.*sockettcan"):
        choose_driver(make_config(tmp_path, "sockettcan"))


def test_a_kernel_without_can_gets_advice(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(97, "Address family not supported by protocol")

    monkeypatch.setattr(socket, "socket", refuse)
    with pytest.raises(SideslipdError, match="modprobe can-raw"):
        next(listen(choose_driver(make_config(tmp_path, "socketcan")), {"can0": WANTED}, 1))
