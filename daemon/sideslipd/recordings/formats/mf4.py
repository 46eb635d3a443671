"""ASAM MDF, through asammdf. A file may hold CAN frames, decoded channels at any rates, or both."""

import gc
import heapq
import io
import logging
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence, Set
from contextlib import contextmanager
from datetime import UTC, datetime
from itertools import islice
from operator import attrgetter, itemgetter
from typing import IO, Any, cast

import can
import numpy as np
from numpy.typing import NDArray

from sideslipd import __version__
from sideslipd.bus.frame_format import FD_LENGTHS, ID_MASK, LAST_STANDARD_ID
from sideslipd.bus.python_can import enable_mf4
from sideslipd.errors import InputError
from sideslipd.recordings.formats.common import Wanted, channel_number, numbered_channel, until_damaged
from sideslipd.recordings.input_file import InputFile
from sideslipd.recordings.table import Row, Table
from sideslipd.records import MICROS, Frame

DATA_FRAME = "CAN_DataFrame"
BUS_CHANNEL = f"{DATA_FRAME}.BusChannel"
BUS_EVENTS = ("CAN_", "LIN_", "FLX_", "ETH_")  # with "Frame" after them, these begin the names of raw traffic
TIME_MASTER = 1  # the sync type of a master channel that holds time, and not an angle or a distance
CHUNK_FRAMES = 10_000


def is_table(file: InputFile, can_decode: bool) -> bool:
    with _open(file) as mdf:
        return not _holds_frames(mdf) if can_decode else bool(_decoded_channels(mdf))


def read(log: InputFile, wanted: Wanted) -> Iterator[Frame]:
    with _open(log) as mdf:
        if not _holds_frames(mdf):
            raise InputError(f"{log.path} holds decoded channels, and no CAN frames. Give a log of the bus.")
        # Loggers count their channels from 1, but python-can's writer counts from 0.
        numbers = (mdf.get(group=group, index=index).samples for group, index in _filled(mdf, BUS_CHANNEL))
        first_channel = int(all(samples.all() for samples in numbers))
        groups = [_group_frames(mdf, *place, first_channel) for place in _filled(mdf, DATA_FRAME)]
        yield from until_damaged(log, lambda: heapq.merge(*groups, key=attrgetter("time")))


def _group_frames(mdf: Any, group: int, index: int, first_channel: int) -> Iterator[Frame]:
    """python-can's reader takes a frame with no IDE channel for extended, and fails on some error frames."""
    start = mdf.header.start_time.timestamp()
    for offset in range(0, mdf.groups[group].channel_group.cycles_nr, CHUNK_FRAMES):
        signal = mdf.get(group=group, index=index, record_offset=offset, record_count=CHUNK_FRAMES)
        fields = {name.rpartition(".")[2]: signal.samples[name] for name in signal.samples.dtype.names}
        payloads = np.ascontiguousarray(fields.pop("DataBytes")).view(np.uint8).reshape(len(signal), -1)
        # A conversion may turn a field into floats, or a flag into text.
        fields = {name: a.astype(np.int64) for name, a in fields.items() if a.dtype.kind in "biuf"}
        zeros = np.zeros(len(signal), int)
        ids = fields["ID"]  # Bit 31 may stand in for IDE.
        extended = (fields.get("IDE", zeros) != 0) | (ids > LAST_STANDARD_ID)
        lengths = fields["DataLength"] if "DataLength" in fields else np.take(FD_LENGTHS, fields["DLC"])
        buses, fd = fields.get("BusChannel", zeros + first_channel), fields.get("EDL", zeros) != 0
        rows = zip(*(a.tolist() for a in (signal.timestamps, buses, ids, lengths, extended, fd)), strict=True)
        for (time, bus, can_id, length, is_extended, is_fd), payload in zip(rows, payloads, strict=True):
            channel, data = numbered_channel(bus - first_channel), payload[:length].tobytes()
            yield Frame(round((time + start) * MICROS), channel, can_id & ID_MASK, data, is_extended, is_fd)


