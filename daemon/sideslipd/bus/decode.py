"""Frames in, readings out."""

from collections.abc import Mapping, Sequence

from sideslipd.bus.compiler import Decode, compile_messages
from sideslipd.bus.mapping import Resolver
from sideslipd.config.load import require_sensors
from sideslipd.config.schema import Config
from sideslipd.records import Frame, Reading, Sensor


class Decoder:
    """Decodes a config's sensors. It remembers counters and flags, so each stream needs its own."""

    def __init__(self, config: Config) -> None:
        resolver = Resolver(config)
        functions = compile_messages(resolver.formulas(), config.bus.fd)
        require_sensors(config.sensors, config, str(config.path))

        self.sensors: frozenset[Sensor] = frozenset(config.sensors)
        # The (ID, extended) pairs in use on each channel. The channel None matches any.
        self.frame_ids: Mapping[str | None, frozenset[tuple[int, bool]]] = {
            channel: frozenset((m.can_id, m.extended) for m in functions if m.channel == channel)
            for channel in dict.fromkeys(message.channel for message in functions)
        }
        # Every message in the car's DBCs, used or not.
        self.dbc_ids: Mapping[tuple[int, bool], str] = {
            key: name for database in resolver.databases for key, name in database.ids.items()
        }
        self.notes: Sequence[str] = [database.note for database in resolver.databases if database.note]

        self._by_id: dict[int, Decode] = {}
        for message, function in functions.items():
            other = self._by_id.get(message.can_id)
            self._by_id[message.can_id] = _both(other, function) if other else function

    def decode(self, frame: Frame) -> Sequence[Reading]:
        """The samples in one frame: none if it is not a sensor's, and faults if it is damaged."""
        function = self._by_id.get(frame.can_id)
        return function(frame) if function else ()


def _both(first: Decode, second: Decode) -> Decode:
    """For an ID that is in use on two channels, or as both a standard and an extended one."""
    return lambda frame: (*first(frame), *second(frame))
