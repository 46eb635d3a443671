"""The file formats: one module for each, and the lists of them. `common` holds what several share.

To add a format, write its module here, and name it below. The module has:

    recognises(file) -> bool                   unless it is known by its magic number
    read(log, wanted) -> Iterator[Frame]       for a CAN log; or, for decoded values,
    a subclass of Table, made from (file, expected)
    write(frames, file)                        if `replay --out` is to write it

`file.lines()` deals with gzip, encodings and truncation. `trc` and `vbo` are short examples.
"""

from importlib import import_module
from typing import Any

from sideslipd.bus.python_can import import_can_without_mf4
from sideslipd.recordings.input_file import BLF_MAGIC, InputFile

# A logger that loses power leaves an MF4 file unfinalised.
MAGIC_NUMBERS = {BLF_MAGIC: "blf", b"MDF     ": "mf4", b"UnFinMF ": "mf4"}
RECOGNISED = ("sqlite", "trc", "candump", "asc", "frame_csv", "vbo")  # asked in this order
FALLBACK = "table_csv"
TABLE_CLASSES = {"mf4": "Mf4Table", "vbo": "VboTable", "table_csv": "CsvTable"}
WRITTEN_BY_SUFFIX = {".log": "candump", ".asc": "asc", ".blf": "blf", ".trc": "trc", ".mf4": "mf4"}


def detect(file: InputFile) -> str:
    """The name of the file's format, from its content alone."""
    for magic, name in MAGIC_NUMBERS.items():
        if file.head.startswith(magic):
            return name
    return next((name for name in RECOGNISED if load(name).recognises(file)), FALLBACK)


def load(name: str) -> Any:
    """A format's module. Those with a magic number are slow to import, so each waits until it is needed."""
    if name in MAGIC_NUMBERS.values():
        import_can_without_mf4()
    return import_module(f"{__name__}.{name}")
