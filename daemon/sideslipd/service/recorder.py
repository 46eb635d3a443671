"""`run --record`: a candump log of the frames in and out, in rotating pieces, written off the loop.

For `drive.log`, the older pieces are `drive.1.log` to `drive.9.log`. Each run starts a new piece, and puts
the learned values that it started from beside it, in `drive.state.json`, for `replay --state`.
"""

import logging
import os
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from sideslipd.errors import InputError
from sideslipd.recordings.formats.candump import format_line
from sideslipd.records import Frame
from sideslipd.service.journal import event
from sideslipd.service.worker import Worker

PIECES = 10
LOG_SUFFIX, STATE_SUFFIX = ".log", ".state.json"
BATCH = 256  # frames handed over at once: about a quarter of a second's
BACKLOG = 120  # batches, of 12 kB each, that may wait for a slow disk


class Recorder:
    def __init__(self, path: Path, size_limit: int) -> None:
        """`size_limit` is in bytes, for all the pieces together."""
        if path.suffix != LOG_SUFFIX:
            raise InputError(f"--record {path}: a record is a candump log, so end its name with {LOG_SUFFIX}")
        if not os.path.isdir(path.parent) or os.path.isdir(path):
            raise InputError(f"--record {path}: name a file in a folder that exists")
        self._path = path
        self._piece_limit = size_limit // PIECES
        self._lines: list[str] = []
        self._worker = Worker("recorder", BACKLOG)
        # Only the worker touches these.
        self._file: BinaryIO | None = None
        self._size = 0
        self._state: bytes | None = None

    def begin_run(self, state: bytes | None) -> None:
        self.flush()
        self._worker.submit(partial(self._begin_run, state))

    def add(self, frames: Iterable[Frame]) -> None:
        # Formatted here, a little each tick. The worker would hold the interpreter's lock for too long.
        self._lines += map(format_line, frames)
        if len(self._lines) >= BATCH:
            self.flush()

    def flush(self) -> None:
        batch, self._lines = "".join(self._lines).encode(), []
        if batch and not self._worker.submit(partial(self._write, batch)):
            event("record", f"{self._path}: the disk is too slow, so the record has a gap", logging.WARNING)

    def close(self) -> None:
        self.flush()
        self._worker.submit(self._close_piece)
        self._worker.finish()

    def _begin_run(self, state: bytes | None) -> None:
        self._close_piece()
        self._state = state

    def _write(self, batch: bytes) -> None:
        try:
            if self._size and self._size + len(batch) > self._piece_limit:
                self._close_piece()
            file = self._file or self._open_piece()
            rest = batch
            while rest:
                rest = rest[file.write(rest) :]
            self._size += len(batch)
        except OSError as error:
            event("record", f"{self._path}: {error.strerror}, so the record has a gap", logging.WARNING)
            if self._file:  # Leave no half line for the next batch to run into.
                with suppress(OSError):
                    self._file.truncate(self._file.seek(self._size))

    def _open_piece(self) -> BinaryIO:
        if self._path.is_file():  # not a pipe
            for age in reversed(range(PIECES - 1)):
                if self._piece(age, LOG_SUFFIX).exists():
                    self._age_piece(age)
        self._file = self._path.open("wb", buffering=0)
        state, self._state = self._state, None
        self._piece(0, STATE_SUFFIX).unlink(missing_ok=True)
        if state:
            self._piece(0, STATE_SUFFIX).write_bytes(state)
        return self._file

    def _age_piece(self, age: int) -> None:
        self._piece(age + 1, STATE_SUFFIX).unlink(missing_ok=True)
        for suffix in (LOG_SUFFIX, STATE_SUFFIX):
            with suppress(FileNotFoundError):
                self._piece(age, suffix).replace(self._piece(age + 1, suffix))

    def _close_piece(self) -> None:
        if self._file:
            with suppress(OSError):
                self._file.close()
        self._file, self._size = None, 0

    def _piece(self, age: int, suffix: str) -> Path:
        return self._path.with_suffix(f".{age}{suffix}" if age else suffix)
