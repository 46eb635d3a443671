"""Text on its way to a terminal or the journal. It may quote a user's file, and so hold anything."""

import logging
import re
import sys

# Room for any path or message of ours. Of anything longer, the two ends are shown.
LONGEST_WORD, LONGEST_LINE, LONGEST_MESSAGE = 250, 1000, 8000  # characters

_LONG_WORD = re.compile(rf"\S{{{LONGEST_WORD + 1},}}")


def printable(text: str) -> str:
    """One line of bounded length, with its control characters escaped as Python writes them."""
    words = _LONG_WORD.sub(lambda word: _shorten(word[0], LONGEST_WORD), text)
    return _escape(_shorten(words, LONGEST_LINE))


def printable_lines(text: str) -> str:
    return _shorten("\n".join(map(printable, text.split("\n"))), LONGEST_MESSAGE)


def escaped_lines(text: str) -> str:
    """For a result that may go to a file, where a shortened path or a missing line would spoil it."""
    return "\n".join(map(_escape, text.split("\n")))


def warn(message: str) -> None:
    """Every error and warning of a command goes this way."""
    print(f"sideslipd: {printable_lines(message)}", file=sys.stderr)


class PrintableFormatter(logging.Formatter):
    """For the service's events, and for what the libraries log."""

    def format(self, record: logging.LogRecord) -> str:
        return printable_lines(super().format(record))


def escape_library_warnings() -> None:
    if logging.lastResort:  # which prints them, where nothing else is set up to
        logging.lastResort.setFormatter(PrintableFormatter())


def _escape(text: str) -> str:
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def _shorten(text: str, limit: int) -> str:
    end = limit // 4
    return text if len(text) <= limit else f"{text[:end]}...{text[-end:]}"
