"""The formats that python-can reads for us."""

from collections.abc import Callable, Iterable, Iterator

import can

from sideslipd.recordings.formats.common import numbered_channel, until_damaged
from sideslipd.recordings.input_file import InputFile
from sideslipd.records import MICROS, Frame


def read_messages(log: InputFile, open_reader: Callable[[], Iterable[can.Message]]) -> Iterator[Frame]:
    def frames() -> Iterator[Frame]:
        for message in open_reader():
            yield Frame(
                round(message.timestamp * MICROS),
                numbered_channel(message.channel if isinstance(message.channel, int) else 0),
                message.arbitration_id,
                bytes(message.data),
                bool(message.is_extended_id),
                bool(message.is_fd),
                bool(message.is_remote_frame),
                bool(message.is_error_frame),
            )

    return until_damaged(log, frames())
