"""The kinds of value that an option can have. Each is called with an entry, and returns its value."""

import dataclasses
import difflib
import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from sideslipd.config.document import Entry

Reader = Callable[[Entry], Any]

MAX_TEXT = 4096  # characters in a name or a value: the longest path that Linux opens

_DECIMAL = re.compile(r"[-+]?(\d+(_\d+)*\.?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII)
_HEX = re.compile(r"0x[0-9a-f]{1,16}")
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_MAX_LISTED = 24  # names in a message


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that leads from a wrong name to the right one."""
    by_lower = {candidate.lower(): candidate for candidate in known}
    if close := difflib.get_close_matches(name.lower(), by_lower, n=1):
        return f"Did you mean {by_lower[close[0]]}?"
    names = list(by_lower.values())
    more = f" and {len(names) - _MAX_LISTED} more" if len(names) > _MAX_LISTED else ""
    return f"Use one of {', '.join(names[:_MAX_LISTED])}{more}." if names else "There are none."


def text(entry: Entry) -> str:
    if not entry.value:
        raise entry.error("the value is missing. Fill it in.")
    if not isinstance(entry.value, str):
        raise entry.error("this takes a single value, not a list or a mapping.")
    if len(entry.value) > MAX_TEXT:
        raise entry.error(
            f"this has {len(entry.value):,} characters, and the limit is {MAX_TEXT}. Shorten it."
        )
    if not entry.value.isprintable():
        raise entry.error(f"{entry.value!r} has a line break or a control character. Remove it.")
    return entry.value


def path(entry: Entry) -> Path:
    """Relative to the config file, which may have been written on Windows."""
    name = text(entry).replace("\\", "/")
    return entry.path.parent / os.path.expanduser(name)


def boolean(entry: Entry) -> bool:
    return _BOOLEANS[Choice(_BOOLEANS)(entry)]


def mapping(entry: Entry) -> dict[str, Entry]:
    """A heading with nothing under it is an empty mapping."""
    if entry.value is not None and not isinstance(entry.value, dict):
        raise entry.error("expected `key: value` lines here, with a space after each colon.")
    return entry.value or {}


@dataclass(frozen=True, slots=True)
class Number:
    low: float
    high: float
    unit: str = ""

    def __call__(self, entry: Entry) -> float:
        written = text(entry)
        plain = written.lower().replace("−", "-")
        unit = f" {self.unit}" if self.unit else ""
        if _HEX.fullmatch(plain):
            value = float(int(plain, 16))
        elif _DECIMAL.fullmatch(plain):
            value = float(plain)
        else:
            meant = f" in{unit}," if unit else ""
            raise entry.error(
                f"{written!r} is not a number. Write one{meant} with a decimal point, no comma and no unit."
            )
        if not self.low <= value <= self.high:
            raise entry.error(f"{written} is not plausible. Give {self.low:.9g} to {self.high:.9g}{unit}.")
        return value


@dataclass(frozen=True, slots=True)
class Identifier:
    high: int

    def __call__(self, entry: Entry) -> int:
        if re.fullmatch(r"(?i)(?=.*[a-f])[0-9a-f]+", text(entry)):  # 6E0 would be read as 6 × 10⁰
            raise entry.error(f"write {entry.value} as 0x{entry.value}.")
        value = Number(float("-inf"), float("inf"))(entry)
        if not (value.is_integer() and 0 <= value <= self.high):
            raise entry.error(f"{entry.value} is out of range. Give a whole number, 0 to 0x{self.high:X}.")
        return int(value)


@dataclass(frozen=True, slots=True)
class Choice:
    names: Collection[str]

    def __call__(self, entry: Entry) -> str:
        name = text(entry).lower()
        if name not in self.names:
            raise entry.error(f"{entry.value!r} is not a choice here. {suggest(name, self.names)}")
        return name


@dataclass(frozen=True, slots=True)
class ListOf:
    """A lone value counts as a list of one."""

    item: Reader
    build: Callable[[Iterable[Any]], Any] = tuple

    def __call__(self, entry: Entry) -> Any:
        items = entry.value if isinstance(entry.value, list) and entry.value else [entry]
        return self.build(self.item(item) for item in items)


@dataclass(frozen=True, slots=True)
class Point:
    coordinate: Number

    def __call__(self, entry: Entry) -> tuple[float, ...]:
        point: tuple[float, ...] = ListOf(self.coordinate)(entry)
        if len(point) != 3:
            raise entry.error(f"give three numbers, [x, y, z], in {self.coordinate.unit}.")
        return point


@dataclass(frozen=True, slots=True)
class Curve:
    """A list of [x, y] points, with x rising."""

    x: Number
    y: Number
    form: str  # shows the user how to write one

    def __call__(self, entry: Entry) -> tuple[tuple[float, float], ...]:
        points: list[tuple[float, float]] = []
        for point in entry.value if isinstance(entry.value, list) and entry.value else [entry]:
            if not isinstance(point.value, list) or len(point.value) != 2:
                raise point.error(f"give a list of {self.form}.")
            x, y = self.x(point.value[0]), self.y(point.value[1])
            if points and x <= points[-1][0]:
                raise point.error(f"{x:g} comes after {points[-1][0]:g}. List the points in rising order.")
            points.append((x, y))
        return tuple(points)


@dataclass(frozen=True, slots=True)
class Named:
    """A mapping whose keys are the user's own."""

    item: Reader

    def __call__(self, entry: Entry) -> dict[str, Any]:
        return {
            text(dataclasses.replace(child, value=name)): self.item(child)
            for name, child in mapping(entry).items()
        }


@dataclass(frozen=True, slots=True)
class Keys:
    """A mapping with known keys."""

    readers: Mapping[str, Reader]
    required: Collection[str] = ()

    def __call__(self, entry: Entry) -> dict[str, Any]:
        children = mapping(entry)
        for name, child in children.items():
            if name.isdigit():  # `{gain: 0,5}` is a gain of 0 and a key called 5
                raise child.error("unknown key. Write numbers with a decimal point, not a comma.")
            if name not in self.readers:
                raise child.error(self._misplaced(name) or f"unknown key. {suggest(name, self.readers)}")
        if missing := [name for name in self.required if name not in children]:
            raise entry.error(f"add {', '.join(missing)}, which {'are' if missing[1:] else 'is'} required.")
        if blank := [name for name in self.required if children[name].value is None]:
            others = f", and {', '.join(blank[1:])} too" if blank[1:] else ""
            raise children[blank[0]].error(f"the value is missing. Fill it in{others}.")
        return {name: self.readers[name](child) for name, child in children.items()}

    def _misplaced(self, name: str) -> str | None:
        inner = {key: each.keys if isinstance(each, Section) else each for key, each in self.readers.items()}
        homes = [
            f"`{key}:`" for key, each in inner.items() if isinstance(each, Keys) and name in each.readers
        ]
        where = homes[0] if len(homes) == 1 else "one of the keys here"
        return f"this key belongs under {where}. Indent it there." if homes else None


class Section:
    """A dataclass whose fields are `Annotated[type, reader]`, or `Annotated[type, reader, key]`.

    With a `shorthand`, anything but a mapping is the value of that key.
    """

    def __init__(self, record: Any, shorthand: str | None = None) -> None:
        self._record, self._shorthand = record, shorthand
        self._fields: dict[str, str] = {}
        readers, required = {}, []
        for field in dataclasses.fields(record):
            _, reader, *alias = get_args(field.type)
            key = alias[0] if alias else field.name
            self._fields[key], readers[key] = field.name, reader
            if field.default is field.default_factory is dataclasses.MISSING:
                required.append(key)
        self.keys = Keys(readers, required)

    def __call__(self, entry: Entry) -> Any:
        if self._shorthand and not isinstance(entry.value, dict):
            entry = dataclasses.replace(entry, value={self._shorthand: entry})
        return self._record(**{self._fields[key]: value for key, value in self.keys(entry).items()})
