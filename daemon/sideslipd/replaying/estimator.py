"""`sideslipd.Estimator`: a replay whose caller hands over one row at a time."""

import math
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from sideslipd.bus.formula import signal_names
from sideslipd.config.load import ConfigSource, load_config, missing_sensors
from sideslipd.config.schema import Config
from sideslipd.config.values import suggest
from sideslipd.errors import InputError
from sideslipd.pipeline import Pipeline
from sideslipd.recordings import Table
from sideslipd.recordings.sensor_columns import SensorColumns
from sideslipd.recordings.table import Row, column_key, unit_in_name
from sideslipd.records import MICROS, Estimate, Sensor
from sideslipd.replaying.driver import Ticker

NAMING_WINDOW = MICROS  # The sensors are those that are named within this of the first step.
LATEST_TIME = 1e11  # s. A time beyond it is surely in another unit.

Samples = Mapping[str, float | None]


class Estimator:
    """The daemon's pipeline inside your own loop. `config` is a path, or a mapping like the file's."""

    def __init__(self, config: ConfigSource) -> None:
        self._config = load_config(config)
        self._names: list[str] = []
        self._first_steps: list[tuple[int, Samples]] = []
        self._run: _Run | None = None
        self._time = -math.inf

    def step(self, time: float, **sensors: float | None) -> Estimate:
        """Takes the samples of one instant, and returns the estimate at the latest multiple of 10 ms.

        `time` is in seconds, at any rate. The keywords are a table's columns: sensor names in SI units,
        unless the config maps them. One that is left out, None or NaN has no new sample.
        """
        now = self._micros(time)
        samples = {name: _number(name, value) for name, value in sensors.items()}
        early = not self._first_steps or now - self._first_steps[0][0] <= NAMING_WINDOW
        new = [name for name in samples if name not in self._names]
        if new or not self._run:
            self._check_names(new, early)
            self._run = self._start([*self._names, *new], early)
            self._names += new
        self._time = now
        if early:
            self._first_steps.append((now, samples))
        return self._run.step(now, samples) if self._run else Estimate()

    def _micros(self, time: float) -> int:
        seconds = _number("time", time)
        if seconds is None or abs(seconds) > LATEST_TIME:
            raise InputError(f"the time {time!r} cannot be used. Give it in seconds.")
        if (now := round(seconds * MICROS)) < self._time:
            raise InputError(
                f"the time went back from {self._time / MICROS} s to {seconds} s. "
                "Make a new Estimator for each run."
            )
        return now

    def _check_names(self, names: Collection[str], early: bool) -> None:
        known = [*(sensor.key for sensor in Sensor), *sorted(_mapped_keys(self._config))]
        for name in names:
            if column_key(name) not in known:
                raise InputError(f"{name} is no sensor. {suggest(name, known)}")
            if not early:
                raise InputError(
                    f"{name} was not given in the first second, so the estimator started without it. "
                    f"Give {name}=None until it has a sample."
                )

    def _start(self, names: Sequence[str], early: bool) -> "_Run | None":
        """Catches up as if these had been named from the first step. None while more are awaited."""
        keys, config = set(map(column_key, names)), self._config
        # A frame's signal may be spelt like a sensor, as SUSPENSION.FL is, and still be in another unit.
        distinctive = _mapped_keys(config) - {sensor.key for sensor in Sensor if config.bus.dbc}
        if keys.isdisjoint(distinctive):  # The mapping is for the car's frames, or its logger's.
            config = replace(config, sensors={})
        sensors = {*config.sensors, *(sensor for sensor in Sensor if sensor.key in keys)}
        if early and (missing_sensors(sensors) or not _mapped_keys(config) <= keys):
            return None
        run = _Run(names, config, self._config)
        for time, samples in self._first_steps:
            run.step(time, samples)
        return run


class _Run(Table):
    """A table that only ever holds the latest call's row, so that it is mapped as any other table is."""

    def __init__(self, names: Sequence[str], mapping: Config, config: Config) -> None:
        super().__init__("Estimator.step", names, map(unit_in_name, names))
        columns = SensorColumns(self, mapping)
        self._events = columns.events()
        self._pipeline = Pipeline(config, columns.columns)
        self._ticker = Ticker(self._pipeline)
        self._row: tuple[int, Samples] = 0, {}
        self._latest = Estimate()
        for warning in self.warnings:
            warnings.warn(warning, stacklevel=4)

    def rows(self, columns: Sequence[int]) -> Iterator[Row]:
        while True:
            time, samples = self._row
            yield time, [samples.get(self.names[column]) for column in columns]

    def step(self, time: int, samples: Samples) -> Estimate:
        self._row = time, samples
        _, readings = next(self._events)
        self._tick_before(time)
        if readings:
            self._pipeline.feed(time, readings)
        self._tick_before(time + 1)  # A call is all that there is to know at its time.
        return self._latest

    def _tick_before(self, time: int) -> None:
        for _, estimate in self._ticker.ticks_before(time):
            self._latest = estimate


def _mapped_keys(config: Config) -> set[str]:
    return {column_key(name) for mapped in config.sensors.values() for name in signal_names(mapped)}


def _number(name: str, value: float | None) -> float | None:
    try:
        number = math.nan if value is None else float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be one number or None, and is a {type(value).__name__}.") from None
    return None if math.isnan(number) else number
