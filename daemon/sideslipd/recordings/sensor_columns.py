"""A decoded table as sensor readings: finds each sensor's columns, and applies its mapping and unit."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from sideslipd.bus.freshness import Held
from sideslipd.config.load import missing_sensors, require_sensors
from sideslipd.config.schema import Config, SensorConfig, Term
from sideslipd.config.units import si_factor
from sideslipd.config.values import suggest
from sideslipd.errors import InputError
from sideslipd.recordings.input_file import unknown_format
from sideslipd.recordings.table import Cells, Table, column_key
from sideslipd.recordings.time_order import Event
from sideslipd.records import Fault, Reading, Sensor

LISTED_COLUMNS = 40
_SENSOR_KEYS = frozenset(sensor.key for sensor in Sensor)

Conditions = list[tuple[int, frozenset[float]]]  # a cell's place in the row, and the values that meet it


class _Column(NamedTuple):
    """A sensor's mapping, with its signals found. Each sample of the first term makes a reading."""

    sensor: Sensor
    terms: list[tuple[int, float]]  # a cell's place in the row, and its gain
    negative_when: Conditions
    valid_when: Conditions
    held: dict[int, Held]  # the last sample of each other signal, which may come at another rate
    mapping: SensorConfig
    to_si: float


def expected_columns(config: Config) -> set[str]:
    return _mapped_keys(config) | _SENSOR_KEYS


def _mapped_keys(config: Config) -> set[str]:
    return {column_key(term.signal) for mapping in config.sensors.values() for term in mapping.terms}


class SensorColumns:
    def __init__(self, table: Table, config: Config) -> None:
        self._table, self._config = table, config
        self._used: list[int] = []  # the table's columns, in the order of a row's cells
        self._columns = [self._compile(sensor, mapping) for sensor, mapping in self._mappings().items()]
        self.columns = {column.sensor: (column.mapping, column.to_si) for column in self._columns}
        listed = ", ".join(table.names[:LISTED_COLUMNS]) + ", …" * (len(table.names) > LISTED_COLUMNS)
        if config.bus.dbc and not self.columns:
            raise unknown_format(table.name, f"As a table, it has no sensor's column among: {listed}.")
        require_sensors(self.columns, config, f"{table.name} (columns: {listed})")

    def events(self) -> Iterator[Event]:
        time = 0
        for time, cells in self._table.rows(self._used):
            yield time, [reading for column in self._columns if (reading := self._read(column, time, cells))]
        yield time + 1, ()  # Unlike a frame, a row is all that there is to know at its time.

    def _read(self, column: _Column, time: int, row: Cells) -> Reading | None:
        sensor, mapping, first = column.sensor, column.mapping, column.terms[0][0]
        for index, held in column.held.items():
            if (cell := row[index]) is not None:
                held.store(cell, time)
        if (sample := row[first]) is None:  # A sensor slower than the table leaves cells empty.
            return None
        cells = {first: sample}
        for index, held in column.held.items():
            if not held.arrived:
                return None
            if fault := held.fault(time):
                return sensor, 0.0, fault
            cells[index] = held.raw
        total, valid = 0.0, True
        for index, gain in column.terms:
            total += gain * cells[index]
            valid &= cells[index] not in mapping.invalid
        valid &= math.isfinite(total)
        for index, values in column.valid_when:
            valid &= cells[index] in values
        negative = bool(column.negative_when)
        for index, values in column.negative_when:
            valid &= not math.isnan(cells[index])
            negative &= cells[index] in values
        if not valid:
            return sensor, 0.0, Fault.NOT_AVAILABLE
        if mapping.equals:
            return sensor, float(total in mapping.equals), Fault.NONE
        return (
            sensor,
            (mapping.gain * (-total if negative else total) + mapping.offset) * column.to_si,
            Fault.NONE,
        )

    def _mappings(self) -> Mapping[Sensor, SensorConfig]:
        keys, configured, mapped = self._table.keys, self._config.sensors, _mapped_keys(self._config)
        named = {sensor: SensorConfig((Term(sensor.key),)) for sensor in Sensor if sensor.key in keys}
        if self._config.bus.dbc and not self._has_a_mapped_signal():  # The mapping is for the car's frames.
            return named
        others = {
            sensor: m for sensor, m in named.items() if sensor not in configured and sensor.key not in mapped
        }
        if missing_sensors(configured):
            return {**others, **configured}
        channels = self._config.reference.channels.values()
        compared = {column_key(term.signal) for channel in channels for term in channel.terms}
        for sensor in others:  # A whole mapping leaves a sensor out on purpose, or by mistake.
            if sensor.key not in compared:
                self._table.warnings.add(
                    f"the column {sensor.key} is not used, because `sensors:` does not name it"
                )
        return configured

    def _has_a_mapped_signal(self) -> bool:
        """The column `suspension_fl` is a sensor's own, though `SUSPENSION.FL` has the same key."""
        table = self._table
        return any(
            term.signal in (table.names[index], *table.aliases[index])
            or table.keys[index] not in _SENSOR_KEYS
            for mapping in self._config.sensors.values()
            for term in mapping.terms
            for index in table.matches(term.signal)
        )

    def _compile(self, sensor: Sensor, mapping: SensorConfig) -> _Column:
        key = f"sensors.{sensor.key}"
        terms = [(self._find(term.signal, key), term.gain) for term in mapping.terms]
        negative_when, valid_when = (
            [(self._find(name, key), values) for name, values in conditions.items()]
            for conditions in (mapping.negative_when, mapping.valid_when)
        )
        held = {index: Held(mapping.timeout) for index, _ in (*terms[1:], *negative_when, *valid_when)}
        to_si = self._to_si(sensor, mapping, terms)
        return _Column(sensor, terms, negative_when, valid_when, held, mapping, to_si)

    def _to_si(self, sensor: Sensor, mapping: SensorConfig, terms: list[tuple[int, float]]) -> float:
        index = self._used[terms[0][0]]
        name, unit = self._table.names[index], mapping.unit or self._table.units[index]
        if not unit:
            if self._table.keys[index] != sensor.key and sensor is not Sensor.REVERSE:
                self._table.warnings.add(
                    f"{name} has no unit, and is taken to be in SI; set {sensor.key}'s `unit:`"
                )
            return 1.0
        try:
            return si_factor(sensor, unit, self._config.given_wheel_radius)
        except ValueError as reason:
            if mapping.unit:
                raise self._config.error(f"sensors.{sensor.key}.unit", str(reason)) from None
            raise InputError(f"{self._table.name}, column {name}: {reason}") from None

    def _find(self, name: str, key: str) -> int:
        """The column's place among a row's cells."""
        table = self._table
        if (index := table.find(name)) is None:
            raise self._config.error(key, f"{table.name} has no column {name}. {suggest(name, table.names)}")
        if index not in self._used:
            self._used.append(index)
        return self._used.index(index)
