"""Stamps that are not the samples' times: mends those of a logger that stamps in batches, and drops the rest.

Every car sends its yaw rate at a steady pace, so that sensor's stamps show what the logger's clock is worth.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple

from sideslipd.errors import InputError
from sideslipd.recordings.input_file import Warnings
from sideslipd.recordings.time_order import Event
from sideslipd.records import MICROS, Sensor

STRETCH = 2000  # events judged together
FEWEST_GAPS = 20  # that a verdict needs
FASTEST_FRAMES, SLOWEST = 250, 2 * MICROS  # µs between two samples; beyond these, the unit must be wrong
BUNCH = 2500  # µs; samples closer than this may be of one batch
BUNCHED_SHARE = 0.55  # over a half, which a logger that sees each frame twice would give
STILL_BUNCHED_SHARE = 0.3  # once batches have been seen, so that the times do not jump to and fro
BACKWARD_SHARE = 0.2
FEWEST_BATCHES = 3
SHORTEST_BATCH = 25_000  # µs; shorter ones are no worse than jitter
LONGEST_BATCH = 260_000  # µs; in a longer one, lost frames could misplace the others too far
BATCH_SLACK = 1.5  # times the length that its frames would usually take

UNIT_FIX = "A CSV file can give their unit in its header, as in `time [ms]`."


class _Verdict(NamedTuple):
    batch: float = 0  # µs from one batch to the next, if they can be spread out
    flaw: str = ""  # why the stamps are of no use
    fix: str = ""


def with_true_times(events: Iterator[Event], fastest: int, warnings: Warnings) -> Iterator[Event]:
    """`fastest` is the least time that can part two samples. Raises InputError if no stamps are of use."""
    verdict, is_used, previous, gyro = _Verdict(), False, None, Sensor.YAW_RATE
    for stretch in _stretches(events):
        stamps = [time for time, readings in stretch for sensor, _, _ in readings if sensor is gyro]
        if len(stamps) > FEWEST_GAPS:
            verdict = _judge([later - earlier for earlier, later in pairwise(stamps)], fastest, verdict)
        place = f"from {stretch[0][0] / MICROS:.2f} s"
        if verdict.flaw:
            warnings.add("a stretch whose time stamps are of no use is left out", f"{place} ({verdict.flaw})")
        elif verdict.batch:
            warnings.add(
                "the time stamps come in batches, so each batch is spread over the time before its stamp",
                f"{place} (every {verdict.batch / 1000:.0f} ms)",
                is_counted=False,
            )
            yield from _spread(stretch, verdict.batch, previous)
        else:
            yield from stretch
        is_used, previous = is_used or not verdict.flaw, stretch[-1][0]
    if verdict.flaw and not is_used:
        raise InputError(f"{warnings.name}: {verdict.flaw}. Check the time stamps. {verdict.fix}")


def _stretches(events: Iterator[Event]) -> Iterator[list[Event]]:
    """Each ends between two batches, if it can."""
    stretch: list[Event] = []
    for event in events:
        if len(stretch) >= STRETCH and (event[0] - stretch[-1][0] >= BUNCH or len(stretch) >= 2 * STRETCH):
            yield stretch
            stretch = []
        stretch.append(event)
    if stretch:
        yield stretch


def _judge(gaps: Sequence[int], fastest: int, before: _Verdict) -> _Verdict:
    if sum(gap < 0 for gap in gaps) > BACKWARD_SHARE * len(gaps):
        fix = "They must count from one origin, and not from the frame before, as `candump -td` does."
        return _Verdict(flaw="the stamps do not run forwards", fix=fix)
    if (usual := median(gaps)) > SLOWEST:
        return _Verdict(
            flaw=f"the yaw rate's samples are stamped {usual / MICROS:,.0f} s apart", fix=UNIT_FIX
        )
    bunched = [max(gap, 0) for gap in gaps if gap < BUNCH]
    pauses = [gap for gap in gaps if gap >= BUNCH]
    if len(bunched) <= (STILL_BUNCHED_SHARE if before.batch else BUNCHED_SHARE) * len(gaps):
        return _Verdict()
    fix = "Log again, with the time at which each frame or sample arrives."
    if len(pauses) >= FEWEST_BATCHES and 3 * sum(bunched) < len(pauses) * (batch := median(pauses)):
        if batch > LONGEST_BATCH:
            return _Verdict(flaw=f"the stamps move on only every {batch / MICROS:.3g} s", fix=fix)
        return _Verdict(batch if batch >= SHORTEST_BATCH else 0)
    if not any(bunched):
        return _Verdict(flaw=f"{len(bunched):,} samples of the yaw rate repeat the stamp before", fix=fix)
    if (usual := fmean(bunched)) < fastest:
        return _Verdict(flaw=f"the yaw rate's samples are stamped only {usual:.3g} µs apart", fix=UNIT_FIX)
    return _Verdict()


def _spread(stretch: Sequence[Event], interval: float, previous: int | None) -> Iterator[Event]:
    """A batch keeps the order of arrival, and its frames came evenly since the batch before."""
    batches: list[list[Event]] = []
    for event in stretch:
        if not batches or abs(event[0] - batches[-1][-1][0]) > interval / 4:
            batches.append([])
        batches[-1].append(event)
    samples = [[readings for _, readings in batch if readings] for batch in batches]
    spacing = interval / median(len(found) for found in samples if found) if any(samples) else interval
    for batch, found in zip(batches, samples, strict=True):
        end, length = batch[-1][0], len(found) * spacing
        if previous is not None and 0 < end - previous < BATCH_SLACK * length:  # or else a silence stays one
            length = end - previous
        for number, readings in enumerate(found, 1):
            yield end - round(length * (1 - number / len(found))), readings
        yield end, ()
        previous = end
