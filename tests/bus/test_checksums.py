import binascii
import functools
import operator

import e2e
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sideslipd.bus.checksums import CRC8_KINDS, KINDS, Layout, tabulate
from sideslipd.recordings import read_frames
from tests.reference import REFERENCE, needs_reference

PAYLOADS = st.binary(min_size=4, max_size=32).map(bytearray)
DATA_IDS = st.integers(0, 0xFFFF)
P01_MODES = {
    "both": e2e.p01.E2E_P01_DATAID_BOTH,
    "alt": e2e.p01.E2E_P01_DATAID_ALT,
    "low": e2e.p01.E2E_P01_DATAID_LOW,
    "nibble": e2e.p01.E2E_P01_DATAID_NIBBLE,
}


def assert_guards(kind, layout, data, bits=None):
    """The frame passes, and fails with any one bit flipped."""
    syndrome = KINDS[kind](layout)
    assert syndrome(bytes(data)) == 0
    for bit in bits or range(8 * len(data)):
        assert syndrome((int.from_bytes(data, "little") ^ 1 << bit).to_bytes(len(data), "little")) != 0


def test_crc8_j1850_gives_its_catalogued_check_value():
    assert_guards("crc8_j1850", Layout(1, 10, 72, 8), b"123456789\x4b")
    assert_guards("crc8_j1850", Layout(1, 10, 0, 8), b"\x4b123456789")


@given(PAYLOADS, DATA_IDS, st.sampled_from(list(P01_MODES)))
def test_profile_1_agrees_with_autosar_e2e(data, data_id, mode):
    data[1] &= 0x07
    e2e.p01.e2e_p01_protect(data, data_id, data_id_mode=P01_MODES[mode])
    layout = Layout(1, len(data), 0, 8, (data_id,), mode)
    # In `alt`, the counter's lowest bit also picks the data ID's byte, and the two changes can cancel.
    assert_guards("autosar_p01", layout, data, [bit for bit in range(8 * len(data)) if bit != 8])


@given(PAYLOADS, DATA_IDS, st.booleans(), st.integers(0, 2))
def test_profile_11_agrees_with_autosar_e2e(data, data_id, nibble, at):
    mode = e2e.p11.E2E_P11_DATAID_NIBBLE if nibble else e2e.p11.E2E_P11_DATAID_BOTH
    e2e.p11.e2e_p11_protect(data, data_id, data_id_mode=mode, offset=at)
    layout = Layout(1, len(data), 8 * at, 8, (data_id,), "nibble" if nibble else "both")
    assert_guards("autosar_p11", layout, data)


@given(PAYLOADS, st.binary(min_size=16, max_size=16))
def test_profile_2_agrees_with_autosar_e2e(data, data_ids):
    e2e.p02.e2e_p02_protect(data, data_ids)
    assert_guards("autosar_p02", Layout(1, len(data), 0, 8, tuple(data_ids)), data, range(12, 8 * len(data)))


@given(PAYLOADS, DATA_IDS, st.integers(0, 1))
def test_profile_5_agrees_with_autosar_e2e(data, data_id, at):
    e2e.p05.e2e_p05_protect(data, data_id, offset=at)
    assert_guards("autosar_p05", Layout(1, len(data), 8 * at, 16, (data_id,)), data)


def test_vw_is_profile_2_with_a_data_id_for_each_message():
    data = bytearray(b"\x00\x05sensor")
    e2e.p02.e2e_p02_protect(data, b"\xaa" * 16)
    assert_guards("vw_mqb", Layout(0x101, 8, 0, 8), data)
    assert_guards("vw_mqb", Layout(0x555, 8, 0, 8, (0xAA,)), data)
    with pytest.raises(ValueError, match="data_id"):
        KINDS["vw_mqb"](Layout(0x555, 8, 0, 8))


def test_toyota_honda_and_classic_hyundai_by_hand():
    assert_guards("toyota", Layout(0x2E4, 3, 16, 8), bytes([0x80, 0x10, (0x02 + 0xE4 + 3 + 0x90) % 256]))
    assert_guards("honda", Layout(0x1D0, 2, 8, 4), bytes([0x23, 0x41]))  # 14 + 5 + 4 + 1 is 8, modulo 16
    assert_guards("honda", Layout(0x1D00, 2, 8, 4), bytes([0x23, 0x44]))
    assert_guards("hyundai", Layout(0x260, 3, 16, 4), bytes([0x12, 0x34, 0x15]))
    # Five ones in the speeds, and 5 ^ 9 is 0b11_00. The counter's bits are not covered.
    speeds = bytes([0x03, 0xC0, 0x01, 0x40, 0x01, 0x00, 0x01, 0xC0])
    assert_guards("hyundai", Layout(0x386, 8, 46, 2), speeds, set(range(64)) - {14, 15, 30, 31})


@pytest.mark.parametrize(("length", "final_xor"), [(8, 0x5F29), (16, 0x041D), (24, 0x819D), (32, 0x9F5B)])
def test_hyundai_fd_agrees_with_its_published_form(length, final_xor):
    """That form is XMODEM over the data and the CAN ID, with a constant for each length."""
    body = bytes(range(7, 5 + length))
    crc = binascii.crc_hqx(body + b"\x25\x01", 0) ^ final_xor
    assert_guards("hyundai", Layout(0x125, length, 0, 16), crc.to_bytes(2, "little") + body)


@pytest.mark.parametrize("kind", sorted(CRC8_KINDS))
def test_tables_give_the_syndrome_itself(kind):
    data_id = tuple(range(40, 56)) if kind in ("vw_mqb", "autosar_p02") else (0x1234,)
    frames = [bytes((n * 37 + i * n * n + i) % 256 for i in range(8)) for n in range(300)]
    for mode in P01_MODES:
        syndrome = KINDS[kind](Layout(1, 8, 8, 8, data_id, mode))
        tables = tabulate(syndrome, 8)
        for data in frames:
            assert functools.reduce(operator.xor, map(operator.getitem, tables, data)) == syndrome(data)


@needs_reference
@pytest.mark.parametrize(
    ("car", "kind", "can_id", "length"), [("rav4", "toyota", 0x25, 8), ("giulia", "crc8_j1850", 0xDE, 6)]
)
def test_a_real_cars_frames_all_pass(car, kind, can_id, length):
    frames = read_frames(REFERENCE / "logs" / car / "drive.log.gz")
    payloads = {frame.data for frame in frames if (frame.channel, frame.can_id) == ("can0", can_id)}
    assert len(payloads) > 50
    assert not any(map(KINDS[kind](Layout(can_id, length, 8 * length - 8, 8)), payloads))
