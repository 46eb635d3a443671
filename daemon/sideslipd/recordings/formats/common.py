"""What several formats share."""

FORMATS = "candump, ASC, BLF, TRC, MF4, and CSV with a time, an ID and the data's bytes"
MF4_MAGICS = (b"MDF     ", b"UnFinMF ")  # a logger that loses power leaves the second
CLASSIC_BYTES = 8
LINE_ERRORS = (ValueError, LookupError, ArithmeticError)


def numbered_channel(index: int) -> str:
    """The name of a log's first channel is can0, as in can-utils' own converters."""
    return f"can{index}"


def payload(fields: list[str], length: int, base: int) -> bytes:
    if len(fields) < length:
        raise ValueError("the payload is cut short")
    return bytes([int(field, base) for field in fields[:length]])
