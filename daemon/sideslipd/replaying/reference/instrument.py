"""Finds a reference's channels in a recording, and brings them to SI units and the drive's clock."""

import math
from array import array
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sideslipd.bus.formula import Sample, signal_names
from sideslipd.config.schema import (
    REFERENCE_CHANNELS,
    Config,
    ReferenceChannel,
    ReferenceConfig,
    SensorConfig,
    Term,
)
from sideslipd.recordings import CanLog, Table, is_table, open_table
from sideslipd.recordings.input_file import Warnings
from sideslipd.recordings.sensor_columns import RowSampler
from sideslipd.recordings.table import column_key
from sideslipd.recordings.time_order import in_time_order
from sideslipd.records import MICROS
from sideslipd.replaying.comparison import Array, Series
from sideslipd.replaying.reference import NoReferenceError
from sideslipd.replaying.reference.measures import measure_of


@dataclass(frozen=True, slots=True)
class Instrument:
    name: str  # of its recording
    channels: Mapping[str, Series]  # by REFERENCE_CHANNELS
    position: tuple[float, float, float]
    warnings: Sequence[str]
    origin: int | None = None  # the Unix time, in µs, at which its recording's clock reads 0, if it says
    on_log_clock: bool = False  # It was logged with the drive, or the config gives its offset.


def read_instrument(paths: Sequence[Path], config: Config, by_name: bool) -> Instrument:
    """Raises NoReferenceError if the recording holds none of the channels.

    With `by_name`, a table's columns that are named like the output's need no mapping.
    """
    section = config.reference
    recording = (
        open_table(paths, {*REFERENCE_CHANNELS, *_signals(section)}) if is_table(paths) else CanLog(paths)
    )
    if isinstance(recording, Table):
        if all(recording.find(signal) is None for signal in _signals(section)):
            section = _named_columns(recording, config, by_name)
        samples = _table_samples(recording, section, config)
    else:
        samples = _can_samples(recording, config)
    columns = {name: (array("q"), array("d")) for name in section.channels}
    for name, time, (value, fault) in samples:
        columns[name][0].append(time)
        columns[name][1].append(math.nan if fault else value)
    channels = {}
    for name, (times, values) in columns.items():
        shift = (section.time_offset or 0) - section.channels[name].delay
        channels[name] = _seconds(times, recording.warnings) + shift, np.array(values)
    origin = recording.origin if isinstance(recording, Table) else None
    on_log_clock = not by_name or section.time_offset is not None
    return Instrument(
        recording.name, channels, section.position, list(recording.warnings), origin, on_log_clock
    )


def _mappings(section: ReferenceConfig) -> dict[str, SensorConfig]:
    """A flag may be logged only when it changes, so it stays valid. A term of a sum does not."""
    return {
        name: SensorConfig(
            *(each.terms, each.gain, each.offset, each.unit),
            valid_when=each.valid_when,
            timeout=None if each.terms[1:] else math.inf,
            channel=each.channel,
        )
        for name, each in section.channels.items()
    }


def _signals(section: ReferenceConfig) -> dict[str, str]:
    """Each signal that it needs, with a key of the config that names it."""
    return {
        signal: f"reference.{name}"
        for name, each in _mappings(section).items()
        for signal in signal_names(each)
    }


def _named_columns(table: Table, config: Config, by_name: bool) -> ReferenceConfig:
    """For a table that the config's section does not describe."""
    section = config.reference
    named = {name: ReferenceChannel((Term(name),)) for name in REFERENCE_CHANNELS if name in table.keys}
    if not (by_name and named.keys() - {"roll_rate"}):
        raise NoReferenceError(
            f"{table.name} has no column of the reference. Name its columns under `reference:` in "
            f"{config.path}, or give the instrument's file as --reference. It has: {', '.join(table.names)}."
        )
    if not section.channels:
        return replace(section, channels=named)
    table.warnings.add("it has none of the signals of `reference:`, so that whole section is set aside")
    return ReferenceConfig(named)


def _table_samples(
    table: Table, section: ReferenceConfig, config: Config
) -> Iterator[tuple[str, int, Sample]]:
    columns = {}
    for signal, key in _signals(section).items():
        if (column := table.find(signal)) is None:
            raise config.error(
                key, f"{table.name} has no column {signal}. Name one of: {', '.join(table.names)}."
            )
        columns[signal] = column
    used = sorted(set(columns.values()))
    places = {signal: used.index(column) for signal, column in columns.items()}
    samplers = {}
    for name, mapped in _mappings(section).items():
        signal = mapped.terms[0].signal
        unit = mapped.unit or table.units[columns[signal]]
        try:
            to_si = _to_si(name, unit) if unit or column_key(signal) != name else 1.0
        except ValueError as error:
            raise config.error(f"reference.{name}", f"{signal} of {table.name}: {error}") from None
        samplers[name] = RowSampler(mapped, to_si, places)
    for time, cells in table.rows(used):
        for name, sampler in samplers.items():
            if sample := sampler.sample(time, cells):
                yield name, time, sample


def _can_samples(log: CanLog, config: Config) -> Iterator[tuple[str, int, Sample]]:
    from sideslipd.replaying.reference.can_signals import frame_samples  # slow to import

    if not (config.bus.dbc and any("." in signal for signal in _signals(config.reference))):
        raise NoReferenceError(
            f"{log.name} holds CAN frames. Name the instrument's as MESSAGE.SIGNAL under `reference:` in "
            f"{config.path}, with their DBC in bus.dbc, or give the instrument's table as --reference."
        )
    return frame_samples(log, _mappings(config.reference), _to_si, config)


def _seconds(times: Sequence[int], warnings: Warnings) -> Array:
    """Stamps are corrected as the drive's are, so that both stay on one clock."""
    if np.any(np.diff(times) < 0):
        times = [time for time, _ in in_time_order(((time, None) for time in times), warnings)]
    return np.array(times, np.float64) / MICROS


def _to_si(name: str, unit: str) -> float:
    measure = measure_of(name)
    if factor := measure.to_si(unit):
        return factor
    problem = f"it is in {unit!r}" if unit else "it has no unit"
    raise ValueError(f"{problem}. Give its `unit:`, as {measure.usual_units}.")
