"""Splits a DBC into its messages, correcting the errors that have one reading and skipping the rest.

cantools refuses a third of the public DBC files for a fault in some part that nobody needs, and takes seconds
over a large one. So it is handed one clean message at a time, and only those in use.
"""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from sideslipd.bus.frame_format import EXTENDED_FLAG, FD_LENGTHS, ID_MASK, LAST_STANDARD_ID

MAX_LENGTH = FD_LENGTHS[-1]  # bytes
MAX_MULTIPLEXER_VALUES = 4096  # for one signal: cantools lists each of them
MAX_SIGNALS = 4096  # in one message: cantools takes a time in the square of the multiplexed ones
MAX_ON_ONE_ID = 64  # messages: each value table of that ID is looked for in them all
J1939_FRAME_FORMAT = 3  # in Vector's list for VFrameFormat

_INT = r"\d{1,20}"
_NUMBER = r"\s*([-+]?(?:\d{1,400}+\.?\d*+|\.\d++)(?:[eE][-+]?\d+)?)\s*"
_CHOICE = rf'\s*+(-?{_INT})\s*+"((?:\\"(?![\s;])|[^"\n])*+)"'
_STATEMENT = re.compile(
    r'CM_\s[^"\n]{0,300}+\s*+"(?:[^"\\]|\\[\s\S])*+"\s*+;'  # only these two may span lines
    rf"|VAL_(?:TABLE_|[ \t]+\d+)?[ \t]+\w++(?:{_CHOICE})*+(?:\s*+;|[ \t]*+$)"
    r"|\S.*",
    re.MULTILINE,
)
_MESSAGE = re.compile(rf"BO_\s+({_INT})\s+(\w+)\s*:\s*({_INT})\b")
_SIGNAL = re.compile(
    rf"SG_\s+(\w++)\s*+(M|m|m{_INT}M?)?\s*:\s*({_INT})\s*\|\s*({_INT})\s*@\s*([01])\s*([-+])\s*"
    rf'\({_NUMBER},{_NUMBER}\)\s*\[([^\]]*)\]\s*"([^"]*)"'
)
# What follows a signal's name in each statement that adds to it.
_ADDITIONS = {
    "VAL_": re.compile(rf"(?:{_CHOICE})*+\s*+;?\s*"),
    "SIG_VALTYPE_": re.compile(r"\s*+:?\s*+([012])\s*+;?\s*"),
    "SG_MUL_VAL_": re.compile(rf"\s+(\w++)((?:[\s,]++{_INT}\s*-\s*{_INT})++)\s*+;?\s*"),
}
_LONG_NAME = re.compile(
    rf'BA_\s+"System(?:Message|Signal)LongSymbol"\s+(?:BO_|SG_)\s+({_INT})\s+(\w*)\s*"(\w+)"'
)
_RANGE = re.compile(rf"{_NUMBER}\|{_NUMBER}")
_ALL_J1939 = re.compile(r'BA_(?:DEF_DEF_)?\s+"(?:ProtocolType|VFrameFormat)"\s+"J1939')
_FRAME_FORMAT = re.compile(rf'BA_\s+"VFrameFormat"\s+BO_\s+({_INT})\s+({_INT})')
_COMMENT = re.compile(r'CM_\s*(?:(?:BO_\s+\d+|SG_\s+\d+\s+\w+|(?:BU_|EV_)\s+\w+)\s*)?".*"\s*;', re.DOTALL)
_IGNORED = re.compile(
    r"//|VERSION|FILTER|[A-Z_]+_(?:\b|DATA)|[\w\s,]+$"
)  # other keywords, and lists of nodes
_UNQUOTE = str.maketrans("", "", '\\"')


class Flaw(NamedTuple):
    line: int | None  # only a DBC has lines
    problem: str


@dataclass(slots=True)
class SignalText:
    name: str
    line: int
    statement: str = ""
    bits: int = 0
    multiplexed: bool = False
    additions: dict[str, str] = field(default_factory=dict)  # by keyword
    flaw: Flaw | None = None


