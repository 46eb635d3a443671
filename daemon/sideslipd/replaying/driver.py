"""Drives the pipeline on a log's own clock."""

from collections.abc import Iterator
from itertools import islice
from typing import TypeVar

from sideslipd.config.schema import Config
from sideslipd.errors import InputError
from sideslipd.learned import Learned
from sideslipd.pipeline import Pipeline
from sideslipd.recordings import MAX_GAP, Source
from sideslipd.records import STEP_MICROS, Estimate

BATCH = 1000

_Item = TypeVar("_Item")


def replay(source: Source, config: Config, learned: Learned | None = None) -> Iterator[tuple[int, Estimate]]:
    """Each tick's time and estimate.

    A tick is stepped only once a later stamp has been read. More frames may share its own stamp, so this is
    what keeps a row the same wherever the log is cut.
    """
    return _in_batches(_ticks(source, config, learned))


def _ticks(source: Source, config: Config, learned: Learned | None) -> Iterator[tuple[int, Estimate]]:
    pipeline = Pipeline(config, source.sensors, learned)
    tick, stepped = None, False
    for time, readings in _in_batches(iter(source)):
        if tick is None or time - tick > MAX_GAP:
            tick = -(-time // STEP_MICROS) * STEP_MICROS
        while tick < time:
            yield tick, pipeline.step(tick)
            tick += STEP_MICROS
            stepped = True
        if readings:
            pipeline.feed(time, readings)
    if not stepped:
        raise InputError(
            f"{source.log.name}: the sensors' samples span less than one 10 ms step. Check the time stamps."
        )


def _in_batches(items: Iterator[_Item]) -> Iterator[_Item]:
    """Lets each stage run for a while with its own code in the processor's caches."""
    while batch := list(islice(items, BATCH)):
        yield from batch
