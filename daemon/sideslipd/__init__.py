"""Sideslip, tire forces, wheel loads and rollover warnings from a car's own CAN sensors.

The public API is for consumers of the daemon's frames: feed them to a `Reader`, and ask it for an `Estimate`.
"""

from sideslipd.reader import Reader, Verdict
from sideslipd.records import (
    Estimate,
    Fault,
    LinkFault,
    Quality,
    RolloverLevel,
    Sensor,
    ServiceReport,
    Status,
)

__all__ = [
    "Estimate",
    "Fault",
    "LinkFault",
    "Quality",
    "Reader",
    "RolloverLevel",
    "Sensor",
    "ServiceReport",
    "Status",
    "Verdict",
]
__version__ = "0.1.0"
