"""Where a signal's bits lie, what range they have, and the words of its name."""

import re
import struct
import unicodedata
from collections.abc import Collection
from functools import lru_cache
from typing import Literal

from cantools.database.can import Signal

LONGEST_NAME = 200  # characters that are read for their meaning

_FLOAT_FORMATS = {16: ">e", 32: ">f", 64: ">d"}
# Cyrillic and Greek letters that look Latin, which a keyboard left in the wrong layout puts into a name.
_LOOKALIKES = str.maketrans("АВЕКМНОРСТХУаеорсхуΑΒΕΖΗΙΚΜΝΟΡΤΥΧο", "ABEKMHOPCTXYaeopcxyABEZHIKMNOPTYXo")  # noqa: RUF001
_LETTERS = re.compile(r"[^\W\d_]+")


class Field:
    """Reads one signal's raw value from a frame's data."""

    def __init__(self, signal: Signal) -> None:
        indices, self._shift = byte_range(signal)
        self.end = max(indices) + 1  # the least length of a frame that holds it
        self._bytes = slice(min(indices), self.end)
        self._order: Literal["little", "big"] = "little" if signal.byte_order == "little_endian" else "big"
        self._mask = (1 << signal.length) - 1
        self._sign_bit = 1 << signal.length - 1 if signal.is_signed else 0
        self._float = struct.Struct(_FLOAT_FORMATS[signal.length]) if signal.is_float else None

    def read(self, data: bytes) -> float:
        bits = int.from_bytes(data[self._bytes], self._order) >> self._shift & self._mask
        if self._float:
            value: float = self._float.unpack(bits.to_bytes(self._float.size))[0]
            return value
        return float(bits - 2 * (bits & self._sign_bit))


@lru_cache(4096)
def words(name: str) -> str:
    """`NoDataExists` and `NO_DATA_EXISTS` both give `no data exists`. Other scripts only part words."""
    name = name[:LONGEST_NAME]
    if not name.isascii():
        name = _LETTERS.sub(_as_latin, unicodedata.normalize("NFKC", name))
    return " ".join(re.findall(r"[A-ZÄÖÜ]+(?![a-zäöü])|[A-ZÄÖÜ]?[a-zäöüßé]+|\d+", name)).lower()


def _as_latin(word: re.Match[str]) -> str:
    return word[0].translate(_LOOKALIKES) if re.search("[A-Za-z]", word[0]) else word[0]


def labels(signal: Signal) -> dict[int, str]:
    return {code: str(label) for code, label in signal.choices.items()} if signal.choices else {}


def raw_range(signal: Signal) -> tuple[int, int]:
    lowest = -(1 << signal.length - 1) if signal.is_signed else 0
    return lowest, lowest + (1 << signal.length) - 1


def value_range(signal: Signal) -> tuple[float, float]:
    low, high = sorted(raw * signal.scale + signal.offset for raw in raw_range(signal))
    return low, high


def span(signal: Signal) -> float:
    return abs(signal.scale) * (1 << signal.length)


def raw_values(signal: Signal, values: Collection[float]) -> frozenset[float]:
    """The raw values that decode to `values`. Raises ValueError for one that the signal cannot have."""
    raws = {value: (value - signal.offset) / signal.scale for value in values}
    if signal.is_float:
        return frozenset(raws.values())
    lowest, highest = raw_range(signal)
    for value, raw in raws.items():
        if not lowest - 0.5 < raw < highest + 0.5 or abs(raw - round(raw)) > 1e-3:
            low, high = value_range(signal)
            raise ValueError(
                f"{signal.name} is never {value:g}. "
                f"List values from {low:g} to {high:g}, in steps of {abs(signal.scale):g}."
            )
    return frozenset(round(raw) for raw in raws.values())


def byte_range(signal: Signal) -> tuple[range, int]:
    """The bytes that hold the signal, the least significant first, and the spare bits below it."""
    if signal.byte_order == "little_endian":
        return range(signal.start // 8, (signal.start + signal.length - 1) // 8 + 1), signal.start % 8
    last = (signal.start ^ 7) + signal.length - 1  # counted from the top bit of byte 0
    return range(last // 8, signal.start // 8 - 1, -1), 7 - last % 8


def is_readable(signal: Signal, message_length: int) -> bool:
    fits = signal.length > 0 and max(byte_range(signal)[0]) < message_length
    return fits and signal.scale != 0 and (not signal.is_float or signal.length in _FLOAT_FORMATS)
