"""A CAN log's frames, from one file or several, in any format."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from sideslipd.errors import InputError
from sideslipd.recordings import formats
from sideslipd.recordings.formats.common import Wanted
from sideslipd.recordings.input_file import CAN_FORMATS, InputFile, Warnings
from sideslipd.recordings.joining import join, joint_name
from sideslipd.records import Frame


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


def _read(file: InputFile, wanted: Wanted) -> Iterator[Frame]:
    if not hasattr(module := formats.load(formats.detect(file)), "read"):
        raise InputError(f"{file.path} is not a CAN log in a format that is known: {CAN_FORMATS}.")
    frames: Iterator[Frame] = module.read(file, wanted)
    return frames


def _stamped(file: InputFile, wanted: Wanted) -> Iterator[tuple[int, Frame]]:
    return ((frame.time, frame) for frame in _read(file, wanted))
