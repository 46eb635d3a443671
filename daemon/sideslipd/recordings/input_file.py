"""A log or a table on disk: gzipped or not, in any encoding, and perhaps cut short by a power loss."""

import codecs
import gzip
import io
import re
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from sideslipd.errors import InputError
from sideslipd.text import sniff_encoding

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

MAX_LINE = 65_536  # characters
CHUNK = 16_384  # bytes; less than MAX_LINE, so only a line that spans chunks can be too long
FIRST_LINES = 100
GZIP_MAGIC = b"\x1f\x8b"
BLF_MAGIC = b"LOGG\x90"
MAX_END_ZEROS = 24  # bytes; a whole file ends in fewer
GZIP_ERRORS = (EOFError, zlib.error, gzip.BadGzipFile)
CAN_FORMATS = "candump, ASC, BLF, PEAK's TRC, MF4, and CSV with a time, an ID and the data's bytes"
UNREADABLE_LINE = "a line that cannot be read is skipped"

_LINE_CUT_BY_PADDING = re.compile(r"^[^\n\0]*\0+", re.MULTILINE)


def unknown_format(name: object, reason: str = "") -> InputError:
    return InputError(
        f"{name} is in a format that is not known: it is neither a CAN log nor a table that can be read. "
        f"{reason}{reason and ' '}Known logs: {CAN_FORMATS}. Known tables: CSV, MF4 and VBO."
    )


class Warnings:
    """One line for each kind of problem, however often it occurs."""

    def __init__(self, name: str, parts: Sequence["Warnings"] = ()) -> None:
        """A recording's warnings include those of its files, the `parts`."""
        self.name = name
        self._parts = parts
        self._first: dict[str, str] = {}
        self._counts: Counter[str] = Counter()

    def clear(self) -> None:
        self._first.clear()
        self._counts.clear()

    def add(self, problem: str, place: str = "", is_counted: bool = True) -> None:
        self._first.setdefault(problem, place)
        self._counts[problem] += is_counted

    def count(self, problem: str) -> int:
        return self._counts[problem] + sum(part.count(problem) for part in self._parts)

    def __iter__(self) -> Iterator[str]:
        for part in self._parts:
            yield from part
        for problem, place in self._first.items():
            repeats = f" ({self._counts[problem]:,} in all)" if self._counts[problem] > 1 else ""
            yield f"{self.name}{place and ', '}{place}: {problem}{repeats}"


class InputFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.warnings = Warnings(str(path))  # from the latest reading
        self._disk: _Prefix | None = None
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file. Give the log itself, gzipped or not.")

    @property
    def progress(self) -> float:
        """The share of the file read so far."""
        return self._disk.position / self._disk.size if self._disk and self._disk.size else 0.0

    @contextmanager
    def open(self) -> Iterator[io.BufferedIOBase]:
        """The content, decompressed. Cut or damaged gzip data ends the reading, with a warning."""
        self.warnings.clear()
        try:
            with self.path.open("rb") as file:
                magic = file.read(len(BLF_MAGIC))
                is_gzipped = magic.startswith(GZIP_MAGIC)
                # In these two, the zeros after a cut would decompress into frames that were never sent.
                size = _unpadded_size(file) if is_gzipped or magic == BLF_MAGIC else file.seek(0, io.SEEK_END)
                self._disk = _Prefix(file, size)
                stream = io.BufferedReader(self._disk)
                yield gzip.GzipFile(fileobj=stream) if is_gzipped else stream
        except GZIP_ERRORS:
            self.warnings.add("the gzip data is cut short or damaged; what came before that is used")
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror or error}. Check the path.") from None

    @cached_property
    def head(self) -> bytes:
        with self.open() as stream:
            return stream.read1(CHUNK)
        return b""

    @cached_property
    def first_lines(self) -> list[str]:
        """Enough of them to tell the format, and to find a header below a title."""
        return list(islice(self.lines(lambda line: True), FIRST_LINES))

    def lines(self, is_whole: Callable[[str], bool] = lambda line: False) -> Iterator[str]:
        """The lines, without their ends. A last line that has none counts only if `is_whole` says so."""
        for _, block in self.blocks(is_whole):
            yield from block[:-1].split("\n")

    def blocks(self, is_whole: Callable[[str], bool]) -> Iterator[tuple[int, str]]:
        """The same lines in blocks, with their ends. Each block comes with its first line's number."""
        rest, number, intact = "", 1, False
        decoder = codecs.getincrementaldecoder(sniff_encoding(self.head))("replace")
        newlines = io.IncrementalNewlineDecoder(decoder, translate=True)
        with self.open() as stream:
            while not intact:
                chunk = stream.read1(CHUNK)
                intact = not chunk
                text = rest + newlines.decode(chunk, final=intact)
                if "\0" in text:
                    text = _LINE_CUT_BY_PADDING.sub("", text)
                    self.warnings.add("zero bytes, as a power cut leaves them, are skipped")
                if len(text) > MAX_LINE and text.find("\n", 0, MAX_LINE + 1) < 0:
                    problem = f"line {number}: longer than the limit of {MAX_LINE:,} characters."
                    if number <= FIRST_LINES:
                        raise unknown_format(self.path, f"See {problem}")
                    raise InputError(f"{self.path}, {problem} Delete the line.")
                end = text.rfind("\n") + 1
                rest = text[end:]
                if end:
                    yield number, text[:end]
                    number += text.count("\n")
        if not (rest := rest.rstrip("\x1a \t")):  # \x1a is DOS's end of file
            return
        if intact and is_whole(rest):
            yield number, f"{rest}\n"
        else:
            self.warnings.add("the last line is cut short, and is skipped", f"line {number}")

    def skip_line(self, number: int) -> None:
        self.warnings.add(UNREADABLE_LINE, f"line {number}")


class _Prefix(io.RawIOBase):
    """The first `size` bytes of a file."""

    def __init__(self, file: io.BufferedReader, size: int) -> None:
        self._file = file
        self.size = size
        self.position = file.seek(0)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        count = self._file.readinto(memoryview(buffer)[: self.size - self.position])
        self.position += count
        return count


def _unpadded_size(file: io.BufferedReader) -> int:
    size = end = file.seek(0, io.SEEK_END)
    while end:
        start = file.seek(max(0, end - CHUNK))
        end = start + len(file.read(end - start).rstrip(b"\0"))
        if end > start:
            break
    return size if size - end <= MAX_END_ZEROS else end
