"""What every decoded recording offers, whatever its format: named columns with units, and rows in time."""

import math
import re
from abc import ABC, abstractmethod
from array import array
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, runtime_checkable

from sideslipd.errors import InputError
from sideslipd.recordings.input_file import InputFile, Warnings
from sideslipd.recordings.joining import join, joint_name

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

NO_UNIT = ("-", "1")

_UNIT_IN_NAME = re.compile(r"(.*?)[\[(]([^\[\]()]*)[\])]\s*")

Cells = Sequence[float | None]  # None is no sample, and NaN is an invalid one
Row = tuple[int, Cells]


@runtime_checkable
class Arrays(Protocol):
    """A DataFrame is no Mapping, but has this much of one."""

    def keys(self) -> Iterable[Any]: ...
    def __getitem__(self, key: Any, /) -> Any: ...


class Column(NamedTuple):
    """A column's samples, in the file's order."""

    times: "NDArray[np.int64]"  # µs
    values: "NDArray[np.float64]"  # NaN where the file says that it has no value
    unit: str  # as the file spells it; empty if it gives none


def column_key(name: str) -> str:
    """`Yaw Rate [deg/s]` is the column `yaw_rate`."""
    match = _UNIT_IN_NAME.fullmatch(name)
    return re.sub(r"[\W_]+", "_", (match[1] if match else name).casefold()).strip("_")


def unit_in_name(name: str) -> str:
    return match[2] if (match := _UNIT_IN_NAME.fullmatch(name)) else ""


def plain_unit(unit: str) -> str:
    return "" if unit.strip() in NO_UNIT else unit.strip()


class Table(ABC):
    def __init__(
        self, name: str, names: Sequence[str], units: Iterable[str], files: Sequence[InputFile] = ()
    ) -> None:
        self.name = name
        self.names = names
        self.keys = [column_key(name) for name in names]
        self.units = [plain_unit(unit) for unit in units]
        self.aliases: dict[str, int] = {}  # other names for some columns
        self.origin: int | None = None  # the Unix time, in µs, at which its clock reads 0, if it says
        self.files = files
        self.warnings = Warnings(name, [file.warnings for file in files])

    @abstractmethod
    def rows(self, columns: Sequence[int]) -> Iterator[Row]:
        """Reads the table from its start: each row's time in µs, and its cells in these columns."""

    @property
    def progress(self) -> float:
        return self.files[0].progress if self.files else 0.0

    def find(self, name: str) -> int | None:
        """The column of that name, or failing that, of that name in another case or punctuation."""
        key = column_key(name)
        found = [index for index, other in enumerate(self.names) if other == name]
        found = found or [index for index, other in enumerate(self.keys) if other == key]
        if len(found) > 1:
            raise InputError(f"{self.name} has {len(found)} columns called {name}. Keep one, or rename them.")
        return found[0] if found else self.aliases.get(name)

    def columns(self, names: Iterable[str]) -> dict[str, Column]:
        """Those of the named columns that the table has, under the names asked for."""
        import numpy as np  # which a reader of frames alone can do without

        found = {name: index for name in names if (index := self.find(name)) is not None}
        samples = [(array("q"), array("d")) for _ in found]
        for time, cells in self.rows(list(found.values())):
            for (times, values), cell in zip(samples, cells, strict=True):
                if cell is not None:
                    times.append(time)
                    values.append(cell if math.isfinite(cell) else math.nan)
        return {
            name: Column(np.array(times, np.int64), np.array(values), self.units[index])
            for (name, index), (times, values) in zip(found.items(), samples, strict=True)
        }


class JoinedTable(Table):
    """Several tables as one. Each may have any of the columns. The clock is the earliest one's."""

    def __init__(self, parts: Sequence[Table]) -> None:
        self._parts = parts
        headings = {
            key: (name, unit)
            for part in reversed(parts)
            for key, name, unit in zip(part.keys, part.names, part.units, strict=True)
        }
        names, units = zip(*headings.values(), strict=True)
        files = [file for part in parts for file in part.files]
        super().__init__(joint_name([part.name for part in parts]), names, units, files)
        self.aliases = {
            alias: list(headings).index(part.keys[index])
            for part in parts
            for alias, index in part.aliases.items()
        }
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
            if (index := part.find(self.names[column])) is not None:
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
