"""AUTOSAR E2E profile 11 on an 8-byte frame.

Byte 0 is a CRC over the data ID's low byte, its high byte and bytes 1 to 7.
The low nibble of byte 1 counts from 0 to 14.
"""

from typing import Final

from sideslipd.bus.checksums import crc8_table

COUNTER_CYCLE: Final = 15
FRAME_BYTES: Final = 8

_TABLE: Final = crc8_table(0x1D)


def crc(data_id: int, body: bytes) -> int:
    """`body` is bytes 1 to 7. The profile's initial value and final XOR both come to 0."""
    remainder = _TABLE[_TABLE[data_id & 0xFF] ^ data_id >> 8]
    for byte in body:
        remainder = _TABLE[remainder ^ byte]
    return remainder


def protect(data_id: int, counter: int, signals: int) -> bytes:
    """`signals` is the frame as a little-endian number, with its CRC and counter bits clear."""
    body = (signals >> 8 | counter).to_bytes(FRAME_BYTES - 1, "little")
    return crc(data_id, body).to_bytes() + body


def checked_counter(data_id: int, data: bytes) -> int | None:
    """The frame's counter, or None if the frame is corrupt or not meant for this ID."""
    if len(data) != FRAME_BYTES or data[0] != crc(data_id, data[1:]):
        return None
    counter = data[1] & 0x0F
    return counter if counter < COUNTER_CYCLE else None
