"""A decoded table as sensor readings: finds each sensor's columns, and applies its mapping and unit."""

import math
import statistics
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from sideslipd.config.load import missing_sensors, require_sensors
from sideslipd.config.schema import Config, SensorConfig, Term
from sideslipd.config.units import si_factor
from sideslipd.errors import InputError
from sideslipd.recordings.logfile import LogFile
from sideslipd.recordings.sheet import TIME, Row, Sheet, column_key
from sideslipd.recordings.timeline import Event
from sideslipd.records import MICROS, Fault, Reading, Sensor

TIME_UNITS = dict.fromkeys(("", "s", "sec", "secs", "second", "seconds"), MICROS) | {
    "ms": 1000,
    "us": 1,
    "µs": 1,
    "ns": 0.001,
}
LONGEST_PERIOD = MICROS  # rows further apart are surely stamped in another unit

Conditions = list[tuple[int, frozenset[float]]]  # a column, and its values that meet the condition


class _Column(NamedTuple):
    """A sensor's mapping, with its signals found."""

    sensor: Sensor
    terms: list[tuple[int, float]]  # a column, and its gain
    negative_when: Conditions
    valid_when: Conditions
    mapping: SensorConfig
    to_si: float


class Table:
    def __init__(self, log: LogFile, config: Config) -> None:
        self._log, self._config = log, config
        self._mapped = {
            column_key(term.signal) for mapping in config.sensors.values() for term in mapping.terms
        }
        self._sheet = Sheet(log, self._mapped | {sensor.key for sensor in Sensor})
        self._time_column = self._find(TIME, TIME)
        self._time_factor = self._check_time()
        self._columns = [self._compile(sensor, mapping) for sensor, mapping in self._mappings().items()]
        self.columns = {column.sensor: (column.mapping, column.to_si) for column in self._columns}
        require_sensors(self.columns, config, f"{log.path} (columns: {', '.join(self._sheet.names)})")

    def events(self) -> Iterator[Event]:
        time = 0
        for row in self._sheet.rows:
            if (stamp := self._time(row, self._time_factor)) is None:
                self._log.warnings.add("a row with no time is skipped", f"line {row[0]}")
                continue
            time = stamp
            yield time, [reading for column in self._columns if (reading := self._read(column, row))]
        yield time + 1, ()  # Unlike a frame, a row is all that there is to know at its time.

    def _read(self, column: _Column, row: Row) -> Reading | None:
        number, sensor, mapping = self._sheet.number, column.sensor, column.mapping
        total = 0.0
        for index, gain in column.terms:
            value = number(row, index)
            if value is None:  # A sensor slower than the table leaves cells empty.
                return None
            total += gain * value
        valid = math.isfinite(total)
        for index, values in column.valid_when:
            valid &= number(row, index) in values
        negative = bool(column.negative_when)
        for index, values in column.negative_when:
            sign = number(row, index)
            valid &= sign is not None and not math.isnan(sign)
            negative &= sign in values
        if not valid:
            return sensor, 0.0, Fault.NOT_AVAILABLE
        if mapping.equals:
            return sensor, float(total in mapping.equals), Fault.NONE
        return (
            sensor,
            (mapping.gain * (-total if negative else total) + mapping.offset) * column.to_si,
            Fault.NONE,
        )

    def _time(self, row: Row, factor: float) -> int | None:
        time = self._sheet.number(row, self._time_column)
        return round(time * factor) if time is not None and math.isfinite(time * factor) else None

    def _check_time(self) -> float:
        """Returns the microseconds in one unit of the time column."""
        unit = self._sheet.units[self._time_column]
        if (factor := TIME_UNITS.get(unit.lower().replace("μ", "µ"))) is None:
            raise InputError(f"{self._log.path}: the unit of time, {unit!r}, is not known. Use s, ms or us.")
        times = [time for row in self._sheet.preview if (time := self._time(row, factor)) is not None]
        period = statistics.median([b - a for a, b in pairwise(times) if a != b] or [0])
        if period < 0:
            raise InputError(f"{self._log.path}: time runs backwards. Sort the rows by time, earliest first.")
        if period > LONGEST_PERIOD:
            raise InputError(
                f"{self._log.path}: the rows are {period / MICROS:g} s apart. "
                "If time is not in seconds, put its unit in the header, as in `time [ms]`."
            )
        return factor

    def _mappings(self) -> Mapping[Sensor, SensorConfig]:
        keys, given, mapped = self._sheet.keys, self._config.sensors, self._mapped
        named = {sensor: SensorConfig((Term(sensor.key),)) for sensor in Sensor if sensor.key in keys}
        if self._config.bus.dbc and mapped.isdisjoint(keys):  # The mapping is for the car's frames.
            return named
        others = {
            sensor: m for sensor, m in named.items() if sensor not in given and sensor.key not in mapped
        }
        if missing_sensors(given):
            return {**others, **given}
        for sensor in others:  # A whole mapping leaves a sensor out on purpose, or by mistake.
            self._log.warnings.add(
                f"the column {sensor.key} is not used, because `sensors:` does not name it"
            )
        return given

    def _compile(self, sensor: Sensor, mapping: SensorConfig) -> _Column:
        key = f"sensors.{sensor.key}"
        terms = [(self._find(term.signal, key), term.gain) for term in mapping.terms]
        negative_when, valid_when = (
            [(self._find(name, key), values) for name, values in conditions.items()]
            for conditions in (mapping.negative_when, mapping.valid_when)
        )
        return _Column(sensor, terms, negative_when, valid_when, mapping, self._to_si(sensor, mapping, terms))

    def _to_si(self, sensor: Sensor, mapping: SensorConfig, terms: list[tuple[int, float]]) -> float:
        index = terms[0][0]
        name, unit = self._sheet.names[index], mapping.unit or self._sheet.units[index]
        if not unit:
            if self._sheet.keys[index] != sensor.key and sensor is not Sensor.REVERSE:
                self._log.warnings.add(
                    f"{name} has no unit, and is taken to be in SI; set {sensor.key}'s `unit:`"
                )
            return 1.0
        try:
            return si_factor(sensor, unit, self._config.given_wheel_radius)
        except ValueError as reason:
            if mapping.unit:
                raise self._config.error(f"sensors.{sensor.key}.unit", str(reason)) from None
            raise InputError(f"{self._log.path}, column {name}: {reason}") from None

    def _find(self, name: str, key: str) -> int:
        sheet = self._sheet
        found = [i for i, other in enumerate(sheet.names) if other == name]
        found = found or [i for i, other in enumerate(sheet.keys) if other == column_key(name)]
        if len(found) > 1:
            raise InputError(
                f"{self._log.path} has {len(found)} columns called {name}. Keep one, or rename them."
            )
        if not found:
            raise self._config.error(
                key, f"{self._log.path} has no column {name}. Name one of: {', '.join(sheet.names)}."
            )
        return found[0]
