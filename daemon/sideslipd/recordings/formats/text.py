"""Vector's ASC, and the CSV files of SavvyCAN and python-can.

python-can reads no SavvyCAN. Its ASC reader does not add up relative stamps, and loses the first frame of a
file with no header.
"""

import base64
import re
from collections.abc import Callable, Iterator

from sideslipd.recordings.logfile import LogFile
from sideslipd.records import MICROS, Frame

ASC_FD_FLAG = 0x1000
ASC_REMOTE_FLAG = 0x10
CLASSIC_BYTES = 8
LINE_ERRORS = (ValueError, LookupError, ArithmeticError)

_ASC_BASE = re.compile(r"\s*base\s+(hex|dec)(?:\s+timestamps\s+(\w+))?", re.IGNORECASE)
_ASC_STAMP = re.compile(r"\d{1,12}[.,]\d+")


def numbered_channel(index: int) -> str:
    """The name of a log's first channel is can0, as in can-utils' own converters."""
    return f"can{index}"


def read_asc(log: LogFile) -> Iterator[Frame]:
    base, relative, time = 16, False, 0
    for number, line in enumerate(log.lines(), 1):
        stamp, *fields = line.split() or [""]
        if not _ASC_STAMP.fullmatch(stamp):
            if header := _ASC_BASE.match(line.lower()):
                base, relative = 16 if header[1] == "hex" else 10, header[2] == "relative"
            continue
        # A relative stamp counts from the previous event, whether or not that was a frame.
        time = round(float(stamp.replace(",", ".")) * MICROS) + (time if relative else 0)
        try:
            if fields[0] == "CANFD" and fields[3] != "ErrorFrame":
                yield _asc_fd_frame(time, fields, base)
            elif fields[0].isdigit() and fields[2:3] in (["Rx"], ["Tx"]):
                yield _asc_classic_frame(time, fields, base)
            elif "ErrorFrame" in fields:
                channel = fields[1 if fields[0] == "CANFD" else 0]
                yield Frame(time, numbered_channel(int(channel) - 1), 0, b"", error=True)
        except LINE_ERRORS:
            log.skip_line(number)


def _asc_classic_frame(time: int, fields: list[str], base: int) -> Frame:
    channel, identifier, _, kind, *rest = fields
    remote = kind.lower() == "r"
    data = b"" if remote else payload(rest[1:], min(int(rest[0], base), CLASSIC_BYTES), base)
    return _asc_frame(time, channel, identifier, base, data, False, remote)


def _asc_fd_frame(time: int, fields: list[str], base: int) -> Frame:
    _, channel, _, identifier, *rest = fields
    _, _, _, length, *rest = rest if rest[0].isdigit() else rest[1:]  # the message's name is optional
    data = payload(rest, int(length), base)
    # On an FD channel, classic frames are logged this way too. Only the flags tell them apart.
    trailer = rest[len(data) :]
    flags = int(trailer[2], 16) if len(trailer) > 2 else ASC_FD_FLAG
    fd, remote = bool(flags & ASC_FD_FLAG), bool(flags & ASC_REMOTE_FLAG)
    return _asc_frame(time, channel, identifier, base, data, fd, remote)


def _asc_frame(
    time: int, channel: str, identifier: str, base: int, data: bytes, fd: bool, remote: bool
) -> Frame:
    can_id, extended = int(identifier.rstrip("xX"), base), identifier.endswith(("x", "X"))
    return Frame(time, numbered_channel(int(channel) - 1), can_id, data, extended, fd, remote)


def payload(fields: list[str], length: int, base: int) -> bytes:
    if len(fields) < length:
        raise ValueError("the payload is cut short")
    return bytes([int(field, base) for field in fields[:length]])


def read_savvycan(log: LogFile) -> Iterator[Frame]:
    return _read_csv(log, _savvycan_frame)


def read_python_can_csv(log: LogFile) -> Iterator[Frame]:
    return _read_csv(log, _python_can_frame)


def _read_csv(log: LogFile, parse: Callable[[dict[str, str]], Frame]) -> Iterator[Frame]:
    header: list[str] = []
    for number, line in enumerate(log.lines(), 1):
        cells = [cell.strip(' "') for cell in re.split("[,;\t]", line)]
        if not header:
            header = [cell.lower() for cell in cells if cell]
        elif any(cells):
            try:
                yield parse(dict(zip(header, cells, strict=False)))
            except LINE_ERRORS:
                log.skip_line(number)


def _savvycan_frame(row: dict[str, str]) -> Frame:
    stamp, length = row["time stamp"], int(row["len"])
    return Frame(
        round(float(stamp) * MICROS) if "." in stamp else int(stamp),  # seconds, or microseconds
        numbered_channel(int(row["bus"])),
        int(row["id"], 16),
        bytes([int(row[f"d{index + 1}"], 16) for index in range(length)]),
        extended=row["extended"].lower() == "true",
        fd=length > CLASSIC_BYTES,
    )


def _python_can_frame(row: dict[str, str]) -> Frame:
    data = base64.b64decode(row["data"], validate=True)
    return Frame(
        round(float(row["timestamp"]) * MICROS),
        numbered_channel(0),
        int(row["arbitration_id"], 16),
        data,
        extended=row["extended"] == "1",
        fd=len(data) > CLASSIC_BYTES,
        remote=row["remote"] == "1",
        error=row["error"] == "1",
    )
