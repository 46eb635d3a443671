"""A car's CAN database: a DBC, faults and all, or any other format that cantools reads."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from cantools.database import load_string
from cantools.database.can import Database as CantoolsDatabase
from cantools.database.can import Message, Signal

from sideslipd.bus.dbc_scan import PREFIX, Flaw, MessageText, Scan
from sideslipd.bus.signals import is_readable
from sideslipd.errors import ConfigError
from sideslipd.text import read_text

MAX_BYTES = {"dbc": 20_000_000, "sym": 20_000_000, "kcd": 20_000_000, "arxml": 200_000_000}
MAX_LINES_LISTED = 5
MAX_REASON = 200  # characters of cantools' own message


@dataclass(frozen=True, slots=True)
class Definition:
    """One message, parsed."""

    path: Path
    line: int | None  # only a DBC has lines
    message: Message
    signals: dict[str, Signal]  # the sound ones
    flaws: dict[str, Flaw]  # the others, by name


class Database:
    """Knows every message's name and ID at once, and parses a message only when it is asked for."""

    def __init__(self, path: Path) -> None:
        self.path = path
        suffix = path.suffix.lower().removeprefix(".")
        file_format = suffix if suffix in MAX_BYTES else "dbc"
        text = read_text(path, f"{file_format.upper()} file", MAX_BYTES[file_format])
        self.ids: dict[tuple[int, bool], str] = {}
        self.flawed_lines: list[int] = []
        self._messages: dict[str, list[MessageText | Message]] = {}
        if file_format == "dbc":
            scan = Scan(text)
            self.flawed_lines = sorted(scan.flawed_lines)
            for found in scan.messages:
                self._messages.setdefault(found.name, []).append(found)
                if found.flaw is None:
                    self.ids[found.can_id, found.extended] = found.name
        else:
            for message in _parse(text, file_format, str(path)):
                self._messages.setdefault(message.name, []).append(message)
                self.ids[message.frame_id, message.is_extended_frame] = message.name
        if not self.ids:
            raise ConfigError(f"{path} defines no CAN message. Give a .dbc, .arxml, .kcd or .sym file.")
        self.names = self._messages.keys()

    @property
    def note(self) -> str | None:
        """One line on the faults that did no harm."""
        count = len(self.flawed_lines)
        if not count:
            return None
        lines = ", ".join(map(str, self.flawed_lines[:MAX_LINES_LISTED]))
        where = f"1 fault, on line {lines}" if count == 1 else f"{count} faults, on lines {lines}"
        return f"{self.path.name}: mended or passed over {where}{' and others' * (count > MAX_LINES_LISTED)}"

    def definitions(self, name: str) -> list[Definition]:
        """Each message of that name. Raises if one of them cannot be used."""
        return [self._define(message) for message in self._messages.get(name, ())]

    def sound_definitions(self) -> Iterator[Definition]:
        """Each message that a config could name."""
        for first, *namesakes in self._messages.values():
            try:
                yield from [] if namesakes else [self._define(first)]
            except ConfigError:
                continue

    def _define(self, source: MessageText | Message) -> Definition:
        if isinstance(source, Message):
            sound = {signal.name: signal for signal in source.signals if is_readable(signal, source.length)}
            misfit = Flaw(None, "its place, width or scale is impossible")
            flaws = {signal.name: misfit for signal in source.signals if signal.name not in sound}
            return Definition(self.path, None, source, sound, flaws)
        if source.flaw:
            raise flaw_error(self.path, source.name, source.flaw)
        (message,) = _parse(source.excerpt(), "dbc", f"{self.path}:{source.line}: message {source.name}")
        message.name = source.name
        texts = {PREFIX + short_name: text for short_name, text in source.signals.items()}
        flaws = {text.name: text.flaw for text in texts.values() if text.flaw}
        for signal in message.signals:
            text, switch = texts[signal.name], texts.get(signal.multiplexer_signal or "")
            signal.name, signal.multiplexer_signal = text.name, switch.name if switch else None
            if text.multiplexed and not (switch and signal.multiplexer_ids):
                flaws[text.name] = Flaw(text.line, "it is multiplexed, but by no sound multiplexer")
        signals = {signal.name: signal for signal in message.signals if signal.name not in flaws}
        return Definition(self.path, source.line, message, signals, flaws)


def flaw_error(path: Path, name: str, flaw: Flaw) -> ConfigError:
    where = f"{path}:{flaw.line}" if flaw.line else path
    return ConfigError(f"{where}: {name} cannot be used: {flaw.problem}. Correct it there.")


def _parse(text: str, file_format: str, where: str) -> list[Message]:
    try:
        database = load_string(text, file_format, strict=False)
    except Exception as error:  # cantools lets many kinds escape from a malformed file
        reason = " ".join(str(error).split())[:MAX_REASON] or type(error).__name__
        raise ConfigError(f"{where} cannot be read: {reason}. Correct it, or export it again.") from None
    assert isinstance(database, CantoolsDatabase)
    return list(database.messages)
