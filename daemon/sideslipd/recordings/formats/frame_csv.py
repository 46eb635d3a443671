"""CAN frames in a CSV file."""

import base64
import re
from collections.abc import Callable, Iterator

from sideslipd.recordings.formats.common import CLASSIC_BYTES, LINE_ERRORS, numbered_channel
from sideslipd.recordings.input_file import InputFile
from sideslipd.records import MICROS, Frame

_SAVVYCAN_HEADER = re.compile(r"\W*time stamp\W+id\W+extended", re.IGNORECASE)
_PYTHON_CAN_HEADER = re.compile(r"\W*timestamp\W+arbitration_id", re.IGNORECASE)


def recognises(log: InputFile) -> bool:
    return any(_SAVVYCAN_HEADER.match(line) or _PYTHON_CAN_HEADER.match(line) for line in log.first_lines)


def read(log: InputFile) -> Iterator[Frame]:
    is_savvycan = any(map(_SAVVYCAN_HEADER.match, log.first_lines))
    return _read_csv(log, _savvycan_frame if is_savvycan else _python_can_frame)


def _read_csv(log: InputFile, parse: Callable[[dict[str, str]], Frame]) -> Iterator[Frame]:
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
