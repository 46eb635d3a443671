"""Frames in, readings out.

A frame's ID finds its message's Listener, which checks the frame for each sensor's FrameSampler.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

from sideslipd.bus import j1939
from sideslipd.bus.formula import NO_FAULT
from sideslipd.bus.frame_format import FD_LENGTHS, ID_MASK
from sideslipd.bus.link.filters import Filter
from sideslipd.bus.mapping import InputMessage, Resolver, Source
from sideslipd.bus.rolling_counter import RollingCounter
from sideslipd.bus.sampling import FrameSampler
from sideslipd.bus.signals import Field
from sideslipd.config.load import require_sensors
from sideslipd.config.schema import Config
from sideslipd.records import Fault, Frame, Reading, Sensor

_T = TypeVar("_T")


class Decoder:
    """Decodes a config's sensors. It remembers counters and flags, so each stream needs its own."""

    def __init__(self, config: Config) -> None:
        resolver = Resolver(config)
        self._sensor_of = {
            FrameSampler(binding, saturates=sensor is not Sensor.REVERSE): sensor
            for sensor, binding in resolver.sensors().items()
        }
        require_sensors(config.sensors, config, str(config.path))
        self._listeners = listeners_by_id(list(self._sensor_of), config.bus.fd)
        messages = list({each.message: None for on_id in self._listeners.values() for each in on_id})

        self.sensors: frozenset[Sensor] = frozenset(config.sensors)
        # For a log: every (ID, extended) pair of use on each channel. The channel None matches any.
        self.frame_ids = _by_channel(messages, lambda m: ((can_id, m.extended) for can_id in m.can_ids))
        # For a live bus: the same with masks, as a J1939 message has more IDs than a socket has filters.
        self.filters = _by_channel(messages, lambda m: [Filter(m.can_id, m.mask or ID_MASK, m.extended)])
        # Every message in the car's DBCs, used or not.
        self.dbc_ids: Mapping[tuple[int, bool], str] = {
            key: name for database in resolver.databases for key, name in database.ids.items()
        }
        self.notes: Sequence[str] = [database.note for database in resolver.databases if database.note]

    def decode(self, frame: Frame) -> Sequence[Reading]:
        """The samples in one frame: none if it is not a sensor's, and faults if it fails a check."""
        readings: list[Reading] = []
        for listener in self._listeners.get(frame.can_id, ()):
            if (frame_fault := listener.receive(frame)) is not None:
                for sampler in listener.samplers:
                    if sample := sampler.sample(frame, frame_fault):
                        readings.append((self._sensor_of[sampler], sample[0], sample[1]))
        return readings


class Listener:
    """Receives one message for those of the samplers that use it."""

    def __init__(self, message: InputMessage, samplers: Sequence[FrameSampler], fd: bool) -> None:
        self.message = message
        self.samplers = [sampler for sampler in samplers if sampler.first.source.message is message]
        self._held = [each for sampler in samplers for each in sampler.held if each.source.message is message]
        self._fd = fd
        self._count = Field(message.counter) if message.counter else None
        # For each J1939 source address: its counter, and the length of its last frame.
        self._counters: defaultdict[int, RollingCounter] = defaultdict(RollingCounter)
        self._lengths: dict[int, int] = {}

        sources = [source for source in _sources(samplers) if source.message is message]
        used = [source.signal for source in sources] + [switch for s in sources for switch, _ in s.page]
        fields = [*map(Field, used), *filter(None, [self._count])]
        self._shortest = message.length if message.syndrome else max(field.end for field in fields)
        self._longest_fd = next((n for n in FD_LENGTHS if n >= message.length), message.length)

    def receive(self, frame: Frame) -> Fault | None:
        """The frame's fault or NO_FAULT, for the samplers. None for a frame to ignore."""
        message = self.message
        if frame.error or frame.extended != message.extended or message.channel not in (None, frame.channel):
            return None
        if (fault := self._check(frame)) is not None:
            for operand in self._held:
                operand.hold_from(frame, fault)
        return fault

    def _check(self, frame: Frame) -> Fault | None:
        message, length, sender = self.message, len(frame.data), j1939.source(frame.can_id)
        wrongly_fd = frame.fd and (not self._fd or length > self._longest_fd)
        if frame.remote or wrongly_fd or length < self._shortest:
            return Fault.MALFORMED
        # Some cars always send less than their DBC says. A frame that is suddenly short is malformed.
        usual, self._lengths[sender] = self._lengths.get(sender, length), length
        if length < message.length and length != usual:
            return Fault.MALFORMED
        if message.syndrome and message.syndrome(frame.data[: message.length]):
            return Fault.CHECKSUM
        if self._count:
            return self._counters[sender].check(self._count.read(frame.data), frame.time)
        return NO_FAULT


def listeners_by_id(samplers: Sequence[FrameSampler], fd: bool) -> dict[int, list[Listener]]:
    listeners: dict[int, list[Listener]] = {}
    for message in dict.fromkeys(source.message for source in _sources(samplers)):
        listener = Listener(message, samplers, fd)
        for can_id in message.can_ids:
            listeners.setdefault(can_id, []).append(listener)
    return listeners


def _sources(samplers: Sequence[FrameSampler]) -> list[Source]:
    return [operand.source for sampler in samplers for operand in sampler.operands.values()]


def _by_channel(
    messages: Sequence[InputMessage], keys: Callable[[InputMessage], Iterable[_T]]
) -> Mapping[str | None, frozenset[_T]]:
    return {
        channel: frozenset(key for message in messages if message.channel == channel for key in keys(message))
        for channel in dict.fromkeys(message.channel for message in messages)
    }
