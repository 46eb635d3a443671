"""How each of python-can's drivers is kept from acknowledging frames and from flagging errors."""

import importlib
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import can

ARGUMENTS: Mapping[str, Mapping[str, object]] = {
    "cantact": {"monitor": True},
    "kvaser": {"driver_mode": False},
    "nixnet": {"listen_only": True},
    "pcan": {"state": can.BusState.PASSIVE},
    "seeedstudio": {"operation_mode": "silent"},
    "slcan": {"listen_only": True},
    "systec": {"state": can.BusState.PASSIVE},
    "vector": {"listen_only": True},
}
GS_USB_LISTEN_ONLY, GS_USB_TIMESTAMPS = 0x01, 0x10  # as features and as flags


def _patch_gs_usb(driver: Any) -> None:
    """The driver starts the adapter as it opens, and once more as it closes."""
    start = driver.GsUsb.start

    def start_silently(adapter: Any, *_: object) -> None:
        if not adapter.device_capability.feature & GS_USB_LISTEN_ONLY:  # The library would drop the flag.
            raise can.CanInitializationError("its firmware has no listen-only mode, so it is left closed")
        start(adapter, GS_USB_LISTEN_ONLY | GS_USB_TIMESTAMPS)

    driver.GsUsb.start = start_silently


def _patch_ixxat(driver: Any) -> None:
    driver.constants.CAN_OPMODE_STANDARD |= driver.constants.CAN_OPMODE_LISTONLY


def _patch_etas(driver: Any) -> None:
    driver.OCI_BUSMODE_ACTIVE = driver.OCI_BUSMODE_PASSIVE


# These drivers' libraries have the mode, and python-can has no argument for it.
PATCHES: Mapping[str, Callable[[Any], None]] = {
    "etas": _patch_etas,
    "gs_usb": _patch_gs_usb,
    "ixxat": _patch_ixxat,
}


@cache
def patch_driver(interface: str) -> None:
    """For the rest of the process, since a command that only listens never comes to send."""
    if interface in PATCHES:
        PATCHES[interface](importlib.import_module(f"can.interfaces.{interface}"))
