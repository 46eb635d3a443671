"""An open CAN interface: a raw SocketCAN socket, or any other interface through python-can.

SocketCAN has its own port because python-can's costs several times as much for each frame, and hides
the kernel's count of dropped frames.
"""

import contextlib
import errno
import os
import select
import socket
import struct
from collections.abc import Collection
from typing import Any, Protocol

import can

from sideslipd.bus.link.filters import ID_MASK, Filter
from sideslipd.config.schema import Config
from sideslipd.errors import SideslipdError
from sideslipd.records import MICROS, Frame, LinkFault

MAX_FRAMES_PER_DRAIN = 2000  # more than the receive buffer holds, so only a flood meets it
RECEIVE_BUFFER = 200_000  # bytes, just under the usual net.core.rmem_max: about 500 frames

# From linux/can.h, linux/can/error.h and asm-generic/socket.h.
EXTENDED_FLAG, REMOTE_FLAG, ERROR_FLAG = 0x80000000, 0x40000000, 0x20000000
ERROR_LOST_ARBITRATION = 0x02
CAN_RAW_ERR_FILTER = 2
SO_TIMESTAMP, SO_MEMINFO = 29, 55
CLASSIC_FRAME, FD_FRAME_SIZE = struct.Struct("=IB3x8s"), 72
HEADER, FILTER = struct.Struct("=IB3x"), struct.Struct("=II")
MEMINFO_DROPS = struct.Struct("=32xI")
# This form of the stamp is two of the kernel's longs, also where a 32-bit libc has a 64-bit time_t.
TIMEVAL = struct.Struct("@ll")

FAULT_BY_ERRNO: dict[int | None, LinkFault] = {
    errno.ENETDOWN: LinkFault.INTERFACE_DOWN,
    errno.ENOBUFS: LinkFault.SEND_QUEUE_FULL,
    errno.EAGAIN: LinkFault.SEND_QUEUE_FULL,
}


class PortError(Exception):
    """The interface failed in a way that may pass."""

    def __init__(self, fault: LinkFault, reason: str) -> None:
        super().__init__(reason)
        self.fault = fault


class Port(Protocol):
    """No method blocks. Any but `close` may raise PortError."""

    def accept(self, filters: Collection[Filter] | None) -> None:
        """Asks for these frames alone, or for all. Error frames always come, and others still may."""

    def receive(self, wall_offset: int) -> list[Frame]:
        """The frames that are waiting, with `wall_offset` taken off their wall-clock stamps."""

    def send(self, frame: Frame) -> None: ...

    def dropped(self) -> int:
        """How many frames were lost to a full receive buffer since the port was opened."""

    def close(self) -> None: ...


def open_port(config: Config, channel: str, filters: Collection[Filter]) -> Port:
    if config.bus.interface == "socketcan":
        return SocketCanPort(channel, filters)
    return PythonCanPort(config, channel)


