"""A car's CAN database: a DBC, faults and all, or any other format that cantools reads."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from cantools.database import load_string
from cantools.database.can import Database as CantoolsDatabase
from cantools.database.can import Message, Signal

from sideslipd.bus import j1939
from sideslipd.bus.dbc.scan import Flaw, MessageText, Scan, alias
from sideslipd.bus.signals import is_readable
from sideslipd.config.values import suggest
from sideslipd.errors import ConfigError
from sideslipd.text import read_text

MAX_BYTES = {"dbc": 20_000_000, "sym": 20_000_000, "kcd": 20_000_000, "arxml": 200_000_000}
MAX_LINES_LISTED = 5
MAX_REASON = 200  # characters of cantools' own message


@dataclass(frozen=True, slots=True, eq=False)
class Definition:
    """One message, parsed."""

    path: Path
    line: int | None  # only a DBC has lines
    message: Message
    signals: dict[str, Signal]  # the usable ones
    flaws: dict[str, Flaw]  # the others, by name
    id_mask: int | None  # J1939: the bits that a frame's ID must share with the DBC's

    @property
    def is_j1939(self) -> bool:
        return self.id_mask is not None


class Database:
    """Knows every message's name and ID at once, and parses a message only when it is asked for."""

    def __init__(self, path: Path) -> None:
        self.path = path
        suffix = path.suffix.lower().removeprefix(".")
        file_format = suffix if suffix in MAX_BYTES else "dbc"
        text = read_text(path, f"{file_format.upper()} file", MAX_BYTES[file_format])
        self.ids: dict[tuple[int, bool], str] = {}
        self.flawed_lines: list[int] = []
        self.j1939_ids: set[int] = set()
        self._messages: dict[str, list[MessageText | Message]] = {}
        self._parsed: dict[int, Definition] = {}  # by the id() of its source
        if file_format == "dbc":
            scan = Scan(text)
            self.flawed_lines = sorted(scan.flawed_lines)
            for found in scan.messages:
                self._messages.setdefault(found.name, []).append(found)
                if found.flaw is None:
                    declared = scan.is_j1939 if found.is_j1939 is None else found.is_j1939
                    self._list(found.name, found.can_id, found.extended, declared)
        else:
            for message in _parse(text, file_format, str(path)):
                self._messages.setdefault(message.name, []).append(message)
                self._list(
                    message.name, message.frame_id, message.is_extended_frame, message.protocol == "j1939"
                )
        if not self.ids:
            raise ConfigError(f"{path} defines no CAN message. Give a .dbc, .arxml, .kcd or .sym file.")
        self.names = self._messages.keys()
        self._pgns = Counter(map(j1939.pgn, self.j1939_ids))

    @property
    def note(self) -> str | None:
        """One line on the faults that did no harm."""
        count = len(self.flawed_lines)
        if not count:
            return None
        lines = ", ".join(map(str, self.flawed_lines[:MAX_LINES_LISTED]))
        where = f"1 fault, on line {lines}" if count == 1 else f"{count} faults, on lines {lines}"
        return f"{self.path.name}: corrected or skipped {where}{' and others' * (count > MAX_LINES_LISTED)}"

    def definitions(self, name: str, signal: str = "") -> list[Definition]:
        """Each message of that name, or only those with that signal. Raises if one of them cannot be used."""
        sources = [s for s in self._messages.get(name, ()) if not signal or signal in _signal_names(s)]
        self._parsed |= {id(s): self._define(s) for s in sources if id(s) not in self._parsed}
        return [self._parsed[id(source)] for source in sources]

    def signal_names(self, name: str) -> list[str]:
        """Those of each message of that name, usable or not, without the cost of parsing it."""
        return [signal for source in self._messages.get(name, ()) for signal in _signal_names(source)]

    def _list(self, name: str, can_id: int, extended: bool, declared_j1939: bool) -> None:
        self.ids[can_id, extended] = name
        if extended and (declared_j1939 or j1939.pgn(can_id) in j1939.SENSOR_PGNS):
            self.j1939_ids.add(can_id)

    def _id_mask(self, message: Message) -> int | None:
        can_id = message.frame_id
        if not message.is_extended_frame or can_id not in self.j1939_ids:
            return None
        # The DBC's source address counts only where the sender gives the message its meaning.
        binding = j1939.is_proprietary(can_id) or self._pgns[j1939.pgn(can_id)] > 1
        return j1939.ONE_SENDER if binding and j1939.source(can_id) != j1939.NO_ADDRESS else j1939.ANY_SENDER

    def _define(self, source: MessageText | Message) -> Definition:
        if isinstance(source, Message):
            usable = {signal.name: signal for signal in source.signals if is_readable(signal, source.length)}
            impossible = Flaw(None, "its place, width or scale is impossible")
            flaws = {signal.name: impossible for signal in source.signals if signal.name not in usable}
            return Definition(self.path, None, source, usable, flaws, self._id_mask(source))
        if source.flaw:
            raise flaw_error(self.path, source.name, source.flaw)
        (message,) = _parse(source.excerpt(), "dbc", f"{self.path}:{source.line}: message {source.name}")
        message.name = source.name
        texts = {alias(short_name): text for short_name, text in source.signals.items()}
        flaws = {text.name: text.flaw for text in texts.values() if text.flaw}
        for signal in message.signals:
            text, switch = texts[signal.name], texts.get(signal.multiplexer_signal or "")
            signal.name, signal.multiplexer_signal = text.name, switch.name if switch else None
            if text.multiplexed and not (switch and signal.multiplexer_ids):
                flaws[text.name] = Flaw(text.line, "it is multiplexed, but by no usable multiplexer")
        signals = {signal.name: signal for signal in message.signals if signal.name not in flaws}
        return Definition(self.path, source.line, message, signals, flaws, self._id_mask(message))


