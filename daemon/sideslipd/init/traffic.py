"""What a log shows of a DBC's messages, to settle what names alone cannot."""

import itertools
from collections import defaultdict, deque
from collections.abc import Collection, Iterable

from cantools.database.can import Message, Signal

from sideslipd.bus import signals
from sideslipd.bus.checksums import KINDS
from sideslipd.bus.mapping import checksum_layout
from sideslipd.records import Frame

KEPT_FRAMES = 500  # the last of each message, by when the sensors have started up
MIN_FRAMES = 16  # for a checksum's kind not to match by chance
MOSTLY = 0.9  # of the frames

FrameKey = tuple[int, bool]


class Traffic:
    """The frames of the one channel that carries most of the `wanted` (ID, extended) pairs."""

    def __init__(self, frames: Iterable[Frame], wanted: Collection[FrameKey]) -> None:
        channels: dict[str, dict[FrameKey, deque[Frame]]] = defaultdict(
            lambda: defaultdict(lambda: deque(maxlen=KEPT_FRAMES))
        )
        for frame in frames:
            if (key := (frame.can_id, frame.extended)) in wanted and not (frame.remote or frame.error):
                channels[frame.channel][key].append(frame)
        self.channel = max(channels, key=lambda name: len(channels[name]), default=None)
        self._frames = {} if self.channel is None else channels[self.channel]

    def frames(self, message: Message) -> list[Frame]:
        kept = self._frames.get((message.frame_id, message.is_extended_frame), ())
        return [frame for frame in kept if len(frame.data) >= message.length]

    def raws(self, message: Message, signal: Signal) -> list[float]:
        tables = signals.byte_tables(signal).items()
        return [sum(table[frame.data[index]] for index, table in tables) for frame in self.frames(message)]

    def shows(self, message: Message, signal: Signal, values: Collection[float]) -> bool:
        """Whether the signal has one of these values more often than not."""
        raws = self.raws(message, signal)
        return sum(raw in values for raw in raws) > len(raws) / 2

    def measures(self, message: Message, signal: Signal) -> bool:
        """Whether some frame has a value that is not a fault code."""
        codes = signals.invalid_codes(signal)
        return any(raw not in codes for raw in self.raws(message, signal))

    def counts(self, message: Message, signal: Signal) -> bool:
        steps = [a != b for a, b in itertools.pairwise(self.raws(message, signal))]
        return sum(steps) >= MOSTLY * len(steps)

    def checksum(self, message: Message, signal: Signal | None) -> dict[str, str] | None:
        """The `checksum:` keys that the frames bear out. With no signal, only Toyota's is tried."""
        payloads = [frame.data[: message.length] for frame in self.frames(message)]
        if len(set(payloads)) < MIN_FRAMES:
            return None
        layout = checksum_layout(message, signal)
        for kind in KINDS if signal else ["toyota"]:
            try:
                syndrome = KINDS[kind](layout)
            except ValueError:  # the wrong width, or it needs a data ID, which only the maker can give
                continue
            if sum(not syndrome(data) for data in payloads) >= MOSTLY * len(payloads):
                return {"signal": signal.name, "kind": kind} if signal else {"kind": kind}
        return None
