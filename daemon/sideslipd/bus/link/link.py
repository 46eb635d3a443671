"""All the CAN interfaces in use, read as one stream in time order.

Nothing waits for a frame. The caller wakes once a tick and drains the sockets, and the kernel's stamps say
when each frame really came. That costs 100 wake-ups a second however busy the bus is.
"""

from bisect import bisect_right
from collections.abc import Collection, Iterator, Mapping
from contextlib import closing
from functools import partial
from operator import attrgetter

from sideslipd.bus.link.connection import Channel, OpenPort
from sideslipd.bus.link.faults import LinkFaults
from sideslipd.bus.link.filters import Wanted, as_filters
from sideslipd.bus.link.ports import open_port
from sideslipd.clock import Clock, tick_after
from sideslipd.config.schema import Config
from sideslipd.errors import SideslipdError
from sideslipd.records import MICROS, Frame

_time_of = attrgetter("time")


class Link:
    def __init__(
        self, frame_ids: Mapping[str, Collection[Wanted]], opener: OpenPort, clock: Clock, faults: LinkFaults
    ) -> None:
        self.channels = {
            name: Channel(name, as_filters(ids), opener, clock, faults) for name, ids in frame_ids.items()
        }
        self._waiting: list[Frame] = []

    def receive(self, until: int, unfiltered: Collection[str] = ()) -> list[Frame]:
        """The frames stamped at or before `until`. Later ones wait for the next call."""
        waiting = self._waiting
        for name, channel in self.channels.items():
            waiting += channel.receive(name in unfiltered)
        if len(self.channels) > 1:
            waiting.sort(key=_time_of)
        due = bisect_right(waiting, until, key=_time_of)
        self._waiting = waiting[due:]
        return waiting[:due]

    def close(self) -> None:
        for channel in self.channels.values():
            channel.close()


def name_channels(
    config: Config, frame_ids: Mapping[str | None, Collection[Wanted]]
) -> dict[str, frozenset[Wanted]]:
    """A log can do without the name of its channel. A live bus cannot."""
    if None in frame_ids:
        raise config.error("bus.channel", "is missing; name the CAN interface, such as can0")
    return {name: frozenset(ids) for name, ids in frame_ids.items() if name is not None}


def listen(
    config: Config, frame_ids: Mapping[str | None, Collection[Wanted]], seconds: float
) -> Iterator[Frame]:
    """These frames from the live bus, stamped on the monotonic clock. Sends nothing."""
    clock = Clock()
    link = Link(name_channels(config, frame_ids), partial(open_port, config), clock, LinkFaults())
    end = clock.now() + round(seconds * MICROS)
    with closing(link):
        for channel in link.channels.values():
            if channel.failure:
                raise SideslipdError(
                    f"cannot open {channel.name}: {channel.failure}. Check that `ip link` shows it as UP."
                )
        while clock.now() < end:
            clock.sleep_until(tick_after(clock.now()))
            yield from link.receive(clock.now())
