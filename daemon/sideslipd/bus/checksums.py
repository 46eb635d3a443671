"""The checksums that cars put on their sensor frames.

Each kind builds a syndrome: a function of a frame's data that is 0 if the checksum is right.
"""

import binascii
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, reduce
from operator import xor

Syndrome = Callable[[bytes], int]

SAE_J1850 = 0x1D
CRC8_H2F = 0x2F
HYUNDAI_DATA_ID_BASE = 0xF800  # a CAN FD message's data ID is this plus its CAN ID
# The data IDs of VW's steering, inertial and speed messages, by CAN ID, as the opendbc project found them.
VW_DATA_IDS = {
    0x086: b"\x86" * 16,
    0x09F: b"\xf5" * 16,
    0x0FC: bytes.fromhex("775ca0894b7cbbd61f6c4ff6202b43dd"),
    0x0FD: bytes.fromhex("b4eff8491ee5c2c097193cc9f198d661"),
    0x101: b"\xaa" * 16,
    0x102: bytes.fromhex("d712857e0b34fa167a252d8f048e5d35"),
}
# From 2024, these MEB messages end in four bytes that the CRC leaves out: their length, and their data IDs.
MEB_2024 = {0x0FC: (64, bytes.fromhex("69dcf9646ace552cc4388fd1c643b4b1")), 0x102: (48, VW_DATA_IDS[0x102])}
MLB_CRC_IDS = (0x09F, 0x117, 0x11D, 0x11E, 0x126, 0x32A)  # MLB's other messages have an XOR
MLB_SEEDS = {0x100: 0xAA, 0x101: 0xAA}
PSA_SUMS = {0x38D: 0x7, 0x42D: 0xC, 0x452: 0x4}
PSA_USUAL_SUM = 0xB
HYUNDAI_STEERING_ID = 0x2B0  # SAS11
# Ford sums signals, not bytes. By CAN ID, these are the bits of each byte that count, a mask to a signal.
_FORD_STEERING = ((0xFF,), (0xFF,), (0x7F,), (0xFF,), (), (0xF0, 0x0C), (0xFF,), (0xFF,))
FORD_FIELDS: dict[int, tuple[tuple[int, ...], ...]] = {
    0x07E: _FORD_STEERING,
    0x085: _FORD_STEERING,
    0x091: ((0xFF,), (0xFF,), (0xFF,), (0xFF,), (), (0xFF,), (0xC0, 0x30), ()),  # roll and yaw rates
    0x092: ((0x60, 0x1F), (0xFF,)) * 3 + ((), (0xFF,)),  # accelerations
    0x202: ((), (), (0x78,), (), (0x60,), (), (0xFF,), (0xFF,)),  # the engine's speed of the vehicle
    0x415: ((0xFF,), (0xFF,), (0xC0, 0x3C), (), (), (), (), ()),  # the brakes'
}
_NIBBLE_SUMS = bytes(sum(divmod(byte, 16)) for byte in range(256))


@dataclass(frozen=True, slots=True)
class Layout:
    """Where a message keeps its checksum, and what else goes into it."""

    can_id: int
    length: int  # of the message, in bytes
    first_bit: int  # the checksum's lowest bit in its first byte, counted as in a little-endian signal
    bits: int
    data_id: tuple[int, ...] = ()
    data_id_mode: str = "both"

    def byte(self, bits: int) -> int:
        """The index of the checksum's first byte, if it has the width that its kind gives it."""
        if self.bits != bits or self.first_bit % min(bits, 8):
            raise ValueError(
                f"this kind fills {bits} aligned bits, but the signal has {self.bits} from bit "
                f"{self.first_bit}. Check the signal and the kind."
            )
        return self.first_bit // 8

    def header(self, bits: int) -> int:
        """The same, for an AUTOSAR checksum, which the counter's byte follows."""
        if self.byte(bits) + bits // 8 >= self.length:
            raise ValueError("this kind has its counter after the checksum. Check the signal and the kind.")
        return self.byte(bits)

    def one_data_id(self) -> int:
        if len(self.data_id) != 1:
            raise ValueError("this kind needs the message's data ID. Give `data_id:` as one number.")
        return self.data_id[0]


