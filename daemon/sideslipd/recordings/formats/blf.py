"""Vector's BLF."""

import io
from collections.abc import Iterable, Iterator
from typing import IO, BinaryIO, cast

import can
from can.io.blf import OBJ_HEADER_BASE_STRUCT, BLFParseError

from sideslipd.errors import InputError
from sideslipd.recordings.formats.common import Wanted, channel_number, from_python_can, until_damaged
from sideslipd.recordings.input_file import InputFile
from sideslipd.records import MICROS, Frame

BLF_PADDING = 8  # bytes, at most, up to the end of the next object's signature
FIRST_DATE = 631_152_000  # s; python-can writes no start date before 1990


class _BLFReader(can.BLFReader):
    """Stops at an object too small for its own header, where python-can's reader loops for ever."""

    def _parse_data(self, data: bytes) -> Iterator[can.Message]:
        start, header = 0, OBJ_HEADER_BASE_STRUCT
        while 0 <= (start := data.find(b"LOBJ", start, start + BLF_PADDING)) <= len(data) - header.size:
            size = header.unpack_from(data, start)[3]
            if size < header.size:
                yield from super()._parse_data(data[:start])
                raise BLFParseError(f"an object of size {size}")
            start += size
        yield from super()._parse_data(data)

    def __iter__(self) -> Iterator[can.Message]:  # type: ignore[override]
        yield from super().__iter__()
        if self._tail.strip(b"\0"):
            raise BLFParseError("the last object is cut short")


def read(log: InputFile, wanted: Wanted) -> Iterator[Frame]:
    with log.open() as stream:
        yield from until_damaged(log, lambda: map(from_python_can, _BLFReader(cast(BinaryIO, stream))))


class _Scratch(io.BytesIO):
    """The writer seeks, which a pipe or a gzipped file cannot, and then closes what it wrote to."""

    def close(self) -> None: ...


def write(frames: Iterable[Frame], file: IO[bytes]) -> None:
    with can.BLFWriter(scratch := _Scratch()) as writer:
        for time, channel, can_id, data, *_ in frames:
            if writer.start_timestamp is None:
                if time < 0:
                    raise InputError("a BLF file cannot hold times before 0. Write .asc, .trc or .mf4.")
                # The stamps count from the start date, so with no date they must count from 0.
                writer.start_timestamp = time // MICROS if time >= FIRST_DATE * MICROS else 0
            number = channel_number(channel) - 1
            writer(can.Message(time / MICROS, can_id, is_extended_id=False, channel=number, data=data))
    file.write(scratch.getbuffer())