@dataclass(slots=True)
class MessageText:
    name: str
    line: int
    can_id: int = 0
    extended: bool = False
    length: int = 0
    is_j1939: bool | None = None  # None: as the whole file
    signals: dict[str, SignalText] = field(default_factory=dict)  # by their short names
    flaw: Flaw | None = None

    def excerpt(self) -> str:
        """A DBC of this message alone, without its flawed signals."""
        number = self.can_id | (EXTENDED_FLAG if self.extended else 0)
        usable = {name: signal for name, signal in self.signals.items() if signal.flaw is None}
        lines = [f"BO_ {number} {alias(self.name)}: {self.length} X"]
        lines += [signal.statement for signal in usable.values()]
        for name, signal in usable.items():
            lines += [f"{word} {number} {alias(name)} {rest};" for word, rest in signal.additions.items()]
        return "\n".join(lines)


class Scan:
    """`messages` are in the file's order. `flawed_lines` has every fault, corrected or not."""

    def __init__(self, text: str) -> None:
        self.messages: list[MessageText] = []
        self.flawed_lines: set[int] = set()
        self.is_j1939 = False
        self._by_id: dict[tuple[int, bool], list[MessageText]] = {}
        self._current = MessageText("", 0)  # takes the signals that belong to no message
        self._line, position = 1, 0
        for match in _STATEMENT.finditer(text):
            self._line += text.count("\n", position, match.start())
            position = match.start()
            self._read(match[0])

    def _read(self, statement: str) -> None:
        keyword, *words = statement.split(maxsplit=3)
        if keyword == "SG_":
            self._signal(statement)
        elif keyword == "BO_":
            self._message(statement)
        elif keyword in _ADDITIONS and len(words) > 1 and re.fullmatch(_INT, words[0]):
            self._addition(keyword, int(words[0]), statement.split(maxsplit=2)[2])
        elif long_name := _LONG_NAME.match(statement):
            for message in self._by_id.get(_identifier(int(long_name[1])), ()):
                if named := message.signals.get(long_name[2]) if long_name[2] else message:
                    named.name = long_name[3]
        elif _ALL_J1939.match(statement):
            self.is_j1939 = True
        elif frame_format := _FRAME_FORMAT.match(statement):
            for message in self._by_id.get(_identifier(int(frame_format[1])), ()):
                message.is_j1939 = int(frame_format[2]) == J1939_FRAME_FORMAT
        elif keyword == "CM_" and words:
            if not _COMMENT.fullmatch(statement):
                self._flaw("a malformed comment")
        elif re.match(r"\S+\s+\d+\s+\w+\s*:\s*\d", statement):  # a misspelt BO_ still ends the last message
            self._message(statement)
        elif not _IGNORED.match(statement):
            self._flaw("not a DBC statement")

    def _flaw(self, problem: str) -> Flaw:
        self.flawed_lines.add(self._line)
        return Flaw(self._line, problem)

    def _message(self, statement: str) -> None:
        header = _MESSAGE.match(statement)
        if header is None:
            name = re.match(r"\S+\s+\S+\s+(\w+)", statement)
            flaw = self._flaw("its header should read `BO_ ID NAME: LENGTH SENDER`, with a decimal ID")
            self._current = MessageText(name[1] if name else "", self._line, length=MAX_LENGTH, flaw=flaw)
            self.messages += [self._current] if name else []
            return
        number = int(header[1])
        can_id, extended = _identifier(number)
        message = self._current = MessageText(header[2], self._line, can_id, extended, int(header[3]))
        if message.name == "VECTOR__INDEPENDENT_SIG_MSG":  # CANdb++ parks unused signals here
            message.length = MAX_LENGTH
            return
        if can_id > ID_MASK:
            message.flaw = self._flaw(f"its ID {number} has more than 29 bits")
        elif message.length > MAX_LENGTH:
            message.flaw = self._flaw(f"its {message.length} bytes do not fit in one frame")
        elif extended and not number & EXTENDED_FLAG:
            self._flaw("a 29-bit ID without its flag")
        self.messages.append(message)
        sharers = self._by_id.setdefault((can_id, extended), [])
        if len(sharers) < MAX_ON_ONE_ID:
            sharers.append(message)
        else:
            message.flaw = self._flaw(f"over {MAX_ON_ONE_ID} messages have its ID")

    def _signal(self, statement: str) -> None:
        signals, parts = self._current.signals, _SIGNAL.match(statement)
        name = re.split(r"[\s:]+", f"{statement} ", maxsplit=2)[1]
        if name in signals:
            signals[name].flaw = self._flaw(f"it is defined on line {signals[name].line} as well")
            return
        signal = signals[name] = SignalText(name, self._line)
        if len(signals) > MAX_SIGNALS:
            signal.flaw = self._flaw(f"its message has {MAX_SIGNALS} signals before it")
            return
        if parts is None:
            signal.flaw = self._flaw('it should read `SG_ NAME : 0|8@1+ (SCALE,OFFSET) [MIN|MAX] "UNIT"`')
            return
        _, marker, start, bits, order, sign, scale, offset, limits, unit = parts.groups("")
        signal.bits, signal.multiplexed = int(bits), marker[1:2].isdigit()
        first = int(start) if order == "1" else int(start) ^ 7  # big-endian bits run downwards in each byte
        if not 0 < signal.bits <= 8 * self._current.length - first:
            signal.flaw = self._flaw(f"it does not fit in the message's {self._current.length} bytes")
        elif float(scale) == 0 or not math.isfinite(float(scale) + float(offset)):
            signal.flaw = self._flaw(f"its scale and offset ({scale},{offset}) give no value")
        marker = "M" if marker == "m" else marker
        unit = unit.replace("\\", "/")
        signal.statement = (
            f"SG_ {alias(name)} {marker} : {start}|{bits}@{order}{sign} "
            f'({float(scale)},{float(offset)}) [{_limits(limits)}] "{unit}" X'
        )

    def _addition(self, keyword: str, number: int, text: str) -> None:
        name = re.split(r'[\s:;"]', text, maxsplit=1)[0]
        owners = self._by_id.get(_identifier(number), ())
        signals = [message.signals[name] for message in owners if name in message.signals]
        parts = _ADDITIONS[keyword].fullmatch(text, len(name))
        if not signals or not text.rstrip().endswith(";"):
            self._flaw("no such signal, or no semicolon")
        for signal in signals:
            if parts is None:
                signal.flaw = self._flaw(f"its {keyword} statement is malformed")
            elif keyword == "VAL_":
                choices = re.findall(_CHOICE, parts[0])
                clean = "".join(f' {value} "{label.translate(_UNQUOTE)}"' for value, label in choices)
                signal.additions[keyword] = signal.additions.get(keyword, "") + clean
            elif keyword == "SIG_VALTYPE_":
                signal.additions[keyword] = f": {parts[1]}"
                if parts[1] != "0" and signal.bits not in (32, 64):
                    signal.flaw = self._flaw(f"a float has 32 or 64 bits, not {signal.bits}")
            else:
                ranges = re.findall(r"(\d+)\s*-\s*(\d+)", parts[2])
                signal.additions[keyword] = f"{alias(parts[1])} {', '.join(map('-'.join, ranges))}"
                if sum(abs(int(high) - int(low)) + 1 for low, high in ranges) > MAX_MULTIPLEXER_VALUES:
                    signal.flaw = self._flaw(f"it has over {MAX_MULTIPLEXER_VALUES} multiplexer values")


def alias(name: str) -> str:
    """The name that cantools is given, for it reads none that starts with a digit or is not ASCII."""
    return f"_{name}" if name.isascii() else f"x{name.encode().hex()}"


def _limits(text: str) -> str:
    """A range that cannot be read is no range."""
    parts = _RANGE.fullmatch(text)
    low, high = map(float, parts.groups()) if parts else (0, 0)
    return f"{low}|{high}" if -math.inf < low < high < math.inf else "0|0"


def _identifier(number: int) -> tuple[int, bool]:
    """An ID too large for 11 bits is extended, whether or not it carries the flag."""
    return number & ~EXTENDED_FLAG, number > LAST_STANDARD_ID
