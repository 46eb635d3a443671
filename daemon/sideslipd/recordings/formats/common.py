"""What several formats share."""

import csv
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import TYPE_CHECKING

from sideslipd.bus.python_can import from_message
from sideslipd.errors import InputError
from sideslipd.recordings.input_file import InputFile
from sideslipd.records import Frame

if TYPE_CHECKING:
    import can

LINE_ERRORS = (ValueError, LookupError, ArithmeticError)
DELIMITERS = ",;\t| "

FrameKey = tuple[int, bool]  # the ID, and whether it is extended
Wanted = Collection[FrameKey]  # an optional ID filter; empty for every frame


def numbered_channel(index: int) -> str:
    """The name of a log's first channel is can0, as in can-utils' own converters."""
    return f"can{index}"


def channel_number(name: str) -> int:
    """The other way, for the formats that count from 1."""
    digits = re.search(r"\d{1,2}$", name)
    return int(digits[0]) + 1 if digits else 1


def payload(fields: list[str], length: int, base: int) -> bytes:
    if len(fields) < length:
        raise ValueError("the payload is cut short")
    return bytes([int(field, base) for field in fields[:length]])


def from_python_can(message: "can.Message") -> Frame:
    return from_message(message, numbered_channel(message.channel if isinstance(message.channel, int) else 0))


def until_damaged(log: InputFile, read: Callable[[], Iterable[Frame]]) -> Iterator[Frame]:
    count = 0
    try:
        for frame in read():
            count += 1
            yield frame
    except Exception as error:  # The libraries pass on whatever struct, zlib, sqlite or numpy raise.
        if not count:
            raise InputError(f"{log.path} is damaged, and no frame can be read: {error}") from None
        log.warnings.add("cut short or damaged here; what came before is used", f"frame {count + 1}")


def split_cells(line: str, delimiter: str) -> list[str]:
    if '"' in line or delimiter == " ":
        return next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
    return line.split(delimiter)
