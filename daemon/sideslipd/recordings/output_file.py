"""Output files that appear whole or not at all, and never in place of an input."""

import gzip
import os
import shutil
import sys
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, cast

from sideslipd.errors import InputError, SideslipdError

STANDARD_OUTPUT = ("-", "/dev/stdout", "/dev/fd/1")
GZIP_LEVEL = 6


def is_standard_output(path: Path) -> bool:
    return str(path) in STANDARD_OUTPUT


def is_stream(path: Path) -> bool:
    """Whether it is a device or a pipe, which is written to and never replaced."""
    return is_standard_output(path) or (os.path.exists(path) and not os.path.isfile(path))


def refuse_overwrite(outputs: Iterable[Path], inputs: Collection[Path]) -> None:
    for output in outputs:
        if os.path.isdir(output):
            raise InputError(f"{output} is a folder. Name a file to write.")
        for other in inputs:
            if _same_file(output, other):
                raise InputError(f"writing {output} would overwrite {other}. Choose another name.")


def _same_file(one: Path, other: Path) -> bool:
    try:
        return one.is_file() and one.samefile(other)
    except OSError:
        return False


@contextmanager
def create(path: Path) -> Iterator[IO[bytes]]:
    """Gzips what is written if the name ends in .gz. On an error, any earlier file stays as it was."""
    try:
        with ExitStack() as stack:
            try:
                file = stack.enter_context(_open(path))
            except OSError as error:
                raise InputError(f"cannot write {path}: {error.strerror}. Check the folder.") from None
            if path.suffix.lower() == ".gz":
                # With no name and no date in it, the bytes are the same each time.
                compressor = gzip.GzipFile("", "wb", GZIP_LEVEL, file, mtime=0)
                file = cast(IO[bytes], stack.enter_context(compressor))
            yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise SideslipdError(f"cannot write {path}: {error.strerror}.") from None


@contextmanager
def _open(path: Path) -> Iterator[IO[bytes]]:
    if is_standard_output(path):
        yield sys.stdout.buffer
        sys.stdout.flush()
    elif is_stream(path):
        with path.open("wb") as file:
            yield file
    else:
        target = Path(os.path.realpath(path))  # A link keeps pointing at the new file.
        # The work goes into a file with no name, so that even a kill leaves nothing behind.
        with tempfile.TemporaryFile(dir=target.parent) as scratch:
            yield scratch
            _replace(target, scratch)


def _replace(target: Path, content: IO[bytes]) -> None:
    partial = target.with_name(f".sideslipd-{os.urandom(6).hex()}.part")
    try:
        with partial.open("xb") as file:
            content.seek(0)
            shutil.copyfileobj(content, file)
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
