"""Checks a logger's timestamps: corrects those that come in batches, and drops those that are unusable.

Every car sends its yaw rate at a fixed period, so the intervals between its samples test the logger's clock.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple

from sideslipd.errors import InputError
from sideslipd.recordings.input_file import Warnings
from sideslipd.recordings.time_order import Event
from sideslipd.records import MICROS, Sensor

SEGMENT = 2000  # events that are checked together
MIN_GAPS = 20  # that a check needs
MIN_FRAME_PERIOD, MAX_PERIOD = 250, 2 * MICROS  # µs between two samples; beyond these, the unit must be wrong
BURST_GAP = 2500  # µs; samples closer than this may be of one batch
BURST_SHARE = 0.55  # over a half, which a logger that sees each frame twice would give
BURST_EXIT_SHARE = 0.3  # once batches have been seen, for hysteresis
BACKWARD_SHARE = 0.2
MIN_BATCHES = 3
MIN_BATCH = 25_000  # µs; shorter ones are no worse than jitter
MAX_BATCH = 260_000  # µs; in a longer one, lost frames could misplace the others too far
BATCH_SLACK = 1.5  # times the length that its frames would usually take

UNIT_FIX = "A CSV file can give their unit in its header, as in `time [ms]`."


class _Quality(NamedTuple):
    batch: float = 0  # µs from one batch to the next, if they can be spread out
    problem: str = ""  # why the timestamps are unusable
    fix: str = ""


def correct_timestamps(events: Iterator[Event], min_period: int, warnings: Warnings) -> Iterator[Event]:
    """`min_period` is the least time between two samples. Raises InputError if no timestamps are usable."""
    quality, is_used, previous, gyro = _Quality(), False, None, Sensor.YAW_RATE
    for segment in _segments(events):
        stamps = [time for time, readings in segment for sensor, _, _ in readings if sensor is gyro]
        if len(stamps) > MIN_GAPS:
            quality = _assess([later - earlier for earlier, later in pairwise(stamps)], min_period, quality)
        place = f"from {segment[0][0] / MICROS:.2f} s"
        if quality.problem:
            warnings.add(
                "a segment whose time stamps are unusable is left out", f"{place} ({quality.problem})"
            )
        elif quality.batch:
            warnings.add(
                "the time stamps come in batches, so each batch is spread over the time before its stamp",
                f"{place} (every {quality.batch / 1000:.0f} ms)",
                is_counted=False,
            )
            yield from _spread(segment, quality.batch, previous)
        else:
            yield from segment
        is_used, previous = is_used or not quality.problem, segment[-1][0]
    if quality.problem and not is_used:
        raise InputError(f"{warnings.name}: {quality.problem}. Check the time stamps. {quality.fix}")


def _segments(events: Iterator[Event]) -> Iterator[list[Event]]:
    """Each ends between two batches, if it can."""
    segment: list[Event] = []
    for event in events:
        if len(segment) >= SEGMENT and (
            event[0] - segment[-1][0] >= BURST_GAP or len(segment) >= 2 * SEGMENT
        ):
            yield segment
            segment = []
        segment.append(event)
    if segment:
        yield segment


def _assess(gaps: Sequence[int], min_period: int, before: _Quality) -> _Quality:
    if sum(gap < 0 for gap in gaps) > BACKWARD_SHARE * len(gaps):
        fix = "They must count from one origin, and not from the frame before, as `candump -td` does."
        return _Quality(problem="the stamps do not run forwards", fix=fix)
    if (usual := median(gaps)) > MAX_PERIOD:
        return _Quality(
            problem=f"the yaw rate's samples are stamped {usual / MICROS:,.0f} s apart", fix=UNIT_FIX
        )
    short_gaps = [max(gap, 0) for gap in gaps if gap < BURST_GAP]
    pauses = [gap for gap in gaps if gap >= BURST_GAP]
    if len(short_gaps) <= (BURST_EXIT_SHARE if before.batch else BURST_SHARE) * len(gaps):
        return _Quality()
    fix = "Log again, with the time at which each frame or sample arrives."
    if len(pauses) >= MIN_BATCHES and 3 * sum(short_gaps) < len(pauses) * (batch := median(pauses)):
        if batch > MAX_BATCH:
            return _Quality(problem=f"the stamps move on only every {batch / MICROS:.3g} s", fix=fix)
        return _Quality(batch if batch >= MIN_BATCH else 0)
    if not any(short_gaps):
        return _Quality(
            problem=f"{len(short_gaps):,} samples of the yaw rate repeat the stamp before", fix=fix
        )
    if (usual := fmean(short_gaps)) < min_period:
        return _Quality(problem=f"the yaw rate's samples are stamped only {usual:.3g} µs apart", fix=UNIT_FIX)
    return _Quality()


def _spread(segment: Sequence[Event], interval: float, previous: int | None) -> Iterator[Event]:
    """A batch keeps the order of arrival, and its frames came evenly since the batch before."""
    batches: list[list[Event]] = []
    for event in segment:
        if not batches or abs(event[0] - batches[-1][-1][0]) > interval / 4:
            batches.append([])
        batches[-1].append(event)
    samples = [[readings for _, readings in batch if readings] for batch in batches]
    spacing = interval / median(len(found) for found in samples if found) if any(samples) else interval
    for batch, found in zip(batches, samples, strict=True):
        end, length = batch[-1][0], len(found) * spacing
        if previous is not None and 0 < end - previous < BATCH_SLACK * length:  # or else a silence stays one
            length = float(end - previous)
        for number, readings in enumerate(found, 1):
            yield end - round(length * (1 - number / len(found))), readings
        yield end, ()
        previous = end
