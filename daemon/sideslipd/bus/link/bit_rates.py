"""Puts a config's bit rates into the form that each of python-can's drivers reads.

A controller at the wrong rate destroys the other nodes' frames, so each rate that is left to the driver
gets a warning.
"""

import inspect
from collections.abc import Collection, Mapping
from typing import Any

import can

from sideslipd.config.schema import Config

HAVE_NO_RATE = {"virtual", "udp_multicast", "socketcand", "serial"}
HAVE_FD = {"etas", "ixxat", "kvaser", "neovi", "nixnet", "pcan", "slcan", "vector"}
DEFAULT_RATE, DEFAULT_DATA_RATE = 500_000, 2_000_000  # bit/s
# The attribute in which a driver lists the only rates that it takes.
RATE_TABLES = {"iscan": "BAUDRATES", "seeedstudio": "BITRATE", "slcan": "_BITRATES", "systec": "BITRATES"}
# The CAN FD rates that a driver takes as numbers. For any other it needs a bit timing.
FD_PRESETS: Mapping[str, Collection[int]] = {
    "kvaser": (500_000, 1_000_000, 2_000_000, 4_000_000, 8_000_000),
    "pcan": (),
    "slcan": (),
    "vector": (125_000, 250_000, 500_000, 1_000_000, 2_000_000, 4_000_000, 8_000_000),
}
SEGMENTS = {"tseg1", "tseg1_abr", "tseg1_dbr"}  # kvaser's and vector's own ways to give a timing
SLCAN_DATA_RATES = (2_000_000, 5_000_000)
FD_CLOCK, PCAN_CLOCK = 80_000_000, 8_000_000  # Hz
SAMPLE_POINT = 80  # % of a bit
RATE_ADVICE = "Give the bus's rate in bit/s."


def set_bit_rates(config: Config, driver: type[can.BusABC], arguments: dict[str, Any]) -> list[str]:
    """Completes `arguments`, and returns the warnings. Raises ConfigError for a rate that cannot be set."""
    interface, timing = config.bus.interface, arguments.get("timing")
    if interface in HAVE_NO_RATE:
        return []
    # Some drivers put the timing before the rates, and others ignore it, so the two must agree.
    if isinstance(timing, can.BitTimingFd):
        arguments |= {"bitrate": timing.nom_bitrate, "data_bitrate": timing.data_bitrate, "fd": True}
    elif isinstance(timing, can.BitTiming):
        arguments["bitrate"] = timing.bitrate
    elif "btr" in arguments or "nom_brp" in arguments:  # slcan's and pcan's own ways to give a timing
        return []
    for key in ("bitrate", "data_bitrate", "fd_bitrate"):
        if key in arguments:
            if not isinstance(arguments[key], int | float) or not 1 <= arguments[key] < FD_CLOCK:
                raise config.error("bus", f"{key} is {arguments[key]!r}. Give it in bit/s, such as 500000.")
            arguments[key] = round(arguments[key])  # `2e6` is cast to a float
    if config.bus.bitrate not in (None, arguments.get("bitrate")):
        raise config.error("bus.bitrate", f"the bit timing comes to {arguments['bitrate']}. Remove one.")

    warnings = []
    if rate := arguments.get("bitrate"):
        _check_rate(config, driver, arguments)
    else:
        rate = _default_rate(config, driver, arguments)
        outcome = f"{interface} will use {rate} bit/s" if rate else "the adapter keeps its own rate"
        warnings.append(config.warning("bus.bitrate", f"is missing, so {outcome}. {RATE_ADVICE}"))

    if not arguments.get("fd"):
        if interface == "pcan" and rate and not timing:
            from can.interfaces.pcan.basic import PCAN_BITRATES

            if rate not in PCAN_BITRATES:  # which pcan would take as 500 kbit/s
                arguments["timing"] = _bit_timing(config, rate)
    elif interface in HAVE_FD:
        warnings += _set_data_rate(config, arguments, rate)
    else:
        if isinstance(timing, can.BitTimingFd):
            del arguments["timing"]
        problem = f"python-can has no CAN FD for {interface}, so only classic frames will come."
        warnings.append(config.warning("bus.fd", problem))
    return warnings


def _check_rate(config: Config, driver: type[can.BusABC], arguments: Mapping[str, Any]) -> None:
    interface = config.bus.interface
    rates = getattr(driver, RATE_TABLES.get(interface, ""), None)
    by_registers = interface == "slcan" and isinstance(arguments.get("timing"), can.BitTiming)
    if rates and arguments["bitrate"] not in rates and not by_registers:
        raise config.error("bus.bitrate", f"{interface} takes {', '.join(map(str, sorted(rates)))}.")


def _default_rate(config: Config, driver: type[can.BusABC], arguments: Mapping[str, Any]) -> int | None:
    """None if the driver leaves the adapter's rate alone."""
    interface = config.bus.interface
    if interface == "canalystii":
        raise config.error("bus.bitrate", f"is missing, and canalystii cannot open without it. {RATE_ADVICE}")
    if interface in ("kvaser", "systec") or (interface == "vector" and arguments.get("fd")):
        return DEFAULT_RATE  # which their signatures do not show
    parameter = inspect.signature(driver.__init__).parameters.get("bitrate")
    return parameter.default if parameter and isinstance(parameter.default, int) else None


def _set_data_rate(config: Config, arguments: dict[str, Any], rate: int | None) -> list[str]:
    interface, warnings = config.bus.interface, []
    advice = "Give bus.bitrate, and data_bitrate here, in bit/s."
    data_rate = arguments.get("data_bitrate") or arguments.get("fd_bitrate")
    if (interface == "neovi" and not data_rate) or (interface == "slcan" and not (rate and data_rate)):
        return [config.warning("bus.options", f"the adapter keeps its own CAN FD data rate. {advice}")]
    if not data_rate:
        data_rate = rate if interface in ("kvaser", "nixnet", "vector") else DEFAULT_DATA_RATE
        problem = f"has no CAN FD data rate, so {interface} will use {data_rate} bit/s. {advice}"
        warnings.append(config.warning("bus.options", problem))
    if interface == "slcan" and data_rate not in SLCAN_DATA_RATES:
        raise config.error("bus.options.data_bitrate", "slcan takes 2000000 or 5000000.")
    arguments["fd_bitrate" if interface == "nixnet" else "data_bitrate"] = data_rate

    if not isinstance(arguments.get("timing"), can.BitTimingFd):
        arguments.pop("timing", None)  # A classic one would turn CAN FD off.
        has_presets = interface not in FD_PRESETS or {rate, data_rate} <= set(FD_PRESETS[interface])
        if rate and data_rate and not has_presets and SEGMENTS.isdisjoint(arguments):
            arguments["timing"] = _bit_timing(config, rate, data_rate)
    return warnings


def _bit_timing(config: Config, rate: int, data_rate: int | None = None) -> can.BitTiming | can.BitTimingFd:
    try:
        if data_rate:
            return can.BitTimingFd.from_sample_point(FD_CLOCK, rate, SAMPLE_POINT, data_rate, SAMPLE_POINT)
        return can.BitTiming.from_sample_point(PCAN_CLOCK, rate, SAMPLE_POINT)
    except ValueError:
        rates = f"{rate} and {data_rate}" if data_rate else rate
        problem = f"{config.bus.interface} cannot make {rates} bit/s. Check it, or put a timing in options."
        raise config.error("bus", problem) from None