@cache
def crc8_table(polynomial: int) -> bytes:
    """`table[crc ^ byte]` is the CRC after one more byte."""
    table = bytearray()
    for crc in range(256):
        for _ in range(8):
            crc = (crc << 1 ^ (polynomial if crc & 0x80 else 0)) & 0xFF
        table.append(crc)
    return bytes(table)


def _crc8(table: bytes, crc: int, data: Iterable[int]) -> int:
    for byte in data:
        crc = table[crc ^ byte]
    return crc


def _nibble_sum(data: bytes) -> int:
    return sum(data.translate(_NIBBLE_SUMS))


def _nibble_xor(data: bytes) -> int:
    high, low = divmod(reduce(xor, data, 0), 16)
    return high ^ low


def _crc8_j1850(layout: Layout) -> Syndrome:
    at, table = layout.byte(8), crc8_table(SAE_J1850)
    return lambda data: _crc8(table, 0xFF, data[:at] + data[at + 1 :]) ^ 0xFF ^ data[at]


def _byte_sum(layout: Layout, start: int = 0) -> Syndrome:
    """The sum of `start` and the other bytes."""
    at = layout.byte(8)
    return lambda data: (start + sum(data) - 2 * data[at]) % 256


def _sum_with_id(layout: Layout, start: int = 0) -> Syndrome:
    return _byte_sum(layout, start + sum(layout.can_id.to_bytes(4)))


def _toyota(layout: Layout) -> Syndrome:
    return _sum_with_id(layout, layout.length)


