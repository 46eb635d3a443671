"""What a log shows of a DBC's messages, to settle what names alone cannot."""

import itertools
from collections import Counter, defaultdict, deque
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from cantools.database.can import Signal

from sideslipd.bus import j1939, signals
from sideslipd.bus.checksums import KINDS
from sideslipd.bus.dbc import Database, Definition
from sideslipd.bus.fault_codes import FaultCodes
from sideslipd.bus.mapping import checksum_layout
from sideslipd.bus.signals import Field
from sideslipd.records import Frame

KEPT_FRAMES = 500  # the last of each message, by when the sensors have started up
MIN_FRAMES = 16  # for a checksum's kind not to match by chance
MOSTLY = 0.9  # of the frames


@dataclass(frozen=True, slots=True, eq=False)
class Stream:
    """One message's frames, on one channel and from one sender."""

    definition: Definition
    channel: str
    is_main: bool  # its channel has the most of the DBC's messages
    address: int  # J1939: its source address,
    other_senders: Sequence[int]  # and those of the message's other senders on this channel
    frames: Sequence[Frame]

    @property
    def is_fd(self) -> bool:
        return any(frame.fd for frame in self.frames)

    @property
    def length(self) -> int:
        """That of most of its frames."""
        return Counter(len(frame.data) for frame in self.frames).most_common(1)[0][0]

    def raws(self, signal: Signal) -> list[float]:
        """From the frames that hold it: those that are long enough, and show its page."""
        field, switch = Field(signal), self.definition.signals.get(signal.multiplexer_signal or "")
        payloads = [frame.data for frame in self.frames if len(frame.data) >= field.end]
        if switch:
            page = Field(switch)
            payloads = [data for data in payloads if page.read(data) in (signal.multiplexer_ids or ())]
        return [field.read(data) for data in payloads]

    def is_mostly(self, signal: Signal, values: Collection[float]) -> bool:
        """Whether the signal has one of these values more often than not."""
        raws = self.raws(signal)
        return sum(raw in values for raw in raws) > len(raws) / 2

    def commonest(self, signal: Signal) -> str:
        """Its commonest raw value, with the DBC's name for it."""
        ((raw, _),) = Counter(self.raws(signal)).most_common(1)
        label = signals.labels(signal).get(int(raw)) if not signal.is_float else None
        return f"{raw:.15g} ({label[:40]!r})" if label else f"{raw:.15g}"

    def why_absent(self, signal: Signal) -> str | None:
        """Why the frames do not hold this signal, if they do not."""
        if self.length < (end := Field(signal).end):
            return f"the log's frames have {self.length} bytes, and {signal.name} needs {end}"
        if not self.raws(signal):
            return f"the log never has the multiplexer's page with {signal.name}"
        return None

    def has_valid_value(self, signal: Signal) -> bool:
        """Whether some frame has a value that is neither a fault code nor the end of the range."""
        codes = FaultCodes(signal, self.definition.is_j1939, saturates=True)
        return not all(map(codes.fault, self.raws(signal)))

    def counts(self, name: str) -> bool:
        signal = self.definition.signals[name]
        steps = [a != b for a, b in itertools.pairwise(self.raws(signal))]
        return not self.why_absent(signal) and sum(steps) >= MOSTLY * len(steps)

    @property
    def can_prove_checksum(self) -> bool:
        return self.length >= self.definition.message.length and len(set(self._payloads())) >= MIN_FRAMES

    def checksum_kind(self, name: str) -> str | None:
        """The kind that the frames match. With no signal, only Toyota's is tried."""
        if not self.can_prove_checksum:
            return None
        signal = self.definition.signals.get(name)
        payloads, layout = self._payloads(), checksum_layout(self.definition.message, signal)
        file_name = self.definition.path.name.lower()  # which tells apart two makes that share a rule
        for kind in sorted(KINDS, key=lambda kind: kind not in file_name) if signal else ["toyota"]:
            try:
                syndrome = KINDS[kind](layout)
            except ValueError:  # the wrong width, or it needs a data ID, which only the maker can give
                continue
            # Both, since a parked car repeats one frame, and a rare frame may be damaged.
            if all(
                sum(not syndrome(d) for d in some) >= MOSTLY * len(some) for some in (payloads, set(payloads))
            ):
                return kind
        return None

    def _payloads(self) -> list[bytes]:
        length = self.definition.message.length
        return [frame.data[:length] for frame in self.frames if len(frame.data) >= length]


class Traffic:
    """The last frames of each of a database's messages."""

    def __init__(self, frames: Iterable[Frame], database: Database) -> None:
        pgns = set(map(j1939.pgn, database.j1939_ids))
        # By the ID or, for J1939, the PGN's bits of it; then by the channel and the source address.
        self._frames: dict[tuple[int, bool], dict[tuple[str, int], deque[Frame]]] = defaultdict(
            lambda: defaultdict(lambda: deque(maxlen=KEPT_FRAMES))
        )
        for frame in frames:
            if frame.remote or frame.error:
                continue
            origin = frame.channel, j1939.source(frame.can_id)
            if frame.extended and j1939.pgn(frame.can_id) in pgns:
                self._frames[frame.can_id & j1939.PGN_BITS, True][origin].append(frame)
            elif (frame.can_id, frame.extended) in database.ids:
                self._frames[frame.can_id, frame.extended][origin].append(frame)
        counts = Counter(channel for origins in self._frames.values() for channel, _ in origins)
        self.main_channel = max(counts, key=counts.__getitem__, default=None)

    def streams(self, definition: Definition) -> list[Stream]:
        """The likeliest first: on the main channel, and from the sender that the decoder would choose."""
        message = definition.message
        own = j1939.source(message.frame_id)
        can_id = message.frame_id & j1939.PGN_BITS if definition.is_j1939 else message.frame_id
        origins = self._frames.get((can_id, message.is_extended_frame), {})
        found = [origin for origin in origins if origin[1] == own or definition.id_mask == j1939.ANY_SENDER]
        streams = []
        for channel, address in found:
            others = sorted(
                other for its_channel, other in found if its_channel == channel and other != address
            )
            is_main = channel == self.main_channel
            streams.append(Stream(definition, channel, is_main, address, others, origins[channel, address]))
        return sorted(streams, key=lambda stream: (not stream.is_main, j1939.rank(stream.address, own)))
