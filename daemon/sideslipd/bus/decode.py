"""Frames in, readings out."""

from collections.abc import Mapping, Sequence

from sideslipd.bus.compiler import Decode, compile_decoder
from sideslipd.bus.mapping import Resolver
from sideslipd.config.load import require_sensors
from sideslipd.config.schema import Config
from sideslipd.records import Sensor


class Decoder:
    """Decodes a config's sensors. It remembers counters and flags, so each stream needs its own."""

    def __init__(self, config: Config) -> None:
        resolver = Resolver(config)
        formulas = resolver.formulas()
        require_sensors(config.sensors, config, str(config.path))

        # The samples in one frame: none if it is not a sensor's, and faults if it is damaged.
        self.decode: Decode = compile_decoder(formulas, config.bus.fd)
        self.sensors: frozenset[Sensor] = frozenset(config.sensors)
        messages = [source.message for formula in formulas for source in formula.sources]
        # The (ID, extended) pairs in use on each channel. The channel None matches any.
        self.frame_ids: Mapping[str | None, frozenset[tuple[int, bool]]] = {
            channel: frozenset((m.can_id, m.extended) for m in messages if m.channel == channel)
            for channel in dict.fromkeys(message.channel for message in messages)
        }
        # Every message in the car's DBCs, used or not.
        self.dbc_ids: Mapping[tuple[int, bool], str] = {
            key: name for database in resolver.databases for key, name in database.ids.items()
        }
        self.notes: Sequence[str] = [database.note for database in resolver.databases if database.note]
