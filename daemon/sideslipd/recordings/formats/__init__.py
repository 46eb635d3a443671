"""One module for each format. `common` and `through_python_can` hold what several of them share."""

from importlib import import_module
from typing import Any

from sideslipd.bus.python_can import import_can_without_mf4

_BUILT_ON_PYTHON_CAN = ("blf", "mf4", "sqlite")


def load(name: str) -> Any:
    """A format's module. Some are slow to import, so none is imported before a file needs it."""
    if name in _BUILT_ON_PYTHON_CAN:
        import_can_without_mf4()
    return import_module(f"{__name__}.{name}")
