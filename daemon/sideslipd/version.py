"""Which release is running, and which build of it."""

from importlib.util import find_spec

from sideslipd import __version__


def is_compiled() -> bool:
    return find_spec("sideslipd._observers__mypyc") is not None


def describe() -> str:
    return f"sideslipd {__version__} ({'compiled' if is_compiled() else 'plain'})"