class Mf4Table(Table):
    """Its clock is the file's own, which counts from the start of the measurement."""

    def __init__(self, file: InputFile, expected: Set[str]) -> None:
        self._file = file
        with _open(file) as mdf:
            self._places = _decoded_channels(mdf)
            channels = [mdf.groups[group].channels[index] for group, index in self._places]
            counts = Counter(channel.name for channel in channels)
            names = [
                channel.name if counts[channel.name] == 1 else f"{_group_name(mdf, group)}.{channel.name}"
                for channel, (group, _) in zip(channels, self._places, strict=True)
            ]
            super().__init__(str(file.path), names, map(_unit, channels), [file])
            for aliases, channel in zip(self.aliases, channels, strict=True):
                aliases.update([channel.name, *channel.display_names])
            # A piece whose stamps do not start afresh is on the clock of the piece before it.
            starts = (mdf.get_master(group, record_count=1) for group in {group for group, _ in self._places})
            if any(start.size and start[0] < 1 for start in starts):
                self.origin = round(mdf.header.start_time.timestamp() * MICROS)
        self._share = 0.0

    @property
    def progress(self) -> float:
        return self._share

    def rows(self, columns: Sequence[int]) -> Iterator[Row]:
        """A row holds one group's samples, since the channels of a group share their stamps."""
        stamps, groups = {}, defaultdict[int, dict[int, NDArray[np.float64]]](dict)
        with _open(self._file) as mdf:
            for place, column in enumerate(columns):
                group, index = self._places[column]
                stamps[group], groups[group][place] = self._samples(mdf, group, index, self.names[column])
        total = sum(map(len, stamps.values()))
        streams = [_group_rows(stamps[group], values, len(columns)) for group, values in groups.items()]
        for count, row in enumerate(heapq.merge(*streams, key=itemgetter(0))):
            self._share = count / total
            yield row

    def _samples(self, mdf: Any, group: int, index: int, name: str) -> tuple[NDArray[Any], NDArray[Any]]:
        signal = mdf.get(group=group, index=index, ignore_invalidation_bits=True)
        values = signal.samples
        if values.dtype.kind in "SUO":  # names from a value table
            raw = mdf.get(group=group, index=index, ignore_invalidation_bits=True, raw=True).samples
            # A gear or a flag is its number. In a measurement, a named value is a fault code.
            is_measurement = _unit(mdf.groups[group].channels[index]) and raw.dtype.kind in "biuf"
            values = np.where(values.astype(bool), np.nan, raw) if is_measurement else raw
        if values.dtype.kind not in "biuf" or values.ndim != 1:
            raise InputError(f"{self.name}: the channel {name} does not hold plain numbers. Name another.")
        values = values.astype(float)
        if signal.invalidation_bits is not None:
            values[np.asarray(signal.invalidation_bits, bool)] = np.nan
        is_stamped = np.isfinite(signal.timestamps)
        return np.rint(signal.timestamps[is_stamped] * MICROS).astype(np.int64), values[is_stamped]


