"""A CAN log's frames: tells each file's format from its content, and joins several files into one log."""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path

from sideslipd.bus.python_can import import_can_without_mf4
from sideslipd.errors import InputError
from sideslipd.recordings.formats import asc, candump, frame_csv, trc
from sideslipd.recordings.formats.common import FORMATS, MF4_MAGICS
from sideslipd.recordings.input_file import BLF_MAGIC, InputFile, Warnings
from sideslipd.recordings.joining import join, joint_name
from sideslipd.records import Frame

FrameKey = tuple[int, bool]  # the ID, and whether it is extended
FrameReader = Callable[[InputFile], Iterator[Frame]]

# Each of these modules has `recognises(file)` and `read(file)`.
TEXT_FORMATS = (trc, candump, asc, frame_csv)
# These are slow to import, so they go by the file's first bytes and the module's name.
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

    def frames(self, wanted: Collection[FrameKey] = ()) -> Iterator[Frame]:
        """Reads the log from its start. If some are `wanted`, most of the other frames may be left out."""
        if len(self._files) == 1:
            return _read(self._files[0], wanted)
        parts = [(file.warnings, partial(_stamped, file, wanted)) for file in self._files]
        joined = join(parts, lambda frame: [(frame.channel, frame.can_id)])
        return (frame if frame.time == time else frame._replace(time=time) for time, frame in joined)


def find_reader(file: InputFile) -> FrameReader | None:
    for magic, name in BINARY_FORMATS.items():
        if file.head.startswith(magic):
            import_can_without_mf4()
            read: FrameReader = import_module(f"sideslipd.recordings.formats.{name}").read
            return read
    return next((module.read for module in TEXT_FORMATS if module.recognises(file)), None)


def _read(file: InputFile, wanted: Collection[FrameKey]) -> Iterator[Frame]:
    read = find_reader(file)
    if read is None:
        raise InputError(f"{file.path} is not a CAN log. The formats known are {FORMATS}.")
    return candump.read(file, wanted) if read is candump.read else read(file)


def _stamped(file: InputFile, wanted: Collection[FrameKey]) -> Iterator[tuple[int, Frame]]:
    return ((frame.time, frame) for frame in _read(file, wanted))
