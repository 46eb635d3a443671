"""Keeps the mf4 extra out of a process that does not need it.

Where the extra is installed, `import can` imports it, and pandas with it: 45 MB and 0.5 s.
"""

import importlib
import sys

from sideslipd.errors import InputError


def import_can_without_mf4() -> None:
    """Call it before anything imports python-can or cantools."""
    if "can" not in sys.modules and "asammdf" not in sys.modules:
        sys.modules["asammdf"] = None  # type: ignore[assignment]  # which makes its import fail
        importlib.import_module("can")
        del sys.modules["asammdf"]


def enable_mf4(name: str) -> None:
    """Gives python-can its MF4 support after all, for the file called `name`."""
    mf4 = importlib.import_module("can.io.mf4")
    if not (mf4.asammdf or importlib.reload(mf4).asammdf):
        raise InputError(f"{name}: MF4 needs an extra. Run: pip install 'sideslipd[mf4]'")
