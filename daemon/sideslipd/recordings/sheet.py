"""A CSV file as a spreadsheet or a logger saves it: any delimiter, decimal mark, title and units row."""

import csv
import math
import re
from collections.abc import Iterator, Set
from itertools import chain, islice

from sideslipd.errors import InputError
from sideslipd.recordings.logfile import LogFile
from sideslipd.recordings.logs import FORMATS

DELIMITERS = ",;\t| "
MAX_TITLE_LINES = 100
PREVIEW_ROWS = 200
TIME = "time"
NO_UNIT = ("-", "1")
WORDS = {"true": 1.0, "false": 0.0} | dict.fromkeys(("na", "n/a", "#n/a", "null", "none", "-"), math.nan)

_UNIT_IN_NAME = re.compile(r"(.*?)\s*[\[(]([^\[\]()]*)[\])]\s*")
_NUMBER = re.compile(r"(?!1$)\s*[-+−]?[\d.,]+([eE][-+]?\d+)?\s*")  # a lone 1 may be a unit
_DECIMAL_COMMA = re.compile(r"[-+−]?\d*,\d+([eE][-+]?\d+)?")
_CUT_NUMBER = re.compile(r"([-+]|\d[eE])$")
_SWAP_MARKS = str.maketrans(",.", ".,")

Row = tuple[int, list[str]]  # the line's number, and its cells


def column_key(name: str) -> str:
    """`Yaw Rate [deg/s]` is the column `yaw_rate`."""
    match = _UNIT_IN_NAME.fullmatch(name)
    return re.sub(r"[\W_]+", "_", (match[1] if match else name).casefold()).strip("_")


class Sheet:
    """`known` holds the keys of the columns that are of use, which tell the header from a title."""

    def __init__(self, log: LogFile, known: Set[str]) -> None:
        self._log = log
        header_line, self._delimiter, self.names = _find_header(LogFile(log.path), known)
        self.keys = [column_key(name) for name in self.names]
        units = [match[2] if (match := _UNIT_IN_NAME.fullmatch(name)) else "" for name in self.names]

        rows = self._split_rows(islice(enumerate(log.lines(self._is_whole), 1), header_line, None))
        self.preview = list(islice(rows, PREVIEW_ROWS))
        if self.preview and not any(map(_NUMBER.fullmatch, self.preview[0][1])):
            below = [cell.strip(" [()]") for cell in self.preview.pop(0)[1]]
            units = [unit or other for unit, other in zip(units, below, strict=False)]
        self.units = ["" if unit.strip() in NO_UNIT else unit.strip() for unit in units]
        if not self.preview:
            raise InputError(f"{log.path} has a header but no rows. Export the table again.")
        self._decimal_comma = any(
            _DECIMAL_COMMA.fullmatch(cell.strip()) for _, cells in self.preview for cell in cells
        )
        self.rows = chain(self.preview, rows)

    def number(self, row: Row, column: int) -> float | None:
        """None for an empty cell, and NaN for one that says it has no value."""
        cell = row[1][column]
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
                row[0],
                f"{self.names[column]} is {cell[:40]!r}. "
                f"Give a plain number, with a decimal {mark} as in the other rows, or an empty cell.",
            ) from None

    def _error(self, line: int, reason: str) -> InputError:
        return InputError(f"{self._log.path}, line {line}: {reason}")

    def _split_rows(self, lines: Iterator[tuple[int, str]]) -> Iterator[Row]:
        width = max(index for index, key in enumerate(self.keys, 1) if key)
        for number, line in lines:
            cells = _split(line, self._delimiter)
            if not "".join(cells).strip() or line.startswith("#") or cells == self.names:
                continue
            if len(cells) == 1 and not re.search(r"\d", line):  # a remark
                self._log.skip_line(number)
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
        return len(_split(line, self._delimiter)) >= len(self.names) and not _CUT_NUMBER.search(line)


def _find_header(log: LogFile, known: Set[str]) -> tuple[int, str, list[str]]:
    """The line's number, its delimiter and its names."""
    candidates = []
    for number, line in enumerate(islice(log.lines(lambda line: True), MAX_TITLE_LINES), 1):
        for delimiter in DELIMITERS if TIME in line.casefold() else ():
            names = [name.strip() for name in _split(line.lstrip("#% "), delimiter)]
            if TIME in map(column_key, names) and len(names) > 1:
                candidates.append((number, delimiter, names))
    if not candidates:
        raise InputError(
            f"{log.path} is {'neither a CAN log nor a table' if log.head() else 'empty'}. A table needs a "
            f"header with a `time` column, in seconds. The log formats known are {FORMATS}."
        )
    return max(
        candidates, key=lambda header: (len(known & set(map(column_key, header[2]))), header[1] != " ")
    )


def _split(line: str, delimiter: str) -> list[str]:
    if '"' in line or delimiter == " ":
        return next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
    return line.split(delimiter)
