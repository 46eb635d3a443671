"""ASAM MDF, through asammdf."""

import gc
import io
import logging
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, cast

import can

from sideslipd.bus.python_can import enable_mf4
from sideslipd.recordings.formats.through_python_can import read_messages
from sideslipd.recordings.input_file import InputFile
from sideslipd.records import Frame


def read(log: InputFile) -> Iterator[Frame]:
    enable_mf4(str(log.path))
    logging.getLogger("asammdf").disabled = True  # it logs a traceback before it raises
    with log.open() as stream:
        # The format needs random access, so a gzipped file is unpacked into memory.
        source = log.path if isinstance(stream, io.BufferedReader) else cast(BinaryIO, stream)
        yield from read_messages(log, lambda: _open_mf4(source))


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
