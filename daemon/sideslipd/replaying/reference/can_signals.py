"""A reference instrument's CAN signals, as the columns that a decoded table would have."""

from array import array
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from sideslipd.bus.dbc import Database, Definition, find_definition
from sideslipd.bus.fault_codes import FaultCodes
from sideslipd.bus.signals import Field
from sideslipd.config.schema import Config
from sideslipd.errors import InputError
from sideslipd.recordings import CanLog, Column
from sideslipd.records import Frame
from sideslipd.replaying.reference import NoReferenceError


def decode_columns(
    log: CanLog, keys: Mapping[str, str], bus: str | None, config: Config
) -> dict[str, Column]:
    """`keys` has the config's key for each MESSAGE.SIGNAL. `bus` is the log's channel, if it was named."""
    databases = [Database(path) for path in dict.fromkeys(config.bus.dbc)]
    collectors = {dotted: _Collector(*_find(dotted, databases, key, config)) for dotted, key in keys.items()}
    by_id: defaultdict[tuple[int, bool], list[_Collector]] = defaultdict(list)
    for collector in collectors.values():
        by_id[collector.frame_key].append(collector)
    for frame in log.frames(set(by_id)):
        if not (frame.error or frame.remote):
            for collector in by_id.get((frame.can_id, frame.extended), ()):
                collector.take(frame)
    if not any(collector.heard for collector in collectors.values()):
        raise NoReferenceError(f"{log.name} has none of the frames that `reference:` in {config.path} names.")
    return {
        dotted: collector.column(_choose(list(collector.heard), bus, dotted, log, config))
        for dotted, collector in collectors.items()
    }


class _Collector:
    """One signal's stamps and values, on each channel of the log."""

    def __init__(self, definition: Definition, name: str) -> None:
        self.frame_key = definition.message.frame_id, definition.message.is_extended_frame
        self.heard: dict[str, tuple[array[int], array[float]]] = defaultdict(lambda: (array("q"), array("d")))
        self._signal = below = definition.signals[name]
        self._field, self._codes = Field(below), FaultCodes(below, definition.is_j1939)
        self._page: list[tuple[Field, list[int]]] = []  # each multiplexer, and its values that show it
        switches = dict(definition.signals)  # Each is taken out, as a faulty DBC may chain them in a ring.
        while switch := switches.pop(below.multiplexer_signal or "", None):
            self._page.append((Field(switch), below.multiplexer_ids or []))
            below = switch

    def take(self, frame: Frame) -> None:
        if len(frame.data) >= self._field.end and all(f.read(frame.data) in shown for f, shown in self._page):
            raw, (times, values) = self._field.read(frame.data), self.heard[frame.channel]
            times.append(frame.time)
            values.append(
                np.nan if self._codes.fault(raw) else raw * self._signal.scale + self._signal.offset
            )

    def column(self, channel: str) -> Column:
        times, values = self.heard[channel]
        return Column(np.array(times), np.array(values), self._signal.unit or "")


def _find(dotted: str, databases: list[Database], key: str, config: Config) -> tuple[Definition, str]:
    message, _, name = dotted.rpartition(".")
    if not message:
        raise config.error(key, f"{dotted} names no message. Write it as MESSAGE.SIGNAL.")
    try:
        definition = find_definition(databases, message, name)
    except ValueError as error:
        raise config.error(key, str(error)) from None
    if name not in definition.signals:
        raise config.error(key, f"{dotted} cannot be used: {definition.flaws[name].problem}.")
    return definition, name


def _choose(channels: list[str], bus: str | None, dotted: str, log: CanLog, config: Config) -> str:
    """An instrument is often logged on a bus of its own, so its frames are taken from wherever they are."""
    if bus in channels:
        return bus
    if len(channels) == 1 and bus is None:
        return channels[0]
    if not channels:
        raise InputError(f"{log.name} has no frame with {dotted}, which `reference:` in {config.path} names.")
    raise InputError(
        f"{log.name} has {dotted} on {' and '.join(sorted(channels))}. "
        f"Name the instrument's bus with `channel:` under `reference:` in {config.path}."
    )
