"""From a config's `bus` section to an open port: which driver, and what it is told."""

import importlib
import inspect
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import can
from can.interfaces import BACKENDS
from can.util import cast_from_string, load_config

from sideslipd.bus.link import silent_mode
from sideslipd.bus.link.adapter import AdapterPort, VirtualPort
from sideslipd.bus.link.bit_rates import HAVE_NO_RATE, set_bit_rates
from sideslipd.bus.link.filters import Filter
from sideslipd.bus.link.ports import Port
from sideslipd.bus.link.socketcan import SocketCanPort
from sideslipd.config.schema import Config

NEED_PYSERIAL = {"robotell", "seeedstudio", "serial", "slcan"}  # They import without it, and never open.


@dataclass(frozen=True, slots=True)
class Driver:
    """Two that are equal open the same port."""

    interface: str
    arguments: Mapping[str, Any]  # python-can's
    warnings: Sequence[str] = field(default=(), compare=False)

    def open_port(self, channel: str, filters: Collection[Filter]) -> Port:
        if self.interface == "socketcan":
            return SocketCanPort(channel, filters)
        if self.interface == "virtual":
            return VirtualPort(channel, self.open_bus(channel))
        return AdapterPort(channel, lambda: self.open_bus(channel))

    def open_bus(self, channel: str) -> can.BusABC:
        """May take seconds, and raises whatever the driver does."""
        if self.interface == "slcan":
            from sideslipd.bus.link.slcan import SlcanBus

            return SlcanBus(channel, **self.arguments)
        name: Any = cast_from_string(channel)  # Many drivers number their channels.
        return can.Bus(name, self.interface, ignore_config=True, **self.arguments)


def choose_driver(config: Config, *, listen_only: bool = False) -> Driver:
    """Raises ConfigError if no adapter could open with this config. Any later failure is a link fault."""
    interface = config.bus.interface
    if interface == "socketcan":  # whose rate and mode belong to the system
        return Driver(interface, {})
    bus_class = _import_driver(config)
    arguments = _gather_arguments(config)
    warnings = set_bit_rates(config, bus_class, arguments)
    if listen_only:
        arguments |= silent_mode.ARGUMENTS.get(interface, {"listen_only": True})
        silent_mode.patch_driver(interface)
        if interface not in {*silent_mode.ARGUMENTS, *silent_mode.PATCHES, *HAVE_NO_RATE}:
            problem = f"python-can has no silent mode for {interface}: it sends no frames, but still ACKs."
            warnings.append(config.warning("bus.interface", problem))
    try:
        inspect.signature(bus_class.__init__).bind("self", "channel", **arguments)
    except TypeError as error:
        raise config.error("bus.options", f"{interface} refuses these: {error}.") from None
    return Driver(interface, arguments, warnings)


def _import_driver(config: Config) -> type[can.BusABC]:
    interface = config.bus.interface
    if interface not in BACKENDS:
        problem = f"python-can has no {interface!r}. Choose from {', '.join(sorted(BACKENDS))}."
        raise config.error("bus.interface", problem)
    module, name = BACKENDS[interface]
    try:
        if interface in NEED_PYSERIAL:
            importlib.import_module("serial")
        bus_class: type[can.BusABC] = getattr(importlib.import_module(module), name)
    except Exception as error:  # Vendors' drivers raise exceptions of every kind.
        library = "pyserial" if interface in NEED_PYSERIAL else "its driver"
        problem = f"python-can cannot use {interface!r} ({error}). Install {library}, or name another."
        raise config.error("bus.interface", problem) from error
    return bus_class


def _gather_arguments(config: Config) -> dict[str, Any]:
    """Ours, over those in python-can's own files and environment. python-can casts the strings."""
    bus = config.bus
    for key in ("interface", "channel"):
        if key in bus.options:
            raise config.error(f"bus.options.{key}", f"give this as bus.{key}.")
    given: dict[str, Any] = {**bus.options, "interface": bus.interface}
    if bus.bitrate is not None:
        given["bitrate"] = bus.bitrate
    if bus.fd:
        given["fd"] = True
    try:
        arguments = dict(load_config(config=given, context=given.pop("config_context", None)))
    except Exception as error:
        raise config.error("bus.options", f"python-can refuses these, or its own config: {error}") from error
    del arguments["interface"], arguments["channel"]
    return arguments
