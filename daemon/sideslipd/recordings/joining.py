"""Several files as one drive: pieces that follow one another, or buses and loggers that ran side by side."""

import heapq
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import partial
from typing import TypeVar

from sideslipd.errors import InputError
from sideslipd.recordings.input_file import Warnings
from sideslipd.recordings.table import Row, Table, key_and_source
from sideslipd.recordings.time_order import JUMP, in_time_order
from sideslipd.records import MICROS

_Item = TypeVar("_Item")
Part = tuple[Warnings, Callable[[], Iterator[tuple[int, _Item]]]]  # a file's warnings, and what reads it


def joint_name(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{names[0]} and {len(names) - 1} more"


def join(
    parts: Sequence[Part[_Item]], signals_of: Callable[[_Item], Iterable[Hashable]]
) -> Iterator[tuple[int, _Item]]:
    """Merges by stamp. Two files that hold the same signal at the same time cannot be one drive."""
    owners: dict[Hashable, tuple[int, int]] = {}  # the latest-starting file to hold each, and since when
    starts = [(first[0], part) for part in parts if (first := next(_ordered(part), None))]
    starts.sort(key=lambda start: start[0])
    streams = (_when_due(start, number, part) for number, (start, part) in enumerate(starts))
    for time, number, item in heapq.merge(*streams, key=lambda entry: entry[0]):
        if item is None:
            continue
        for signal in signals_of(item):
            other, since = owners.get(signal, (-1, time))
            if number > other:
                owners[signal] = number, time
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


class JoinedTable(Table):
    """Several tables as one. Each may have any of the columns. The clock is the earliest one's."""

    def __init__(self, parts: Sequence[Table]) -> None:
        self._parts = parts
        identities = _identities(parts)
        firsts: dict[Hashable, tuple[str, str]] = {}
        for part, own in zip(parts, identities, strict=True):
            for identity, index in own.items():
                firsts.setdefault(identity, (part.headings[index], part.units[index]))
        names, units = zip(*firsts.values(), strict=True)
        files = [file for part in parts for file in part.files]
        super().__init__(joint_name([part.name for part in parts]), names, units, files)
        self.warnings = Warnings(self.name, [part.warnings for part in parts])
        # For each part, its own index of each column that it has.
        self._indices = {
            part: {column: own[identity] for column, identity in enumerate(firsts) if identity in own}
            for part, own in zip(parts, identities, strict=True)
        }
        for part, indices in self._indices.items():
            for column, index in indices.items():
                self.aliases[column] |= part.aliases[index]
        origins = [part.origin for part in parts if part.origin is not None]
        if len(origins) == len(parts):
            self.origin = min(origins)

    @property
    def progress(self) -> float:
        return sum(part.progress for part in self._parts) / len(self._parts)

    def rows(self, columns: Sequence[int]) -> Iterator[Row]:
        parts = [(part.files[0].warnings, partial(self._rows_of, part, columns)) for part in self._parts]
        return join(parts, lambda cells: [index for index, cell in enumerate(cells) if cell is not None])

    def _rows_of(self, part: Table, columns: Sequence[int]) -> Iterator[Row]:
        places = {}  # for each cell that this part has, the part's column
        for place, column in enumerate(columns):
            if (index := self._indices[part].get(column)) is not None:
                places[place] = index
                if part.units[index] != self.units[column]:
                    raise InputError(
                        f"{part.name} has {part.names[index]} in {part.units[index] or 'no unit'}, and "
                        f"another file in {self.units[column] or 'no unit'}. Export them alike."
                    )
        shift = 0 if self.origin is None or part.origin is None else part.origin - self.origin
        for time, cells in part.rows(list(places.values())):
            found = dict(zip(places, cells, strict=True))
            yield time + shift, [found.get(place) for place in range(len(columns))]


def _identities(parts: Sequence[Table]) -> list[dict[Hashable, int]]:
    """Each part's columns by what makes them one across files: the key, or if that is repeated, the name."""
    keys = [list(map(key_and_source, part.headings)) for part in parts]
    repeated = {key for own in keys for key, times in Counter(own).items() if times > 1}
    return [
        {part.names[index] if key in repeated else key: index for index, key in enumerate(own)}
        for part, own in zip(parts, keys, strict=True)
    ]
