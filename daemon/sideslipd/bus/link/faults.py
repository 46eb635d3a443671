"""What has gone wrong with the link lately."""

from typing import Final

from sideslipd.records import LinkFault

HOLD: Final = 1_000_000  # µs: a fault is held this long, so that it can be reported once the bus is back


class LinkFaults:
    def __init__(self) -> None:
        self.details: dict[LinkFault, str] = {}  # of each fault that is held
        self.receive_overflows = 0  # frames
        self.send_failures = 0
        self._noted: dict[LinkFault, int] = {}
        self._time = 0

    def advance(self, time: int) -> None:
        self._time = time
        if self._noted:
            for fault in [fault for fault, noted in self._noted.items() if time - noted > HOLD]:
                del self._noted[fault], self.details[fault]

    def note(self, fault: LinkFault, detail: str) -> None:
        self._noted[fault] = self._time
        self.details[fault] = detail

    def latest(self) -> LinkFault:
        """The most recent, so that a past fault never hides a new one; of those, the most severe."""
        if not self._noted:
            return LinkFault.NONE
        return min(self._noted, key=lambda fault: (-self._noted[fault], fault))
