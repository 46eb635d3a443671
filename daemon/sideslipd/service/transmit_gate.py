"""The transmit gate: decides when we may send, on a bus that we share with the brakes."""

from collections.abc import Collection, Sequence
from enum import Enum
from typing import Final

from sideslipd.bus.link.connection import Connection

LISTEN_TIME: Final = 500_000  # µs of listening for our own IDs before the first send
CONFLICT_TIME: Final = 3_000_000  # µs for which an ID counts as another node's after its last frame
# Longer than the slowest usual message cycle, 1 s. Shorter than the 1.5 s or more that ECUs wait between
# their last frame and sleep, after which a frame of ours would wake them.
SLEEP_TIME: Final = 1_200_000  # µs
# With no sensor frame for this long, lift the kernel's filters to learn whether anyone else is awake.
PROBE_TIME: Final = 100_000  # µs


class GateState(Enum):
    LISTENING = "listening before the first send"
    SENDING = "sending"
    ASLEEP = "quiet while the bus is silent"
    CONFLICT = "quiet because another node uses our IDs"
    LISTEN_ONLY = "listening only"


class TransmitGate:
    def __init__(self) -> None:
        self.state = GateState.LISTENING
        self.conflicts: dict[int, int] = {}  # when another node last used each of our IDs
        self._listened_since: int | None = None

    def update(self, time: int, output: Connection, watched: Sequence[Connection]) -> None:
        """`watched` are the channels whose traffic shows that the car is awake."""
        if self.conflicts:
            self.conflicts = {
                id_: seen for id_, seen in self.conflicts.items() if time - seen < CONFLICT_TIME
            }
        if self.state is GateState.LISTENING and not output.working:
            self._listened_since = None
        elif self._listened_since is None:
            self._listened_since = time

        if self.conflicts:
            self.state = GateState.CONFLICT
        elif self._listened_since is None or time - self._listened_since < LISTEN_TIME:
            self.state = GateState.LISTENING
        # A broken input says nothing about sleep, and a separate output bus must be told of it.
        elif _heard_since(time - SLEEP_TIME, watched) or any(
            channel is not output and not channel.working for channel in watched
        ):
            self.state = GateState.SENDING
        else:
            self.state = GateState.ASLEEP


def channels_to_probe(time: int, watched: Sequence[Connection]) -> Collection[str]:
    return () if _heard_since(time - PROBE_TIME, watched) else [channel.name for channel in watched]


def _heard_since(moment: int, channels: Sequence[Connection]) -> bool:
    return any(channel.heard is not None and channel.heard > moment for channel in channels)
