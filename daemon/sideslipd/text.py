"""Text files as editors and spreadsheets save them."""

import codecs
import re
from pathlib import Path

from sideslipd.errors import ConfigError, InputError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SNIFFED_BYTES = 200
_NOT_UTF8 = re.compile("[\udc80-\udcff]+")  # the bytes that "surrogateescape" set aside


def sniff_encoding(head: bytes) -> str:
    """The codec of a file that starts with `head`. It drops any byte-order mark."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # UTF-16 with no mark: Latin text has a zero in every other byte.
    even, odd = head[0:_SNIFFED_BYTES:2], head[1:_SNIFFED_BYTES:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)  # `head` may end inside a character
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def decode_text(raw: bytes, name: str) -> str:
    """The text of the file called `name`, with Unix line ends."""
    encoding = sniff_encoding(raw[:_SNIFFED_BYTES])
    if encoding.startswith(("utf-16", "utf-32")):
        text = raw.decode(encoding, "replace")
    else:  # A file that several tools have edited may mix UTF-8 with the Windows code page.
        text = _NOT_UTF8.sub(_as_windows, raw.decode("utf-8-sig", "surrogateescape"))
    text = text.lstrip("\ufeff").rstrip("\0\x1a")  # padding after a power cut; DOS's end of file
    if "\0" in text:
        raise InputError(f"{name} is not a text file. Unpack it, or save it as plain text.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, what: str, max_bytes: int) -> str:
    """Reads a config or a database whole. `what` names its kind in a message."""
    try:
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise ConfigError(f"cannot read the {what} {path}: {error.strerror}. Check the path.") from None
    except UnicodeEncodeError:
        raise ConfigError(f"cannot name the {what} {path} in this locale. Set LC_ALL=C.UTF-8.") from None
    if len(raw) > max_bytes:
        raise ConfigError(
            f"{path} is over the {max_bytes // 1000:,} kB limit for a {what}. Is it the right file?"
        )
    try:
        return decode_text(raw, str(path))
    except InputError as error:
        raise ConfigError(str(error)) from None


def _as_windows(match: re.Match[str]) -> str:
    return match[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")
