"""A CSV file as a spreadsheet or a logger saves it: any delimiter, decimal mark, title and units row."""

import csv
import math
import re
from collections.abc import Iterator
from itertools import chain, islice

from sideslipd.errors import InputError
from sideslipd.offline.logfile import LogFile
from sideslipd.offline.logs import FORMATS

DELIMITERS = ",;\t| "
MAX_TITLE_LINES = 100
PREVIEW_ROWS = 200
TIME = "time"
WORDS = {"true": 1.0, "false": 0.0} | dict.fromkeys(("na", "n/a", "#n/a", "null", "none", "-"), math.nan)

_UNIT_IN_NAME = re.compile(r"(.*?)\s*[\[(]([^\[\]()]*)[\])]\s*")
_DECIMAL_COMMA = re.compile(r"[-+−]?\d*,\d+([eE][-+]?\d+)?")
_CUT_NUMBER = re.compile(r"([-+]|\d[eE])$")
_SWAP_MARKS = str.maketrans(",.", ".,")

Row = tuple[int, list[str]]  # the line's number, and its cells


def column_key(name: str) -> str:
    """`Yaw Rate [deg/s]` is the column `yaw_rate`."""
    match = _UNIT_IN_NAME.fullmatch(name)
    return re.sub(r"[\W_]+", "_", (match[1] if match else name).casefold()).strip("_")


class Sheet:
    def __init__(self, log: LogFile) -> None:
        self._log = log
        self._delimiter, self.names = ",", list[str]()
        lines = enumerate(log.lines(self._is_whole), 1)
        self._read_header(lines)
        self.keys = [column_key(name) for name in self.names]
        units = [match[2] if (match := _UNIT_IN_NAME.fullmatch(name)) else "" for name in self.names]

        rows = self._split_rows(lines)
        self.preview = list(islice(rows, PREVIEW_ROWS))
        if self.preview and not re.search(r"\d", self.preview[0][1][self.keys.index(TIME)]):
            below = [cell.strip(" [()]") for cell in self.preview.pop(0)[1]]
            units = [unit or other for unit, other in zip(units, below, strict=False)]
        self.units = units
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
            raise self.error(
                row[0],
                f"{self.names[column]} is {cell[:40]!r}. "
                f"Give a plain number, with a decimal {mark} as in the other rows, or an empty cell.",
            ) from None

    def error(self, line: int, reason: str) -> InputError:
        return InputError(f"{self._log.path}, line {line}: {reason}")

    def _read_header(self, lines: Iterator[tuple[int, str]]) -> None:
        """The header is the first line with a `time` column. A title may say "Time" too, but is narrower."""
        for _, line in islice(lines, MAX_TITLE_LINES):
            for self._delimiter in DELIMITERS:
                names = [name.strip() for name in self._split(line.lstrip("#% "))]
                keys = [key for key in map(column_key, names) if key]
                if TIME in keys and len(keys) > 2 and not any(key[0].isdigit() for key in keys[:2]):
                    self.names = names
                    return
        raise InputError(
            f"{self._log.path} is neither a CAN log nor a table. A table needs a header with a `time` "
            f"column, in seconds. The log formats known are {FORMATS}."
        )

    def _split_rows(self, lines: Iterator[tuple[int, str]]) -> Iterator[Row]:
        width = max(index for index, key in enumerate(self.keys, 1) if key)
        for number, line in lines:
            cells = self._split(line)
            if not "".join(cells).strip() or line.startswith("#") or cells == self.names:
                continue
            if len(cells) < width or "".join(cells[len(self.names) :]).strip():
                raise self.error(
                    number,
                    f"{len(cells)} cells, where the header has {len(self.names)}. "
                    "Mend or delete the line. With decimal commas, separate the cells by semicolons.",
                )
            yield number, cells

    def _split(self, line: str) -> list[str]:
        if '"' in line or self._delimiter == " ":
            return next(csv.reader([line.strip(" ")], delimiter=self._delimiter, skipinitialspace=True), [])
        return line.split(self._delimiter)

    def _is_whole(self, line: str) -> bool:
        """Many programs end the last row with no line end, so it is taken for cut only if it looks it."""
        return len(self._split(line)) >= len(self.names) and not _CUT_NUMBER.search(line)
