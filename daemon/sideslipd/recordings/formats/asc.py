"""Vector's ASC.

python-can's reader does not add up relative stamps, and loses the first frame of a file with no header.
Its writer restarts the clock, and puts today's date in the file.
"""

import re
from collections.abc import Iterable, Iterator
from typing import IO

from sideslipd.bus.frame_format import CLASSIC_LENGTH
from sideslipd.recordings.formats.common import LINE_ERRORS, Wanted, channel_number, numbered_channel, payload
from sideslipd.recordings.input_file import InputFile
from sideslipd.records import MICROS, Frame

ASC_FD_FLAG = 0x1000
ASC_REMOTE_FLAG = 0x10

_ASC_LINE = re.compile(
    r"\s*(base\s+(hex|dec)\b|[\d.,]+\s+(\d+\s+\S+\s+[RT]x\s+[dDrR]\b|CANFD\s+\d+\s+[RT]x\s))"
)
_ASC_BASE = re.compile(r"\s*base\s+(hex|dec)(?:\s+timestamps\s+(\w+))?", re.IGNORECASE)
_ASC_STAMP = re.compile(r"-?\d{1,12}[.,]\d+")
_ASC_ID = re.compile(r"[\dA-F]+X?", re.IGNORECASE)

# The stamps are written as they are, so the measurement starts where the log's clock does.
_START = "Thu Jan 01 12:00:00.000 am 1970"
_HEADER = (
    f"date {_START}\nbase hex  timestamps absolute\ninternal events logged\nBegin Triggerblock {_START}\n"
)


class _NoIdError(ValueError):
    """A frame has its message's name in place of its ID."""


def recognises(log: InputFile) -> bool:
    return any(map(_ASC_LINE.match, log.first_lines))


def read(log: InputFile, wanted: Wanted) -> Iterator[Frame]:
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
        except _NoIdError:
            log.warnings.add(
                "a frame with a name but no ID is skipped; export with numeric IDs", f"line {number}"
            )
        except LINE_ERRORS:
            log.skip_line(number)


def write(frames: Iterable[Frame], file: IO[bytes]) -> None:
    file.write(_HEADER.encode())
    for time, channel, can_id, data, *_ in frames:
        head = f"{time / MICROS:11.6f} {channel_number(channel)}  {can_id:<15X}"
        file.write(f"{head} Rx   d {len(data)} {data.hex(' ').upper()}\n".encode())
    file.write(b"End TriggerBlock\n")


def _asc_classic_frame(time: int, fields: list[str], base: int) -> Frame:
    channel, identifier, _, kind, *rest = fields
    remote = kind.lower() == "r"
    data = b"" if remote else payload(rest[1:], min(int(rest[0], base), CLASSIC_LENGTH), base)
    if "ID" in rest:  # `ID = 256`, in decimal. It goes first, since a name such as EBC2 looks like a number.
        identifier, base = rest[rest.index("ID") + 2], 10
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
    if not _ASC_ID.fullmatch(identifier):
        raise _NoIdError
    can_id, extended = int(identifier.rstrip("xX"), base), identifier.endswith(("x", "X"))
    return Frame(time, numbered_channel(int(channel) - 1), can_id, data, extended, fd, remote)
