"""Writes a replay's estimates as a table, or as the frames that `run` would send."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from itertools import chain, starmap
from operator import attrgetter
from pathlib import Path
from typing import IO, Final

from sideslipd.bus.encode import Encoder, check_output
from sideslipd.bus.python_can import enable_mf4
from sideslipd.config.schema import Config
from sideslipd.errors import InputError
from sideslipd.recordings import formats
from sideslipd.recordings.output_file import is_stream
from sideslipd.records import MICROS, Estimate, Status

_FIELDS: Final = [field.name for field in fields(Estimate)]
VALUE_COLUMNS: Final = _FIELDS[1 : _FIELDS.index("quality")]
COLUMNS: Final = ["time", "status", *VALUE_COLUMNS, "quality", "friction_shown"]
NUMBER: Final = "%.6g"
DEFAULT_CHANNEL: Final = "can0"

Ticks = Iterable[tuple[int, Estimate]]
Writer = Callable[[Ticks, IO[bytes]], None]


def choose_writer(path: Path, config: Config) -> Writer:
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix == ".csv" or (not suffix and is_stream(path)):
        return write_table
    if suffix not in formats.WRITTEN_BY_SUFFIX:
        raise InputError(
            f"--out {path}: end the name in .csv for the table, "
            f"or in one of {' '.join(formats.WRITTEN_BY_SUFFIX)} for the frames. Add .gz to compress it."
        )
    if suffix == ".mf4":
        enable_mf4(str(path))
    check_output(config)
    encoder = Encoder(config.output, config.output.channel or config.bus.channel or DEFAULT_CHANNEL)

    def write_frames(ticks: Ticks, file: IO[bytes]) -> None:
        frames = chain.from_iterable(starmap(encoder.encode, ticks))
        formats.load(formats.WRITTEN_BY_SUFFIX[suffix]).write(frames, file)

    return write_frames


def write_table(ticks: Ticks, file: IO[bytes], appended: Mapping[str, float | None] = {}) -> None:
    """`appended` has further columns. Its values are read anew at each tick."""
    file.write(f"{','.join([*COLUMNS, *appended])}\n".encode())
    read_values = attrgetter(*VALUE_COLUMNS)
    words = {status: status.name.lower() for status in Status}
    valid = (Status.OK, Status.DEGRADED)
    for time, estimate in ticks:
        quality = int(estimate.quality) if estimate.status in valid else None
        values = (*read_values(estimate), quality, estimate.friction_shown, *appended.values())
        cells = ["" if value is None else value if type(value) is str else NUMBER % value for value in values]
        file.write(f"{time / MICROS:.2f},{words[estimate.status]},{','.join(cells)}\n".encode())
