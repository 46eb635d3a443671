"""candump's two formats.

file:    (1532612773.922984) can0 0FE#7FC8008000318F81
screen:  (1532612773.922984)  can0  0FE   [8]  7F C8 00 80 00 31 8F 81
"""

import re
from collections.abc import Iterable, Iterator
from typing import IO

from sideslipd.bus.frame_format import ERROR_FLAG, ID_MASK
from sideslipd.errors import InputError
from sideslipd.recordings.formats.common import Wanted
from sideslipd.recordings.input_file import InputFile
from sideslipd.recordings.time_column import iso_micros
from sideslipd.records import MICROS, Frame

_ID = r"([\dA-F]{3}|[\dA-F]{8})"
_USUAL_LINE = rf"\((\d+)\.(\d\d)(\d{{4}})\) +(\S+) {_ID}#([\dA-F]{{0,16}})(?: [RT])?\n"
_FILE_LINE = re.compile(
    rf"\s*\(([\d.]+)\)\s+(\S+)\s+{_ID}#(#[\dA-F])?(R\d?|[\dA-F]{{0,128}})(?:_[\dA-F])?(?:\s+[RT])?\s*",
    re.IGNORECASE | re.ASCII,
)
_SCREEN_LINE = re.compile(
    rf"\s*(?:\(([-\d.: ]+)\))?\s*(\S+)\s+(?:[RT]X \S \S\s+)?{_ID}\s+[\[{{]([\dA-F]\d?)[\]}}]"
    r"((?:\s+[\dA-F]{2}\b)*)\s*(remote request)?(?:ERRORFRAME|'.*')?\s*",
    re.IGNORECASE | re.ASCII,
)


def recognises(log: InputFile) -> bool:
    return any(_FILE_LINE.fullmatch(line) or _is_screen_line(line) for line in log.first_lines)


def read(log: InputFile, wanted: Wanted) -> Iterator[Frame]:
    is_file_format = any(map(_FILE_LINE.fullmatch, log.first_lines))
    return _read_file_format(log, wanted) if is_file_format else _read_screen_format(log)


def write(frames: Iterable[Frame], file: IO[bytes]) -> None:
    for frame in frames:
        file.write(format_line(frame).encode())


def format_line(frame: Frame) -> str:
    digits = 8 if frame.extended or frame.error else 3
    identifier = f"{frame.can_id | ERROR_FLAG * frame.error:0{digits}X}"
    payload = "R" if frame.remote else frame.data.hex().upper()
    return (
        f"({frame.time / MICROS:017.6f}) {frame.channel} {identifier}#{'#0' if frame.fd else ''}{payload}\n"
    )


def _is_screen_line(line: str) -> bool:
    return bool(_SCREEN_LINE.fullmatch(line))


def _read_file_format(log: InputFile, wanted: Wanted) -> Iterator[Frame]:
    """Skips the frames that are not `wanted` and follow another of their channel within the same 10 ms."""
    # Most of a log is other nodes' frames. Passing over them in one pattern saves a quarter of a replay.
    others = rf"(?:\(\1\.\2\d\d\d\d\) +\4 (?!(?i:{_id_pattern(wanted)})#)\w.*+\n)*+" if wanted else ""
    pattern = re.compile(rf"{_USUAL_LINE}{others}|(.*)\n", re.ASCII)
    for number, block in log.blocks(_is_whole):
        for match in pattern.finditer(block):
            seconds, hundredths, micros, channel, identifier, payload, unusual = match.groups()
            try:
                if unusual is None:
                    time, data = int(seconds + hundredths + micros), bytes.fromhex(payload)
                    yield _frame(time, channel, identifier, data, False, False)
                elif unusual.strip() and not unusual.startswith("#"):
                    yield _parse_file_line(unusual)
            except ValueError:
                log.skip_line(number + block.count("\n", 0, match.start()))


def _id_pattern(wanted: Wanted) -> str:
    """Matches each wanted ID, and perhaps a few more. A J1939 message has too many IDs to list."""
    standard = [f"{can_id:03X}" for can_id, extended in wanted if not extended]
    long = [f"{can_id:08X}" for can_id, extended in wanted if extended]
    return "|".join(
        "".join(f"[{''.join(sorted(set(digits)))}]" for digits in zip(*ids, strict=False))
        for ids in (standard, long)
        if ids
    )


def _is_whole(line: str) -> bool:
    """A cut payload looks like a shorter frame, so only a full one is known to be whole."""
    match = _FILE_LINE.fullmatch(line)
    return match is not None and len(match[5]) == (128 if match[4] else 16)


def _parse_file_line(line: str) -> Frame:
    match = _FILE_LINE.fullmatch(line)
    if not match:
        raise ValueError(line)
    stamp, channel, identifier, fd, payload = match.groups()
    remote = payload.startswith(("R", "r"))
    data = b"" if remote else bytes.fromhex(payload)
    return _frame(_micros(stamp), channel, identifier, data, bool(fd), remote)


def _read_screen_format(log: InputFile) -> Iterator[Frame]:
    for number, line in enumerate(log.lines(_is_screen_line), 1):
        match = _SCREEN_LINE.fullmatch(line)
        if not match:
            if line.strip() and not line.startswith("\t"):  # `candump -e` explains errors on indented lines
                log.skip_line(number)
            continue
        stamp, channel, identifier, length, payload, remote = match.groups()
        if not stamp:
            raise InputError(
                f"{log.path}, line {number}: the frames have no time stamps. "
                "Record with `candump -l` or `candump -ta`."
            )
        fd = len(length) == 2
        try:
            data = bytes.fromhex(payload)
            if not remote and len(data) != (int(length) if fd else min(int(length, 16), 8)):
                raise ValueError(line)
            yield _frame(_micros(stamp), channel, identifier, data, fd, bool(remote))
        except ValueError:
            log.skip_line(number)


def _micros(stamp: str) -> int:
    if ":" in stamp:  # `candump -tA` names no time zone
        return iso_micros(stamp)
    seconds, _, fraction = stamp.partition(".")
    return int(seconds + fraction[:6].ljust(6, "0"))


def _frame(time: int, channel: str, identifier: str, data: bytes, fd: bool, remote: bool) -> Frame:
    can_id = int(identifier, 16)
    error = can_id & ERROR_FLAG != 0
    return Frame(time, channel, can_id & ID_MASK, data, len(identifier) > 3 and not error, fd, remote, error)
