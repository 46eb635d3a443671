"""`sideslipd.replay`: a whole drive in, the replay table out as arrays."""

import math
import warnings
from array import array
from collections.abc import Iterable, Mapping
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sideslipd.config.load import ConfigSource, load_config
from sideslipd.pipeline import Pipeline
from sideslipd.recordings import Drive
from sideslipd.recordings.writers import COLUMNS
from sideslipd.records import MICROS, Status
from sideslipd.replaying import driver
from sideslipd.replaying.diagnostics import Diagnostics
from sideslipd.replaying.reference.isolation import open_without_reference

_NUMBER_COLUMNS = [name for name in COLUMNS if name not in ("time", "status", "roughness", "quality")]


def replay(drive: Drive, config: ConfigSource, *, diagnostics: bool = False) -> dict[str, NDArray[Any]]:
    """The table of `sideslipd replay`, as an array for each column, with NaN where a value is not valid.

    `drive` is a path, a list of paths, or a mapping of column names to arrays, such as a DataFrame.
    `config` is a path, or a mapping like the file's. `diagnostics` adds the columns of `--diagnostics`.
    Raises ConfigError or InputError.
    """
    loaded = load_config(config)
    source = open_without_reference(drive, loaded)
    pipeline = Pipeline(loaded, source.sensors)
    ticks = driver.Replay(source, pipeline)
    inner = Diagnostics(pipeline, loaded) if diagnostics else None
    table = _tabulate(inner.watch(ticks), inner.row) if inner else _tabulate(ticks)
    for warning in (*source.notes, *source.log.warnings):
        warnings.warn(warning, stacklevel=2)
    return table


def _tabulate(
    ticks: Iterable[driver.Tick], appended: Mapping[str, float | None] = {}
) -> dict[str, NDArray[Any]]:
    read_numbers = attrgetter(*_NUMBER_COLUMNS)
    numbers, statuses, roughness = array("d"), [], []  # A list of floats would take four times the memory.
    for time, estimate in ticks:
        quality = estimate.quality if estimate.status in (Status.OK, Status.DEGRADED) else None
        row = (time / MICROS, *read_numbers(estimate), quality, *appended.values())
        numbers.extend([math.nan if value is None else value for value in row])
        statuses.append(estimate.status)
        roughness.append(estimate.roughness or math.nan)
    rows = np.frombuffer(numbers).reshape(len(statuses), -1)
    names = ("time", *_NUMBER_COLUMNS, "quality", *appended)
    table: dict[str, NDArray[Any]] = dict(zip(names, rows.T, strict=True))
    table["status"] = np.array([status.name.lower() for status in Status])[statuses]
    table["roughness"] = np.array(roughness, object)
    return {name: table[name] for name in (*COLUMNS, *appended)}
