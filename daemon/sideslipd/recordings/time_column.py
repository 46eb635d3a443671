"""A table's time: which column it is, and what its numbers or dates mean."""

import math
import re
import statistics
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from itertools import pairwise

from sideslipd.errors import InputError
from sideslipd.recordings.input_file import Warnings
from sideslipd.recordings.table import column_key
from sideslipd.records import MICROS

DAY = 86_400 * MICROS
LONGEST_PERIOD = MICROS  # with no unit given, rows further apart are surely not in seconds
UNIX_SECONDS = (6e8, 5e9)  # the years 1989 to 2128
USUAL_NAMES = "`time`, `timestamp` or `t`"

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_UNITS = {  # µs in each
    "s|secs?|seconds?|sek": MICROS,
    "ms|msecs?|millis?|milliseconds?": 1000,
    "[uµμ]s|[uµμ]secs?|micros?|microseconds?": 1,
    "ns|nsecs?|nanos?|nanoseconds?": 0.001,
    "mins?|minutes?": 60 * MICROS,
}
_UNIT = "|".join(_UNITS)
_CLOCKS = "abs|absolute|rel|relative|elapsed|session|log|sim|simulation|sample|gps|utc|unix|epoch|system|date"
# The likeliest first. A lap's time is not among them, since it starts again with each lap.
_NAMES = [
    re.compile(f"_?(?:{name})(?:_?(?:in_)?({_UNIT}))?")
    for name in (
        "time",
        "time_?stamps?",
        f"(?:{_CLOCKS})_?time(?:_?stamp|_of_week)?|time_?(?:stamp_?)?(?:{_CLOCKS}|(?:from|since)_start|of_week)",
        "zeit|zeitstempel|temps|tiempo|tempo|tid|elapsed|utc",
        "(?:gps_?)?(?:tow|sow|seconds?_?of_?week)|(?:gnss|device|run|host)_?time(?:_?stamp)?|unix|epoch",
        "t|ts|(?=sec|milli|micro)",
    )
]
# As in `GPS ns` or `unix time`, these say which clock it is, and not its unit.
_CLOCK_WORDS = re.compile(rf"\b((?:{_CLOCKS}|posix|local)( time(stamp)?)?|of week|(from|since) \w+)\b|,")
# A date before it is passed over, since 01/02/2024 could be either of two days.
_TIME_OF_DAY = re.compile(r"(?:.* )?(\d\d?):([0-5]\d):([0-6]\d(?:[.,]\d+)?) ?([AP]M)?", re.IGNORECASE)
_ISO_DATE = re.compile(r"\d{4}(-\d\d-\d\d[T ]|\d{4}T)\d")


def find_time_column(names: Sequence[str]) -> int | None:
    keys = [column_key(name) for name in names]
    return next((i for pattern in _NAMES for i, key in enumerate(keys) if pattern.fullmatch(key)), None)


def stated_unit(name: str, unit: str, where: str) -> float | None:
    """The µs in the unit that stands beside the column's name, or ends it as in `time_ms`."""
    key = column_key(name)
    unit = unit or next((match[1] for pattern in _NAMES if (match := pattern.fullmatch(key))), None) or ""
    bare = _CLOCK_WORDS.sub("", unit.lower().replace("_", " ")).strip()
    for pattern, micros in _UNITS.items():
        if re.fullmatch(pattern, bare):
            return micros
    if bare:
        raise InputError(f"{where}: the unit of time, {unit!r}, is not known. Use s, ms or us.")
    return None


def unix_unit(stamp: float) -> float | None:
    """The µs in a stamp's unit, if its size shows it to count from 1970."""
    low, high = UNIX_SECONDS
    return next((unit for unit in (MICROS, 1000, 1, 0.001) if low < stamp * unit / MICROS < high), None)


def micros_per_unit(name: str, unit: str, first_times: Sequence[float], warnings: Warnings) -> float:
    """For a column of numbers. They are seconds, unless the header or their size says otherwise."""
    where = warnings.name
    times = [time for time in first_times if math.isfinite(time)]
    period = statistics.median([b - a for a, b in pairwise(times) if a != b] or [0])
    if period < 0:
        raise InputError(f"{where}: time runs backwards. Sort the rows by time, earliest first.")
    if micros := stated_unit(name, unit, where):
        return micros
    micros = unix_unit(statistics.median(times or [0])) or MICROS
    if period * micros > LONGEST_PERIOD:
        raise InputError(
            f"{where}: the rows are {period * micros / MICROS:g} s apart. "
            "If time is not in seconds, put its unit in the header, as in `time [ms]`."
        )
    if period * micros == LONGEST_PERIOD:  # as milliseconds at 1 kHz are, and the rows' numbers
        warning = "the rows are 1 s apart; if time is not in seconds, put its unit in the header: `time [ms]`"
        warnings.add(warning, is_counted=False)
    return micros


def to_micros(time: float | None, unit: float) -> int | None:
    return round(time * unit) if time is not None and abs(time * unit) < 2**62 else None


def iso_micros(text: str) -> int:
    """A date-time with no zone is taken for UTC. Raises ValueError."""
    moment = datetime.fromisoformat(text.strip())
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // timedelta(microseconds=1)


class DayClock:
    """Times of day as µs since the first one's midnight. It counts on through the midnights that follow."""

    def __init__(self) -> None:
        self._last: int | None = None

    def __call__(self, hours: int, minutes: int, seconds: float) -> int:
        time = (hours * 60 + minutes) * 60 * MICROS + round(seconds * MICROS)
        if self._last is not None:
            time += round((self._last - time) / DAY) * DAY
        self._last = time
        return time


def text_time_parser(first_cells: Sequence[str]) -> Callable[[str], int] | None:
    """What reads a column of date-times or times of day, raising ValueError. None if it holds neither."""
    if any(_ISO_DATE.match(cell.strip()) for cell in first_cells):
        return iso_micros
    if not any(_TIME_OF_DAY.fullmatch(cell.strip()) for cell in first_cells):
        return None
    day_clock = DayClock()

    def time_of_day(text: str) -> int:
        if not (match := _TIME_OF_DAY.fullmatch(text.strip())):
            raise ValueError(text)
        hours = int(match[1]) % 12 + 12 * (match[4].upper() == "PM") if match[4] else int(match[1])
        return day_clock(hours, int(match[2]), float(match[3].replace(",", ".")))

    return time_of_day