def write(frames: Iterable[Frame], file: IO[bytes]) -> None:
    """python-can's writer puts today's date in the file, and takes far longer."""
    from asammdf import MDF, Signal, Source
    from asammdf.blocks.v4_blocks import FileHistory

    chunk = list(islice(frames := iter(frames), CHUNK_FRAMES))
    start = max(chunk[0].time // MICROS, 0) if chunk else 0  # s
    with MDF(version="4.10") as mdf:
        history = FileHistory()
        history.comment = (
            "<FHcomment><TX>created</TX><tool_id>sideslipd</tool_id><tool_vendor>sideslipd</tool_vendor>"
            f"<tool_version>{__version__}</tool_version></FHcomment>"
        )
        mdf.header.start_time = history.time_stamp = datetime.fromtimestamp(start, UTC)
        mdf.file_history.append(history)
        bus = Source("CAN", "", "", Source.SOURCE_BUS, Source.BUS_TYPE_CAN)
        mdf.append(Signal(_records([]), np.empty(0), name=DATA_FRAME, source=bus))
        while chunk:
            times = np.array([frame.time - start * MICROS for frame in chunk]) / MICROS
            mdf.extend(0, [(times, None), (_records(chunk), None)])
            chunk = list(islice(frames, CHUNK_FRAMES))
        content = io.BytesIO()  # The writer seeks, and `file` may be a pipe or gzipped.
        mdf.save(content, compression=2, add_history_block=False)
        file.write(content.getvalue())


def _records(frames: Sequence[Frame]) -> NDArray[Any]:
    records = np.zeros(len(frames), can.io.mf4.STD_DTYPE)
    records[BUS_CHANNEL] = [channel_number(frame.channel) for frame in frames]
    records[f"{DATA_FRAME}.ID"] = [frame.can_id for frame in frames]
    records[f"{DATA_FRAME}.DLC"] = records[f"{DATA_FRAME}.DataLength"] = [len(frame.data) for frame in frames]
    padded = b"".join(frame.data.ljust(64, b"\0") for frame in frames)
    records[f"{DATA_FRAME}.DataBytes"] = np.frombuffer(padded, np.uint8).reshape(-1, 64)
    return records


def _group_rows(stamps: NDArray[Any], values: dict[int, NDArray[np.float64]], width: int) -> Iterator[Row]:
    for time, samples in zip(stamps, np.column_stack(list(values.values())), strict=True):
        cells = dict(zip(values, samples.tolist(), strict=True))
        yield int(time), [cells.get(place) for place in range(width)]


def _holds_frames(mdf: Any) -> bool:
    """A file with nothing in it counts as an empty log."""
    return bool(_filled(mdf, DATA_FRAME)) or not _decoded_channels(mdf)


def _filled(mdf: Any, name: str) -> list[tuple[int, int]]:
    """The group and index of each channel of that name that has samples."""
    return [place for place in mdf.whereis(name) if mdf.groups[place[0]].channel_group.cycles_nr]


def _decoded_channels(mdf: Any) -> list[tuple[int, int]]:
    places = []
    for number, group in enumerate(mdf.groups):
        master = mdf.masters_db.get(number)
        is_timed = (
            master is not None and getattr(group.channels[master], "sync_type", TIME_MASTER) == TIME_MASTER
        )
        is_traffic = any(c.name.startswith(BUS_EVENTS) and "Frame" in c.name for c in group.channels)
        if is_timed and not is_traffic and group.channel_group.cycles_nr:
            places += [(number, index) for index in range(len(group.channels)) if index != master]
    return places


def _group_name(mdf: Any, group: int) -> str:
    return getattr(mdf.groups[group].channel_group, "acq_name", "") or f"group{group}"


def _unit(channel: Any) -> str:
    """It may stand in the channel, in its conversion, or in the conversion for values that have no name."""
    default = getattr(channel.conversion, "referenced_blocks", {}).get("default_addr")
    return next(
        filter(None, (getattr(part, "unit", "") for part in (channel, channel.conversion, default))), ""
    )


@contextmanager
def _open(file: InputFile) -> Iterator[Any]:
    with _parse(file) as mdf:
        try:
            yield mdf
        except InputError:
            raise
        except Exception as error:  # asammdf passes on whatever struct, zlib or numpy raise.
            raise _damaged(file, str(error)) from None


def _parse(file: InputFile) -> Any:
    """After refusing a file, asammdf logs a traceback, and its half-made object prints another."""
    enable_mf4(str(file.path))
    from asammdf import MDF

    logging.getLogger("asammdf").disabled = True
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        with file.open() as stream:
            try:  # The format needs random access, so a gzipped file is decompressed into memory.
                source = file.path if isinstance(stream, io.BufferedReader) else io.BytesIO(stream.read())
                return cast(Any, MDF)(source, process_bus_logging=False)
            except Exception as error:
                reason = str(error)
        gc.collect()
    finally:
        sys.unraisablehook = hook
    raise _damaged(file, reason)


def _damaged(file: InputFile, reason: str) -> InputError:
    return InputError(f"{file.path} is damaged, and cannot be read: {reason}")
