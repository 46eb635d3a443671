"""Text on its way to a terminal or the journal. It may quote a user's file, and so hold anything."""

import codecs
import io
import logging
import re
import sys
from contextlib import suppress

# Room for any path or message of ours. Of anything longer, the two ends are shown.
LONGEST_WORD, LONGEST_LINE, LONGEST_MESSAGE = 250, 1000, 8000  # characters

# For a stream whose encoding lacks them. Any other character is escaped as Python and YAML write it.
ASCII_SPELLINGS = {
    "°": "deg",
    "²": "^2",
    "·": ".",
    "±": "+/-",
    "×": "x",
    "−": "-",
    "≥": ">=",
    "≤": "<=",
    "µ": "u",
    "σ": "sd",
    "…": "...",
    "→": "->",
    "█": "#",
    "│": "|",
}

_LONG_WORD = re.compile(rf"\S{{{LONGEST_WORD + 1},}}")


def printable(text: str) -> str:
    """One line of bounded length, with its control characters escaped as Python writes them."""
    short = _LONG_WORD.sub(lambda word: _shorten(word[0], LONGEST_WORD), text)
    return _escape(_shorten(short, LONGEST_LINE))


def printable_lines(text: str) -> str:
    return _shorten("\n".join(map(printable, text.split("\n"))), LONGEST_MESSAGE)


def escaped_lines(text: str) -> str:
    """For a result that may go to a file, where a shortened path or a missing line would spoil it."""
    return "\n".join(map(_escape, text.split("\n")))


def words(name: str) -> str:
    """An enum member's name as text."""
    return name.lower().replace("_", " ")


def warn(message: str) -> None:
    """Every error and warning of a command goes this way. The work goes on if nobody reads them."""
    with suppress(OSError):
        print(f"sideslipd: {printable_lines(message)}", file=sys.stderr)


def prepare_streams() -> None:
    """Lets an ASCII terminal or a Windows code page take any text, and escapes the libraries' warnings."""
    codecs.register_error("spell_out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell_out")
    if logging.lastResort:  # which prints them, where nothing else is set up to
        logging.lastResort.setFormatter(PrintableFormatter())


class PrintableFormatter(logging.Formatter):
    """For the service's events, and for what the libraries log."""

    def format(self, record: logging.LogRecord) -> str:
        return printable_lines(super().format(record))


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    char = error.object[error.start]
    return ASCII_SPELLINGS.get(char, ascii(char)[1:-1]), error.start + 1


def _escape(text: str) -> str:
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def _shorten(text: str, limit: int) -> str:
    end = limit // 4
    return text if len(text) <= limit else f"{text[:end]}...{text[-end:]}"
