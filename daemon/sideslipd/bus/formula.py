"""Applies a config's mapping to its signals, whether they come in frames or in a table's rows.

    value = (gain × ±Σ term's gain × signal + offset) × the unit's factor to SI

The sign is negative while `negative_when` holds, and the value is valid only while `valid_when` does.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Final

from sideslipd.config.schema import SensorConfig
from sideslipd.records import MICROS, Fault

NO_FAULT: Final = Fault.NONE  # Python 3.11 takes as long to look up an enum's member as to read a signal
STALE_PERIODS: Final = 3.5
MIN_TIMEOUT: Final = 0.1  # s, so that frames which come in bursts are not taken for stale
FIRST_TIMEOUT: Final = 1.5  # s, until two samples have shown the period
PERIOD_SMOOTHING: Final = 0.1

Sample = tuple[float, Fault]  # in SI units, with the first reason not to trust it


def signal_names(mapped: SensorConfig) -> list[str]:
    """Each once. The first is the one whose arrival makes a sample."""
    terms = [term.signal for term in mapped.terms]
    return list(dict.fromkeys([*terms, *mapped.negative_when, *mapped.valid_when]))


class Operand:
    """One signal's latest raw value. One that comes without the first term is held until it is stale."""

    def __init__(self, timeout: float | None, invalid: frozenset[float] = frozenset()) -> None:
        self.raw = 0.0
        self.scale, self.offset = 1.0, 0.0  # from raw to the signal's unit
        self.arrived = False
        self._invalid = invalid
        self._frame_fault = NO_FAULT
        self._time = math.inf
        self._period: float | None = None  # µs
        self._least_timeout = max(timeout or 0.0, MIN_TIMEOUT) * MICROS
        self._timeout = max(self._least_timeout, FIRST_TIMEOUT * MICROS)

    def hold(self, raw: float, time: int) -> None:
        if time > self._time:
            interval = min(time - self._time, self._timeout)  # an outage is not the period
            period = self._period or interval
            self._period = period + PERIOD_SMOOTHING * (interval - period)
            self._timeout = max(self._least_timeout, STALE_PERIODS * self._period)
        self.raw, self._time, self._frame_fault, self.arrived = raw, float(time), NO_FAULT, True

    def invalidate(self, fault: Fault) -> None:
        """Its frame failed a check. That stands until one passes."""
        self._frame_fault, self.arrived = fault, True

    def hold_fault(self, time: int) -> Fault:
        return self._frame_fault or (Fault.SILENT if abs(time - self._time) > self._timeout else NO_FAULT)

    def value_fault(self) -> Fault:
        return NO_FAULT if math.isfinite(self.raw) and self.raw not in self._invalid else Fault.NOT_AVAILABLE


class Formula:
    """`mapped` lists raw values in its conditions. `operands` are by signal name, and some are `held`."""

    def __init__(
        self, mapped: SensorConfig, to_si: float, operands: Mapping[str, Operand], held: Sequence[Operand]
    ) -> None:
        weights = [(operands[term.signal], to_si * mapped.gain * term.gain) for term in mapped.terms]
        self._terms = [(operand, operand.scale * weight) for operand, weight in weights]
        self._signal_offset = sum([operand.offset * weight for operand, weight in weights])
        self._offset = mapped.offset * to_si
        self._signs = [(operands[name], values) for name, values in mapped.negative_when.items()]
        self._flags = [(operands[name], values) for name, values in mapped.valid_when.items()]
        self._equals = mapped.equals
        self._held = list(held)

    def evaluate(self, time: int) -> Sample | None:
        """None until each held signal has arrived."""
        value, fault = self._signal_offset, NO_FAULT
        for operand in self._held:
            if not operand.arrived:
                return None
            fault = fault or operand.hold_fault(time)
        for operand, good in self._flags:
            if operand.raw not in good:
                fault = fault or Fault.NOT_AVAILABLE
        for operand, scale in self._terms:
            value += operand.raw * scale
            fault = fault or operand.value_fault()
        if self._equals:  # which goes with one term alone
            return float(self._terms[0][0].raw in self._equals), fault
        negative = bool(self._signs)
        for operand, when_negative in self._signs:
            negative = negative and operand.raw in when_negative
            fault = fault or operand.value_fault()
        if not (fault or math.isfinite(value)):
            fault = Fault.NOT_AVAILABLE
        return (-value if negative else value) + self._offset, fault
