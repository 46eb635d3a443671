"""An adapter that python-can drives.

Its calls may block: opening an slcan port takes 2 s. And `recv(0)` returns None for an acknowledgement, as
if no frame waited behind it. So one thread opens the adapter and reads it, and another sends.
"""

import atexit
import io
import os
import queue
import select
import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable
from contextlib import suppress

import can

from sideslipd.bus.link.ports import MAX_FRAMES_PER_DRAIN, Port, PortError
from sideslipd.bus.python_can import from_message
from sideslipd.records import MICROS, STEP, Frame, LinkFault

READ_TIMEOUT = 0.02  # s between looks at whether to close
LONGEST_LAG = 0.1  # s behind a serial line, beyond which its frames are dropped
LONGEST_WAIT = STEP  # s that a frame may wait to be sent. After that there is a newer one.
SEND_BACKLOG = 16  # frames
CLOSE_TIMEOUT = 3.0  # s: a hung driver must not hang the exit

# A port holds its channel's lock until it has closed. Closing after the next has opened would close both.
_in_use: defaultdict[str, threading.Lock] = defaultdict(threading.Lock)


class AdapterPort(Port):
    """Vendors' drivers raise exceptions of every kind, hence the broad handlers."""

    def __init__(self, channel: str, open_bus: Callable[[], can.BusABC]) -> None:
        self._channel = channel
        self._ready = self._closing = False
        self._failure: PortError | None = None
        self._inbox: deque[can.Message] = deque()
        self._outbox: queue.SimpleQueue[tuple[float, Frame] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._serve, args=(_in_use[channel], open_bus), daemon=True)
        self._thread.start()
        atexit.register(self._finish)

    def is_ready(self) -> bool:
        if self._failure:
            raise self._failure
        return self._ready

    def receive(self, wall_offset: int) -> list[Frame]:
        if self._failure and not self._inbox:
            raise self._failure
        return [
            from_message(self._inbox.popleft(), self._channel, wall_offset) for _ in range(len(self._inbox))
        ]

    def send(self, frame: Frame) -> None:
        if self._outbox.qsize() >= SEND_BACKLOG:
            raise PortError(LinkFault.SEND_QUEUE_FULL, "the adapter takes no frames")
        self._outbox.put((time.monotonic() + LONGEST_WAIT, frame))

    def close(self) -> None:
        self._closing = True

    def _finish(self) -> None:
        """Lets the last frames go, and takes the adapter off the bus."""
        self.close()
        self._thread.join(CLOSE_TIMEOUT)

    def _serve(self, lock: threading.Lock, open_bus: Callable[[], can.BusABC]) -> None:
        _lower_priority()
        with lock:
            try:
                if not self._closing:
                    self._use(open_bus())
            except Exception as error:
                self._failure = PortError(LinkFault.INTERFACE_MISSING, str(error) or type(error).__name__)
        atexit.unregister(self._finish)

    def _use(self, bus: can.BusABC) -> None:
        line = _serial_line(bus)
        # A write that timed out would leave half a frame on a serial line, to be joined to the next.
        sender = threading.Thread(target=self._write, args=(bus, STEP if line is None else None), daemon=True)
        sender.start()
        try:
            self._read(bus, line)
        finally:
            self._outbox.put(None)
            sender.join(CLOSE_TIMEOUT)
            with suppress(Exception):  # The device may be gone already.
                bus.shutdown()

    def _read(self, bus: can.BusABC, line: int | None) -> None:
        # A serial adapter's frames are stamped as they are read, so those that waited would pass for fresh.
        # None has waited for longer than since the line was last empty.
        emptied = None
        while not self._closing:
            if line is None or not select.select([line], [], [], 0)[0]:
                emptied, self._ready = time.monotonic(), True
            try:
                message = bus.recv(READ_TIMEOUT)
            except Exception as error:
                if not _skip_noise(bus, error):
                    raise
                self.dropped += self._ready
                continue
            if message is None or not message.is_rx or emptied is None:  # Some hand back what we sent.
                continue
            behind = line is not None and time.monotonic() - emptied > LONGEST_LAG
            if behind or len(self._inbox) >= MAX_FRAMES_PER_DRAIN:
                self.dropped += 1
            else:
                self._inbox.append(message)

    def _write(self, bus: can.BusABC, timeout: float | None) -> None:
        while waiting := self._outbox.get():
            deadline, frame = waiting
            if time.monotonic() > deadline:
                self.unsent += 1
                continue
            try:
                bus.send(to_message(frame), timeout)
            except Exception:
                self.unsent += 1
                with suppress(Exception):  # What the driver still holds is stale. Not all can drop it.
                    bus.flush_tx_buffer()


class VirtualPort(Port):
    """python-can's in-process bus. It never blocks, and without threads it can follow a simulated clock."""

    def __init__(self, channel: str, bus: can.BusABC) -> None:
        self._channel = channel
        self._bus = bus

    def receive(self, wall_offset: int) -> list[Frame]:
        messages = iter(lambda: self._bus.recv(0), None)
        return [from_message(message, self._channel, wall_offset) for message in messages if message.is_rx]

    def send(self, frame: Frame) -> None:
        try:
            self._bus.send(to_message(frame), timeout=0)
        except can.CanOperationError as error:
            raise PortError(LinkFault.SEND_QUEUE_FULL, str(error)) from error

    def close(self) -> None:
        self._bus.shutdown()


def to_message(frame: Frame) -> can.Message:
    seconds = frame.time / MICROS
    return can.Message(seconds, frame.can_id, frame.extended, frame.remote, frame.error, data=frame.data)


def _serial_line(bus: can.BusABC) -> int | None:
    """The file descriptor, if the adapter is on one."""
    with suppress(Exception):
        if os.isatty(line := bus.fileno()):
            return line
    return None


def _skip_noise(bus: can.BusABC, error: Exception) -> bool:
    """Whether a serial driver failed to parse what it read. A failure of the port itself is an OSError."""
    cause = error.__cause__ or error
    if isinstance(cause, OSError) or not any(isinstance(part, io.RawIOBase) for part in vars(bus).values()):
        return False
    if isinstance(cause, UnicodeDecodeError):  # slcan keeps such a line, and would fail on it for ever.
        getattr(bus, "_buffer", bytearray()).clear()
    return True


def _lower_priority() -> None:
    """At the loop's own real-time priority, a busy reader would keep it off the core."""
    with suppress(OSError, AttributeError):
        os.sched_setparam(0, os.sched_param(os.sched_getparam(0).sched_priority - 1))
