"""CAN frames in and out: DBC loading, decoding, integrity checks, encoding and the link."""