class SocketCanPort:
    def __init__(self, channel: str, filters: Collection[Filter]) -> None:
        self._channel = channel
        try:
            self._socket = socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW)
        except (OSError, AttributeError) as error:
            raise SideslipdError(
                f"cannot open {channel}: this system has no SocketCAN. Load it with `modprobe can-raw`, or "
                "name another python-can interface in bus.interface. `sideslipd demo` needs neither."
            ) from error
        self._poller = select.poll()  # Asking is cheaper than the exception from reading an empty socket.
        self._poller.register(self._socket, select.POLLIN)
        option = self._socket.setsockopt
        try:
            self._socket.setblocking(False)
            option(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BUFFER)
            option(socket.SOL_SOCKET, SO_TIMESTAMP, 1)
            # Whatever the config says: an FD frame on a sensor's ID is a fault to report, not to miss.
            option(socket.SOL_CAN_RAW, socket.CAN_RAW_FD_FRAMES, 1)
            option(socket.SOL_CAN_RAW, CAN_RAW_ERR_FILTER, ID_MASK & ~ERROR_LOST_ARBITRATION)
            self.accept(filters)
            self._socket.bind((channel,))
            # Binding to an interface that is down succeeds, and leaves the error pending.
            if pending := self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                raise OSError(pending, os.strerror(pending))
        except OSError as error:
            self.close()
            raise _port_error(error) from error

    def accept(self, filters: Collection[Filter] | None) -> None:
        if filters is None:
            packed = FILTER.pack(0, 0)
        else:  # The mask tells 11-bit from 29-bit IDs, and lets remote frames through to be flagged.
            packed = b"".join(
                FILTER.pack(can_id | EXTENDED_FLAG * extended, mask & ID_MASK | EXTENDED_FLAG)
                for can_id, mask, extended in filters
            )
        try:
            self._socket.setsockopt(socket.SOL_CAN_RAW, socket.CAN_RAW_FILTER, packed)
        except OSError as error:
            raise _port_error(error) from error

    def receive(self, wall_offset: int) -> list[Frame]:
        frames: list[Frame] = []
        receive, room = self._socket.recvmsg, socket.CMSG_SPACE(TIMEVAL.size)
        try:
            while self._poller.poll(0) and len(frames) < MAX_FRAMES_PER_DRAIN:
                raw, ancillary, _, _ = receive(FD_FRAME_SIZE, room)
                seconds, micros = TIMEVAL.unpack(ancillary[0][2])
                word, length = HEADER.unpack_from(raw)
                remote = word & REMOTE_FLAG != 0
                frames.append(
                    Frame(
                        seconds * MICROS + micros - wall_offset,
                        self._channel,
                        word & ID_MASK,
                        b"" if remote else raw[HEADER.size : HEADER.size + length],
                        word & EXTENDED_FLAG != 0,
                        len(raw) == FD_FRAME_SIZE,
                        remote,
                        word & ERROR_FLAG != 0,
                    )
                )
        except OSError as error:
            raise _port_error(error) from error
        return frames

    def send(self, frame: Frame) -> None:
        word = frame.can_id | EXTENDED_FLAG * frame.extended
        try:
            self._socket.send(CLASSIC_FRAME.pack(word, len(frame.data), frame.data))
        except OSError as error:
            raise _port_error(error) from error

    def dropped(self) -> int:
        meminfo = self._socket.getsockopt(socket.SOL_SOCKET, SO_MEMINFO, MEMINFO_DROPS.size)
        drops: int = MEMINFO_DROPS.unpack(meminfo)[0]
        return drops

    def close(self) -> None:
        self._socket.close()


def _port_error(error: OSError) -> PortError:
    fault = FAULT_BY_ERRNO.get(error.errno, LinkFault.INTERFACE_MISSING)
    return PortError(fault, error.strerror or str(error))


class PythonCanPort:
    """Vendors' drivers raise exceptions of every kind, hence the broad handlers."""

    def __init__(self, config: Config, channel: str) -> None:
        self._channel = channel
        interface = config.bus.interface
        options: dict[str, Any] = {"fd": True} if config.bus.fd else {}
        try:
            self._bus = can.Bus(channel, interface, **options)
        except (can.CanInterfaceNotImplementedError, ImportError) as error:
            problem = f"python-can cannot use {interface!r} ({error}); install its driver, or name another"
            raise config.error("bus.interface", problem) from error
        except Exception as error:
            raise PortError(LinkFault.INTERFACE_MISSING, str(error)) from error

    def accept(self, filters: Collection[Filter] | None) -> None:
        """Filters nothing: python-can's filter would end a drain at the first frame that it refused."""

    def receive(self, wall_offset: int) -> list[Frame]:
        frames: list[Frame] = []
        try:
            while len(frames) < MAX_FRAMES_PER_DRAIN and (message := self._bus.recv(0)) is not None:
                if message.is_rx:  # Some interfaces hand back what we sent.
                    frames.append(
                        Frame(
                            round(message.timestamp * MICROS) - wall_offset,
                            self._channel,
                            message.arbitration_id,
                            bytes(message.data),
                            message.is_extended_id,
                            message.is_fd,
                            message.is_remote_frame,
                            message.is_error_frame,
                        )
                    )
        except Exception as error:
            raise PortError(LinkFault.INTERFACE_MISSING, str(error)) from error
        return frames

    def send(self, frame: Frame) -> None:
        message = can.Message(arbitration_id=frame.can_id, data=frame.data, is_extended_id=frame.extended)
        try:
            self._bus.send(message, timeout=0)
        except Exception as error:
            raise PortError(LinkFault.SEND_QUEUE_FULL, str(error)) from error

    def dropped(self) -> int:
        return 0

    def close(self) -> None:
        with contextlib.suppress(Exception):  # The device may be gone already.
            self._bus.shutdown()
