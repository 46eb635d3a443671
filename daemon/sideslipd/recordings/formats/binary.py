"""BLF, MF4 and SQLite logs, through python-can's readers."""

import gc
import io
import logging
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, cast

import can
from can.io.blf import OBJ_HEADER_BASE_STRUCT, BLFParseError

from sideslipd.bus.python_can import enable_mf4
from sideslipd.errors import InputError
from sideslipd.recordings.formats.text import numbered_channel
from sideslipd.recordings.logfile import LogFile
from sideslipd.records import MICROS, Frame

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


def read_blf(log: LogFile) -> Iterator[Frame]:
    with log.open() as stream:
        yield from _frames(log, lambda: _BLFReader(cast(BinaryIO, stream)))


def read_mf4(log: LogFile) -> Iterator[Frame]:
    enable_mf4(str(log.path))
    logging.getLogger("asammdf").disabled = True  # it logs a traceback before it raises
    with log.open() as stream:
        # The format needs random access, so a gzipped file is unpacked into memory.
        source = log.path if isinstance(stream, io.BufferedReader) else cast(BinaryIO, stream)
        yield from _frames(log, lambda: _open_mf4(source))


def _open_mf4(source: Path | BinaryIO) -> can.MF4Reader:
    """After refusing a file, asammdf's half-made object prints a traceback as it is collected."""
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        try:
            return can.MF4Reader(source)
        except Exception as error:
            reason = str(error)
        gc.collect()
    finally:
        sys.unraisablehook = hook
    raise ValueError(reason)


def read_sqlite(log: LogFile) -> Iterator[Frame]:
    return _frames(log, lambda: can.SqliteReader(log.path))


def _frames(log: LogFile, open_reader: Callable[[], Iterable[can.Message]]) -> Iterator[Frame]:
    count = 0
    try:
        for message in open_reader():
            count += 1
            yield Frame(
                round(message.timestamp * MICROS),
                numbered_channel(message.channel if isinstance(message.channel, int) else 0),
                message.arbitration_id,
                bytes(message.data),
                bool(message.is_extended_id),
                bool(message.is_fd),
                bool(message.is_remote_frame),
                bool(message.is_error_frame),
            )
    except Exception as error:  # The readers pass on whatever struct, zlib, sqlite or asammdf raise.
        if not count:
            raise InputError(f"{log.path} is damaged, and no frame can be read: {error}") from None
        log.warnings.add("cut short or damaged here; what came before is used", f"frame {count + 1}")
