"""Vector's BLF."""

from collections.abc import Iterator
from typing import BinaryIO, cast

import can
from can.io.blf import OBJ_HEADER_BASE_STRUCT, BLFParseError

from sideslipd.recordings.formats.through_python_can import read_messages
from sideslipd.recordings.input_file import InputFile
from sideslipd.records import Frame

BLF_PADDING = 8  # bytes, at most, up to the end of the next object's signature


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


def read(log: InputFile) -> Iterator[Frame]:
    with log.open() as stream:
        yield from read_messages(log, lambda: _BLFReader(cast(BinaryIO, stream)))
