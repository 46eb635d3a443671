"""Racelogic's VBO: a decoded table in sections, with the time of day written as HHMMSS.SS.

[header] has each column's long name, [channel units] the units of those that are not standard, [column names]
the short names, and [data] the rows.
"""

import math
import re
from collections.abc import Iterator, Sequence, Set
from datetime import UTC, datetime
from itertools import combinations, islice

from sideslipd.config.units import parse_unit
from sideslipd.errors import InputError
from sideslipd.recordings.input_file import InputFile
from sideslipd.recordings.table import Row, Table
from sideslipd.recordings.time_column import DAY, DayClock, find_time_column
from sideslipd.records import MICROS

HEADER, UNITS, NAMES, DATA = "[header]", "[channel units]", "[column names]", "[data]"

# The long names of the channels that have no line under [channel units]. A unit may follow.
_STANDARD = re.compile(
    r"(?:satellites|time|latitude|longitude|(?:vertical )?velocity|heading|height|(?:long|lat) accel"
    r"|yaw rate|(?:glonass|gps)_sats|imu kalman filter status|solution type|sampleperiod"
    r"|event \d time|trigger event time.*|avifileindex|avisynctime)(?: \S+)?"
)
_UNFILTERED = ("_lat", "_long", "_velocity", "_heading", "_height", "_vert-vel")  # nor have these short names
# Standard channels that have a line in some files, and what it then says.
_SOMETIMES_LISTED = {"sampleperiod": ("s", ""), "velocity quality": ("", "kmh", "km/h")}
_CREATED = re.compile(r"File created on (\d\d/\d\d/\d{4})\D+(\d\d?:\d\d)", re.IGNORECASE)


def recognises(file: InputFile) -> bool:
    lines = {line.strip().lower() for line in file.first_lines}
    return NAMES in lines or {HEADER, "time"} <= lines


class VboTable(Table):
    """Its clock counts from the midnight before its first row, in UTC."""

    def __init__(self, file: InputFile, expected: Set[str]) -> None:
        self._file = file
        sections, self._skipped = _read_sections(file)
        long_names = [line for line in sections.get(HEADER, []) if line]
        names = " ".join(sections.get(NAMES, [])).split()
        widths = [len(line.split()) for line in islice(file.lines(), self._skipped, self._skipped + 10)]
        if len(names) not in widths and len(long_names) in widths:  # A short name has a space in it.
            names = long_names
        time = find_time_column(names)
        if time is None:
            raise InputError(f"{file.path} has no `time` under {NAMES}. Log it, or export the file again.")
        self._time = time
        if len(long_names) != len(names):
            long_names = names
        listed = _place_units(names, [name.lower() for name in long_names], sections.get(UNITS, []))
        units = [listed.get(index) or _unit_at_end(name) for index, name in enumerate(long_names)]
        super().__init__(str(file.path), names, units, [file])
        if any(sections.get(UNITS, [])) and not listed:
            self.warnings.add(f"{UNITS} is not used, since its length does not show which channels it is for")
        for aliases, name in zip(self.aliases, long_names, strict=True):
            aliases.add(name)
        if not (first := next(self.rows(()), None)):
            raise InputError(f"{file.path} has no row of {len(names)} numbers under {DATA}. Export it again.")
        self.origin = _midnight(file.first_lines[0], first[0])

    def rows(self, columns: Sequence[int]) -> Iterator[Row]:
        clock = DayClock()
        for number, line in islice(enumerate(self._file.lines(), 1), self._skipped, None):
            if cells := line.replace(",", ".").replace("−", "-").split():
                try:
                    if len(cells) != len(self.names):
                        raise ValueError(line)
                    yield clock(*_time_of_day(cells[self._time])), [float(cells[index]) for index in columns]
                except ValueError:
                    self._file.skip_line(number)


def _read_sections(file: InputFile) -> tuple[dict[str, list[str]], int]:
    """The lines under each title, and the number of the line that opens the data."""
    sections: dict[str, list[str]] = {}
    lines: list[str] = []
    for number, line in enumerate(map(str.strip, file.lines()), 1):
        if line.lower() == DATA:
            return sections, number
        if line.startswith("[") and line.endswith("]"):
            lines = sections[line.lower()] = []
        else:
            lines.append(line)
    raise InputError(f"{file.path} has no {DATA} section. Export it again.")


def _unit_at_end(long_name: str) -> str:
    """As in `velocity kmh` or `latacc-calc g`."""
    name, _, word = long_name.rpartition(" ")
    return word if name and (parse_unit(word) or word.endswith(("/s", "/h"))) else ""


def _place_units(names: Sequence[str], long_names: Sequence[str], lines: Sequence[str]) -> dict[int, str]:
    """The list names no channels, so it is used only if its length shows which ones it is for."""
    columns = range(len(names))
    extra = [i for i in columns if not (_STANDARD.fullmatch(long_names[i]) or names[i] in _UNFILTERED)]
    unnamed = [i for i in extra if not _unit_at_end(long_names[i])]
    optional = [long_names.index(name) for name in _SOMETIMES_LISTED if name in long_names]
    layouts = [
        sorted([*listed, *chosen])
        for listed in (extra, unnamed)
        for size in range(len(optional) + 1)
        for chosen in combinations(optional, size)
    ]
    # A blank line is a channel with no unit, and another ends the section. Some writers leave more or none.
    filled = max((count for count, line in enumerate(lines, 1) if line), default=0)
    for count in (len(lines) - 1, *range(filled, len(lines) + 1)):
        for layout in (*layouts, columns):
            units = {i: line.replace("(null)", "") for i, line in zip(layout, lines, strict=False)}
            fits = layout is columns or all(
                units.get(i, "") in _SOMETIMES_LISTED[long_names[i]] for i in optional
            )
            if len(layout) == count >= filled and fits:
                return units
    return {}


def _time_of_day(cell: str) -> tuple[int, int, float]:
    value = float(cell)
    if not math.isfinite(value):
        raise ValueError(cell)
    hours, rest = divmod(value, 10_000)
    minutes, seconds = divmod(rest, 100)
    if not (0 <= hours <= 24 and minutes < 60 and seconds < 61):
        raise ValueError(cell)
    return int(hours), int(minutes), seconds


def _midnight(title: str, first_time: int) -> int | None:
    """The title's time may be local, so it only picks the day."""
    match = _CREATED.match(title)
    try:
        created = datetime.strptime(" ".join(match.groups()) if match else "", "%d/%m/%Y %H:%M")
    except ValueError:
        return None
    return round((created.replace(tzinfo=UTC).timestamp() * MICROS - first_time) / DAY) * DAY
