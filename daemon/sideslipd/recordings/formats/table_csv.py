"""A CSV file as a spreadsheet or a logger saves it: any delimiter, decimal mark, title and units row."""

import math
import re
from collections.abc import Callable, Iterator, Sequence, Set
from functools import partial
from itertools import islice
from operator import itemgetter

from sideslipd.errors import InputError
from sideslipd.recordings import time_column
from sideslipd.recordings.formats.common import DELIMITERS, split_cells
from sideslipd.recordings.input_file import InputFile, unknown_format
from sideslipd.recordings.table import Row, Table, column_key, plain_unit, unit_in_name

PREVIEW_ROWS = 200
WORDS = {"true": 1.0, "false": 0.0} | dict.fromkeys(("na", "n/a", "#n/a", "null", "none", "-"), math.nan)

_NUMBER = re.compile(r"(?!1$)\s*[-+−]?[\d.,]+([eE][-+]?\d+)?\s*")  # a lone 1 may be a unit
_DECIMAL_COMMA = re.compile(r"[-+−]?\d*,\d+([eE][-+]?\d+)?")
_CUT_NUMBER = re.compile(r"([-+]|\d[eE])$")
_RACECAPTURE_CELL = re.compile(r'([^|]+)\|"?([^|"]*)"?(?:\|[-\d.]+)+')  # "name"|"unit"|min|max|Hz
_SWAP_MARKS = str.maketrans(",.", ".,")

Line = tuple[int, list[str]]  # the line's number, and its cells


class CsvTable(Table):
    """`expected` holds the keys of the columns that the caller needs, which tell the header from a title."""

    def __init__(self, file: InputFile, expected: Set[str]) -> None:
        self._file = file
        self._skipped, self._delimiter, self._header = _find_header(file, expected)
        names = _names(self._header)
        self._time = _find_time(self._header) or 0
        preview = list(islice(self._lines(), PREVIEW_ROWS))
        units = [unit_in_name(name) for name in names]
        if preview and _is_text_row(preview[0][1]):
            self._skipped, cells = preview.pop(0)
            below = dict(enumerate(plain_unit(cell.strip(" [()]")) for cell in cells))
            units = [plain_unit(unit) or below.get(index, "") for index, unit in enumerate(units)]
            # RaceChrono's third row has each column's source, such as `100: gps`.
            if preview and _is_text_row(preview[0][1]) and not preview[0][1][self._time].strip():
                self._skipped, cells = preview.pop(0)
                sources = dict(enumerate(cell.rpartition(":")[2].strip() for cell in cells))
                names = [f"{name} *{sources[i]}" if sources.get(i) else name for i, name in enumerate(names)]
        super().__init__(str(file.path), names, units, [file])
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
        column, name = self._time, self.headings[self._time]
        if parse := time_column.text_time_parser([cells[column] for _, cells in self._preview]):
            return partial(self._text_time, parse)
        times = [time for line in self._preview if (time := self._number(line, column)) is not None]
        unit = time_column.micros_per_unit(name, self.units[column], times, self.warnings)
        return lambda line: time_column.to_micros(self._number(line, column), unit)

    def _text_time(self, read: Callable[[str], int], line: Line) -> int | None:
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
        return InputError(f"{self._file.path}, line {line}: {reason}")

    def _lines(self) -> Iterator[Line]:
        header, width = self._header, _width(self._header)
        for number, line in islice(enumerate(self._file.lines(self._is_whole), 1), self._skipped, None):
            cells = split_cells(line, self._delimiter)
            if not "".join(cells).strip() or line.startswith("#") or cells == header:
                continue
            if len(cells) == 1 and not re.search(r"\d", line):  # a comment
                self._file.skip_line(number)
                continue
            if len(cells) < width or "".join(cells[len(header) :]).strip():
                raise self._error(
                    number,
                    f"the header has {len(header)} cells, and this line has {len(cells)}. "
                    "Correct or delete the line. With decimal commas, separate the cells by semicolons.",
                )
            yield number, cells

    def _is_whole(self, line: str) -> bool:
        """Many programs end the last row with no line end, so it is taken for cut only if it looks it."""
        return len(split_cells(line, self._delimiter)) >= len(self._header) and not _CUT_NUMBER.search(line)


def _is_text_row(cells: list[str]) -> bool:
    return not any(map(_NUMBER.fullmatch, cells)) and not time_column.text_time_parser(cells)


def _width(header: Sequence[str]) -> int:
    """Without the cells at its end that have no name."""
    return max(index for index, name in enumerate(header, 1) if column_key(name))


def _names(header: Sequence[str]) -> list[str]:
    cells = [_RACECAPTURE_CELL.fullmatch(cell) for cell in header]
    return [
        f"{cell[1]} [{cell[2]}]".removesuffix(" []") if cell else name
        for cell, name in zip(cells, header, strict=True)
    ]


def _find_time(header: Sequence[str]) -> int | None:
    # RaceCapture's `Utc` is 0 until there is a fix, its `Time` is sparse, and its `ElapsedTime` is a lap's.
    return 0 if header[0].startswith("Interval|") else time_column.find_time_column(_names(header))


def _find_header(file: InputFile, expected: Set[str]) -> tuple[int, str, list[str]]:
    """The line's number, its delimiter and its cells."""
    candidates = []
    for number, line in enumerate(file.first_lines, 1):
        for delimiter in DELIMITERS:
            header = [cell.strip() for cell in split_cells(line.lstrip("#% "), delimiter)]
            if len(header) < 2 or (time := _find_time(header)) is None:
                continue
            known = len(expected & set(map(column_key, _names(header))))
            rows = [split_cells(row, delimiter) for row in file.first_lines[number:]]
            if known or _fits_rows(header, time, rows):
                candidates.append(((known, delimiter != " ", len(header)), (number, delimiter, header)))
    if not file.head:
        raise InputError(f"{file.path} is empty. Record the drive again.")
    if not candidates:
        reason = (
            f"A table needs a header with a column called {time_column.USUAL_NAMES}, and rows that fit it."
        )
        raise unknown_format(file.path, reason)
    return max(candidates, key=itemgetter(0))[1]


def _fits_rows(header: Sequence[str], time: int, rows: Sequence[list[str]]) -> bool:
    """Whether most of the rows that hold numbers have the header's cells, and a time."""
    width = _width(header)
    fits = [
        len(cells) >= width
        and not "".join(cells[len(header) :]).strip()
        and any(map(str.isdigit, cells[time]))
        for cells in rows
        if not _is_text_row(cells)
    ]
    return 2 * sum(fits) > len(fits)
