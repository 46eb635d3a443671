"""A CAN log's frames: tells each file's format from its content, and joins several files into one log."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from sideslipd.errors import InputError
from sideslipd.recordings import formats
from sideslipd.recordings.formats.common import MF4_MAGICS, Wanted
from sideslipd.recordings.input_file import BLF_MAGIC, CAN_FORMATS, InputFile, Warnings
from sideslipd.recordings.joining import join, joint_name
from sideslipd.records import Frame

FrameReader = Callable[[InputFile, Wanted], Iterator[Frame]]

# The modules in formats/. Each has `read(log, wanted)`, and one for text has `recognises(log)` too.
TEXT_FORMATS = ("trc", "candump", "asc", "frame_csv")
BINARY_FORMATS = {BLF_MAGIC: "blf", b"SQLite format 3\0": "sqlite"} | dict.fromkeys(MF4_MAGICS, "mf4")


def read_frames(path: Path) -> Iterator[Frame]:
    """Every frame, with its stamp as logged."""
    return CanLog(path).frames()


class CanLog:
    def __init__(self, paths: Path | Sequence[Path]) -> None:
        self._files = [InputFile(path) for path in (paths if isinstance(paths, Sequence) else [paths])]
        self.name = joint_name([str(file.path) for file in self._files])
        self.warnings = Warnings(self.name, [file.warnings for file in self._files])

    @property
    def progress(self) -> float:
        return sum(file.progress for file in self._files) / len(self._files)

    def frames(self, wanted: Wanted = ()) -> Iterator[Frame]:
        """Reads the log from its start. If some are `wanted`, most of the other frames may be left out."""
        if len(self._files) == 1:
            return _read(self._files[0], wanted)
        parts = [(file.warnings, partial(_stamped, file, wanted)) for file in self._files]
        joined = join(parts, lambda frame: [(frame.channel, frame.can_id)])
        return (frame if frame.time == time else frame._replace(time=time) for time, frame in joined)


def find_format(file: InputFile) -> str | None:
    """None if it is no CAN log."""
    for magic, name in BINARY_FORMATS.items():
        if file.head.startswith(magic):
            # Other programs keep SQLite files too, and the first page names the columns.
            return name if name != "sqlite" or b"arbitration_id" in file.head else None
    return next((name for name in TEXT_FORMATS if formats.load(name).recognises(file)), None)


def _read(file: InputFile, wanted: Wanted) -> Iterator[Frame]:
    if (name := find_format(file)) is None:
        raise InputError(f"{file.path} is not a CAN log in a format that is known: {CAN_FORMATS}.")
    read: FrameReader = formats.load(name).read
    return read(file, wanted)


def _stamped(file: InputFile, wanted: Wanted) -> Iterator[tuple[int, Frame]]:
    return ((frame.time, frame) for frame in _read(file, wanted))
