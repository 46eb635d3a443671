"""Writes one Python function for each input message, so that a frame costs only its own shifts and masks.

For a message with a counter, a checksum and a yaw rate, it writes:

    def decode(frame):
        time, channel, _, data, extended, fd, remote, error = frame
        if error or extended or channel != k0: return ()
        if remote or len(data) < 8 or fd: return reject(MALFORMED)
        if not k1(data): return reject(CHECKSUM)
        if (fault := k2((data[6]) & 15, time)) is not None: return reject(fault)
        readings = []
        raw0 = (data[4] | data[3] << 8) >> 4
        readings.append((k3, (raw0 * 0.0014 + -2.86), k4(raw0) or NONE))
        return readings

Only numbers go into that text. Every name and object from a user's file is passed in as a constant, k0 to kn.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

from cantools.database.can import Signal

from sideslipd.bus import signals
from sideslipd.bus.freshness import Held, counter_check
from sideslipd.bus.mapping import Condition, Formula, InputMessage, Source
from sideslipd.records import Fault, Frame, Reading, Sensor

Decode = Callable[[Frame], Sequence[Reading]]

FD_LENGTHS = (*range(9), 12, 16, 20, 24, 32, 48, 64)


def compile_messages(formulas: Sequence[Formula], fd: bool) -> dict[InputMessage, Decode]:
    functions: dict[InputMessage, _Function] = {}

    def function_for(message: InputMessage) -> "_Function":
        if message not in functions:
            functions[message] = _Function(message, fd)
        return functions[message]

    # A signal that does not come in the same frame as its sensor's first term is held until that arrives.
    held: list[dict[Source, Held]] = []
    for formula in formulas:
        first = formula.terms[0][0]
        held.append({})
        for source, _ in (*formula.terms, *formula.negative_when, *formula.valid_when):
            if source.message is not first.message or not set(source.page) <= set(first.page):
                held[-1][source] = function_for(source.message).hold(source, formula.timeout)
    for formula, its_held in zip(formulas, held, strict=True):
        function_for(formula.terms[0][0].message).emit(formula, its_held)
    return {message: function.compile() for message, function in functions.items()}


class _Function:
    def __init__(self, message: InputMessage, fd: bool) -> None:
        self._sensors: list[Sensor] = []
        self._held: list[Held] = []
        self._raws: dict[Signal, str] = {}
        self._constants: list[object] = []
        foreign = "error or not extended" if message.extended else "error or extended"
        if message.channel is not None:
            foreign += f" or channel != {self._constant(message.channel)}"
        padded = next((n for n in FD_LENGTHS if n >= message.length), message.length)
        wrong_fd = f"fd and len(data) > {padded}" if fd else "fd"
        self._lines = [
            "time, channel, _, data, extended, fd, remote, error = frame",
            f"if {foreign}: return ()",
            f"if remote or len(data) < {message.length} or {wrong_fd}: return reject(MALFORMED)",
        ]
        if message.verify:
            self._lines.append(f"if not {self._constant(message.verify)}(data): return reject(CHECKSUM)")
        if message.counter:
            check = f"{self._constant(counter_check())}({signals.raw_expression(message.counter)}, time)"
            self._lines.append(f"if (fault := {check}) is not None: return reject(fault)")
        self._lines.append("readings = []")

    def hold(self, source: Source, timeout: float | None) -> Held:
        held = Held(timeout)
        self._held.append(held)
        self._when(self._page(source), f"{self._constant(held.store)}({self._raw(source.signal)}, time)")
        return held

    def emit(self, formula: Formula, held: dict[Source, Held]) -> None:
        """Adds the lines that make one sensor's reading."""

        def raw(source: Source) -> str:
            return f"{self._constant(held[source])}.raw" if source in held else self._raw(source.signal)

        def holds(condition: Condition) -> str:
            return " and ".join(f"{raw(source)} in {self._constant(raws)}" for source, raws in condition)

        first = formula.terms[0][0]
        value = " + ".join(f"{raw(s)} * {s.signal.scale * weight}" for s, weight in formula.terms)
        offset = sum(source.signal.offset * weight for source, weight in formula.terms)
        if formula.equals:
            value = f"float({holds(((first, formula.equals),))})"
        elif formula.negative_when:
            sign = f"-1.0 if {holds(formula.negative_when)} else 1.0"
            value = f"({value} + {offset}) * ({sign}) + {formula.offset}"
        else:
            value += f" + {offset + formula.offset}"

        faults = [f"{self._constant(each.fault)}(time)" for each in held.values()]
        if formula.valid_when:
            faults.append(f"not ({holds(formula.valid_when)}) and NOT_AVAILABLE")
        for source, codes in _fault_codes(formula):
            if source.signal.is_float:
                faults.append(f"not isfinite({raw(source)}) and NOT_AVAILABLE")
            if codes:
                faults.append(f"{self._constant(codes.get)}({raw(source)})")

        self._sensors.append(formula.sensor)
        reading = f"{self._constant(formula.sensor)}, {value}, {' or '.join([*faults, 'NONE'])}"
        arrived = [f"{self._constant(each)}.arrived" for each in held.values()]
        self._when(self._page(first) + arrived, f"readings.append(({reading}))")

    def compile(self) -> Decode:
        namespace: dict[str, Any] = {
            **Fault.__members__,
            **{f"k{n}": constant for n, constant in enumerate(self._constants)},
            "reject": self._reject,
            "as_float": signals.as_float,
            "isfinite": math.isfinite,
            "inf": math.inf,  # as an overflowing scale is written
            "nan": math.nan,
        }
        exec("\n    ".join(["def decode(frame):", *self._lines, "return readings"]), namespace)
        decode: Decode = namespace["decode"]
        return decode

    def _reject(self, fault: Fault) -> Sequence[Reading]:
        """Discards a frame. With Fault.NONE, nothing is blamed for it."""
        if fault is Fault.NONE:
            return ()
        for held in self._held:
            held.spoil(fault)
        return [(sensor, 0.0, fault) for sensor in self._sensors]

    def _constant(self, value: object) -> str:
        self._constants.append(value)
        return f"k{len(self._constants) - 1}"

    def _raw(self, signal: Signal) -> str:
        if signal not in self._raws:
            self._raws[signal] = f"raw{len(self._raws)}"
            self._lines.append(f"{self._raws[signal]} = {signals.raw_expression(signal)}")
        return self._raws[signal]

    def _page(self, source: Source) -> list[str]:
        return [f"{self._raw(switch)} in {self._constant(values)}" for switch, values in source.page]

    def _when(self, conditions: list[str], statement: str) -> None:
        self._lines.append(f"if {' and '.join(conditions)}: {statement}" if conditions else statement)


def _fault_codes(formula: Formula) -> list[tuple[Source, dict[float, Fault]]]:
    """The raw values of each term and sign bit that spoil a sample."""
    coarsest = max(abs(source.signal.scale * weight) for source, weight in formula.terms)
    codes = []
    for source, weight in formula.terms:
        # A gear has no rail. Nor has the fine part of a sum, which sweeps its range within each coarse step.
        sweeps = formula.sensor is Sensor.REVERSE or signals.span(source.signal) * abs(weight) <= 2 * coarsest
        rails = {} if sweeps else signals.rails(source.signal)
        codes.append((source, rails | signals.invalid_codes(source.signal)))
    return codes + [(source, signals.invalid_codes(source.signal)) for source, _ in formula.negative_when]
