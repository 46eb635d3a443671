"""Feeds a formula with the signals in CAN frames."""

from sideslipd.bus import j1939, signals
from sideslipd.bus.fault_codes import FaultCodes
from sideslipd.bus.formula import Formula, Operand, Sample
from sideslipd.bus.mapping import Binding, Source
from sideslipd.bus.signals import Field
from sideslipd.records import Fault, Frame


class CanOperand(Operand):
    """One signal of one message: which frames hold it, and its raw value in them."""

    def __init__(self, source: Source, timeout: float | None, codes: FaultCodes) -> None:
        super().__init__(timeout)
        self.scale, self.offset = float(source.signal.scale), float(source.signal.offset)
        self.source = source
        self.field = Field(source.signal)
        self._codes = codes
        self._page = [(Field(switch), values) for switch, values in source.page]
        self.senders = j1939.Senders(source.message.can_id) if source.message.is_j1939 else None

    def is_in(self, data: bytes) -> bool:
        return not self._page or all(switch.read(data) in values for switch, values in self._page)

    def value_fault(self) -> Fault:
        return self._codes.fault(self.raw)

    def hold_from(self, frame: Frame, frame_fault: Fault) -> None:
        if frame_fault:
            if not self.senders or self.senders.admit(frame.can_id, frame_fault):
                self.invalidate(frame_fault)
        elif self.is_in(frame.data):
            raw = self.field.read(frame.data)
            if not self.senders or self.senders.admit(frame.can_id, self._codes.fault(raw)):
                self.hold(raw, frame.time)


class FrameSampler:
    """Each frame that holds the first term makes a sample. If it `saturates`, its range's ends are faults."""

    def __init__(self, binding: Binding, saturates: bool) -> None:
        self.operands = {
            name: CanOperand(source, binding.mapped.timeout, _fault_codes(binding, name, saturates))
            for name, source in binding.sources.items()
        }
        self.first = self.operands[binding.mapped.terms[0].signal]
        message, page = self.first.source.message, set(self.first.source.page)
        self._in_frame = [
            each
            for each in self.operands.values()
            if each.source.message is message and set(each.source.page) <= page
        ]
        self.held = [each for each in self.operands.values() if each not in self._in_frame]
        self._formula = Formula(binding.mapped, binding.to_si, self.operands, self.held)

    def sample(self, frame: Frame, frame_fault: Fault) -> Sample | None:
        """None if the frame is another page's or another sender's, or a held signal has not come yet."""
        first = self.first
        sample: Sample | None = None
        if frame_fault:
            sample = 0.0, frame_fault
        elif first.is_in(frame.data):
            for operand in self._in_frame:
                operand.raw = operand.field.read(frame.data)
            sample = self._formula.evaluate(frame.time)
        if sample and first.senders and not first.senders.admit(frame.can_id, sample[1]):
            return None
        return sample


def _fault_codes(binding: Binding, name: str, saturates: bool) -> FaultCodes:
    message, signal, _ = binding.sources[name]
    gains = {term.signal: abs(term.gain) for term in binding.mapped.terms}
    if name not in gains:
        return FaultCodes(signal, message.is_j1939)
    # The fine part of a sum sweeps its whole range within each coarse step.
    coarsest = max(abs(binding.sources[other].signal.scale) * gain for other, gain in gains.items())
    saturates = saturates and signals.span(signal) * gains[name] > 2 * coarsest
    return FaultCodes(signal, message.is_j1939, binding.mapped.invalid, saturates)
