"""Where a signal's bits lie, and which of its raw values are no measurement."""

import re
import struct
from collections.abc import Collection

from cantools.database.can import Signal

from sideslipd.records import Fault

RAIL_MARGIN = 0.02  # of the span: a rail nearer to zero than this is rest, not saturation

_INVALID = re.compile(
    r"\b(sna|n ?a|n ?v|init\w*|uninit\w*|\w*fehler\w*|fault\w*|err(or)?s?|fail\w*|defe[ck]t\w*|invalid\w*"
    r"|ung(ue|ü)ltig\w*|unknown|unbekannt|undefin\w*|un(avail|calib)\w*|implausible|unplausibel|time ?out"
    r"|reserved|reserviert|unterspannung|out of range|indisponible|invalide"
    r"|no (data|signal|value|info)\w*|kein\w* (wert|daten|signal)"
    r"|(not|nicht) ?(avail|valid|init|calib|support|used|in spec|within spec|def|verf|verbaut|vorhanden)\w*)\b"
)
_ALL_CLEAR = re.compile(
    r"\b(no|not|non|kein\w*|ohne|without) (fault|err|fail|fehler|defe)"
    r"|fehlerfrei|initiali[sz]ed"
)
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
    """The ends of the bit range, past which a larger true value would read the same."""
    if signal.is_float:
        return {}
    margin = RAIL_MARGIN * span(signal)
    ends = raw_range(signal)
    return {raw: Fault.SATURATED for raw in ends if abs(raw * signal.scale + signal.offset) > margin}


def raw_range(signal: Signal) -> tuple[int, int]:
    lowest = -(1 << signal.length - 1) if signal.is_signed else 0
    return lowest, lowest + (1 << signal.length) - 1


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
            low, high = sorted(end * signal.scale + signal.offset for end in (lowest, highest))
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


def raw_expression(signal: Signal) -> str:
    """Python that takes the signal's raw value out of the bytes called `data`."""
    indices, shift = byte_range(signal)
    parts = [f"data[{index}] << {8 * n}" if n else f"data[{index}]" for n, index in enumerate(indices)]
    expression = " | ".join(parts)
    if shift:
        expression = f"({expression}) >> {shift}"
    if shift + signal.length < 8 * len(indices):
        expression = f"({expression}) & {(1 << signal.length) - 1}"
    if signal.is_float:
        return f"as_float({expression}, {signal.length})"
    if signal.is_signed:
        sign = 1 << signal.length - 1
        return f"(({expression}) ^ {sign}) - {sign}"
    return expression


def as_float(raw: int, bits: int) -> float:
    value: float = struct.unpack(_FLOAT_FORMATS[bits], raw.to_bytes(bits // 8))[0]
    return value


def _as_raw(signal: Signal, code: int) -> float:
    """A value table may write a signed signal's −1 as 65535."""
    if signal.is_float:
        return code
    lowest, highest = raw_range(signal)
    return code - (1 << signal.length) if lowest < 0 and highest < code <= highest - lowest else code
