"""PEAK's TRC, versions 1.0 to 2.1.

python-can's reader lacks 1.2, and stops at a damaged line. Its writer rounds the clock's start.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import IO

from sideslipd.bus.frame_format import CLASSIC_LENGTH, FD_LENGTHS
from sideslipd.recordings.formats.common import LINE_ERRORS, Wanted, channel_number, numbered_channel, payload
from sideslipd.recordings.input_file import InputFile
from sideslipd.recordings.time_column import DAY
from sideslipd.records import Frame

# PEAK's letters: Number, Offset in ms, Bus, Type, ID, Reserved, length, Length code, Data.
COLUMNS = {"1.0": "NOIlD", "1.1": "NOTIlD", "1.2": "NOBTIlD", "1.3": "NOBTIRlD", "2.0": "NOTIdlD"}
FD_TYPES = ("FD", "FB", "FE", "BI")
FRAME_TYPES = ("Rx", "Tx", "DT", "RR", *FD_TYPES)
BUS_INFO_ID = "FFFFFFFF"
UNIX_EPOCH_DAY = 25_569  # TRC counts days from 30 December 1899
HEADER = ";$FILEVERSION=2.1\r\n;$STARTTIME={}.0\r\n;$COLUMNS=N,O,T,B,I,d,R,L,D\r\n"

_FIRST_VERSION_LINE = re.compile(r"\d+\)\s+[\d.,]+\s+[\dA-F]{3,8}\s+\d(\s.*)?", re.IGNORECASE)


def recognises(log: InputFile) -> bool:
    """By content, since other tools write .trc files too. Version 1.0 has no mark, but numbers its lines."""
    lines = [line.strip() for line in log.first_lines]
    marks = (";$COLUMNS=", *(f";$FILEVERSION={version}" for version in COLUMNS))
    return any(line.startswith(marks) or _FIRST_VERSION_LINE.fullmatch(line) for line in lines)


def read(log: InputFile, wanted: Wanted) -> Iterator[Frame]:
    columns: Sequence[str] = COLUMNS["1.0"]
    start = 0
    for number, line in enumerate(log.lines(), 1):
        try:
            if line.startswith(";"):
                key, _, value = line.strip().partition("=")
                if key == ";$FILEVERSION":
                    columns = COLUMNS.get(value, columns)
                elif key == ";$COLUMNS":
                    columns = value.split(",")
                elif key == ";$STARTTIME":
                    start = round((Decimal(value.replace(",", ".")) - UNIX_EPOCH_DAY) * DAY)
            elif fields := line.split():
                row = dict(zip(columns, fields, strict=False))
                if row.get("T", "DT") in FRAME_TYPES and row["I"] != BUS_INFO_ID:
                    yield _frame(start, row, fields[len(columns) - 1 :])
        except LINE_ERRORS:
            log.skip_line(number)


def write(frames: Iterable[Frame], file: IO[bytes]) -> None:
    """Version 2.1. It starts at a midnight, which a count of days holds exactly."""
    day = 0
    for number, (time, channel, can_id, data, *_) in enumerate(frames, 1):
        if number == 1:
            day = time // DAY
            file.write(HEADER.format(UNIX_EPOCH_DAY + day).encode())
        head = f"{number:7} {(time - day * DAY) / 1000:13.3f} DT {channel_number(channel):2}     {can_id:04X}"
        file.write(f"{head} Rx -  {len(data):<4} {data.hex(' ').upper()}\r\n".encode())


def _frame(start: int, row: dict[str, str], data: list[str]) -> Frame:
    fd, remote = row.get("T") in FD_TYPES, row.get("T") == "RR" or data == ["RTR"]
    length = int(row["l"]) if "l" in row else FD_LENGTHS[int(row["L"])]
    return Frame(
        start + round(float(row["O"].replace(",", ".")) * 1000),
        numbered_channel(int(row.get("B", 1)) - 1),
        int(row["I"], 16),
        b"" if remote else payload(data, length if fd else min(length, CLASSIC_LENGTH), 16),
        extended=len(row["I"]) > 4,
        fd=fd,
        remote=remote,
    )
