"""Writes the decoder as one Python function, so that a frame costs only a few table look-ups.

For a message of four bytes with a checksum, a counter and a yaw rate, it writes:

    def decode(frame):
        time, channel, can_id, data, extended, fd, remote, error = frame
        if can_id == 254 and not (error or extended or channel != k1):
            if remote or fd: return k0(MALFORMED)
            try: b0, b1, b2, b3, = data
            except ValueError:
                if len(data) < 4 or fd and len(data) > 4: return k0(MALFORMED)
                b0, b1, b2, b3, = data = data[:4]
            if k2[b0] ^ k3[b1] ^ k4[b2] ^ k5[b3]: return k0(CHECKSUM)
            raw0 = k6[b2]
            if raw0 == k7.count: return k0(k7.repeat(time))
            k7.count, k7.time_before, k7.time = raw0, k7.time, time
            raw1 = k8[b1] + k9[b0]
            return ((k11, raw1 * 0.01 + -20.48, k10(raw1) or NONE if raw1 <= 0 or raw1 >= 4095 else NONE), )
        return ()

Only numbers go into that text. Every name and object from a user's file is passed in as a constant, k0 to kn.
"""

import itertools
import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

from cantools.database.can import Signal

from sideslipd.bus import signals
from sideslipd.bus.checksums import tabulate
from sideslipd.bus.freshness import Counter, Held
from sideslipd.bus.mapping import Condition, Formula, InputMessage, Source
from sideslipd.records import Fault, Frame, Reading, Sensor

Decode = Callable[[Frame], Sequence[Reading]]

FD_LENGTHS = (*range(9), 12, 16, 20, 24, 32, 48, 64)


def compile_decoder(formulas: Sequence[Formula], fd: bool) -> Decode:
    constants: list[object] = []
    messages = dict.fromkeys(source.message for formula in formulas for source in formula.sources)
    branches = {message: _Branch(message, fd, constants) for message in messages}

    # A signal that does not come in the same frame as its sensor's first term is held until that arrives.
    held: list[dict[Source, Held]] = []
    for formula in formulas:
        first = formula.terms[0][0]
        held.append({})
        for source in formula.sources:
            if source.message is not first.message or not set(source.page) <= set(first.page):
                held[-1][source] = branches[source.message].hold(source, formula.timeout)
    for formula, its_held in zip(formulas, held, strict=True):
        branches[formula.terms[0][0].message].emit(formula, its_held)
    return _link(branches, constants)


def _link(branches: Mapping[InputMessage, "_Branch"], constants: Sequence[object]) -> Decode:
    firsts = {message.can_id: message for message in branches}.values()
    lines = [
        "def decode(frame):",
        "time, channel, can_id, data, extended, fd, remote, error = frame",
        *(branches[message].text() for message in firsts),
        "return ()",
    ]
    namespace: dict[str, Any] = {
        **Fault.__members__,
        **{f"k{n}": constant for n, constant in enumerate(constants)},
        "as_float": signals.as_float,
        "isfinite": math.isfinite,
        "inf": math.inf,
        "nan": math.nan,  # as an overflowing scale may be written
    }
    exec("\n    ".join(lines), namespace)
    decode: Decode = namespace["decode"]
    # A branch returns, so a second message on the same ID needs a function of its own.
    if others := {message: branch for message, branch in branches.items() if message not in firsts}:
        decode_others = _link(others, constants)
        return lambda frame: (*decode(frame), *decode_others(frame))
    return decode


