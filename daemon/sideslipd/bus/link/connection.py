"""One CAN interface, kept open through its faults, with its frames put on the monotonic clock."""

from collections.abc import Callable, Collection, Sequence
from typing import Final

from sideslipd.bus.link.drivers import Driver
from sideslipd.bus.link.faults import LinkFaults
from sideslipd.bus.link.filters import Filter, passes
from sideslipd.bus.link.ports import Port, PortError
from sideslipd.clock import Clock
from sideslipd.errors import SideslipdError
from sideslipd.records import Frame, LinkFault

REOPEN_PERIOD: Final = 50_000  # µs between tries
BUS_OFF_ADVICE: Final = "check the wiring, the bit rate and restart-ms"
QUEUE_FULL_ADVICE: Final = "the bus is overloaded, or nobody acknowledges"

# An error frame's ID holds its classes; see linux/can/error.h.
ERROR_CONTROLLER: Final = 0x04
ERROR_BUS_OFF: Final = 0x40
ERROR_RESTARTED: Final = 0x100
CONTROLLER_RECEIVE_OVERFLOW: Final = 0x01  # in byte 1

OpenPort = Callable[[Driver, str, Collection[Filter]], Port]


class Connection:
    def __init__(
        self,
        driver: Driver,
        name: str,
        filters: frozenset[Filter],
        *,
        opener: OpenPort,
        clock: Clock,
        faults: LinkFaults,
    ) -> None:
        """Raises SideslipdError if the system has no SocketCAN."""
        self.driver = driver
        self.name = name
        self.filters = filters
        self.heard: int | None = None  # when another node last sent anything that we saw
        self.failure: PortError | None = None  # why the port is closed
        self._opener = opener
        self._clock = clock
        self._faults = faults
        self._port: Port | None = None
        self._opening: Port | None = None  # which becomes the port once it is ready
        self._accepted: frozenset[Filter] | None = None  # as last set on the port
        self._bus_off = False
        self._dropped = self._unsent = 0
        self._earliest = self._next_try = clock.now()
        self._open()

    @property
    def working(self) -> bool:
        return self._port is not None and not self._bus_off

    def is_opening(self) -> bool:
        if self._opening is not None:
            self._open()
        return self._opening is not None

    def receive(self, unfiltered: bool) -> list[Frame]:
        """The wanted frames and the error frames that came since the last call, in time order.

        `unfiltered` lifts the kernel's filters until the next call, so that any traffic counts as `heard`.
        """
        started = self._clock.now()
        frames: list[Frame] = []
        try:
            if self._port is None and started >= self._next_try:
                self._open()
            if self._port is not None:
                frames = self._stamp_and_filter(self._port.receive(self._clock.wall_offset()))
                self._count_drops(self._port.dropped)
                if (filters := None if unfiltered else self.filters) is not self._accepted:
                    self._port.accept(filters)
                    self._accepted = filters
        except PortError as error:
            self._fail(error)
        except SideslipdError as error:  # By now there is a loop to keep running.
            self._fail(PortError(LinkFault.INTERFACE_MISSING, str(error)))
        self._earliest = max(self._earliest, started + 1)

        if self.failure:
            self._faults.note(self.failure.fault, f"{self.name}: {self.failure}")
        elif self._bus_off:
            self._faults.note(LinkFault.BUS_OFF, f"{self.name}: {BUS_OFF_ADVICE}")
        return frames

    def send(self, frames: Sequence[Frame]) -> Sequence[Frame]:
        """Returns those that went. The rest are dropped: by the next tick they would be stale."""
        sent = lost = 0
        try:
            if self._port is not None:
                lost = self._port.unsent - self._unsent
                self._unsent += lost
                for frame in frames:
                    self._port.send(frame)
                    sent += 1
        except PortError as error:
            if error.fault is not LinkFault.SEND_QUEUE_FULL:
                self._fail(error)
        if lost := lost + len(frames) - sent:
            self._faults.send_failures += lost
            if self.working:  # or that would be the cause
                self._faults.note(LinkFault.SEND_QUEUE_FULL, f"{self.name}: {QUEUE_FULL_ADVICE}")
        return frames[:sent]

    def close(self) -> None:
        if port := self._port or self._opening:
            port.close()
        self._port = self._opening = None

    def _open(self) -> None:
        try:
            if self._opening is None:
                self._opening = self._opener(self.driver, self.name, self.filters)
                self._accepted = self.filters
            if self._opening.is_ready():
                self._port, self._opening = self._opening, None
                self.failure, self._bus_off, self._dropped, self._unsent = None, False, 0, 0
        except PortError as error:
            self._fail(error)

    def _fail(self, error: PortError) -> None:
        # Always start afresh: a socket whose interface was deleted and made again receives nothing, silently.
        self.close()
        self.failure = error
        self._next_try = self._clock.now() + REOPEN_PERIOD

    def _stamp_and_filter(self, arrivals: list[Frame]) -> list[Frame]:
        frames = []
        now, earliest = self._clock.now(), self._earliest
        for frame in arrivals:
            # It came between the last drain and now. A stamp outside that means that the wall clock stepped,
            # or that the adapter has its own. Taking the earliest time never makes old data look fresh.
            if earliest <= frame.time <= now:
                earliest = frame.time
            else:
                frame = frame._replace(time=earliest)
            if frame.error:
                self._read_error(frame)
                frames.append(frame)
            else:
                self.heard, self._bus_off = earliest, False
                if passes(self.filters, frame.can_id, frame.extended):
                    frames.append(frame)
        self._earliest = earliest
        return frames

    def _read_error(self, frame: Frame) -> None:
        classes = frame.can_id
        if classes & ERROR_BUS_OFF:
            self._bus_off = True
            self._faults.note(LinkFault.BUS_OFF, f"{self.name}: {BUS_OFF_ADVICE}")
        elif classes & ERROR_RESTARTED:
            self._bus_off = False
        elif classes & ERROR_CONTROLLER and int.from_bytes(frame.data[1:2]) & CONTROLLER_RECEIVE_OVERFLOW:
            self._faults.receive_overflows += 1
            self._faults.note(LinkFault.RECEIVE_OVERFLOW, f"{self.name}: the controller lost a frame")
        else:
            self._faults.note(LinkFault.ERROR_FRAMES, f"{self.name}: {classes:X}#{frame.data.hex().upper()}")

    def _count_drops(self, dropped: int) -> None:
        if lost := dropped - self._dropped:
            self._dropped = dropped
            self._faults.receive_overflows += lost
            self._faults.note(LinkFault.RECEIVE_OVERFLOW, f"{self.name}: dropped frames: {lost}")
