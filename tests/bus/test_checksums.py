import binascii

import e2e
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sideslipd.bus.checksums import KINDS, Layout
from sideslipd.config.schema import CHECKSUM_KINDS
from sideslipd.recordings import CanLog
from tests.reference import REFERENCE, needs_reference

PAYLOADS = st.binary(min_size=4, max_size=32).map(bytearray)
DATA_IDS = st.integers(0, 0xFFFF)
P01_MODES = {
    "both": e2e.p01.E2E_P01_DATAID_BOTH,
    "alt": e2e.p01.E2E_P01_DATAID_ALT,
    "low": e2e.p01.E2E_P01_DATAID_LOW,
    "nibble": e2e.p01.E2E_P01_DATAID_NIBBLE,
}


def assert_protects(kind, layout, data, bits=None):
    """The frame passes, and fails with any one bit flipped."""
    syndrome = KINDS[kind](layout)
    assert syndrome(bytes(data)) == 0
    for bit in bits or range(8 * len(data)):
        assert syndrome((int.from_bytes(data, "little") ^ 1 << bit).to_bytes(len(data), "little")) != 0


def test_crc8_j1850_gives_its_catalogued_check_value():
    assert_protects("crc8_j1850", Layout(1, 10, 72, 8), b"123456789\x4b")
    assert_protects("crc8_j1850", Layout(1, 10, 0, 8), b"\x4b123456789")


@given(PAYLOADS, DATA_IDS, st.sampled_from(list(P01_MODES)))
def test_profile_1_agrees_with_autosar_e2e(data, data_id, mode):
    data[1] &= 0x07
    e2e.p01.e2e_p01_protect(data, data_id, data_id_mode=P01_MODES[mode])
    layout = Layout(1, len(data), 0, 8, (data_id,), mode)
    # In `alt`, the counter's lowest bit also picks the data ID's byte, and the two changes can cancel.
    assert_protects("autosar_p01", layout, data, [bit for bit in range(8 * len(data)) if bit != 8])


@given(PAYLOADS, DATA_IDS, st.booleans(), st.integers(0, 2))
def test_profile_11_agrees_with_autosar_e2e(data, data_id, nibble, at):
    mode = e2e.p11.E2E_P11_DATAID_NIBBLE if nibble else e2e.p11.E2E_P11_DATAID_BOTH
    e2e.p11.e2e_p11_protect(data, data_id, data_id_mode=mode, offset=at)
    layout = Layout(1, len(data), 8 * at, 8, (data_id,), "nibble" if nibble else "both")
    assert_protects("autosar_p11", layout, data)


@given(PAYLOADS, st.binary(min_size=16, max_size=16))
def test_profile_2_agrees_with_autosar_e2e(data, data_ids):
    e2e.p02.e2e_p02_protect(data, data_ids)
    assert_protects(
        "autosar_p02", Layout(1, len(data), 0, 8, tuple(data_ids)), data, range(12, 8 * len(data))
    )


@given(PAYLOADS, DATA_IDS, st.integers(0, 1))
def test_profile_5_agrees_with_autosar_e2e(data, data_id, at):
    e2e.p05.e2e_p05_protect(data, data_id, offset=at)
    assert_protects("autosar_p05", Layout(1, len(data), 8 * at, 16, (data_id,)), data)


def test_vw_is_profile_2_with_a_data_id_for_each_message():
    data = bytearray(b"\x00\x05sensor")
    e2e.p02.e2e_p02_protect(data, b"\xaa" * 16)
    assert_protects("vw_mqb", Layout(0x101, 8, 0, 8), data)
    assert_protects("vw_mqb", Layout(0x555, 8, 0, 8, (0xAA,)), data)
    with pytest.raises(ValueError, match="data_id"):
        KINDS["vw_mqb"](Layout(0x555, 8, 0, 8))


@pytest.mark.parametrize(
    ("can_id", "length", "covered", "data_ids"),
    [
        (0x102, 48, 44, "d712857e0b34fa167a252d8f048e5d35"),
        (0x0FC, 64, 60, "69dcf9646ace552cc4388fd1c643b4b1"),
        (0x102, 48, 48, "d712857e0b34fa167a252d8f048e5d35"),
        (0x0FC, 48, 48, "775ca0894b7cbbd61f6c4ff6202b43dd"),
    ],
)
def test_vw_meb_takes_the_crc_of_either_model_year(can_id, length, covered, data_ids):
    syndrome, data, passed = KINDS["vw_meb"](Layout(can_id, length, 0, 8)), bytearray(range(covered)), []
    for _ in range(16):
        e2e.p02.e2e_p02_protect(data, bytes.fromhex(data_ids))
        frame = bytes(data).ljust(length, b"\x55")
        assert syndrome(frame) == 0
        passed += [not syndrome(frame[:at] + b"\xff" + frame[at + 1 :]) for at in range(2, covered)]
    assert sum(passed) < len(passed) / 100  # damage matches the other year's CRC one time in 256


