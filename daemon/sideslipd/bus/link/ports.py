"""What an open CAN interface offers. drivers.py opens one."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import Final

from sideslipd.bus.link.filters import Filter
from sideslipd.records import Frame, LinkFault

MAX_FRAMES_PER_DRAIN: Final = 2000  # more than a socket's buffer holds, so only a flood meets it


class PortError(Exception):
    """The interface failed in a way that may pass."""

    def __init__(self, fault: LinkFault, reason: str) -> None:
        super().__init__(reason)
        self.fault = fault


class Port(ABC):
    """No method blocks. Any but `close` may raise PortError."""

    dropped = 0  # received frames that were lost since the port was opened, as of the last `receive`
    unsent = 0  # frames that `send` took and could not pass on in time

    def is_ready(self) -> bool:
        """Whether it has finished opening."""
        return True

    def accept(self, filters: Collection[Filter] | None) -> None:
        """Asks for these frames alone, or for all. Error frames always come, and others still may."""
        return  # python-can would only filter in Python, as the caller does

    @abstractmethod
    def receive(self, wall_offset: int) -> list[Frame]:
        """The frames that are waiting, with `wall_offset` taken off their wall-clock stamps."""

    @abstractmethod
    def send(self, frame: Frame) -> None: ...

    @abstractmethod
    def close(self) -> None: ...
