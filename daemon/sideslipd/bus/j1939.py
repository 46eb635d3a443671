"""SAE J1939, the bus of trucks and buses: a message is its PGN, whatever its priority and its sender.

A 29-bit ID is 3 bits of priority, 18 of parameter group number (PGN) and 8 of source address.
"""

from collections import Counter
from typing import Final

from sideslipd.records import Fault

PRIORITIES: Final = range(0, 8 << 26, 1 << 26)
PGN_BITS: Final = 0x03FF_FF00
SOURCE_BITS: Final = 0xFF
ANY_SENDER: Final = PGN_BITS  # the bits of an ID that must match
ONE_SENDER: Final = PGN_BITS | SOURCE_BITS
NO_ADDRESS: Final = 0xFE  # which public DBCs write for "any"
PROPRIETARY_FORMATS: Final = (0xEF, 0xFF)
VDC2: Final = 0xF009
EBC2: Final = 0xFEBF
HRW: Final = 0xFE6E
CCVS: Final = 0xFEF1
SENSOR_PGNS: Final = (VDC2, EBC2, HRW, CCVS)  # J1939 even where a DBC does not say so
# A sender needs half as many valid samples as the busiest, so stray frames do not count.
COUNTED_SAMPLES: Final = 10


def pgn(can_id: int) -> int:
    """For a message to one node, this includes that node's address."""
    return (can_id & PGN_BITS) >> 8


def source(can_id: int) -> int:
    return can_id & SOURCE_BITS


def is_proprietary(can_id: int) -> bool:
    """Whether each sender may give this PGN a meaning of its own."""
    return can_id >> 16 & 0xFF in PROPRIETARY_FORMATS


def matching_ids(can_id: int, mask: int) -> list[int]:
    """Every ID that agrees with this one under ANY_SENDER or ONE_SENDER."""
    addresses = range(SOURCE_BITS + 1) if mask == ANY_SENDER else [source(can_id)]
    return [priority | can_id & PGN_BITS | address for priority in PRIORITIES for address in addresses]


def highest_value(bits: int) -> int:
    """The raw values above this are reserved, or mean an error or not available."""
    if bits >= 8:
        return (0xFB << bits - 8) - 1
    return (1 << bits) - (1 if bits == 1 else 3)


def rank(address: int, dbc_address: int) -> tuple[bool, int]:
    """The least is the best: the DBC's own sender, then the lowest, as a tractor's lie below a trailer's."""
    return address != dbc_address, address


class Senders:
    """Keeps one signal to one of its senders, since two sensors differ in position, offset and perhaps sign.

    The choice is the best by `rank` of those that give values. It never falls back when that one fails.
    """

    def __init__(self, dbc_id: int) -> None:
        self._dbc_address = source(dbc_id)
        self._samples: Counter[int] = Counter()
        self._chosen: int | None = None

    def admit(self, can_id: int, fault: Fault) -> bool:
        """Whether to use this sample. Until some sender gives a value, every fault is passed on."""
        address = source(can_id)
        if not fault and self._samples[address] < COUNTED_SAMPLES:
            self._samples[address] += 1
            most = max(self._samples.values())
            steady = (sender for sender, count in self._samples.items() if 2 * count >= most)
            self._chosen = min(steady, key=lambda sender: rank(sender, self._dbc_address))
        return self._chosen in (None, address)
