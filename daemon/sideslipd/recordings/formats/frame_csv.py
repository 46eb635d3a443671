"""CAN frames in any CSV file with a time, an ID and the data's bytes.

SavvyCAN, python-can, cabana, strym, asammdf and CSS Electronics' converters each name and write these in
their own way. The header tells which column is which, and the first rows how the numbers are written.
"""

import base64
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice

from sideslipd.bus.frame_format import CLASSIC_LENGTH, FD_LENGTHS, ID_MASK, LAST_STANDARD_ID
from sideslipd.recordings import time_column
from sideslipd.recordings.clock_quality import MAX_PERIOD, MIN_FRAME_PERIOD
from sideslipd.recordings.formats.common import DELIMITERS, LINE_ERRORS, Wanted, numbered_channel, split_cells
from sideslipd.recordings.input_file import InputFile
from sideslipd.recordings.table import column_key, unit_in_name
from sideslipd.records import MICROS, Frame

PREVIEW_ROWS = 2000
USUAL_PERIODS = (4000, 40_000)  # µs, of the busiest message on a car's bus
TIME_UNITS = {MICROS: "s", 1000: "ms", 1: "µs", 0.001: "ns"}
PYTHON_CAN_KEYS = {"timestamp", "arbitrationid", "extended", "remote", "error", "dlc", "data"}
TRUE = ("1", "true", "yes", "x", "ext", "extended")

_ID = "(id|identifier)(hex|dec)?"
# Each role's usual names, with no case or punctuation, the likeliest first.
ROLES = {
    "id": (f"(can|arb|arbitration|message|msg|frame){_ID}", _ID, "addr(ess)?"),
    "data": ("(can|raw|hex)?(data|payload)(bytes|hex)?", "bytes|hex|raw", "message|msg"),
    "length": ("(data|message|msg)(len|length)", "len", "dlc", "length"),
    "bus": ("(can)?bus(id)?|src|interface",),  # counted from 0
    "channel": ("(bus|can)?channel|chn?",),  # counted from 1
    "extended": ("(is)?extended(id)?|ide|ext",),
    "remote": ("(is)?remote(frame)?|rtr",),
    "error": ("(is)?error(frame)?",),
    "fd": ("(is)?fd|edl",),
}
_BYTE_COLUMN = re.compile(r"(?:d|b|db|data|byte|databyte)(\d+)")
_SURELY_HEX = re.compile(r"[a-fx]|\b0\d", re.IGNORECASE)  # a letter, or a leading zero
_NUMBER = re.compile(r"(0x)?[\da-f]+[hx]?", re.IGNORECASE)
_WORD = re.compile(r"[^\s\[\],:;|-]+")

Cells = list[str]


class _Header:
    def __init__(self, line_number: int, delimiter: str, names: Cells) -> None:
        self.line_number, self.delimiter, self.names = line_number, delimiter, names
        self.keys = [column_key(name.rpartition("Frame.")[2]).replace("_", "") for name in names]
        self.time = time_column.find_time_column(names)
        numbered = [(match, i) for i, key in enumerate(self.keys) if (match := _BYTE_COLUMN.fullmatch(key))]
        self.bytes = [index for _, index in sorted((int(match[1]), index) for match, index in numbered)]
        self._columns = {
            role: next((i for p in patterns for i, key in enumerate(self.keys) if re.fullmatch(p, key)), None)
            for role, patterns in ROLES.items()
        }
        self.is_savvycan = {"timestamp", "id", "extended", "d1"} <= set(self.keys)
        self.is_python_can = set(self.keys) >= PYTHON_CAN_KEYS
        self.has_frames = self.time is not None and bool(
            self.name("id") and (self.bytes or self.name("data"))
        )

    def name(self, role: str) -> str:
        return self.cell(self.names, role)

    def cell(self, cells: Cells, role: str) -> str:
        column = self._columns[role]
        return "" if column is None else cells[column].removesuffix(".0")  # as pandas writes a whole number

    def stamp(self, cells: Cells) -> str:
        return cells[self.time or 0].replace(",", ".")

    def data_words(self, cells: Cells) -> list[str]:
        if self.bytes:
            return _trimmed([cells[column].removesuffix(".0") for column in self.bytes])
        # The bytes may run on past the last name.
        return _WORD.findall(" ".join([self.cell(cells, "data"), *cells[len(self.names) :]]))

    def rows(self, log: InputFile) -> Iterator[tuple[int, Cells]]:
        for number, line in islice(enumerate(log.lines(), 1), self.line_number, None):
            cells = _cells(line, self.delimiter)
            if cells and cells != self.names and not line.startswith("#"):
                yield number, cells + [""] * (len(self.names) - len(cells))


