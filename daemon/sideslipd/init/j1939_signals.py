"""The sensors of a J1939 message. The standard fixes their bit positions, whatever a DBC calls them."""

from collections.abc import Iterator
from typing import NamedTuple

from sideslipd.bus import j1939
from sideslipd.bus.dbc import Definition
from sideslipd.config.units import parse_unit
from sideslipd.init.rules import KNOWN_UNIT, Candidate
from sideslipd.records import WHEEL_SPEEDS, Sensor

STANDARD = KNOWN_UNIT + 3  # a score that beats a match by name


class Parameter(NamedTuple):
    sensor: Sensor
    bits: tuple[int, int]  # its first bit and its width
    unit: str
    base: tuple[int, int] | None = None  # the same, of the signal that it is relative to


_AXLE_SPEED = (0, 16)
# Of two messages with the same sensor, the earlier is the better.
PARAMETERS = {
    j1939.VDC2: [
        Parameter(Sensor.STEERING_WHEEL_ANGLE, (0, 16), "rad"),
        Parameter(Sensor.YAW_RATE, (24, 16), "rad/s"),
        Parameter(Sensor.ACCEL_Y, (40, 16), "m/s^2"),
        Parameter(Sensor.ACCEL_X, (56, 8), "m/s^2"),
    ],
    j1939.HRW: [Parameter(wheel, (16 * n, 16), "km/h") for n, wheel in enumerate(WHEEL_SPEEDS)],
    j1939.EBC2: [
        Parameter(Sensor.SPEED, _AXLE_SPEED, "km/h"),
        *(Parameter(wheel, (16 + 8 * n, 8), "km/h", _AXLE_SPEED) for n, wheel in enumerate(WHEEL_SPEEDS)),
    ],
    j1939.CCVS: [Parameter(Sensor.SPEED, (8, 16), "km/h")],
}


def find_candidates(definition: Definition) -> Iterator[Candidate]:
    pgn = j1939.pgn(definition.message.frame_id)
    if not definition.is_j1939 or pgn not in PARAMETERS:
        return
    score = STANDARD - list(PARAMETERS).index(pgn) / len(PARAMETERS)
    layout = {(s.start, s.length): s for s in definition.signals.values() if s.byte_order == "little_endian"}
    for sensor, bits, unit, base_bits in PARAMETERS[pgn]:
        signal, base = layout.get(bits), layout.get(base_bits) if base_bits else None
        if signal and (base or not base_bits):
            known = all(parse_unit(term.unit or "") for term in (signal, base) if term)
            yield Candidate(sensor, definition, signal, None if known else unit, score, base=base)
