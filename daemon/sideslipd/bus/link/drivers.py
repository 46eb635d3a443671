"""From a config's `bus` section to an open port: which driver, and what it is told."""

import importlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import can
from can.interfaces import BACKENDS
from can.util import cast_from_string, load_config

from sideslipd.bus.link.adapter import AdapterPort, VirtualPort
from sideslipd.bus.link.filters import Filter
from sideslipd.bus.link.ports import Port
from sideslipd.bus.link.socketcan import SocketCanPort
from sideslipd.config.schema import Config
from sideslipd.errors import ConfigError

# These have no bit rate, or keep the one that was set in another tool. The others would pick their own.
NEED_NO_RATE = {"virtual", "udp_multicast", "socketcand", "serial", "vector", "nican", "neovi"}
RATE_ARGUMENTS = ("bitrate", "btr", "nom_brp")
DATA_RATE_ARGUMENTS = ("data_bitrate", "fd_bitrate", "data_brp")
# How each driver is told not to acknowledge frames or to flag errors. The rest have no such mode.
LISTEN_ONLY: Mapping[str, Mapping[str, object]] = {
    "cantact": {"monitor": True},
    "kvaser": {"driver_mode": False},
    "nixnet": {"listen_only": True},
    "pcan": {"state": can.BusState.PASSIVE},
    "seeedstudio": {"operation_mode": "silent"},
    "slcan": {"listen_only": True},
    "systec": {"state": can.BusState.PASSIVE},
    "vector": {"listen_only": True},
}


@dataclass(frozen=True, slots=True)
class Driver:
    """Two that are equal open the same port."""

    interface: str
    arguments: Mapping[str, Any]  # python-can's
    config: Config = field(compare=False, repr=False)

    def open_port(self, channel: str, filters: Collection[Filter]) -> Port:
        if self.interface == "socketcan":
            return SocketCanPort(channel, filters)
        if self.interface == "virtual":
            return VirtualPort(channel, self.open_bus(channel))
        return AdapterPort(channel, lambda: self.open_bus(channel))

    def open_bus(self, channel: str) -> can.BusABC:
        """May take seconds. Raises ConfigError if trying again cannot help, or else what the driver does."""
        name: Any = cast_from_string(channel)  # Many drivers number their channels.
        try:
            return can.Bus(name, self.interface, ignore_config=True, **self.arguments)
        except (can.CanInterfaceNotImplementedError, ImportError) as error:
            raise _unusable(self.config, error) from error
        except (TypeError, can.CanInitializationError) as error:
            if isinstance(error, TypeError) or isinstance(error.__cause__, ValueError):
                raise self.config.error("bus", f"{self.interface} refuses these settings: {error}") from error
            raise


def choose_driver(config: Config, *, listen_only: bool = False) -> Driver:
    """Raises ConfigError if the driver is missing, or would have to guess the bit rate."""
    interface = config.bus.interface
    if interface == "socketcan":  # whose rate and mode belong to the system
        return Driver(interface, {}, config)
    try:
        importlib.import_module(BACKENDS[interface][0])
    except KeyError:
        problem = f"python-can has no {interface!r}. Choose from {', '.join(sorted(BACKENDS))}."
        raise config.error("bus.interface", problem) from None
    except Exception as error:  # Vendors' drivers raise exceptions of every kind.
        raise _unusable(config, error) from error

    arguments = _gather_arguments(config)
    if interface not in NEED_NO_RATE:
        _settle_rate(config, arguments)
    if listen_only:
        arguments |= LISTEN_ONLY.get(interface, {"listen_only": True})
    return Driver(interface, arguments, config)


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


def _settle_rate(config: Config, arguments: dict[str, Any]) -> None:
    """A controller at the wrong rate destroys the other nodes' frames."""
    interface, timing = config.bus.interface, arguments.get("timing")
    # Some drivers put the timing before the rates, and others ignore it, so the two must agree.
    if isinstance(timing, can.BitTimingFd):
        arguments |= {"bitrate": timing.nom_bitrate, "data_bitrate": timing.data_bitrate}
    elif isinstance(timing, can.BitTiming):
        arguments["bitrate"] = timing.bitrate
    rate = arguments.get("bitrate")

    if config.bus.bitrate not in (None, rate):
        raise config.error("bus.bitrate", f"the bit timing in the options comes to {rate}. Remove one.")
    if not any(map(arguments.get, RATE_ARGUMENTS)):
        problem = f"is missing, and {interface} would guess it. Give the bus's rate in bit/s, such as 500000."
        raise config.error("bus.bitrate", problem)
    if config.bus.fd and not any(map(arguments.get, DATA_RATE_ARGUMENTS)):
        problem = f"has no data rate for CAN FD, and {interface} would guess it. Add data_bitrate, in bit/s."
        raise config.error("bus.options", problem)
    if interface == "slcan" and config.bus.fd and not timing:
        problem = "slcan ignores data_bitrate. For CAN FD, give the bit timing: f_clock and the rest."
        raise config.error("bus.options", problem)
    if interface == "pcan" and not timing and not config.bus.fd:  # It takes any other rate for 500 kbit/s.
        from can.interfaces.pcan.basic import PCAN_BITRATES

        if rate not in PCAN_BITRATES:
            raise config.error("bus.bitrate", f"pcan takes {', '.join(map(str, sorted(PCAN_BITRATES)))}.")


def _unusable(config: Config, error: Exception) -> ConfigError:
    problem = f"python-can cannot use {config.bus.interface!r} ({error}); install its driver, or name another"
    return config.error("bus.interface", problem)
