"""Feeds `monitor`'s reader from a bus or from a log, and yields each time that the view is due."""

import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from sideslipd.bus.link.adapter import to_message
from sideslipd.bus.link.drivers import Driver, choose_driver
from sideslipd.bus.link.filters import Filter
from sideslipd.bus.link.link import open_link
from sideslipd.clock import Clock, tick_after
from sideslipd.config.schema import Config
from sideslipd.errors import InputError
from sideslipd.reader import Reader
from sideslipd.recordings import MAX_GAP, CanLog
from sideslipd.recordings.time_order import in_time_order
from sideslipd.records import MICROS
from sideslipd.terminal import warn


class Snapshot(NamedTuple):
    now: float  # s, on the reader's clock
    link_error: str = ""


def listen(
    reader: Reader, config: Config | None, channel: str, period: float, seconds: float
) -> Iterator[Snapshot]:
    driver = choose_driver(config) if config else Driver("socketcan", {})
    for warning in driver.warnings:
        warn(warning)
    clock, wanted = Clock(), frozenset(Filter(each["can_id"]) for each in reader.can_filters)
    with open_link(driver, {channel: wanted}, clock) as link:
        end = clock.now() + seconds * MICROS
        while clock.now() < end:
            due = min(clock.now() + period * MICROS, end)
            while clock.now() < due:
                clock.sleep_until(tick_after(clock.now()))
                for frame in link.receive(clock.now()):
                    reader.feed(to_message(frame), frame.time / MICROS)
            failure = link.channels[channel].failure
            yield Snapshot(clock.now() / MICROS, f"{channel}: {failure}" if failure else "")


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
            reader.feed(to_message(frame), now)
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
