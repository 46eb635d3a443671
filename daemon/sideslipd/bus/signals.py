"""Where a signal's bits lie, and which of its raw values are no measurement."""

import re
import struct
from collections.abc import Collection

from cantools.database.can import Signal

from sideslipd.records import Fault

RAIL_MARGIN = 0.02  # of the span: a rail nearer to zero than this is rest, not saturation
EXACT_BITS = 52  # a float holds any whole number of this size

_INVALID = re.compile(
    r"\b(sna|n ?a|n ?v|init\w*|\w*fehler\w*|fault\w*|err(or)?s?|fail\w*|defe[ck]t\w*|invalid\w*"
    r"|ung(ue|ü)ltig\w*|unknown|unbekannt|undefin\w*|un(avail|calib)\w*|implausible|unplausibel|time ?out"
    r"|reserved|reserviert|unterspannung|out of range|indisponible|invalide"
    r"|no (data|signal|value|info)\w*|kein\w* (wert|daten|signal)"
    r"|(not|nicht) ?(avail|valid|init|calib|support|used|(with)?in spec|def|verf|verbaut|vorhanden)\w*)\b"
)
_ALL_CLEAR = re.compile(r"\b(no|not|non|kein\w*|ohne) (fault|err|fail|fehler|defe)|fehlerfrei|initiali.ed")
_FLOAT_FORMATS = {16: ">e", 32: ">f", 64: ">d"}


def words(name: str) -> str:
    """`NoDataExists` and `NO_DATA_EXISTS` both give `no data exists`."""
    return " ".join(re.findall(r"[A-ZÄÖÜ]+(?![a-zäöü])|[A-ZÄÖÜ]?[a-zäöüßé]+|\d+", name)).lower()


def means_invalid(label: str) -> bool:
    """Whether a value table's label says that the value is a fault or not available."""
    text = words(label)
    if re.search(r"\b(not|un) ?init", text):
        return True
    return bool(_INVALID.search(_ALL_CLEAR.sub("_", text)))


def labels(signal: Signal) -> dict[int, str]:
    return {code: str(label) for code, label in signal.choices.items()} if signal.choices else {}


def invalid_codes(signal: Signal) -> dict[float, Fault]:
    codes = [code for code, label in labels(signal).items() if means_invalid(label)]
    return {_as_raw(signal, code): Fault.NOT_AVAILABLE for code in codes}


def rails(signal: Signal) -> dict[float, Fault]:
    """The ends of the bit range, inside any fault codes. A larger true value would read the same."""
    if signal.is_float:
        return {}
    margin = RAIL_MARGIN * span(signal)
    (lowest, highest), codes = raw_range(signal), invalid_codes(signal)
    upwards = range(lowest, highest + 1)
    ends = [next((raw for raw in raws if raw not in codes), lowest) for raws in (upwards, upwards[::-1])]
    return {raw: Fault.SATURATED for raw in ends if abs(raw * signal.scale + signal.offset) > margin}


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


def byte_tables(signal: Signal) -> dict[int, tuple[float, ...]]:
    """What each value of each of its bytes adds to the raw value, by the byte's index.

    Looking that up is twice as fast as shifting and masking, and Python adds floats faster than integers.
    A float signal's tables sum to its bit pattern.
    """
    indices, shift = byte_range(signal)
    mask = (1 << signal.length) - 1
    sign = 1 << signal.length - 1 if signal.is_signed and not signal.is_float else 0
    number = int if signal.is_float or signal.length > EXACT_BITS else float
    tables = {}
    for significance, index in enumerate(indices):
        parts = (byte << 8 * significance >> shift & mask for byte in range(256))
        tables[index] = tuple(number(part - 2 * (part & sign)) for part in parts)
    return tables


def as_float(raw: int, bits: int) -> float:
    value: float = struct.unpack(_FLOAT_FORMATS[bits], raw.to_bytes(bits // 8))[0]
    return value


def _as_raw(signal: Signal, code: int) -> float:
    """A value table may write a signed signal's −1 as 65535."""
    if signal.is_float:
        return code
    lowest, highest = raw_range(signal)
    return code - (1 << signal.length) if lowest < 0 and highest < code <= highest - lowest else code
