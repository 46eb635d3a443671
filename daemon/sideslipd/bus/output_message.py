"""An output message as shifts and masks."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import SupportsFloat

from sideslipd.records import Estimate


@dataclass(frozen=True, slots=True)
class OutputSignal:
    start: int  # its lowest bit
    mask: int
    scale: float
    minimum: float
    maximum: float
    not_available: int  # the top bit alone for a signed signal, and all ones for an unsigned one
    is_force: bool

    def raw(self, number: SupportsFloat | None) -> int:
        """A value beyond the range saturates, but for a force: one cut short would pass for the truth."""
        if number is None:
            return self.not_available
        value = float(number)
        if not self.minimum <= value <= self.maximum:
            if not math.isfinite(value) or (self.is_force and abs(value) > self.maximum):
                return self.not_available
            value = min(max(value, self.minimum), self.maximum)
        return round(value / self.scale) & self.mask

    def value(self, raw: int) -> float | None:
        if raw == self.not_available:
            return None
        negative = raw > self.not_available
        return (raw - self.mask - 1 if negative else raw) * self.scale


@dataclass(frozen=True, slots=True)
class OutputMessage:
    name: str
    can_id: int
    data_id: int  # of its E2E protection
    rate: int  # Hz; 0 when turned off
    signals: dict[str, OutputSignal]  # by name; all but the CRC and the counter

    def pack(self, estimate: Estimate, others: Mapping[str, float | None]) -> int:
        """The frame as a little-endian number. A signal not among `others` is the estimate's field."""
        word = 0
        for name, signal in self.signals.items():
            word |= signal.raw(others[name] if name in others else getattr(estimate, name)) << signal.start
        return word

    def unpack(self, data: bytes) -> dict[str, float | None]:
        word = int.from_bytes(data, "little")
        return {name: each.value(word >> each.start & each.mask) for name, each in self.signals.items()}
