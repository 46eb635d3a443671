"""`sideslipd.replay`: a whole drive in, the replay table out as arrays."""

import math
import warnings
from array import array
from collections.abc import Iterable
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sideslipd.config.load import ConfigSource, load_config
from sideslipd.recordings import Drive
from sideslipd.recordings.writers import VALUE_COLUMNS
from sideslipd.records import MICROS, Status
from sideslipd.replaying import driver
from sideslipd.replaying.reference.isolation import open_without_reference

_NUMBER_COLUMNS = [name for name in VALUE_COLUMNS if name != "roughness"]


def replay(drive: Drive, config: ConfigSource) -> dict[str, NDArray[Any]]:
    """The table of `sideslipd replay`, as an array for each column, with NaN where a value is not valid.

    `drive` is a path, a list of paths, or a mapping of column names to arrays, such as a DataFrame.
    `config` is a path, or a mapping like the file's. Raises ConfigError or InputError.
    """
    loaded = load_config(config)
    source = open_without_reference(drive, loaded)
    table = _tabulate(driver.replay(source, loaded))
    for warning in (*source.notes, *source.log.warnings):
        warnings.warn(warning, stacklevel=2)
    return table


def _tabulate(ticks: Iterable[driver.Tick]) -> dict[str, NDArray[Any]]:
    read_numbers = attrgetter(*_NUMBER_COLUMNS)
    numbers, statuses, roughness = array("d"), [], []  # A list of floats would take four times the memory.
    for time, estimate in ticks:
        quality = estimate.quality if estimate.status in (Status.OK, Status.DEGRADED) else None
        row = (time / MICROS, *read_numbers(estimate), quality)
        numbers.extend([math.nan if value is None else value for value in row])
        statuses.append(estimate.status)
        roughness.append(estimate.roughness or math.nan)
    rows = np.frombuffer(numbers).reshape(len(statuses), -1)
    table: dict[str, NDArray[Any]] = dict(zip(("time", *_NUMBER_COLUMNS, "quality"), rows.T, strict=True))
    table["status"] = np.array([status.name.lower() for status in Status])[statuses]
    table["roughness"] = np.array(roughness, object)
    return {name: table[name] for name in ("time", "status", *VALUE_COLUMNS, "quality")}