def test_toyota_honda_and_classic_hyundai_by_hand():
    assert_protects("toyota", Layout(0x2E4, 3, 16, 8), bytes([0x80, 0x10, (0x02 + 0xE4 + 3 + 0x90) % 256]))
    assert_protects("honda", Layout(0x1D0, 2, 8, 4), bytes([0x23, 0x41]))  # 14 + 5 + 4 + 1 is 8, modulo 16
    assert_protects("honda", Layout(0x1D00, 2, 8, 4), bytes([0x23, 0x44]))
    assert_protects("hyundai", Layout(0x260, 3, 16, 4), bytes([0x12, 0x34, 0x15]))
    # Five ones in the speeds, and 5 ^ 9 is 0b11_00. The counter's bits are not covered.
    speeds = bytes([0x03, 0xC0, 0x01, 0x40, 0x01, 0x00, 0x01, 0xC0])
    assert_protects("hyundai", Layout(0x386, 8, 46, 2), speeds, set(range(64)) - {14, 15, 30, 31})


@pytest.mark.parametrize(("length", "final_xor"), [(8, 0x5F29), (16, 0x041D), (24, 0x819D), (32, 0x9F5B)])
def test_hyundai_fd_agrees_with_its_published_form(length, final_xor):
    """That form is XMODEM over the data and the CAN ID, with a constant for each length."""
    body = bytes(range(7, 5 + length))
    crc = binascii.crc_hqx(body + b"\x25\x01", 0) ^ final_xor
    assert_protects("hyundai", Layout(0x125, length, 0, 16), crc.to_bytes(2, "little") + body)


def test_a_config_can_name_every_kind():
    assert set(CHECKSUM_KINDS) == set(KINDS)


@pytest.mark.parametrize(
    ("kind", "can_id", "first_bit", "bits", "frame"),
    [
        ("subaru", 0x13A, 0, 8, "d82cae4fca51ea6f"),
        ("tesla", 0x175, 56, 8, "8e8ecdb421c01004"),
        ("psa", 0x38D, 40, 4, "6580234dc80993c9"),
        ("psa", 0x2F5, 4, 4, "dbff30730983007d"),
        ("vw_pq", 0x4A8, 56, 8, "2d335b151a108dd7"),
        ("vw_mlb", 0x10B, 0, 8, "e2a7672483cc5e1d"),
        ("vw_mlb", 0x397, 0, 8, "d02a67b5769990c3"),
        ("vw_mlb", 0x09F, 0, 8, "1a193665f7a30c7a"),
        ("vw_meb", 0x102, 0, 8, "318bc37394e2cfee"),
        ("vw_meb", 0x0FC, 0, 8, "4375a575fa35f322"),
    ],
)
def test_random_frames_that_opendbc_signed(kind, can_id, first_bit, bits, frame):
    assert_protects(kind, Layout(can_id, 8, first_bit, bits), bytes.fromhex(frame))


def test_the_other_sums_by_hand():
    assert_protects("subaru_preglobal", Layout(0x160, 3, 16, 8), bytes([0xF0, 0x21, 0x11]))
    assert_protects("vw_mlb", Layout(0x101, 3, 0, 8), bytes([0xAA ^ 0x12 ^ 0x40, 0x12, 0x40]))
    assert_protects("psa", Layout(0x2F5, 2, 8, 4, (0xD,)), bytes([0x23, 0x44]))
    assert_protects("hyundai", Layout(0x2B0, 5, 36, 4), bytes([0x12, 0x40, 0x00, 0x08, 0xC3]))
    # A speed of 0x1234, a quality factor of 3 and a count of 5. The other signals are not covered.
    speed = bytes([0x12, 0x34, 3 << 6 | 5 << 2 | 1, 0xFF - 0x12 - 0x34 - 3 - 5, 9, 9, 9, 9])
    assert_protects("ford", Layout(0x415, 8, 24, 8), speed, [*range(16), *range(18, 32)])
    with pytest.raises(ValueError, match="known only for"):
        KINDS["ford"](Layout(0x416, 8, 24, 8))


@needs_reference
@pytest.mark.parametrize(
    ("log", "kind", "bits", "first_bits"),
    [
        ("logs/rav4/drive", "toyota", 8, {0x25: 56}),
        ("logs/giulia/drive", "crc8_j1850", 8, {0xDE: 40}),
        ("logs/fusion/drive", "ford", 8, {0x85: 32, 0x91: 32, 0x92: 48}),
        ("logs/mustang/drive", "ford", 8, {0x85: 32, 0x92: 48, 0x202: 8, 0x415: 24}),
        ("cases/kona-checksums/parked", "hyundai", 4, {0x2B0: 36}),
    ],
)
def test_a_real_cars_frames_all_pass(log, kind, bits, first_bits):
    log = CanLog(REFERENCE / f"{log}.log.gz")
    frames = [frame for frame in log.frames([(i, False) for i in first_bits]) if frame.channel == "can0"]
    for can_id, first_bit in first_bits.items():
        payloads = {frame.data for frame in frames if frame.can_id == can_id}
        assert len(payloads) > 50
        assert not any(map(KINDS[kind](Layout(can_id, len(min(payloads)), first_bit, bits)), payloads))
