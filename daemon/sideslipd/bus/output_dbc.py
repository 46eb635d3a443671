"""The output DBC for a config, and its messages as shifts and masks.

The file keeps to a small part of the DBC format: little-endian signals with no offset. A few patterns read
that, so that a consumer need not import cantools. The tests hold both to the same result.
"""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from sideslipd.config.schema import OutputConfig
from sideslipd.errors import ConfigError

DEFAULT_BASE_ID = OutputConfig().base_id
LAST_STANDARD_ID = 0x7FF
RATES = (100, 50, 25, 20, 10, 5, 4, 2, 1, 0)  # Hz: a whole number of ticks apart, and alike in every second
ROUGHNESS_CLASSES = "ABCDEFGH"
NO_SENSOR = 30  # `faulty_sensor` when none is at fault

_MESSAGE = re.compile(r"^BO_ (\d+) (\w+):.*\n((?: SG_ .*\n)+)", re.MULTILINE)
_SIGNAL = re.compile(r" SG_ (\w+) : (\d+)\|(\d+)@1([+-]) \((\S+),0\) \[(\S+)\|(\S+)\]")
_CYCLE_TIME = re.compile(r'(?<="GenMsgCycleTime" BO_ )(\d+) (\d+)')


# Shift, mask, scale, minimum, maximum and the not-available code: the top bit alone for a signed signal, and
# all ones for an unsigned one. A plain tuple unpacks twice as fast as a named one.
Packing = tuple[int, int, float, float, float, int]


class OutputMessage(NamedTuple):
    name: str
    can_id: int
    rate: int  # Hz; 0 when turned off
    signals: dict[str, Packing]  # by name; all but the CRC and the counter

    def pack(self, values: Iterable[float | None]) -> int:
        """The frame as a little-endian number. Values saturate; None and NaN are not available."""
        word = 0
        for (shift, mask, scale, low, high, not_available), value in zip(self.signals.values(), values):  # noqa: B905
            if value is not None and low <= value <= high:
                word |= (round(value / scale) & mask) << shift
            elif value is None or value - value != 0:  # NaN or infinite: a failure, not a large value
                word |= not_available << shift
            else:
                word |= (round((low if value < low else high) / scale) & mask) << shift
        return word

    def unpack(self, data: bytes | bytearray) -> dict[str, float | None]:
        word = int.from_bytes(data, "little")
        values: dict[str, float | None] = {}
        for name, (shift, mask, scale, _, _, not_available) in self.signals.items():
            raw = word >> shift & mask
            negative = raw > not_available
            values[name] = None if raw == not_available else (raw - mask - 1 if negative else raw) * scale
        return values


def output_messages(output: OutputConfig) -> list[OutputMessage]:
    """In the order of their IDs, which is the sending order."""
    return _parse(output_dbc(output))


def output_dbc(output: OutputConfig) -> str:
    """The DBC's text, with the config's base ID and rates."""
    text = _bundled_dbc()
    messages = _parse(text)
    highest_base = LAST_STANDARD_ID + 1 - len(messages)
    if not 0 <= output.base_id <= highest_base:
        raise ConfigError(
            f"output.base_id: {output.base_id:#x} leaves no room for {len(messages)} 11-bit IDs; "
            f"choose one from 0 to {highest_base:#x}"
        )
    rates = _rates_by_id(messages, output)

    def set_cycle_time(match: re.Match[str]) -> str:
        rate = rates[int(match[1])]
        return f"{match[1]} {1000 // rate if rate else 0}"

    def move_id(match: re.Match[str]) -> str:
        return str(int(match[0]) - DEFAULT_BASE_ID + output.base_id)

    text = _CYCLE_TIME.sub(set_cycle_time, text)
    ids = "|".join(str(message.can_id) for message in messages)
    return re.sub(rf"(?<= )({ids})(?=[ ;])", move_id, text)


def _rates_by_id(messages: list[OutputMessage], output: OutputConfig) -> dict[int, int]:
    ids = {message.name: message.can_id for message in messages}
    rates = {message.can_id: message.rate for message in messages}
    for name, rate in output.rates.items():
        if name.upper() not in ids:
            raise ConfigError(f"output.rates.{name}: no such message; choose from {', '.join(ids)}")
        if rate not in RATES:
            raise ConfigError(
                f"output.rates.{name}: {rate:g} Hz does not fit the 10 ms tick; "
                f"choose from {', '.join(map(str, RATES))} (off)"
            )
        rates[ids[name.upper()]] = int(rate)
    return rates


def _bundled_dbc() -> str:
    package = Path(__file__).resolve().parent.parent
    in_wheel = package / "sideslipd.dbc"
    in_checkout = package.parent.parent / "dbc" / "sideslipd.dbc"
    return (in_wheel if in_wheel.exists() else in_checkout).read_text(encoding="ascii")


def _parse(text: str) -> list[OutputMessage]:
    cycle_times = {can_id: int(millis) for can_id, millis in _CYCLE_TIME.findall(text)}
    return [
        OutputMessage(
            name,
            int(can_id),
            1000 // cycle_times[can_id] if cycle_times[can_id] else 0,
            {key: _packing(*rest) for key, *rest in _SIGNAL.findall(lines) if key not in ("crc", "counter")},
        )
        for can_id, name, lines in _MESSAGE.findall(text)
    ]


def _packing(start: str, bits: str, sign: str, scale: str, low: str, high: str) -> Packing:
    mask = (1 << int(bits)) - 1
    not_available = mask if sign == "+" else (mask + 1) // 2
    return int(start), mask, float(scale), float(low), float(high), not_available
