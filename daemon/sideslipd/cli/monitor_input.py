"""Feeds `monitor`'s reader from a bus or from a log, and yields each time that the view is due."""

import logging
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import can

from sideslipd.bus.link.drivers import choose_driver
from sideslipd.config.schema import Config
from sideslipd.errors import InputError, SideslipdError
from sideslipd.reader import Reader
from sideslipd.recordings import MAX_GAP, CanLog
from sideslipd.recordings.time_order import in_time_order
from sideslipd.records import MICROS, Frame
from sideslipd.terminal import warn


class Snapshot(NamedTuple):
    now: float  # s, on the reader's clock
    link_error: str = ""


def listen(
    reader: Reader, config: Config | None, channel: str, period: float, seconds: float
) -> Iterator[Snapshot]:
    logging.getLogger("can").setLevel(logging.ERROR)  # A bus that fails to open warns that it was not closed.
    driver = choose_driver(config) if config else None
    for warning in driver.warnings if driver else ():
        warn(warning)
    interface = driver.interface if driver else "socketcan"
    bus: can.BusABC | None = None
    opened = False
    end = time.monotonic() + seconds
    try:
        while (now := time.monotonic()) < end:
            due, link_error = min(now + period, end), ""
            try:
                if not bus:
                    bus = driver.open_bus(channel) if driver else can.Bus(channel, interface)
                    opened = True
                    if interface == "socketcan":  # Some adapters have room for only a filter or two.
                        bus.set_filters(reader.can_filters)
                while (left := due - time.monotonic()) > 0:
                    if (message := bus.recv(left)) is not None:
                        # Other interfaces stamp their frames on clocks of their own.
                        reader.feed(message, None if interface == "socketcan" else time.monotonic())
            except Exception as error:  # Vendors' drivers raise exceptions of every kind.
                if not opened:
                    raise SideslipdError(
                        f"cannot open {channel} with {interface}: {error}. Bring the interface up, or name "
                        "another with --channel. `sideslipd demo` shows this view with no bus."
                    ) from None
                if bus:  # A socket stays deaf for ever once its interface has been deleted.
                    bus.shutdown()
                    bus = None
                time.sleep(period)
                link_error = f"{channel}: {error}"
            yield Snapshot(time.monotonic(), link_error)
    finally:
        if bus:
            bus.shutdown()


def play(
    reader: Reader, paths: Sequence[Path], channel: str | None, period: float, seconds: float, paced: bool
) -> Iterator[Snapshot]:
    """The clock counts from the log's first frame. If `paced`, the log takes as long as it did to record."""
    log = CanLog(paths)
    channel = _output_channel(log, reader, channel)
    began, due = time.monotonic(), period
    start = last = None
    for stamp, frame in in_time_order(((frame.time, frame) for frame in log.frames()), log.warnings):
        start = stamp if start is None else start
        now = (stamp - start) / MICROS
        if last is not None and stamp - last > MAX_GAP:  # Nobody would sit through it.
            began, due = began - (now - due), now + period
        last = stamp
        while due < min(now, seconds):
            if paced:
                time.sleep(max(began + due - time.monotonic(), 0))
            yield Snapshot(due)
            due += period
        if now > seconds:
            break
        if frame.channel == channel:
            reader.feed(_message(frame), now)
    yield Snapshot(min(now, seconds))
    for warning in log.warnings:
        warn(warning)


def _output_channel(log: CanLog, reader: Reader, chosen: str | None) -> str:
    """The first on which an output frame appears."""
    ids = {(can_filter["can_id"], False) for can_filter in reader.can_filters}
    for frame in log.frames(ids):
        if (frame.can_id, frame.extended) in ids and chosen in (None, frame.channel):
            return frame.channel
    raise InputError(
        f"{log.name} has none of the output frames, 0x{min(ids)[0]:X} to 0x{max(ids)[0]:X}"
        f"{f', on {chosen}' if chosen else ''}. Give the daemon's --config, or make the frames from a log of "
        "the sensors with `sideslipd replay LOG --config FILE --out frames.log`."
    )


def _message(frame: Frame) -> can.Message:
    return can.Message(
        arbitration_id=frame.can_id,
        data=frame.data,
        is_extended_id=frame.extended,
        is_remote_frame=frame.remote,
        is_error_frame=frame.error,
    )
