"""A decoded table as sensor readings: finds each sensor's columns, and applies its mapping and unit."""

from collections.abc import Iterator, Mapping

from sideslipd.bus.formula import Formula, Operand, Sample, signal_names
from sideslipd.config.load import missing_sensors, require_sensors
from sideslipd.config.schema import Config, SensorConfig, Term
from sideslipd.config.units import si_factor
from sideslipd.config.values import suggest
from sideslipd.errors import InputError
from sideslipd.recordings.input_file import unknown_format
from sideslipd.recordings.table import Cells, Table, column_key
from sideslipd.recordings.time_order import Event
from sideslipd.records import Sensor

LISTED_COLUMNS = 40
_SENSOR_KEYS = frozenset(sensor.key for sensor in Sensor)


class RowSampler:
    """Each cell of the first term makes a sample. `places` has each signal's place among a row's cells."""

    def __init__(self, mapped: SensorConfig, to_si: float, places: Mapping[str, int]) -> None:
        operands = {name: Operand(mapped.timeout) for name in signal_names(mapped)}
        operands |= {term.signal: Operand(mapped.timeout, mapped.invalid) for term in mapped.terms}
        # The others may come at another rate, and then leave cells empty.
        (self._place, self._first), *self._held = ((places[name], each) for name, each in operands.items())
        self._formula = Formula(mapped, to_si, operands, [operand for _, operand in self._held])

    def sample(self, time: int, row: Cells) -> Sample | None:
        for place, operand in self._held:
            if (cell := row[place]) is not None:
                operand.hold(cell, time)
        if (cell := row[self._place]) is None:
            return None
        self._first.raw = cell
        return self._formula.evaluate(time)


def expected_columns(config: Config) -> set[str]:
    return _mapped_keys(config) | _SENSOR_KEYS


def _mapped_keys(config: Config) -> set[str]:
    return {column_key(term.signal) for mapping in config.sensors.values() for term in mapping.terms}


class SensorColumns:
    def __init__(self, table: Table, config: Config) -> None:
        self._table, self._config = table, config
        self._used: list[int] = []  # the table's columns, in the order of a row's cells
        self.columns: dict[Sensor, tuple[SensorConfig, float]] = {}  # each mapping, and its factor to SI
        self._samplers: list[tuple[Sensor, RowSampler]] = []
        for sensor, mapping in self._mappings().items():
            places = {name: self._find(name, f"sensors.{sensor.key}") for name in signal_names(mapping)}
            to_si = self._to_si(sensor, mapping, self._used[places[mapping.terms[0].signal]])
            self.columns[sensor] = mapping, to_si
            self._samplers.append((sensor, RowSampler(mapping, to_si, places)))
        listed = ", ".join(table.names[:LISTED_COLUMNS]) + ", …" * (len(table.names) > LISTED_COLUMNS)
        if config.bus.dbc and not self.columns:
            raise unknown_format(table.name, f"As a table, it has no sensor's column among: {listed}.")
        require_sensors(self.columns, config, f"{table.name} (columns: {listed})")

    def events(self) -> Iterator[Event]:
        time = 0
        for time, cells in self._table.rows(self._used):
            yield (
                time,
                [
                    (sensor, sample[0], sample[1])
                    for sensor, sampler in self._samplers
                    if (sample := sampler.sample(time, cells))
                ],
            )
        yield time + 1, ()  # Unlike a frame, a row is all that there is to know at its time.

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

    def _to_si(self, sensor: Sensor, mapping: SensorConfig, index: int) -> float:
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
