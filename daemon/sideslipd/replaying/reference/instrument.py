"""Finds a reference's channels in a recording, and brings them to SI units and the drive's clock."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sideslipd.config.schema import REFERENCE_CHANNELS, Config, ReferenceChannel, ReferenceConfig, Term
from sideslipd.recordings import CanLog, Column, Table, is_table, open_table
from sideslipd.recordings.input_file import Warnings
from sideslipd.recordings.table import column_key
from sideslipd.recordings.time_order import in_time_order
from sideslipd.records import MICROS
from sideslipd.replaying.comparison import Series, resample
from sideslipd.replaying.reference import NoReferenceError
from sideslipd.replaying.reference.measures import RATIO, measure_of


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
    recording: Table | CanLog
    section = config.reference
    if is_table(paths):
        recording = open_table(paths, {*REFERENCE_CHANNELS, *_signals(section.channels)})
        if all(recording.find(signal) is None for signal in _signals(section.channels)):
            section = _named_columns(recording, config, by_name)
        columns = _table_columns(recording, section, config)
    else:
        recording = CanLog(paths)
        columns = _can_columns(recording, config)
    channels = {}
    for name, mapped in section.channels.items():
        found = {signal: _in_order(column, recording.warnings) for signal, column in columns[name].items()}
        stamps, values = _combine(found, mapped)
        factor = _to_si(name, mapped, found[mapped.terms[0].signal].unit, recording.name, config)
        channels[name] = stamps + (section.time_offset or 0) - mapped.delay, values * factor
    origin = recording.origin if isinstance(recording, Table) else None
    on_log_clock = not by_name or section.time_offset is not None
    return Instrument(
        recording.name, channels, section.position, list(recording.warnings), origin, on_log_clock
    )


def _signals(channels: Mapping[str, ReferenceChannel]) -> dict[str, str]:
    """Each signal that they need, with a key of the config that names it."""
    return {
        signal: f"reference.{name}"
        for name, mapped in channels.items()
        for signal in (*(term.signal for term in mapped.terms), *mapped.valid_when)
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


def _table_columns(table: Table, section: ReferenceConfig, config: Config) -> dict[str, dict[str, Column]]:
    keys = _signals(section.channels)
    for signal, key in keys.items():
        if table.find(signal) is None:
            raise config.error(
                key, f"{table.name} has no column {signal}. Name one of: {', '.join(table.names)}."
            )
    columns = table.columns(keys)
    return {name: {s: columns[s] for s in _signals({name: m})} for name, m in section.channels.items()}


def _can_columns(log: CanLog, config: Config) -> dict[str, dict[str, Column]]:
    from sideslipd.replaying.reference.can_signals import decode_columns  # slow to import

    if not (config.bus.dbc and any("." in signal for signal in _signals(config.reference.channels))):
        raise NoReferenceError(
            f"{log.name} holds CAN frames. Name the instrument's as MESSAGE.SIGNAL under `reference:` in "
            f"{config.path}, with their DBC in bus.dbc, or give the instrument's table as --reference."
        )
    by_bus: defaultdict[str | None, dict[str, ReferenceChannel]] = defaultdict(dict)
    for name, mapped in config.reference.channels.items():
        by_bus[mapped.channel][name] = mapped
    found: dict[str, dict[str, Column]] = {}
    for bus, channels in by_bus.items():
        columns = decode_columns(log, _signals(channels), bus, config)
        found |= {name: {s: columns[s] for s in _signals({name: m})} for name, m in channels.items()}
    return found


def _in_order(column: Column, warnings: Warnings) -> Column:
    """Stamps are mended as the drive's are, so that both stay on one clock."""
    if np.all(np.diff(column.times) >= 0):
        return column
    ordered = in_time_order(((time, None) for time in column.times.tolist()), warnings)
    return column._replace(times=np.array([time for time, _ in ordered]))


def _combine(columns: Mapping[str, Column], mapped: ReferenceChannel) -> Series:
    """At the first signal's stamps, in its unit."""
    first, *others = mapped.terms
    times = columns[first.signal].times
    total = first.gain * columns[first.signal].values
    for term in others:
        other = columns[term.signal]
        total += term.gain * resample(times / MICROS, other.times / MICROS, other.values)
    for signal, good in mapped.valid_when.items():
        flag = columns[signal]
        latest = np.r_[np.nan, flag.values][np.searchsorted(flag.times, times, side="right")]
        total[~np.isclose(latest[:, np.newaxis], list(good)).any(axis=1)] = np.nan
    return times / MICROS, mapped.gain * total + mapped.offset


def _to_si(name: str, mapped: ReferenceChannel, own_unit: str, where: str, config: Config) -> float:
    measure, unit, signal = measure_of(name), mapped.unit or own_unit, mapped.terms[0].signal
    if not unit and (column_key(signal) == name or measure is RATIO):
        return 1.0
    if factor := measure.to_si(unit):
        return factor
    problem = f"is in {unit!r}" if unit else "has no unit"
    raise config.error(
        f"reference.{name}", f"{signal} of {where} {problem}. Give its `unit:`, as {measure.usual_units}."
    )
