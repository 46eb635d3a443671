"""The installer's part for interfaces, and the send queue, on the kernel's real CAN drivers.

qemu emulates a Kvaser PCI card, whose driver takes restart-ms. slcan, on a pty, refuses it like gs_usb.
"""

import re
import shutil

import pytest

from sideslipd.bus.link.socketcan import SEND_BUFFER
from tests.reference import ROOT
from tests.system import box

pytestmark = pytest.mark.system

# Stands for slcand and its adapter: makes a pty into a CAN interface, and reads what is sent to it.
SLCAN = """
import fcntl, os, struct, termios
adapter, line = os.openpty()
fcntl.ioctl(line, termios.TIOCSETD, struct.pack("i", 17))
while os.read(adapter, 100):
    pass
"""
# Sends from a socket with the service's send buffer, for longer than the pty has room.
FILL_QUEUE = f"""
import contextlib, socket, time
bus = socket.socket(socket.AF_CAN, socket.SOCK_RAW | socket.SOCK_NONBLOCK, socket.CAN_RAW)
bus.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, {SEND_BUFFER})
bus.bind(("can1",))
for _ in range(4000):
    time.sleep(0.0002)
    with contextlib.suppress(BlockingIOError):
        bus.send(bytes([0xE0, 6, 0, 0, 8]).ljust(16, bytes(1)))
"""
INSTALL = "source deploy/interfaces.sh; describe_can {0}:{1}; start_networkd; await_link {0}"


@pytest.fixture(scope="module")
def guest(image, tmp_path_factory):
    folder = tmp_path_factory.mktemp("adapters")
    guest = box.boot_with_can_card(image, folder)
    try:
        shutil.copytree(ROOT / "deploy", guest.files / "deploy")
        (guest.files / "slcan.py").write_text(SLCAN)
        (guest.files / "fill_queue.py").write_text(FILL_QUEUE)
        guest.run("""
            modprobe -a kvaser_pci slcan; test -e /sys/class/net/can0
            setsid --fork python3 -IS slcan.py; await test -e /sys/class/net/can1
        """)
        yield guest
    finally:
        guest.kill()
        (folder / "disk.img").unlink()


def test_a_driver_that_takes_restart_ms_gets_it(guest):
    shown = guest.run(f"{INSTALL.format('can0', 250000)}; ip -details link show can0").stdout
    assert all(words in shown for words in (",UP", "restart-ms 100", "bitrate 250000"))


def test_a_driver_that_refuses_restart_ms_is_brought_up_without_it(guest):
    before = guest.run(r"""
        source deploy/interfaces.sh
        sed 's/can0/can1/' $NETWORK_PREFIX-can0.network >$NETWORK_PREFIX-can1.network; start_networkd
        await_link can1 || check_link can1 || true
    """).stdout
    assert "not supported" in before
    assert "can1 is down. Run this again with --can can1:BITRATE" in before
    shown = guest.run(f"{INSTALL.format('can1', 500000)}; ip -details link show can1").stdout
    assert all(words in shown for words in ("has no restart-ms", ",UP", "restart-ms 0", "bitrate 500000"))


def test_a_link_that_was_up_and_refuses_its_new_rates_is_a_failure_with_the_reason(guest):
    shown = guest.run(f"{INSTALL.format('can0', '500000:2000000')} || echo failed").stdout
    assert all(words in shown for words in ("can0 did not come up", "not supported", "failed\n"))
    guest.run(INSTALL.format("can0", 500000))


def test_a_blocked_bus_holds_little_more_than_a_ticks_frames_however_long_its_queue(guest):
    queue = guest.run("""
        ip link set can1 txqueuelen 1000; kill -STOP $(busybox pidof python3)
        python3 -IS fill_queue.py; tc -s qdisc show dev can1
    """).stdout
    assert 8 <= int(re.search(r"backlog \d+b (\d+)p", queue)[1]) <= 12
