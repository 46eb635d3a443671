"""The output DBC for a config, and the messages in it.

The file keeps to a small part of the DBC format: little-endian signals with no offset. A few patterns read
that, so that a consumer need not import cantools. The tests hold both to the same result.
"""

import math
import re
from pathlib import Path

from sideslipd.bus.frame_format import LAST_STANDARD_ID
from sideslipd.bus.output_message import OutputMessage, OutputSignal
from sideslipd.config.schema import OutputConfig
from sideslipd.config.vehicle import Vehicle
from sideslipd.errors import ConfigError
from sideslipd.records import GRAVITY, Learning

DEFAULT_BASE_ID = OutputConfig().base_id
RATES = (100, 50, 25, 20, 10, 5, 4, 2, 1, 0)  # Hz: a whole number of ticks apart, and alike in every second
ROUGHNESS_CLASSES = "ABCDEFGH"
NO_SENSOR = 30  # `faulty_sensor` when none is at fault
# A bit for each thing that is learned: 0 once it is, and not available until then.
LEARNING_SIGNALS = {f"{name.lower()}_state": flag for name, flag in Learning.__members__.items() if flag}

FORCE_UNITS = ("N", "N/rad")  # the signals that `output.force_scale` coarsens
FORCE_SCALES = range(1, 17)
DATA_ID_PER_SCALE = 0x1000  # above any 11-bit ID
HARD_BRAKING = 0.7  # g

_MESSAGE = re.compile(r"^BO_ (\d+) (\w+):.*\n((?: SG_ .*\n)+)", re.MULTILINE)
_SIGNAL = re.compile(r" SG_ (\w+) : (\d+)\|(\d+)@1([+-]) \((\S+),0\) \[(\S+)\|(\S+)\] \"(\S+)\"")
_CYCLE_TIME = re.compile(r'(?<="GenMsgCycleTime" BO_ )(\d+) (\d+)')
_DATA_ID = re.compile(r'(?<="E2EDataId" BO_ )(\d+) (\d+)')


def needed_force_scale(vehicle: Vehicle) -> int:
    """The least `output.force_scale` whose signals hold this vehicle's forces, up to the lift of a wheel."""
    weight = vehicle.mass * GRAVITY
    front = weight * (vehicle.cg_to_rear_axle + HARD_BRAKING * vehicle.cg_height) / vehicle.wheelbase
    rear = weight * vehicle.cg_to_front_axle / vehicle.wheelbase
    peaks = {
        "fz_fl": max(front, rear),  # an axle's load, all on one side
        "fx_total": weight,
        "stiffness_rear": max(vehicle.cornering_stiffness_front, vehicle.cornering_stiffness_rear),
    }
    signals = {name: each for message in _parse(_bundled_dbc()) for name, each in message.signals.items()}
    return math.ceil(max(peak / signals[name].maximum for name, peak in peaks.items()))


def output_messages(output: OutputConfig) -> list[OutputMessage]:
    """In the order of their IDs, which is the sending order."""
    return _parse(output_dbc(output))


def output_dbc(output: OutputConfig) -> str:
    """The DBC's text, with the config's base ID, rates and force scale."""
    text = _bundled_dbc()
    messages = _parse(text)
    rates = _rates_by_id(messages, output)
    needed = max(each.can_id for each in messages if each.rate or rates[each.can_id]) + 1 - DEFAULT_BASE_ID
    room = LAST_STANDARD_ID + 1 - output.base_id
    if output.base_id < 0 or room < needed:
        raise ConfigError(
            f"output.base_id: {output.base_id:#x} leaves no room for {needed} 11-bit IDs; "
            f"choose one from 0 to {LAST_STANDARD_ID + 1 - needed:#x}"
        )
    for beyond in messages[room:]:  # It is off, and has no 11-bit ID.
        text = re.sub(rf"(?m)^.* {beyond.can_id} .*\n(?:(?: SG_ .*\n)+\n)?", "", text)

    def set_cycle_time(match: re.Match[str]) -> str:
        rate = rates[int(match[1])]
        return f"{match[1]} {1000 // rate if rate else 0}"

    def move_id(match: re.Match[str]) -> str:
        return str(int(match[0]) - DEFAULT_BASE_ID + output.base_id)

    text = _CYCLE_TIME.sub(set_cycle_time, text)
    ids = "|".join(str(message.can_id) for message in messages)
    return _scale_forces(re.sub(rf"(?<= )({ids})(?=[ ;])", move_id, text), output.force_scale)


def _scale_forces(text: str, factor: float) -> str:
    """The scale goes into the data ID too, so that these frames fail the CRC of a consumer with another."""
    if factor not in FORCE_SCALES:
        raise ConfigError(
            f"output.force_scale: {factor:g} is no whole number from 1 to {FORCE_SCALES[-1]}; choose one"
        )
    scaled = {message.can_id for message in _parse(text) if any(s.is_force for s in message.signals.values())}

    def coarsen(match: re.Match[str]) -> str:
        name, start, bits, sign, *numbers, unit = match.groups()
        if unit not in FORCE_UNITS:
            return match[0]
        scale, low, high = (f"{float(number) * factor:.10g}" for number in numbers)
        return f' SG_ {name} : {start}|{bits}@1{sign} ({scale},0) [{low}|{high}] "{unit}"'

    def set_data_id(match: re.Match[str]) -> str:
        can_id = int(match[1])
        return f"{can_id} {can_id + DATA_ID_PER_SCALE * int(factor - 1) if can_id in scaled else can_id}"

    return _DATA_ID.sub(set_data_id, _SIGNAL.sub(coarsen, text))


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
    data_ids = dict(_DATA_ID.findall(text))
    return [
        OutputMessage(
            name,
            int(can_id),
            int(data_ids[can_id]),
            1000 // cycle_times[can_id] if cycle_times[can_id] else 0,
            {key: _signal(*rest) for key, *rest in _SIGNAL.findall(lines) if key not in ("crc", "counter")},
        )
        for can_id, name, lines in _MESSAGE.findall(text)
    ]


def _signal(start: str, bits: str, sign: str, scale: str, low: str, high: str, unit: str) -> OutputSignal:
    mask = (1 << int(bits)) - 1
    not_available = mask if sign == "+" else (mask + 1) // 2
    is_force = unit in FORCE_UNITS
    return OutputSignal(int(start), mask, float(scale), float(low), float(high), not_available, is_force)
