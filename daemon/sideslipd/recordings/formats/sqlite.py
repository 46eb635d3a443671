"""python-can's SQLite logs."""

from collections.abc import Iterator

import can

from sideslipd.recordings.formats.common import Wanted
from sideslipd.recordings.formats.through_python_can import read_messages
from sideslipd.recordings.input_file import InputFile
from sideslipd.records import Frame


def read(log: InputFile, wanted: Wanted) -> Iterator[Frame]:
    return read_messages(log, lambda: can.SqliteReader(log.path))
