"""python-can's SQLite logs."""

from collections.abc import Iterator

from sideslipd.recordings.formats.common import Wanted, from_python_can, until_damaged
from sideslipd.recordings.input_file import InputFile
from sideslipd.records import Frame


def recognises(log: InputFile) -> bool:
    """Other programs keep SQLite files too, and the first page names the columns."""
    return log.head.startswith(b"SQLite format 3\0") and b"arbitration_id" in log.head


def read(log: InputFile, wanted: Wanted) -> Iterator[Frame]:
    import can  # slow to import, and every text file passes through `recognises`

    return until_damaged(log, lambda: map(from_python_can, can.SqliteReader(log.path)))
