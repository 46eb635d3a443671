"""Tells a CAN log's format from its content, and reads its frames."""

import re
from collections.abc import Callable, Collection, Iterator
from itertools import islice
from pathlib import Path

from sideslipd.bus.python_can import import_can_without_mf4
from sideslipd.errors import InputError
from sideslipd.recordings.formats import candump, text, trc
from sideslipd.recordings.logfile import BLF_MAGIC, LogFile, format_suffix
from sideslipd.records import Frame

SNIFFED_LINES = 50
FORMATS = "candump, ASC, BLF, TRC, MF4, and the CSV of SavvyCAN and python-can"
MF4_MAGICS = (b"MDF     ", b"UnFinMF ")  # a logger that loses power leaves the second
SQLITE_MAGIC = b"SQLite format 3\0"

_SAVVYCAN_HEADER = re.compile(r"\W*time stamp\W+id\W+extended", re.IGNORECASE)
_PYTHON_CAN_HEADER = re.compile(r"\W*timestamp\W+arbitration_id", re.IGNORECASE)
_ASC_LINE = re.compile(r"\s*(base\s+(hex|dec)\b|[\d.,]+\s+(\d+\s+\w+|CANFD\s+\d+)\s+[RT]x\s)")

FrameKey = tuple[int, bool]  # the ID, and whether it is extended


def read_frames(path: Path) -> Iterator[Frame]:
    """Every frame, with its stamp as logged."""
    return log_frames(LogFile(path))


def log_frames(log: LogFile, wanted: Collection[FrameKey] = ()) -> Iterator[Frame]:
    """If some are `wanted`, most of the other frames may be left out."""
    read = _find_reader(LogFile(log.path))
    if read is None:
        raise InputError(f"{log.path} is not a CAN log. The formats known are {FORMATS}.")
    return candump.read_file_format(log, wanted) if read is candump.read_file_format else read(log)


def is_can_log(log: LogFile) -> bool:
    return _find_reader(log) is not None


def _find_reader(log: LogFile) -> Callable[[LogFile], Iterator[Frame]] | None:
    head = log.head()
    if head.startswith((BLF_MAGIC, *MF4_MAGICS, SQLITE_MAGIC)):
        import_can_without_mf4()
        from sideslipd.recordings.formats import binary

        if head.startswith(MF4_MAGICS):
            return binary.read_mf4
        return binary.read_blf if head.startswith(BLF_MAGIC) else binary.read_sqlite
    if format_suffix(log.path) == ".trc":  # Version 1.0 has no mark of its own.
        return trc.read_trc
    for line in islice(log.lines(lambda line: True), SNIFFED_LINES):
        if line.startswith(";$FILEVERSION"):
            return trc.read_trc
        if candump.is_file_line(line):
            return candump.read_file_format
        if candump.is_screen_line(line):
            return candump.read_screen_format
        if _ASC_LINE.match(line):
            return text.read_asc
        if _SAVVYCAN_HEADER.match(line):
            return text.read_savvycan
        if _PYTHON_CAN_HEADER.match(line):
            return text.read_python_can_csv
    return None
