"""All the CAN interfaces in use, read as one stream in time order.

Nothing waits for a frame. The caller wakes once a tick and drains the sockets, and the kernel's stamps say
when each frame really came. That costs 100 wake-ups a second however busy the bus is.
"""

import logging
from bisect import bisect_right
from collections.abc import Collection, Iterator, Mapping
from contextlib import closing, contextmanager
from functools import partial
from operator import attrgetter

from sideslipd.bus.link.connection import Connection, OpenPort
from sideslipd.bus.link.drivers import Driver
from sideslipd.bus.link.faults import LinkFaults
from sideslipd.bus.link.filters import Filter
from sideslipd.clock import Clock, tick_after
from sideslipd.errors import SideslipdError
from sideslipd.records import MICROS, Frame

OPEN_TIME = 5_000_000  # µs that a start waits for slow adapters

_time_of = attrgetter("time")


class Link:
    def __init__(self, clock: Clock, faults: LinkFaults, opener: OpenPort = Driver.open_port) -> None:
        self.channels: dict[str, Connection] = {}
        self._connect = partial(Connection, opener=opener, clock=clock, faults=faults)
        self._clock = clock
        self._waiting: list[Frame] = []

    def use(self, driver: Driver, wanted: Mapping[str, frozenset[Filter]]) -> None:
        """Changes to these channels. One with the same driver stays open. If this raises, nothing changes."""
        kept = {name: old for name, old in self.channels.items() if name in wanted and old.driver == driver}
        channels = {name: kept.get(name) or self._connect(driver, name, ids) for name, ids in wanted.items()}
        for name, old in self.channels.items():
            if name in kept:
                old.filters = wanted[name]
            else:
                old.close()
        self.channels = channels

    def await_open(self) -> None:
        """For a start, before any tick is due."""
        end = self._clock.now() + OPEN_TIME
        while any(channel.is_opening() for channel in self.channels.values()) and self._clock.now() < end:
            self._clock.sleep_until(tick_after(self._clock.now()))

    def receive(self, until: int, unfiltered: Collection[str] = ()) -> list[Frame]:
        """The frames stamped at or before `until`. Later ones wait for the next call."""
        waiting = self._waiting
        for name, channel in self.channels.items():
            waiting += channel.receive(name in unfiltered)
        waiting.sort(key=_time_of)
        due = bisect_right(waiting, until, key=_time_of)
        self._waiting = waiting[due:]
        return waiting[:due]

    def close(self) -> None:
        for channel in self.channels.values():
            channel.close()


@contextmanager
def open_link(driver: Driver, wanted: Mapping[str, frozenset[Filter]], clock: Clock) -> Iterator[Link]:
    """For a command at a terminal, which ends if a channel does not open. The service would wait for it."""
    logging.getLogger("can").setLevel(logging.ERROR)  # A bus that fails to open warns that it was not closed.
    with closing(Link(clock, LinkFaults())) as link:
        link.use(driver, wanted)
        link.await_open()
        for channel in link.channels.values():
            if not channel.working:
                advice = "`ip link` shows it as UP" if driver.interface == "socketcan" else "it is plugged in"
                reason = channel.failure or "it does not answer"
                raise SideslipdError(f"cannot open {channel.name}: {reason}. Check that {advice}.")
        yield link


def listen(driver: Driver, wanted: Mapping[str, frozenset[Filter]], seconds: float) -> Iterator[Frame]:
    """These frames from the live bus, stamped on the monotonic clock. Sends nothing."""
    clock = Clock()
    with open_link(driver, wanted, clock) as link:
        end = clock.now() + round(seconds * MICROS)
        while clock.now() < end:
            clock.sleep_until(tick_after(clock.now()))
            yield from link.receive(clock.now())
