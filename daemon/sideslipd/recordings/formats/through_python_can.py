"""The formats that python-can reads for us."""

from collections.abc import Callable, Iterable, Iterator

import can

from sideslipd.errors import InputError
from sideslipd.recordings.formats.common import numbered_channel
from sideslipd.recordings.input_file import InputFile
from sideslipd.records import MICROS, Frame


def read_messages(
    log: InputFile, open_reader: Callable[[], Iterable[can.Message]], first_channel: int = 0
) -> Iterator[Frame]:
    count = 0
    try:
        for message in open_reader():
            count += 1
            yield Frame(
                round(message.timestamp * MICROS),
                numbered_channel(message.channel - first_channel if isinstance(message.channel, int) else 0),
                message.arbitration_id,
                bytes(message.data),
                bool(message.is_extended_id),
                bool(message.is_fd),
                bool(message.is_remote_frame),
                bool(message.is_error_frame),
            )
    except Exception as error:  # The readers pass on whatever struct, zlib, sqlite or asammdf raise.
        if not count:
            raise InputError(f"{log.path} is damaged, and no frame can be read: {error}") from None
        log.warnings.add("cut short or damaged here; what came before is used", f"frame {count + 1}")
