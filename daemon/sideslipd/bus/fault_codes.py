"""Which raw values of a signal are no measurement."""

import re
import sys
from collections.abc import Collection

from cantools.database.can import Signal

from sideslipd.bus import j1939, signals
from sideslipd.bus.formula import NO_FAULT
from sideslipd.records import Fault

REST_MARGIN = 0.02  # of the span: an end nearer to zero than this is rest, not saturation
# Of all raw values. A DBC's range that leaves out more is likelier wrong than a limit.
MOST_SPARE_CODES = 1 / 32

_INVALID = re.compile(
    r"\b(sna|n ?a|n ?v|init\w*|\w*fehler\w*|fault\w*|err(or)?s?|fail\w*|defe[ck]t\w*|invalid\w*"
    r"|ung(ue|ü)ltig\w*|unknown|unbekannt|undefin\w*|un(avail|calib)\w*|implausible|unplausibel|time ?out"
    r"|reserved|reserviert|unterspannung|out of range|indisponible|invalide"
    r"|no (data|signal|value|info)\w*|kein\w* (wert|daten|signal)"
    r"|(not|nicht) ?(avail|valid|init|calib|support|used|(with)?in spec|def|verf|verbaut|vorhanden)\w*)\b"
)
_ALL_CLEAR = re.compile(r"\b(no|not|non|kein\w*|ohne) (fault|err|fail|fehler|defe)|fehlerfrei|initiali.ed")


class FaultCodes:
    """`listed` are the config's own codes. Unless it `saturates`, a signal may use its whole range."""

    def __init__(
        self, signal: Signal, is_j1939: bool, listed: Collection[float] = (), saturates: bool = False
    ) -> None:
        named = [code for code, label in signals.labels(signal).items() if means_invalid(label)]
        self._codes = {as_raw(signal, float(code)): Fault.NOT_AVAILABLE for code in (*named, *listed)}
        self._lowest, self._highest = -sys.float_info.max, sys.float_info.max  # NaN lies outside any range
        if signal.is_float:
            return
        lowest, highest = _declared_range(signal) if saturates else signals.raw_range(signal)
        if is_j1939 and not signal.is_signed:
            highest = min(highest, j1939.highest_value(signal.length))
        self._lowest, self._highest = float(lowest), float(highest)
        if saturates:  # The ends inside any codes: a larger true value would read the same.
            for inwards in (range(lowest, highest + 1), range(highest, lowest - 1, -1)):
                end = next((raw for raw in inwards if float(raw) not in self._codes), None)
                if end is not None and not _is_rest(signal, end):
                    self._codes[float(end)] = Fault.SATURATED

    def fault(self, raw: float) -> Fault:
        if self._lowest <= raw <= self._highest:
            return self._codes.get(raw, NO_FAULT)
        return Fault.NOT_AVAILABLE


def means_invalid(label: str) -> bool:
    """Whether a value table's label says that the value is a fault or not available."""
    text = signals.words(label)
    if re.search(r"\b(not|un) ?init", text):
        return True
    return bool(_INVALID.search(_ALL_CLEAR.sub("_", text)))


def as_raw(signal: Signal, code: float) -> float:
    """A signed signal's −1 may be written as 65535."""
    lowest, highest = signals.raw_range(signal)
    wraps = lowest < 0 and highest < code <= highest - lowest and not signal.is_float
    return code - (1 << signal.length) if wraps else code


def can_have(signal: Signal, code: float) -> bool:
    lowest, highest = signals.raw_range(signal)
    return signal.is_float or (code == int(code) and lowest <= as_raw(signal, code) <= highest)


def _declared_range(signal: Signal) -> tuple[int, int]:
    """The raw range, less the few codes that the DBC's minimum or maximum leaves out at an end."""
    lowest, highest = signals.raw_range(signal)
    if signal.minimum is None or signal.maximum is None:
        return lowest, highest
    low, high = sorted((limit - signal.offset) / signal.scale for limit in (signal.minimum, signal.maximum))
    few = MOST_SPARE_CODES * (1 << signal.length)
    return (
        round(low) if 0 < low - lowest <= few and not _is_rest(signal, lowest) else lowest,
        round(high) if 0 < highest - high <= few and not _is_rest(signal, highest) else highest,
    )


def _is_rest(signal: Signal, raw: int) -> bool:
    return abs(raw * signal.scale + signal.offset) <= REST_MARGIN * signals.span(signal)
