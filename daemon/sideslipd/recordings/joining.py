"""Several files as one drive: pieces that follow one another, or buses and loggers that ran side by side."""

import heapq
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import TypeVar

from sideslipd.errors import InputError
from sideslipd.recordings.input_file import Warnings
from sideslipd.recordings.time_order import JUMP, in_time_order
from sideslipd.records import MICROS

_Item = TypeVar("_Item")
Part = tuple[Warnings, Callable[[], Iterator[tuple[int, _Item]]]]  # a file's warnings, and what reads it


def joint_name(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{names[0]} and {len(names) - 1} more"


def join(
    parts: Sequence[Part[_Item]], subjects: Callable[[_Item], Iterable[Hashable]]
) -> Iterator[tuple[int, _Item]]:
    """Merges by stamp. Two files that tell of one subject at one time cannot be one drive."""
    told: dict[Hashable, tuple[int, int]] = {}  # the latest-starting file to tell of it, and since when
    starts = [(first[0], part) for part in parts if (first := next(_ordered(part), None))]
    starts.sort(key=lambda start: start[0])
    streams = (_when_due(start, number, part) for number, (start, part) in enumerate(starts))
    for time, number, item in heapq.merge(*streams, key=lambda entry: entry[0]):
        if item is None:
            continue
        for subject in subjects(item):
            other, since = told.get(subject, (-1, time))
            if number > other:
                told[subject] = number, time
            elif number < other and time - since > JUMP:
                names = " and ".join(starts[index][1][0].name for index in (number, other))
                raise InputError(
                    f"{names} both hold the same signals at {time / MICROS:.2f} s, so they are not pieces "
                    "of one drive on one clock. Replay them one at a time."
                )
        yield time, item


def _ordered(part: Part[_Item]) -> Iterator[tuple[int, _Item]]:
    warnings, read = part
    return in_time_order(read(), warnings)


def _when_due(start: int, number: int, part: Part[_Item]) -> Iterator[tuple[int, int, _Item | None]]:
    yield start, number, None  # This holds the file's place, so that it stays closed until its turn.
    for time, item in _ordered(part):
        yield time, number, item
