"""What every decoded recording offers, whatever its format: named columns with units, and rows in time."""

import math
import re
from abc import ABC, abstractmethod
from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, runtime_checkable

from sideslipd.errors import InputError
from sideslipd.recordings.input_file import InputFile, Warnings

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

NO_UNIT = ("-", "1")

_HEADING = re.compile(
    r"(?P<name>.*?)(?:[\[(](?P<unit>[^\[\]()]*)[\])])?(?: \*(?P<source>[^\W\d][\w -]*))?\s*", re.DOTALL
)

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


def _parts(heading: str) -> dict[str, str]:
    """The name, unit and source in `Speed (m/s) *gps`, which is how RaceChrono writes them."""
    match = _HEADING.fullmatch(heading)
    assert match, "every part may be empty"
    return match.groupdict("")


def column_key(name: str) -> str:
    """`Yaw Rate [deg/s]` is the column `yaw_rate`. A VBOX's `_velocity` is not its `velocity`."""
    return "_" * name.startswith("_") + re.sub(r"[\W_]+", "_", _parts(name)["name"].casefold()).strip("_")


def unit_in_name(name: str) -> str:
    return _parts(name)["unit"]


def key_and_source(name: str) -> tuple[str, str]:
    return column_key(name), _parts(name)["source"].strip().casefold()


def _short_keys(name: str) -> set[str]:
    """`CAN1.MESSAGE.SIGNAL` also goes by `MESSAGE.SIGNAL` and `SIGNAL`."""
    path = re.split(r"\.(?=\w)", _parts(name)["name"])
    return {column_key(".".join(path[start:])) for start in range(len(path))}


def _numbered(names: Sequence[str]) -> list[str]:
    """A name that is repeated becomes `name#1`, `name#2` and so on."""
    counts, numbers = Counter(names), defaultdict[str, Iterator[int]](lambda: count(1))
    return [f"{name}#{next(numbers[name])}" if name and counts[name] > 1 else name for name in names]


def plain_unit(unit: str) -> str:
    return "" if unit.strip() in NO_UNIT else unit.strip()


class Table(ABC):
    def __init__(
        self, name: str, names: Sequence[str], units: Iterable[str], files: Sequence[InputFile] = ()
    ) -> None:
        self.name = name
        self.headings = names  # as the file has them
        self.names = _numbered(names)
        self.keys = [column_key(name) for name in names]
        self.units = [plain_unit(unit) for unit in units]
        self.aliases = [{name} for name in names]  # what else each column is called
        self.origin: int | None = None  # the Unix time, in µs, at which its clock reads 0, if it says
        self.files = files
        self.warnings = Warnings(name, [file.warnings for file in files])

    @abstractmethod
    def rows(self, columns: Sequence[int]) -> Iterator[Row]:
        """Reads the table from its start: each row's time in µs, and its cells in these columns."""

    @property
    def progress(self) -> float:
        return self.files[0].progress if self.files else 0.0

    def matches(self, name: str) -> list[int]:
        """The columns that the name fits best."""
        key, source = key_and_source(name)
        tests: list[Callable[[int], bool]] = [
            lambda i: self.names[i] == name,
            lambda i: name in self.aliases[i],
            lambda i: self.keys[i] == key and key_and_source(self.headings[i]) == (key, source),
            lambda i: not source and any(key in _short_keys(alias) for alias in self.aliases[i]),
        ]
        return next(filter(None, (list(filter(test, range(len(self.names)))) for test in tests)), [])

    def find(self, name: str) -> int | None:
        """Raises InputError, with the choices, if the name fits several columns that differ."""
        if len(found := self.matches(name)) > 1:
            problem = f"{len(found)} columns called {name}"
            choices = ", ".join(f"`{self.names[index]}`" for index in found)
            if not self._are_copies(found):
                raise InputError(f"{self.name} has {problem}. In the config, name one of: {choices}.")
            self.warnings.add(
                f"{problem} hold the same values, so the first is used: {choices}", is_counted=False
            )
        return found[0] if found else None

    def _are_copies(self, columns: Sequence[int]) -> bool:
        if not self.files or len({self.units[index] for index in columns}) > 1:
            return False
        return all(len(set(map(repr, cells))) == 1 for _, cells in self.rows(columns))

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
