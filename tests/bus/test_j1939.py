"""A J1939 message is its PGN, and each of its signals is kept to one sender."""

import pytest

from sideslipd.bus.link.filters import passes
from sideslipd.records import Fault, Frame
from tests.bus.bench_car import BenchCar

DECLARED = 'BA_ "ProtocolType" "J1939";\n'
SIGNALS = """
 SG_ Ax : 0|8@1+ (0.1,-12.5) [0|0] "m/s2" X
 SG_ Speed : 8|16@1+ (0.01,0) [0|0] "m/s" X
 SG_ Reverse : 24|2@1+ (1,0) [0|0] "" X
 SG_ Count : 28|4@1+ (1,0) [0|0] "" X
"""
SENSORS = {"accel_x": "M.Ax", "speed": "M.Speed"}


def message(can_id, name="M"):
    return f"BO_ {can_id | 1 << 31} {name}: 4 X{SIGNALS}"


def frame(can_id, ax=135, speed=1000, last=0):
    return Frame(0, "can0", can_id, bytes([ax, *speed.to_bytes(2, "little"), last]), extended=True)


@pytest.mark.parametrize(
    ("dbc", "heard"),
    [
        (message(0x18F100FE) + DECLARED, {0x18F100FE, 0x18F1000B, 0x0CF100FE}),
        (message(0x18F1000B) + 'BA_DEF_DEF_ "VFrameFormat" "J1939PG";', {0x18F100FE, 0x18F1000B, 0x0CF100FE}),
        (message(0x18F100FE) + 'BA_ "VFrameFormat" BO_ 2565931262 3;', {0x18F100FE, 0x18F1000B, 0x0CF100FE}),
        (message(0x18F009FE), {0x18F0090B}),  # VDC2 needs no declaration
        (message(0x18F100FE), {0x18F100FE}),
        (message(0x18F100FE) + DECLARED + 'BA_ "VFrameFormat" BO_ 2565931262 1;', {0x18F100FE}),
        (message(0x18F1000B) + message(0x18F1000C, "TWIN") + DECLARED, {0x18F1000B}),
        (message(0x18FF0021) + DECLARED, {0x0CFF0021}),  # proprietary
    ],
)
def test_the_decoder_the_log_reader_and_the_sockets_filters_take_the_same_ids(tmp_path, dbc, heard):
    ids = {0x18F100FE, 0x18F1000B, 0x0CF100FE, 0x19F100FE, 0x18F101FE, 0x18F0090B, 0x0CFF0021, 0x18FF0022}
    assert {i for i in ids if BenchCar(tmp_path, dbc, SENSORS).read(frame(i))} == heard
    decoder = BenchCar(tmp_path, dbc, SENSORS).decoder
    assert {i for i in ids if (i, True) in decoder.frame_ids[None]} == heard
    assert {i for i in ids if passes(decoder.filters[None], i, True)} == heard
    assert len(decoder.filters[None]) == 2


@pytest.fixture
def truck(tmp_path):
    def truck(address=0xFE, messages=None, **sensors):
        return BenchCar(
            tmp_path, message(0x18F10000 | address) + DECLARED, SENSORS | sensors, messages=messages
        )

    return truck


def test_a_top_byte_over_0xfa_is_no_value_and_nor_are_a_switchs_last_two(truck):
    read = truck(reverse="M.Reverse").read
    assert read(frame(0x18F1000B, 0xF9, 0xFAFE, 1)) == pytest.approx(
        {"accel_x": 12.4, "speed": 642.54, "reverse": 1}
    )
    for ax, speed, switch in ((0xFB, 0xFB00, 2), (0xFE, 0xFE00, 2), (0xFF, 0xFFFF, 3)):
        assert set(read(frame(0x18F1000B, ax, speed, switch)).values()) == {Fault.NOT_AVAILABLE}


@pytest.mark.parametrize(
    ("settings", "chosen"),
    [({}, 0x0B), ({"address": 0x3E}, 0x3E), ({"speed": {"signal": "M.Speed", "source_address": 0xC8}}, 0xC8)],
)
@pytest.mark.parametrize("senders", [(0x0B, 0x3E, 0xC8), (0xC8, 0x3E, 0x0B)])
def test_one_of_several_senders_is_kept_to_whichever_comes_first(truck, settings, chosen, senders):
    read = truck(**settings).read
    rounds = [[read(frame(0x18F10000 | s, speed=100 * s)).get("speed") for s in senders] for _ in range(7)]
    assert [speed for speeds in rounds[1:] for speed in speeds if speed is not None] == [chosen] * 6
    others = [read(frame(0x18F10000 | s)) for s in senders * 500 if s != chosen]  # It has fallen silent.
    assert not any("speed" in readings for readings in others)


def test_each_signal_comes_from_the_sender_that_has_it_with_its_own_counter(truck):
    read = truck(messages={"M": {"counter": "Count"}}).read
    for count in range(4):
        first = read(frame(0x18F1000B, ax=0xFF, last=count << 4))
        second = read(frame(0x18F1003E, speed=0xFFFF, last=count << 4))
    assert (first, second) == ({"speed": 10}, {"accel_x": pytest.approx(1)})
    assert read(frame(0x18F10017)._replace(data=b"")) == {}


def test_a_stray_frame_does_not_displace_a_sender(truck):
    read = truck().read
    heard = [bool(read(frame(0x18F10000 | address))) for address in (0x00, *[0x0B] * 6, 0x01, 0x0B)]
    assert heard[-3:] == [True, False, True]
