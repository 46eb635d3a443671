"""Drives the pipeline on a recording's own clock."""

import math
from collections.abc import Callable, Iterator, Sequence

from sideslipd.config.schema import Config
from sideslipd.errors import InputError
from sideslipd.learned import Learned
from sideslipd.pipeline import Pipeline
from sideslipd.recordings import MAX_GAP, Source
from sideslipd.recordings.time_order import Event
from sideslipd.records import MICROS, STEP_MICROS, Estimate, Reading

Tick = tuple[int, Estimate]


class Ticker:
    """Steps a pipeline at each multiple of 10 ms, as its input's stamps pass them."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._due: int | None = None

    def ticks_before(self, time: int) -> Iterator[Tick]:
        if self._due is None or time - self._due > MAX_GAP:
            self._due = -(-time // STEP_MICROS) * STEP_MICROS
        while (tick := self._due) < time:
            self._due += STEP_MICROS
            yield tick, self._pipeline.step(tick)


class Replay:
    """Iterate it once, for each tick's time and estimate from `since` to `until` seconds into the drive.

    A tick is stepped only once a later stamp has been read. More frames may share its own stamp, so this is
    what keeps a row the same wherever the log is cut.
    """

    def __init__(self, source: Source, pipeline: Pipeline, since: float = 0, until: float = math.inf) -> None:
        self._source, self._pipeline = source, pipeline
        self._since, self._until = since, until
        self.start = 0  # the drive's first tick, once it has been stepped
        self.tap: Callable[[int, Sequence[Reading]], None] | None = None  # gets the whole drive's readings

    def __iter__(self) -> Iterator[Tick]:
        elapsed, shown, events = None, False, iter(self._source)
        for time, estimate in self._all_ticks(events):
            if elapsed is None:
                self.start = time
            elapsed = (time - self.start) / MICROS
            if self._since <= elapsed <= self._until:
                shown = True
                yield time, estimate
            if elapsed >= self._until:
                break
        if self.tap:
            for event in events:
                self.tap(*event)
        name = self._source.log.name
        if elapsed is None:
            raise InputError(
                f"{name}: the sensors' samples span less than one 10 ms step. Check the time stamps."
            )
        if not shown:
            raise InputError(
                f"{name} has no row in that window: the nearest is {elapsed:.2f} s from its start. "
                "--from and --to count seconds from the drive's start, not on the log's clock."
            )

    def _all_ticks(self, events: Iterator[Event]) -> Iterator[Tick]:
        ticker = Ticker(self._pipeline)
        for time, readings in events:
            if self.tap:
                self.tap(time, readings)
            yield from ticker.ticks_before(time)
            if readings:
                self._pipeline.feed(time, readings)


def replay(source: Source, config: Config, learned: Learned | None = None) -> Iterator[Tick]:
    """The whole drive."""
    return iter(Replay(source, Pipeline(config, source.sensors, learned)))
