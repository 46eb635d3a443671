"""Tells what kind of recording a drive is, and opens a decoded one in whatever format it has."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from sideslipd.errors import InputError
from sideslipd.recordings.can_log import find_reader
from sideslipd.recordings.formats.arrays import Arrays, ArrayTable
from sideslipd.recordings.formats.table_csv import CsvTable
from sideslipd.recordings.input_file import InputFile
from sideslipd.recordings.table import JoinedTable, Table, column_key

AnyPath = str | os.PathLike[str]
Drive = AnyPath | Sequence[AnyPath] | Arrays


def paths_of(drive: Drive) -> list[Path]:
    """Empty for a drive in memory."""
    if isinstance(drive, str | os.PathLike):
        return [Path(drive)]
    if isinstance(drive, Arrays):
        return []
    if not (isinstance(drive, Sequence) and drive and all(isinstance(p, str | os.PathLike) for p in drive)):
        raise InputError("a drive is a path, a list of paths, or a mapping of column names to arrays.")
    return [Path(path) for path in drive]


def is_table(drive: Drive) -> bool:
    kinds = {find_reader(InputFile(path)) is None: path for path in paths_of(drive)}
    if len(kinds) > 1:
        raise InputError(
            f"{kinds[False]} is a CAN log, and {kinds[True]} is not. Give only logs, or only tables."
        )
    return False not in kinds


def open_table(drive: Drive, expected: Iterable[str] = ()) -> Table:
    """Columns that are `expected` help to tell a CSV file's header from the title above it."""
    if isinstance(drive, Arrays):
        return ArrayTable(drive)
    keys = {column_key(name) for name in expected}
    tables = [_open_file(InputFile(path), keys) for path in paths_of(drive)]
    return tables[0] if len(tables) == 1 else JoinedTable(tables)


def _open_file(file: InputFile, keys: set[str]) -> Table:
    if find_reader(file):
        raise InputError(f"{file.path} holds CAN frames. Give a table of decoded values.")
    return CsvTable(file, keys)
