"""The sizes of a CAN frame's parts, and the flags that Linux keeps above an ID."""

LAST_STANDARD_ID = 0x7FF
ID_MASK = 0x1FFF_FFFF  # which is also the last extended ID
# From linux/can.h. A DBC has the first too, and a candump log the last.
EXTENDED_FLAG, REMOTE_FLAG, ERROR_FLAG = 0x8000_0000, 0x4000_0000, 0x2000_0000

CLASSIC_LENGTH = 8  # bytes
FD_LENGTHS = (*range(9), 12, 16, 20, 24, 32, 48, 64)  # by length code
