"""Sideslip, tire forces, wheel loads and rollover warnings from a car's own CAN sensors.

To consume the daemon's frames, feed them to a `Reader`, and ask it for an `Estimate`. To run the estimator
itself, give a whole drive to `replay`, or step an `Estimator`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sideslipd.errors import ConfigError, InputError, SideslipdError
    from sideslipd.reader import Reader, Verdict
    from sideslipd.records import (
        Estimate,
        Fault,
        Learning,
        LinkFault,
        Quality,
        RolloverLevel,
        Sensor,
        ServiceReport,
        Status,
    )
    from sideslipd.replaying.estimator import Estimator
    from sideslipd.replaying.in_memory import replay

__all__ = [
    "ConfigError",
    "Estimate",
    "Estimator",
    "Fault",
    "InputError",
    "Learning",
    "LinkFault",
    "Quality",
    "Reader",
    "RolloverLevel",
    "Sensor",
    "ServiceReport",
    "SideslipdError",
    "Status",
    "Verdict",
    "replay",
]
__version__ = "0.1.0"

# Each is imported on first use, the lightest first, so that a consumer of frames never pays for numpy.
_HOMES = ("errors", "records", "reader", "replaying.estimator", "replaying.in_memory")

if not TYPE_CHECKING:  # A type checker would take any misspelt name for one of these.

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            return import_module(f"sideslipd.{name}")
        if name not in __all__:
            raise AttributeError(f"module 'sideslipd' has no attribute {name!r}")
        modules = (import_module(f"sideslipd.{home}") for home in _HOMES)
        return next(getattr(module, name) for module in modules if hasattr(module, name))

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
