"""Writes a replay's estimates as a table, or as the frames that `run` would send."""

import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import fields
from functools import lru_cache
from operator import attrgetter
from pathlib import Path
from types import NoneType
from typing import IO

from sideslipd.bus.encode import Encoder, check_output
from sideslipd.bus.python_can import enable_mf4
from sideslipd.config.schema import Config
from sideslipd.errors import InputError
from sideslipd.recordings.input_file import format_suffix
from sideslipd.recordings.output_file import is_stream
from sideslipd.records import MICROS, Estimate, Frame, Status

VALUE_COLUMNS = [
    field.name for field in fields(Estimate) if field.name not in ("status", "quality", "faults", "learning")
]
PYTHON_CAN_SUFFIXES = (".asc", ".blf", ".trc", ".mf4")
DEFAULT_CHANNEL = "can0"

Ticks = Iterable[tuple[int, Estimate]]
Writer = Callable[[Ticks, IO[bytes]], None]


def choose_writer(path: Path, config: Config) -> Writer:
    suffix = format_suffix(path)
    if suffix == ".csv" or (not suffix and is_stream(path)):
        return write_table
    if suffix != ".log" and suffix not in PYTHON_CAN_SUFFIXES:
        raise InputError(
            f"--out {path}: end the name in .csv for the table, "
            f"or in one of .log {' '.join(PYTHON_CAN_SUFFIXES)} for the frames. Add .gz to pack it."
        )
    if suffix == ".mf4":
        enable_mf4(str(path))
    check_output(config)
    encoder = Encoder(config.output, config.output.channel or config.bus.channel or DEFAULT_CHANNEL)

    def write_frames(ticks: Ticks, file: IO[bytes]) -> None:
        frames = (frame for time, estimate in ticks for frame in encoder.encode(time, estimate))
        if suffix == ".log":
            _write_candump(frames, file)
        else:
            _write_with_python_can(frames, file, suffix)

    return write_frames


def write_table(ticks: Ticks, file: IO[bytes]) -> None:
    file.write(",".join(["time", "status", *VALUE_COLUMNS, "quality\n"]).encode())
    read_values = attrgetter(*VALUE_COLUMNS)
    words = {status: status.name.lower() for status in Status}
    valid = (Status.OK, Status.DEGRADED)
    for time, estimate in ticks:
        values = (*read_values(estimate), int(estimate.quality) if estimate.status in valid else None)
        row = _row_format(tuple(map(type, values))) % (time / MICROS, words[estimate.status], *values)
        file.write(row.encode())


@lru_cache(maxsize=256)
def _row_format(types: tuple[type, ...]) -> str:
    """Formatting a whole row at once is several times faster than a cell at a time."""
    cells = ({NoneType: "%.0s", str: "%s"}.get(kind, "%.6g") for kind in types)
    return f"%.2f,%s,{','.join(cells)}\n"


def _write_candump(frames: Iterator[Frame], file: IO[bytes]) -> None:
    for time, channel, can_id, data, *_ in frames:
        file.write(f"({time / MICROS:.6f}) {channel} {can_id:03X}#{data.hex().upper()}\n".encode())


def _write_with_python_can(frames: Iterator[Frame], file: IO[bytes], suffix: str) -> None:
    import can  # slow to import

    with tempfile.TemporaryDirectory() as folder:  # Its writers need a file of their own to seek in.
        path = Path(folder, f"sideslipd{suffix}")
        with can.Logger(path) as logger:
            for time, channel, can_id, data, *_ in frames:
                logger(can.Message(time / MICROS, can_id, is_extended_id=False, channel=channel, data=data))
        with path.open("rb") as written:
            shutil.copyfileobj(written, file)