def _ford(layout: Layout) -> Syndrome:
    """255 less the sum of the bytes of each protected signal, its counter and its quality factor."""
    at, fields = layout.byte(8), FORD_FIELDS.get(layout.can_id, ())
    if len(fields) != layout.length or fields[at]:
        known = ", ".join(f"{can_id:#x}" for can_id in FORD_FIELDS)
        raise ValueError(
            f"Ford's rule is known only for its 8-byte messages on {known}. Remove the checksum."
        )
    # `mask & -mask` is the mask's lowest bit.
    terms = [(index, mask, mask & -mask) for index, masks in enumerate(fields) for mask in masks]
    return lambda data: (
        (sum([(data[index] & mask) // unit for index, mask, unit in terms]) + data[at] + 1) % 256
    )


def _psa(layout: Layout) -> Syndrome:
    """The nibbles, the checksum among them, sum to a constant of the message."""
    layout.byte(4)
    total = layout.one_data_id() if layout.data_id else PSA_SUMS.get(layout.can_id, PSA_USUAL_SUM)
    return lambda data: (_nibble_sum(data) - total) % 16


def _byte_xor(layout: Layout, seed: int = 0) -> Syndrome:
    """The XOR of `seed` and the other bytes."""
    layout.byte(8)
    return lambda data: reduce(xor, data, seed)


def _vw_mlb(layout: Layout) -> Syndrome:
    if layout.can_id in MLB_CRC_IDS or layout.data_id:
        return _vw_mqb(layout)
    return _byte_xor(layout, reduce(xor, layout.can_id.to_bytes(4), MLB_SEEDS.get(layout.can_id, 0)))


def _honda(layout: Layout) -> Syndrome:
    """The nibbles of the ID and the data, the checksum among them, sum to 8, or to 11 with a 29-bit ID."""
    layout.byte(4)
    start = _nibble_sum(layout.can_id.to_bytes(4)) - (11 if layout.can_id > 0x7FF else 8)
    return lambda data: (start + _nibble_sum(data)) % 16


def _hyundai(layout: Layout) -> Syndrome:
    """Hyundai has four, which their widths and the steering sensor's ID tell apart."""
    if layout.bits == 16:
        return _crc16(layout.header(16), (HYUNDAI_DATA_ID_BASE + layout.can_id) & 0xFFFF)
    if layout.bits == 2 and layout.length == 8:
        return _hyundai_wheel_speeds
    end = layout.byte(4) + 1  # the nibbles up to the checksum's own byte come to 0
    if layout.can_id == HYUNDAI_STEERING_ID:
        return lambda data: _nibble_xor(data[:end])
    return lambda data: _nibble_sum(data[:end]) % 16


def _hyundai_wheel_speeds(data: bytes) -> int:
    """Four 14-bit speeds. The two spare bits above each of the last two hold a count of their ones."""
    ones = (int.from_bytes(data, "little") & 0x3FFF_3FFF_3FFF_3FFF).bit_count()
    return (ones ^ 9) % 16 ^ (data[7] >> 6 << 2 | data[5] >> 6)


def _autosar_p01(layout: Layout) -> Syndrome:
    """CRC-8 over the data ID and then the other bytes. Profile 11 is the same on the wire."""
    at, table = layout.header(8), crc8_table(SAE_J1850)
    high, low = divmod(layout.one_data_id(), 256)
    mode = layout.data_id_mode
    for_even = {"both": (low, high), "nibble": (low, 0), "low": (low,), "alt": (low,)}[mode]
    starts = _crc8(table, 0, for_even), _crc8(table, 0, (high,) if mode == "alt" else for_even)

    def syndrome(data: bytes) -> int:
        nibble, counter = divmod(data[at + 1], 16)
        crc = _crc8(table, starts[counter % 2], data[:at] + data[at + 1 :]) ^ data[at]
        return crc | (nibble ^ high % 16) << 8 if mode == "nibble" else crc

    return syndrome


def _autosar_p02(layout: Layout) -> Syndrome:
    ids = layout.data_id * 16 if len(layout.data_id) == 1 else layout.data_id
    if len(ids) != 16 or max(ids) > 0xFF:
        raise ValueError("give `data_id:` as 16 bytes, one for each counter value, or as one byte for all.")
    return _crc8_h2f(layout.header(8), bytes(ids))


def _vw_mqb(layout: Layout) -> Syndrome:
    if layout.can_id in VW_DATA_IDS and not layout.data_id:
        return _crc8_h2f(layout.header(8), VW_DATA_IDS[layout.can_id])
    return _autosar_p02(layout)


def _vw_meb(layout: Layout) -> Syndrome:
    """Nothing in a frame says which model year's CRC it has, so either will do."""
    whole = _vw_mqb(layout)
    length, data_ids = MEB_2024.get(layout.can_id, (0, b""))
    if layout.length != length or layout.data_id:
        return whole
    partial = _crc8_h2f(layout.header(8), data_ids)
    return lambda data: partial(data[: length - 4]) and whole(data)


def _crc8_h2f(at: int, data_ids: bytes) -> Syndrome:
    """CRC-8H2F over the other bytes and then the data ID that the counter picks."""
    table = crc8_table(CRC8_H2F)

    def syndrome(data: bytes) -> int:
        crc = _crc8(table, 0xFF, data[:at] + data[at + 1 :])
        return table[crc ^ data_ids[data[at + 1] & 0xF]] ^ 0xFF ^ data[at]

    return syndrome


def _autosar_p05(layout: Layout) -> Syndrome:
    return _crc16(layout.header(16), layout.one_data_id())


def _crc16(at: int, data_id: int) -> Syndrome:
    """CRC-16/CCITT over the other bytes and then the data ID, stored low byte first."""
    tail = data_id.to_bytes(2, "little")
    return lambda data: (
        binascii.crc_hqx(data[:at] + data[at + 2 :] + tail, 0xFFFF) ^ (data[at] | data[at + 1] << 8)
    )


# Each raises ValueError, with the fix, for a layout that it cannot have.
KINDS: dict[str, Callable[[Layout], Syndrome]] = {
    "crc8_j1850": _crc8_j1850,
    "toyota": _toyota,
    "honda": _honda,
    "hyundai": _hyundai,
    "ford": _ford,
    "subaru": _sum_with_id,
    "subaru_preglobal": _byte_sum,
    "tesla": _sum_with_id,
    "psa": _psa,
    "vw_pq": _byte_xor,
    "vw_mqb": _vw_mqb,
    "vw_meb": _vw_meb,
    "vw_mlb": _vw_mlb,
    "autosar_p01": _autosar_p01,
    "autosar_p02": _autosar_p02,
    "autosar_p05": _autosar_p05,
    "autosar_p11": _autosar_p01,
}
KINDS_WITH_DATA_ID = frozenset({"psa", "vw_mlb", "vw_mqb", "vw_meb", *(k for k in KINDS if "autosar" in k)})
