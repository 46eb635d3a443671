"""A drive as a stream of sensor readings in time order, from a CAN log or a table alike."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Final

from sideslipd.bus.python_can import import_can_without_mf4
from sideslipd.config.schema import Config, SensorConfig
from sideslipd.recordings.can_log import CanLog
from sideslipd.recordings.channel_choice import match_channels
from sideslipd.recordings.clock_quality import MIN_FRAME_PERIOD, correct_timestamps
from sideslipd.recordings.opening import Drive, is_table, open_table, paths_of
from sideslipd.recordings.sensor_columns import SensorColumns, expected_columns
from sideslipd.recordings.table import Table
from sideslipd.recordings.time_order import Event, in_time_order
from sideslipd.records import MICROS, Frame, Reading, Sensor

SENSORS_QUIET: Final = MICROS // 10  # once they have been silent this long, the other traffic keeps the time


@dataclass(frozen=True, slots=True)
class Source:
    """Iterate it once. After that, `log.warnings` holds the problems that did not stop the reading."""

    log: CanLog | Table  # either has a `name`, `warnings` and its `progress`
    sensors: frozenset[Sensor]
    events: Iterator[Event]
    notes: Sequence[str] = ()  # about the config's DBC files
    # For a table: each sensor's mapping in use, and the factor from its unit to SI.
    columns: Mapping[Sensor, tuple[SensorConfig, float]] = field(default_factory=dict)

    def __iter__(self) -> Iterator[Event]:
        warnings = self.log.warnings
        min_period = 0 if isinstance(self.log, Table) else MIN_FRAME_PERIOD  # A simulator may be faster.
        return in_time_order(correct_timestamps(self.events, min_period, warnings), warnings)


def open_source(drive: Drive, config: Config) -> Source:
    """Raises InputError if the drive is unreadable, or holds none of the config's sensors."""
    if is_table(drive, can_decode=bool(config.bus.dbc)):
        table = open_table(drive, expected_columns(config))
        found = SensorColumns(table, config)
        return Source(table, frozenset(found.columns), found.events(), columns=found.columns)
    import_can_without_mf4()
    from sideslipd.bus.decode import Decoder  # slow to import, and a table needs none

    log, decoder = CanLog(paths_of(drive)), Decoder(config)
    wanted = frozenset().union(*decoder.frame_ids.values())
    channels = match_channels(log, decoder.frame_ids, config)
    return Source(log, decoder.sensors, _decode(log.frames(wanted), channels, decoder.decode), decoder.notes)


def _decode(
    frames: Iterator[Frame],
    channels: Mapping[str, Sequence[str]],
    decode: Callable[[Frame], Sequence[Reading]],
) -> Iterator[Event]:
    """Starts at the first reading, and lasts as long as there is traffic on the channels in use."""
    last_reading = last_frame = None
    for frame in frames:
        names = channels.get(frame.channel)
        if not names:
            continue
        last_frame = frame.time
        for name in names:
            if readings := decode(frame if name == frame.channel else frame._replace(channel=name)):
                last_reading = frame.time
                yield frame.time, readings
        if last_reading is not None and frame.time - last_reading > SENSORS_QUIET:
            yield frame.time, ()
    if last_reading is not None and last_frame is not None and last_frame > last_reading:
        yield last_frame, ()
