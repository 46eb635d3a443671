"""A raw SocketCAN socket.

python-can's own costs several times as much for each frame, and hides the kernel's count of dropped frames.
"""

import errno
import os
import socket
import struct
from collections.abc import Collection
from typing import Final

from sideslipd.bus.frame_format import ERROR_FLAG, EXTENDED_FLAG, ID_MASK, REMOTE_FLAG
from sideslipd.bus.link.filters import Filter
from sideslipd.bus.link.ports import MAX_FRAMES_PER_DRAIN, Port, PortError
from sideslipd.errors import SideslipdError
from sideslipd.records import MICROS, Frame, LinkFault

RECEIVE_BUFFER: Final = 200_000  # bytes, just under the usual net.core.rmem_max: about 500 frames
# What waits while the bus is blocked goes out stale. The kernel doubles this, and charges 768 bytes or more
# for a frame, so it keeps at most 12 of ours, however long the interface's queue is. A tick sends up to 8.
SEND_BUFFER: Final = 4608  # bytes

# From linux/can.h, linux/can/error.h and asm-generic/socket.h.
ERROR_LOST_ARBITRATION: Final = 0x02
CAN_RAW_ERR_FILTER: Final = 2
SO_TIMESTAMP: Final = 29
SO_MEMINFO: Final = 55
CLASSIC_FRAME: Final = struct.Struct("=IB3x8s")
FD_FRAME_SIZE: Final = 72
HEADER: Final = struct.Struct("=IB3x")
FILTER: Final = struct.Struct("=II")
MEMINFO_DROPS: Final = struct.Struct("=32xI")
# This form of the stamp is two of the kernel's longs, also where a 32-bit libc has a 64-bit time_t.
TIMEVAL: Final = struct.Struct("@ll")
ANCILLARY_SIZE: Final = 64  # bytes: room for the stamp

FAULT_BY_ERRNO: dict[int | None, LinkFault] = {
    errno.ENETDOWN: LinkFault.INTERFACE_DOWN,
    errno.ENOBUFS: LinkFault.SEND_QUEUE_FULL,
    errno.EAGAIN: LinkFault.SEND_QUEUE_FULL,
}


class SocketCanPort(Port):
    def __init__(self, channel: str, filters: Collection[Filter]) -> None:
        self._channel = channel
        try:
            self._socket = socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW)
        except (OSError, AttributeError) as error:
            raise SideslipdError(
                f"cannot open {channel}: this system has no SocketCAN. Load it with `modprobe can-raw`, or "
                "name another python-can interface in bus.interface. `sideslipd demo` needs neither."
            ) from error
        option = self._socket.setsockopt
        try:
            self._socket.setblocking(False)
            option(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BUFFER)
            option(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER)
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
        try:
            while len(frames) < MAX_FRAMES_PER_DRAIN:
                raw, ancillary, _, _ = self._socket.recvmsg(FD_FRAME_SIZE, ANCILLARY_SIZE)
                seconds, micros = TIMEVAL.unpack(ancillary[0][2])
                frames.append(self._frame(seconds * MICROS + micros - wall_offset, raw))
        except BlockingIOError:
            pass
        except OSError as error:
            raise _port_error(error) from error
        meminfo = self._socket.getsockopt(socket.SOL_SOCKET, SO_MEMINFO, MEMINFO_DROPS.size)
        (self.dropped,) = MEMINFO_DROPS.unpack(meminfo)
        return frames

    def send(self, frame: Frame) -> None:
        word = frame.can_id | EXTENDED_FLAG * frame.extended
        try:
            self._socket.send(CLASSIC_FRAME.pack(word, len(frame.data), frame.data))
        except OSError as error:
            raise _port_error(error) from error

    def close(self) -> None:
        self._socket.close()

    def _frame(self, time: int, raw: bytes) -> Frame:
        word, length = HEADER.unpack_from(raw)
        extended, remote, error = word & EXTENDED_FLAG != 0, word & REMOTE_FLAG != 0, word & ERROR_FLAG != 0
        data = b"" if remote else raw[HEADER.size : HEADER.size + length]
        return Frame(
            time, self._channel, word & ID_MASK, data, extended, len(raw) == FD_FRAME_SIZE, remote, error
        )


def _port_error(error: OSError) -> PortError:
    fault = FAULT_BY_ERRNO.get(error.errno, LinkFault.INTERFACE_MISSING)
    return PortError(fault, error.strerror or str(error))