def find_definition(databases: Sequence[Database], name: str, signal: str) -> Definition:
    """The message that NAME.SIGNAL means. Raises ValueError unless there is just one.

    A hand-made DBC may give one name to several messages, so the signal helps to choose.
    Raises ConfigError, with its line, if that signal is malformed.
    """
    found = [definition for database in databases for definition in database.definitions(name, signal)]
    if not (found and signal):
        require_message(databases, name)
        known = (each for database in databases for each in database.signal_names(name))
        raise ValueError(f"{name} has no signal {signal}. {suggest(signal, known)}")
    if len(found) > 1 and len(set(map(_layout, found))) > 1:
        places = " and ".join(
            f"{d.path}:{d.line}" if d.line else str(d.path) for d in found[:MAX_LINES_LISTED]
        )
        raise ValueError(f"{name}.{signal} has different definitions in {places}. Rename or remove one.")
    if signal in found[0].flaws:
        raise flaw_error(found[0].path, f"{name}.{signal}", found[0].flaws[signal])
    return found[0]


def require_message(databases: Sequence[Database], name: str) -> None:
    if not any(name in database.names for database in databases):
        files = " or ".join(database.path.name for database in databases)
        names = (known for database in databases for known in database.names)
        raise ValueError(f"there is no message {name} in {files}. {suggest(name, names)}")


def flaw_error(path: Path, name: str, flaw: Flaw) -> ConfigError:
    where = f"{path}:{flaw.line}" if flaw.line else path
    return ConfigError(f"{where}: {name} cannot be used: {flaw.problem}. Correct it there.")


def _signal_names(source: MessageText | Message) -> list[str]:
    return [s.name for s in (source.signals if isinstance(source, Message) else source.signals.values())]


def _layout(definition: Definition) -> object:
    """Equal for two definitions that decode alike."""
    message = definition.message
    fields = frozenset(
        (s.name, s.start, s.length, s.byte_order, s.is_signed, s.scale, s.offset, s.unit)
        for s in definition.signals.values()
    )
    return message.frame_id, message.is_extended_frame, message.length, fields


def _parse(text: str, file_format: str, where: str) -> list[Message]:
    try:
        database = load_string(text, file_format, strict=False)
    except Exception as error:  # cantools lets many kinds escape from a malformed file
        reason = " ".join(str(error).split())[:MAX_REASON] or type(error).__name__
        raise ConfigError(f"{where} cannot be read: {reason}. Correct it, or export it again.") from None
    assert isinstance(database, CantoolsDatabase)
    return list(database.messages)