class _Dialect:
    """How one file writes its numbers."""

    def __init__(self, header: _Header, preview: Sequence[Cells], wanted: Wanted) -> None:
        self._header = header
        self._id_base = self._find_id_base({header.cell(cells, "id") for cells in preview}, wanted)
        payloads = [header.data_words(cells) for cells in preview]
        words = [word for payload in payloads for word in payload if _NUMBER.fullmatch(word)]
        hex_votes = sum(bool(_SURELY_HEX.search(word)) for word in words)
        decimal_votes = sum(len(word) == 3 and word.isdecimal() for word in words)
        self._byte_base = 16 if header.is_savvycan or hex_votes > decimal_votes else 10
        self._is_one_word = not header.bytes and 2 * sum(len(data) > 1 for data in payloads) < len(payloads)
        has_channel_zero = any(header.cell(cells, "channel") == "0" for cells in preview)
        self._first_channel = 0 if header.name("bus") or has_channel_zero else 1

    def frame(self, time: int, cells: Cells) -> Frame:
        cell = self._header.cell
        can_id = int(cell(cells, "id").rstrip("hHxX"), self._id_base)
        extended, fd, remote, error = (
            cell(cells, role).lower() in TRUE for role in ("extended", "fd", "remote", "error")
        )
        data = b"" if remote else self._data(cells)
        bus = cell(cells, "bus") or cell(cells, "channel") or str(self._first_channel)
        channel = numbered_channel(int(bus) - self._first_channel) if bus.isdecimal() else bus
        extended = extended or (can_id > LAST_STANDARD_ID and not error)
        return Frame(
            time, channel, can_id & ID_MASK, data, extended, fd or len(data) > CLASSIC_LENGTH, remote, error
        )

    def _data(self, cells: Cells) -> bytes:
        header = self._header
        if header.is_python_can:
            return base64.b64decode(header.cell(cells, "data"), validate=True)
        words = header.data_words(cells)
        if self._is_one_word:
            data = bytes.fromhex("".join(words).lower().removeprefix("0x"))
        else:
            data = bytes(int(word, self._byte_base) for word in words)
        if not header.name("length"):
            return data
        text = header.cell(cells, "length")
        length = int(text, 10 if text.isdecimal() else 16)
        if CLASSIC_LENGTH < length < len(FD_LENGTHS) and length != len(data):  # a length code
            length = FD_LENGTHS[length] if len(data) > CLASSIC_LENGTH else CLASSIC_LENGTH
        if len(data) < length:
            raise ValueError("the payload is cut short")
        return data[:length]

    def _find_id_base(self, ids: set[str], wanted: Wanted) -> int:
        header = self._header
        is_stated = (
            header.is_savvycan or "timestampepoch" in header.keys or "hex" in header.name("id").lower()
        )
        numbers = {text for text in ids if _NUMBER.fullmatch(text)}
        if is_stated or _SURELY_HEX.search(" ".join(numbers)):
            return 16
        known = {can_id for can_id, _ in wanted}  # With digits alone, only the sensors' IDs can tell.
        return max((10, 16), key=lambda base: len(known & {int(text.rstrip("hH"), base) for text in numbers}))


def recognises(log: InputFile) -> bool:
    """A decoded table may have columns with such names, so most rows must be frames too."""
    if not (header := _find_header(log)):
        return False
    rows = [cells for _, cells in islice(header.rows(log), len(log.first_lines))]
    dialect, frames = _Dialect(header, rows, ()), 0
    for cells in rows:
        with suppress(*LINE_ERRORS):
            frames += bool(dialect.frame(0, cells).data)
    return header.is_savvycan or header.is_python_can or 2 * frames > len(rows)


def read(log: InputFile, wanted: Wanted) -> Iterator[Frame]:
    header = _find_header(log)
    assert header, "the file was recognised"
    preview = [cells for _, cells in islice(header.rows(log), PREVIEW_ROWS)]
    dialect = _Dialect(header, preview, wanted)
    clock, warning = _find_clock(header, preview, str(log.path))
    for number, cells in header.rows(log):
        if warning:  # Only now, since each reading of the file clears its warnings.
            log.warnings.add(warning, is_counted=False)
        try:
            yield dialect.frame(clock(header.stamp(cells)), cells)
        except LINE_ERRORS:
            log.skip_line(number)


def _cells(line: str, delimiter: str) -> Cells:
    return _trimmed([cell.strip() for cell in split_cells(line, delimiter)])


def _trimmed(cells: Cells) -> Cells:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _find_header(log: InputFile) -> _Header | None:
    for number, line in enumerate(log.first_lines, 1):
        for delimiter in DELIMITERS:
            names = _cells(line.lstrip("#% "), delimiter)
            is_likely = len(names) > 2 and time_column.find_time_column(names) is not None
            if is_likely and (header := _Header(number, delimiter, names)).has_frames:
                return header
    return None


def _find_clock(header: _Header, preview: Sequence[Cells], where: str) -> tuple[Callable[[str], int], str]:
    """What reads a stamp, and what to tell the user if its unit had to be inferred."""
    if written := time_column.text_time_parser([header.stamp(cells) for cells in preview]):
        return written, ""
    name, warning = header.names[header.time or 0], ""
    rows = [cells for cells in preview if re.fullmatch(r"-?\d+\.?\d*", header.stamp(cells))]
    stamps = [header.stamp(cells) for cells in rows]
    unit = time_column.stated_unit(name, unit_in_name(name), where)
    unit = unit or time_column.unix_unit(float(stamps[len(stamps) // 2]) if stamps else 0)
    if not unit:
        unit = 1 if header.is_savvycan and "." not in "".join(stamps) else MICROS
        period = _busiest_period(header, rows)
        fitting = [other for other in TIME_UNITS if USUAL_PERIODS[0] <= period * other <= USUAL_PERIODS[1]]
        if fitting and not MIN_FRAME_PERIOD <= period * unit <= MAX_PERIOD:
            unit = fitting[0]
            warning = f"the time stamps are taken to be in {TIME_UNITS[unit]}, as only that fits a car's bus"
    return lambda stamp: round(float(stamp) * unit), warning


def _busiest_period(header: _Header, rows: Sequence[Cells]) -> float:
    """In the stamps' own unit."""
    counts = Counter(header.cell(cells, "id") for cells in rows)
    busiest = max(counts, key=counts.__getitem__, default="")
    stamps = [float(header.stamp(cells)) for cells in rows if header.cell(cells, "id") == busiest]
    return (stamps[-1] - stamps[0]) / (len(stamps) - 1) if len(stamps) > 1 else 0
