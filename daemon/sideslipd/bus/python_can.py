"""Takes frames from python-can, and keeps its mf4 extra out of a process that does not need it.

Where the extra is installed, `import can` imports it, and pandas with it: 45 MB and 0.5 s.
"""

import importlib
import sys
from typing import TYPE_CHECKING

from sideslipd.errors import InputError
from sideslipd.records import MICROS, Frame

if TYPE_CHECKING:
    import can


def from_message(message: "can.Message", channel: str, clock_offset: int = 0) -> Frame:
    time = round(message.timestamp * MICROS) - clock_offset
    flags = message.is_extended_id, message.is_fd, message.is_remote_frame, message.is_error_frame
    return Frame(time, channel, message.arbitration_id, bytes(message.data), *map(bool, flags))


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
