"""Tells what kind of recording a drive is, and opens a decoded one in whatever format it has."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import cast

from sideslipd.errors import InputError
from sideslipd.recordings import formats
from sideslipd.recordings.input_file import InputFile
from sideslipd.recordings.joining import JoinedTable
from sideslipd.recordings.table import Arrays, Table, column_key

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


def is_table(drive: Drive, can_decode: bool = True) -> bool:
    """An MF4 file that holds both frames and decoded channels is a log to one who `can_decode`."""
    kinds = {_is_table(InputFile(path), can_decode): path for path in paths_of(drive)}
    if len(kinds) > 1:
        raise InputError(
            f"{kinds[False]} is a CAN log, and {kinds[True]} is not. Give only logs, or only tables."
        )
    return False not in kinds


def open_table(drive: Drive, expected: Iterable[str] = ()) -> Table:
    """Columns that are `expected` help to tell a CSV file's header from the title above it."""
    if isinstance(drive, Arrays):
        return cast(Table, formats.load("arrays").ArrayTable(drive))
    keys = {column_key(name) for name in expected}
    tables = [_open_file(InputFile(path), keys) for path in paths_of(drive)]
    return tables[0] if len(tables) == 1 else JoinedTable(tables)


def _is_table(file: InputFile, can_decode: bool) -> bool:
    name = formats.detect(file)
    return name in formats.TABLE_CLASSES and (name != "mf4" or formats.load(name).is_table(file, can_decode))


def _open_file(file: InputFile, keys: set[str]) -> Table:
    if not _is_table(file, can_decode=False):
        raise InputError(f"{file.path} holds CAN frames. Give a table of decoded values.")
    name = formats.detect(file)
    return cast(Table, getattr(formats.load(name), formats.TABLE_CLASSES[name])(file, keys))
