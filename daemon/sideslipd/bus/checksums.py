"""The checksums that cars put on their sensor frames.

Each kind builds a syndrome: a function of a frame's data that is 0 if the checksum is right.
"""

import binascii
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache

Syndrome = Callable[[bytes], int]

SAE_J1850 = 0x1D
CRC8_H2F = 0x2F
HYUNDAI_DATA_ID_BASE = 0xF800  # a CAN FD message's data ID is this plus its CAN ID
# The data IDs of VW's steering, inertial and speed messages, by CAN ID, as the opendbc project found them.
VW_DATA_IDS = {
    0x086: b"\x86" * 16,
    0x09F: b"\xf5" * 16,
    0x0FD: bytes.fromhex("b4eff8491ee5c2c097193cc9f198d661"),
    0x101: b"\xaa" * 16,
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


def _crc8_j1850(layout: Layout) -> Syndrome:
    at, table = layout.byte(8), crc8_table(SAE_J1850)
    return lambda data: _crc8(table, 0xFF, data[:at] + data[at + 1 :]) ^ 0xFF ^ data[at]


def _toyota(layout: Layout) -> Syndrome:
    """The sum of the ID's bytes, the length and the other bytes."""
    at, start = layout.byte(8), sum(layout.can_id.to_bytes(4)) + layout.length
    return lambda data: (start + sum(data) - 2 * data[at]) % 256


def _honda(layout: Layout) -> Syndrome:
    """The nibbles of the ID and the data, the checksum among them, sum to 8, or to 11 with a 29-bit ID."""
    layout.byte(4)
    start = _nibble_sum(layout.can_id.to_bytes(4)) - (11 if layout.can_id > 0x7FF else 8)
    return lambda data: (start + _nibble_sum(data)) % 16


def _hyundai(layout: Layout) -> Syndrome:
    """Hyundai has three, which their widths tell apart."""
    if layout.bits == 16:
        return _crc16(layout.header(16), (HYUNDAI_DATA_ID_BASE + layout.can_id) & 0xFFFF)
    if layout.bits == 2 and layout.length == 8:
        return _hyundai_wheel_speeds
    end = layout.byte(4) + 1  # the nibbles up to the checksum's own byte sum to 0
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
    "vw_mqb": _vw_mqb,
    "autosar_p01": _autosar_p01,
    "autosar_p02": _autosar_p02,
    "autosar_p05": _autosar_p05,
    "autosar_p11": _autosar_p01,
}
KINDS_WITH_DATA_ID = frozenset(kind for kind in KINDS if kind.startswith(("autosar", "vw")))
# The syndrome of these is the XOR of one term for each byte, so it can be tabulated.
CRC8_KINDS = frozenset({"crc8_j1850", "vw_mqb", "autosar_p01", "autosar_p02", "autosar_p11"})


def tabulate(syndrome: Syndrome, length: int) -> list[tuple[int, ...]]:
    """One table for each byte. The XOR of their entries for a frame's bytes is its syndrome."""
    tables = []
    for index in range(length):
        blank = syndrome(bytes(length)) if index else 0  # counted once, in the first table
        frames = (bytes(index) + bytes([byte]) + bytes(length - index - 1) for byte in range(256))
        tables.append(tuple(syndrome(frame) ^ blank for frame in frames))
    return tables
