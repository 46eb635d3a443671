"""The sizes of a CAN frame's parts, and the flags that Linux keeps above an ID."""

from typing import Final

LAST_STANDARD_ID: Final = 0x7FF
ID_MASK: Final = 0x1FFF_FFFF  # which is also the last extended ID
# From linux/can.h. A DBC has the first too, and a candump log the last.
EXTENDED_FLAG: Final = 0x8000_0000
REMOTE_FLAG: Final = 0x4000_0000
ERROR_FLAG: Final = 0x2000_0000

CLASSIC_LENGTH: Final = 8  # bytes
FD_LENGTHS: Final = (*range(9), 12, 16, 20, 24, 32, 48, 64)  # by length code
