"""A CSV file as a spreadsheet or a logger saves it: any delimiter, decimal mark, title and units row."""

import math
import re
from collections.abc import Callable, Iterator, Sequence, Set
from functools import partial
from itertools import islice

from sideslipd.errors import InputError
from sideslipd.recordings import time_column
from sideslipd.recordings.formats.common import DELIMITERS, FORMATS, split_cells
from sideslipd.recordings.input_file import InputFile
from sideslipd.recordings.table import Row, Table, column_key, plain_unit, unit_in_name

PREVIEW_ROWS = 200
WORDS = {"true": 1.0, "false": 0.0} | dict.fromkeys(("na", "n/a", "#n/a", "null", "none", "-"), math.nan)

_NUMBER = re.compile(r"(?!1$)\s*[-+−]?[\d.,]+([eE][-+]?\d+)?\s*")  # a lone 1 may be a unit
_DECIMAL_COMMA = re.compile(r"[-+−]?\d*,\d+([eE][-+]?\d+)?")
_CUT_NUMBER = re.compile(r"([-+]|\d[eE])$")
_SWAP_MARKS = str.maketrans(",.", ".,")

Line = tuple[int, list[str]]  # the line's number, and its cells


class CsvTable(Table):
    """`expected` holds the keys of the columns that are of use, which tell the header from a title."""

    def __init__(self, file: InputFile, expected: Set[str]) -> None:
        self._file = file
        self._skipped, self._delimiter, names = _find_header(file, expected)
        super().__init__(str(file.path), names, map(unit_in_name, names), [file])
        self._time = time_column.find_time_column(names) or 0
        preview = list(islice(self._lines(), PREVIEW_ROWS))
        if preview and _is_units_row(preview[0][1]):
            self._skipped, cells = preview.pop(0)
            below = dict(enumerate(plain_unit(cell.strip(" [()]")) for cell in cells))
            self.units = [unit or below.get(index, "") for index, unit in enumerate(self.units)]
        if not preview:
            raise InputError(f"{self.name} has a header but no rows. Export the table again.")
        self._preview = preview
        self._decimal_comma = any(
            _DECIMAL_COMMA.fullmatch(cell.strip()) for _, cells in preview for cell in cells
        )
        self._clock()  # A time that cannot be used is refused before the work.

    def rows(self, columns: Sequence[int]) -> Iterator[Row]:
        clock = self._clock()
        for line in self._lines():
            if (time := clock(line)) is None:
                self._file.warnings.add("a row with no time is skipped", f"line {line[0]}")
            else:
                yield time, [self._number(line, column) for column in columns]

    def _clock(self) -> Callable[[Line], int | None]:
        column, name = self._time, self.names[self._time]
        if written := time_column.written_clock([cells[column] for _, cells in self._preview]):
            return partial(self._written_time, written)
        times = [time for line in self._preview if (time := self._number(line, column)) is not None]
        unit = time_column.micros_per_unit(name, self.units[column], times, self.warnings)
        return lambda line: time_column.to_micros(self._number(line, column), unit)

    def _written_time(self, read: Callable[[str], int], line: Line) -> int | None:
        cell = line[1][self._time].strip()
        try:
            return read(cell) if cell else None
        except ValueError:
            raise self._error(line[0], f"the time is {cell[:40]!r}. Write it as in the other rows.") from None

    def _number(self, line: Line, column: int) -> float | None:
        """None for an empty cell, and NaN for one that says it has no value."""
        cell = line[1][column]
        # With a decimal comma, a point may group thousands. Swapping the marks has it refused.
        text = cell.translate(_SWAP_MARKS) if self._decimal_comma else cell
        try:
            return float(text)
        except ValueError:
            word = text.strip().lower()
        if not word or word in WORDS:
            return WORDS.get(word)
        try:
            return float(word.replace("−", "-"))
        except ValueError:
            mark = "comma" if self._decimal_comma else "point"
            raise self._error(
                line[0],
                f"{self.names[column]} is {cell[:40]!r}. "
                f"Give a plain number, with a decimal {mark} as in the other rows, or an empty cell.",
            ) from None

    def _error(self, line: int, reason: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {reason}")

    def _lines(self) -> Iterator[Line]:
        width = max(index for index, key in enumerate(self.keys, 1) if key)
        for number, line in islice(enumerate(self._file.lines(self._is_whole), 1), self._skipped, None):
            cells = split_cells(line, self._delimiter)
            if not "".join(cells).strip() or line.startswith("#") or cells == self.names:
                continue
            if len(cells) == 1 and not re.search(r"\d", line):  # a remark
                self._file.skip_line(number)
                continue
            if len(cells) < width or "".join(cells[len(self.names) :]).strip():
                raise self._error(
                    number,
                    f"the header has {len(self.names)} cells, and this line has {len(cells)}. "
                    "Mend or delete the line. With decimal commas, separate the cells by semicolons.",
                )
            yield number, cells

    def _is_whole(self, line: str) -> bool:
        """Many programs end the last row with no line end, so it is taken for cut only if it looks it."""
        return len(split_cells(line, self._delimiter)) >= len(self.names) and not _CUT_NUMBER.search(line)


def _is_units_row(cells: list[str]) -> bool:
    return not any(map(_NUMBER.fullmatch, cells)) and not time_column.written_clock(cells)


def _find_header(log: InputFile, known: Set[str]) -> tuple[int, str, list[str]]:
    """The line's number, its delimiter and its names."""
    candidates = []
    for number, line in enumerate(log.first_lines, 1):
        for delimiter in DELIMITERS:
            names = [name.strip() for name in split_cells(line.lstrip("#% "), delimiter)]
            if len(names) > 1 and time_column.find_time_column(names) is not None:
                candidates.append((number, delimiter, names))
    if not candidates:
        raise InputError(
            f"{log.path} is {'neither a CAN log nor a table' if log.head else 'empty'}. A table needs a "
            f"header with a column called {time_column.USUAL_NAMES}. The log formats known are {FORMATS}."
        )

    def likelihood(header: tuple[int, str, list[str]]) -> tuple[int, bool, int]:
        _, delimiter, names = header
        return len(known & set(map(column_key, names))), delimiter != " ", len(names)

    return max(candidates, key=likelihood)