class _Branch:
    """The lines for one message."""

    def __init__(self, message: InputMessage, fd: bool, constants: list[object]) -> None:
        self._sensors: list[Sensor] = []
        self._held: list[Held] = []
        self._raws: dict[Signal, str] = {}
        self._constants = constants
        self._readings: list[str] = []
        length, reject = message.length, self._constant(self._reject)
        foreign = "error or not extended" if message.extended else "error or extended"
        if message.channel is not None:
            foreign += f" or channel != {self._constant(message.channel)}"
        padded = next((n for n in FD_LENGTHS if n >= length), length)
        names = " ".join(f"b{index}," for index in range(length))
        self._lines = [
            f"if can_id == {message.can_id} and not ({foreign}):",
            f"if {'remote' if fd else 'remote or fd'}: return {reject}(MALFORMED)",
            f"try: {names} = data",
            "except ValueError:",
            f"    if len(data) < {length} or fd and len(data) > {padded}: return {reject}(MALFORMED)",
            f"    {names} = data = data[:{length}]",
        ]
        if message.syndrome:
            if message.is_crc8:
                wrong = " ^ ".join(self._look_ups(dict(enumerate(tabulate(message.syndrome, length)))))
            else:
                wrong = f"{self._constant(message.syndrome)}(data)"
            self._lines.append(f"if {wrong}: return {reject}(CHECKSUM)")
        if message.counter:
            count, last = self._raw(message.counter), self._constant(Counter())
            self._lines += [
                f"if {count} == {last}.count: return {reject}({last}.repeat(time))",
                f"{last}.count, {last}.time_before, {last}.time = {count}, {last}.time, time",
            ]

    def hold(self, source: Source, timeout: float | None) -> Held:
        held = Held(timeout)
        self._held.append(held)
        store = f"{self._constant(held.store)}({self._raw(source.signal)}, time)"
        self._lines.append(f"if {' and '.join(self._page(source)) or True}: {store}")
        return held

    def emit(self, formula: Formula, held: dict[Source, Held]) -> None:
        """Adds the lines that make one sensor's reading."""

        def raw(source: Source) -> str:
            return f"{self._constant(held[source])}.raw" if source in held else self._raw(source.signal)

        def holds(condition: Condition) -> str:
            return " and ".join(self._among(raw(source), raws) for source, raws in condition)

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
        suspect = ["True"] if held else []  # quick tests that spare an ordinary sample the search for a fault
        if formula.valid_when:
            suspect.append(f"not ({holds(formula.valid_when)})")
            faults.append(f"{suspect[-1]} and NOT_AVAILABLE")
        for source, codes in _fault_codes(formula):
            if source.signal.is_float:
                suspect.append(f"not isfinite({raw(source)})")
                faults.append(f"{suspect[-1]} and NOT_AVAILABLE")
            if codes:
                low, high = _longest_gap(codes)
                suspect.append(f"{raw(source)} <= {low} or {raw(source)} >= {high}")
                faults.append(f"{self._constant(codes.get)}({raw(source)})")
        fault = f"{' or '.join(faults)} or NONE if {' or '.join(suspect)} else NONE" if faults else "NONE"

        self._sensors.append(formula.sensor)
        reading = f"({self._constant(formula.sensor)}, {value}, {fault})"
        if due := self._page(first) + [f"{self._constant(each)}.arrived" for each in held.values()]:
            reading = f"*([{reading}] if {' and '.join(due)} else ())"
        self._readings.append(reading)

    def text(self) -> str:
        result = f"return ({''.join(f'{reading}, ' for reading in self._readings)})"
        return "\n        ".join([*self._lines, result])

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
            total = " + ".join(self._look_ups(signals.byte_tables(signal)))
            value = f"as_float({total}, {signal.length})" if signal.is_float else total
            self._lines.append(f"{self._raws[signal]} = {value}")
        return self._raws[signal]

    def _page(self, source: Source) -> list[str]:
        return [self._among(self._raw(switch), values) for switch, values in source.page]

    def _among(self, raw: str, values: Collection[float]) -> str:
        if len(values) == 1:
            return f"{raw} == {float(*values)}"
        return f"{raw} in {self._constant(values)}"

    def _look_ups(self, tables: Mapping[int, Sequence[float]]) -> list[str]:
        return [f"{self._constant(table)}[b{index}]" for index, table in tables.items()]


def _longest_gap(codes: Iterable[float]) -> tuple[float, float]:
    """Two values with no code between them, and as a rule every ordinary value."""
    ends = sorted(float(code) if float(code) == code else code for code in codes)  # floats compare faster
    gaps = [(-math.inf, ends[0]), *itertools.pairwise(ends)]
    return max(gaps, key=lambda gap: gap[1] - max(gap[0], min(ends[0], 0)))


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
