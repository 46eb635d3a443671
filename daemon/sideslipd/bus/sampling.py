"""Makes one sensor's reading from a sound frame, and from what other frames have left for it."""

from sideslipd.bus import j1939, signals
from sideslipd.bus.fault_codes import SOUND, FaultCodes
from sideslipd.bus.freshness import Held
from sideslipd.bus.mapping import Formula, Source
from sideslipd.bus.signals import Field
from sideslipd.records import Fault, Frame, Reading, Sensor


class Tap:
    """One signal of one message: which frames hold it, and its raw value in them."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.field = Field(source.signal)
        self.page = [(Field(switch), values) for switch, values in source.page]
        self.senders = j1939.Senders(source.message.can_id) if source.message.is_j1939 else None

    def is_in(self, data: bytes) -> bool:
        return all(switch.read(data) in values for switch, values in self.page)


class Kept(Held):
    """A signal that does not come in its sensor's frame. It reads as its last value, whatever the data."""

    def __init__(self, source: Source, timeout: float | None) -> None:
        super().__init__(timeout)
        self.tap = Tap(source)
        self._codes = FaultCodes(source.signal, source.message.is_j1939)

    def take(self, frame: Frame, damage: Fault) -> None:
        tap = self.tap
        if damage:
            if not tap.senders or tap.senders.admit(frame.can_id, damage):
                self.spoil(damage)
        elif tap.is_in(frame.data):
            raw = tap.field.read(frame.data)
            if not tap.senders or tap.senders.admit(frame.can_id, self._codes.fault(raw)):
                self.store(raw, frame.time)

    def read(self, data: bytes) -> float:
        return self.raw


class Sampler:
    """A Formula at work. Each frame that holds its first term makes a sample."""

    def __init__(self, formula: Formula) -> None:
        first = formula.terms[0][0]
        self.tap = Tap(first)
        self.kept: list[Kept] = []
        self._formula = formula

        def reader(source: Source) -> Field | Kept:
            if source.message is first.message and set(source.page) <= set(first.page):
                return Field(source.signal)
            self.kept.append(Kept(source, formula.timeout))
            return self.kept[-1]

        self._terms = [
            (reader(source), source.signal.scale * weight, _term_codes(formula, source, weight))
            for source, weight in formula.terms
        ]
        self._dbc_offset = sum(source.signal.offset * weight for source, weight in formula.terms)
        self._signs = [
            (reader(source), raws, FaultCodes(source.signal, source.message.is_j1939))
            for source, raws in formula.negative_when
        ]
        self._flags = [(reader(source), raws) for source, raws in formula.valid_when]

    def sample(self, frame: Frame, damage: Fault) -> Reading | None:
        """None if the frame is another page's or another sender's, or a kept signal has not come yet."""
        tap = self.tap
        if damage:
            value, fault = 0.0, damage
        else:
            if tap.page and not tap.is_in(frame.data):
                return None
            if self.kept and not all(kept.arrived for kept in self.kept):
                return None
            value, fault = self._evaluate(frame.data, frame.time)
        if tap.senders and not tap.senders.admit(frame.can_id, fault):
            return None
        return self._formula.sensor, value, fault

    def _evaluate(self, data: bytes, time: int) -> tuple[float, Fault]:
        """The value in SI units, and the first reason not to trust it."""
        formula, value, fault = self._formula, self._dbc_offset, SOUND
        for kept in self.kept:
            fault = fault or kept.fault(time)
        for flag, good in self._flags:
            if flag.read(data) not in good:
                fault = fault or Fault.NOT_AVAILABLE
        for term, scale, codes in self._terms:
            raw = term.read(data)
            value += raw * scale
            fault = fault or codes.fault(raw)
        if formula.equals:  # which goes with one term alone
            return float(raw in formula.equals), fault
        negative = bool(self._signs)
        for sign, when_negative, codes in self._signs:
            raw = sign.read(data)
            negative = negative and raw in when_negative
            fault = fault or codes.fault(raw)
        return (-value if negative else value) + formula.offset, fault


def _term_codes(formula: Formula, source: Source, weight: float) -> FaultCodes:
    coarsest = max(abs(other.signal.scale * its_weight) for other, its_weight in formula.terms)
    # A gear has no rail. Nor has the fine part of a sum, which sweeps its range within each coarse step.
    sweeps = formula.sensor is Sensor.REVERSE or signals.span(source.signal) * abs(weight) <= 2 * coarsest
    return FaultCodes(source.signal, source.message.is_j1939, formula.invalid, rails=not sweeps)
