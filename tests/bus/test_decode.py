import math
import re

import cantools
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sideslipd.errors import ConfigError
from sideslipd.records import Fault, Frame
from tests.bus.bench_car import BenchCar

DBC = """
BO_ 256 IMU: 8 X
 SG_ Yaw : 0|14@1+ (0.01,0) [0|1] "deg/s" X
 SG_ YawSign : 14|1@1+ (1,0) [0|1] "" X
 SG_ Quality : 16|2@1+ (1,0) [0|3] "" X
 SG_ Ay : 24|8@1+ (0.01,-1.27) [0|0] "g" X
 SG_ Ax : 32|12@1- (0.01,0) [0|0] "m/s2" X
 SG_ Count : 48|4@1+ (1,0) [0|15] "" X
 SG_ Sum : 56|8@1+ (1,0) [0|255] "" X
BO_ 257 STEER: 3 X
 SG_ Coarse : 3|12@0- (1.5,0) [0|0] "deg" X
 SG_ Fine : 23|4@0- (0.1,0) [0|0] "deg" X
BO_ 258 STATE: 3 X
 SG_ Ok : 0|1@1+ (1,0) [0|1] "" X
 SG_ Gear : 4|4@1+ (1,0) [0|15] "" X
 SG_ Brake : 8|12@1+ (0.01,0) [0|0] "m/s2" X
BO_ 259 PAGES: 2 X
 SG_ Page M : 0|2@1+ (1,0) [0|3] "" X
 SG_ Ay m0 : 8|8@1- (0.1,0) [0|0] "m/s2" X
 SG_ Ax m1 : 8|8@1- (0.1,0) [0|0] "m/s2" X
 SG_ AyOk m2 : 8|1@1+ (1,0) [0|0] "" X
BO_ 2147483904 WIDE: 16 X
 SG_ Yaw : 0|32@1- (1,0) [0|0] "rad/s" X
 SG_ Wheel : 96|16@1+ (0.01,0) [0|0] "rad/s" X
VAL_ 256 Ay 254 "NoDataExists" 127 "Centre" ;
VAL_ 256 Ax 4094 "Fehler" ;
VAL_ 258 Gear 0 "P" 15 "R" 9 "SNA" ;
SIG_VALTYPE_ 2147483904 Yaw : 1;
"""
COUNTED = {"IMU": {"counter": "Count"}}


@pytest.fixture
def car(tmp_path):
    return lambda bus=None, messages=None, **sensors: BenchCar(tmp_path, DBC, sensors, bus, messages=messages)


def test_gain_and_offset_apply_in_the_signals_unit_after_its_sign_bit(car):
    imu = car(yaw_rate={"signal": "IMU.Yaw", "gain": 2, "offset": 1, "negative_when": {"IMU.YawSign": [1]}})
    assert imu.send("IMU", Yaw=1000) == {"yaw_rate": pytest.approx(math.radians(21))}
    assert imu.send("IMU", Yaw=1000, YawSign=1) == {"yaw_rate": pytest.approx(math.radians(-19))}


def test_a_unit_in_the_config_overrides_the_dbcs(car):
    assert car(accel_y="IMU.Ay").send("IMU", Ay=177) == {"accel_y": pytest.approx(4.905)}
    assert car(accel_y={"signal": "IMU.Ay", "unit": "m/s^2"}).send("IMU", Ay=177) == {
        "accel_y": pytest.approx(0.5)
    }


def test_the_fine_part_of_a_sum_may_reach_its_limit_but_the_coarse_part_may_not(car):
    steer = car(road_wheel_angle=["STEER.Coarse", "STEER.Fine"])
    assert steer.send("STEER", Coarse=-10, Fine=7) == {"road_wheel_angle": pytest.approx(math.radians(-14.3))}
    assert steer.send("STEER", Coarse=2047)["road_wheel_angle"] is Fault.SATURATED


@pytest.mark.parametrize(
    ("raws", "faults"),
    [
        ({"Ay": 127, "Yaw": 0}, {}),  # a label that is no fault, and a magnitude at rest
        ({"Ay": 254, "Ax": -2}, {"accel_y": Fault.NOT_AVAILABLE, "accel_x": Fault.NOT_AVAILABLE}),
        ({"Ay": 0, "Ax": -2048}, {"accel_y": Fault.SATURATED, "accel_x": Fault.SATURATED}),
        ({"Ay": 255, "Yaw": 16383}, {"accel_y": Fault.SATURATED, "yaw_rate": Fault.SATURATED}),
        ({"Ay": 253, "Ax": 2046, "Yaw": 16382}, {}),  # far past the DBC's maximum, which is not enforced
    ],
)
def test_fault_codes_and_saturation_invalidate_only_their_own_sensor(car, raws, faults):
    readings = car(yaw_rate="IMU.Yaw", accel_x="IMU.Ax", accel_y="IMU.Ay").send("IMU", **raws)
    assert {key: value for key, value in readings.items() if isinstance(value, Fault)} == faults


def test_saturation_lies_just_inside_the_fault_codes(tmp_path):
    dbc = 'BO_ 1 M: 1 X\n SG_ A : 0|8@1+ (0.1,-12.8) [0|0] "m/s2" X\nVAL_ 1 A 255 "Fault" 254 "SNA";'
    car = BenchCar(tmp_path, dbc, {"accel_x": "M.A"})
    readings = [car.send("M", A=raw)["accel_x"] for raw in (252, 253, 254)]
    assert readings == [pytest.approx(12.4), Fault.SATURATED, Fault.NOT_AVAILABLE]


def test_a_quality_flag(car):
    imu = car(accel_x={"signal": "IMU.Ax", "valid_when": {"IMU.Quality": [2, 3]}})
    assert imu.send("IMU", Ax=50, Quality=3) == {"accel_x": 0.5}
    assert imu.send("IMU", Ax=50, Quality=1)["accel_x"] is Fault.NOT_AVAILABLE


def test_a_flag_in_another_message_is_awaited_obeyed_and_aged(car):
    imu = car(accel_x={"signal": "IMU.Ax", "valid_when": {"STATE.Ok": [1]}})
    assert imu.send("IMU", 0.0, Ax=50) == {}
    for time in (0.1, 0.2, 0.3):
        assert imu.send("STATE", time, Ok=1) == {}
    assert imu.send("IMU", 0.6, Ax=50) == {"accel_x": 0.5}
    assert imu.send("IMU", 0.7, Ax=50)["accel_x"] is Fault.SILENT
    imu.send("STATE", 0.8, Ok=0)
    assert imu.send("IMU", 0.8, Ax=50)["accel_x"] is Fault.NOT_AVAILABLE
    imu.read(imu.frame("STATE", 0.9, Ok=1)._replace(data=b"\x01"))
    assert imu.send("IMU", 0.9, Ax=50)["accel_x"] is Fault.MALFORMED
    imu.send("STATE", 1.0, Ok=1)
    assert imu.send("IMU", 1.0, Ax=50) == {"accel_x": 0.5}


def test_a_sum_across_messages_is_sampled_with_its_first_signal(car):
    net = car(accel_x=["IMU.Ax", {"signal": "STATE.Brake", "gain": -1}])
    assert net.send("STATE", Brake=300) == {}
    assert net.send("IMU", Ax=100) == {"accel_x": pytest.approx(-2)}


def test_reverse_from_a_gear(car):
    gear = car(reverse={"signal": "STATE.Gear", "equals": [15]})
    assert [repr(gear.send("STATE", Gear=raw)["reverse"]) for raw in (0, 3, 15)] == ["0.0", "0.0", "1.0"]
    assert gear.send("STATE", Gear=9)["reverse"] is Fault.NOT_AVAILABLE


def test_a_multiplexed_signal_is_read_only_from_its_own_page(car):
    pages = car(accel_x="PAGES.Ax", accel_y={"signal": "PAGES.Ay", "valid_when": {"PAGES.AyOk": [1]}})
    assert pages.send("PAGES", Page=1, Ax=-20) == {"accel_x": -2}
    assert pages.send("PAGES", Page=2, AyOk=1) == {}
    assert pages.send("PAGES", Page=0, Ay=30) == {"accel_y": 3}


def test_floats_in_an_extended_fd_frame(car):
    wide = car({"fd": True}, yaw_rate="WIDE.Yaw", wheel_speed_fl="WIDE.Wheel", accel_x="IMU.Ax")
    frame = wide.frame("WIDE", Yaw=-0.25, Wheel=5000)._replace(fd=True)
    assert wide.read(frame) == {"yaw_rate": -0.25, "wheel_speed_fl": pytest.approx(15)}
    assert wide.send("WIDE", Yaw=math.nan)["yaw_rate"] is Fault.NOT_AVAILABLE
    assert wide.send("IMU", Ax=50) == {"accel_x": 0.5}  # the same number, as a standard ID
    assert wide.read(frame._replace(data=bytes(20)))["yaw_rate"] is Fault.MALFORMED


def test_a_counter_may_skip_but_not_repeat(car):
    imu = car(messages=COUNTED, accel_x="IMU.Ax")
    counts = [14, 15, 0, 2, 9, 9, 9, 10]
    readings = [imu.send("IMU", n / 100, Ax=50, Count=count)["accel_x"] for n, count in enumerate(counts)]
    assert readings == [0.5] * 5 + [Fault.COUNTER] * 2 + [0.5]


def test_a_counter_that_came_full_circle_in_a_gap_is_no_fault_unless_it_stays(car):
    imu = car(messages=COUNTED, accel_x="IMU.Ax")
    imu.send("IMU", 0.00, Count=1)
    imu.send("IMU", 0.01, Count=2)
    assert imu.send("IMU", 0.17, Count=2) == {}
    assert imu.send("IMU", 1.00, Count=2)["accel_x"] is Fault.COUNTER


def test_a_frame_that_fails_its_checksum_does_not_move_the_counter(car):
    imu = car(messages={"IMU": {"counter": "Count", "checksum": {"kind": "toyota"}}}, accel_x="IMU.Ax")
    total = 0x01 + 8 + 50 + 3  # the ID's bytes, the length, Ax and Count
    assert imu.send("IMU", Ax=50, Count=3, Sum=total + 1)["accel_x"] is Fault.CHECKSUM
    assert imu.send("IMU", Ax=50, Count=3, Sum=total) == {"accel_x": 0.5}


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"data": bytes(1)}, {"road_wheel_angle": Fault.MALFORMED}),
        ({"remote": True}, {"road_wheel_angle": Fault.MALFORMED}),
        ({"fd": True}, {"road_wheel_angle": Fault.MALFORMED}),
        ({"data": bytes(8)}, {"road_wheel_angle": 0}),  # padded
        ({"extended": True}, {}),
        ({"error": True}, {}),
        ({"channel": "can1"}, {}),
        ({"can_id": 5}, {}),
    ],
)
def test_odd_frames_on_a_sensors_id(car, change, expected):
    steer = car({"channel": "can0"}, road_wheel_angle="STEER.Coarse")
    assert steer.read(steer.frame("STEER", Coarse=5)._replace(**change)) == expected


def test_frames_may_be_short_if_they_hold_what_is_used_but_not_all_of_a_sudden(car):
    imu = car(accel_x="IMU.Ax")
    whole = imu.frame("IMU", Ax=50)
    readings = [imu.read(whole._replace(data=whole.data[:n]))["accel_x"] for n in (7, 7, 6, 8, 5, 5)]
    assert readings == [0.5, 0.5, Fault.MALFORMED, 0.5, Fault.MALFORMED, Fault.MALFORMED]


@pytest.mark.parametrize("checks", [{"counter": "Sum"}, {"checksum": {"kind": "toyota"}}])
def test_a_short_frame_must_hold_its_counter_and_checksum(car, checks):
    imu = car(messages={"IMU": checks}, accel_x="IMU.Ax")
    assert imu.read(Frame(0, "can0", 256, bytes(7))) == {"accel_x": Fault.MALFORMED}


def test_each_sensor_listens_on_its_own_channel(car):
    two = car({"channel": "can0"}, accel_x={"signal": "IMU.Ax", "channel": "can1"}, yaw_rate="IMU.Yaw")
    assert two.decoder.frame_ids == {"can0": {(256, False), (2000, False)}, "can1": {(256, False)}}
    assert two.decoder.dbc_ids[256, True] == "WIDE"
    assert two.read(two.frame("IMU")).keys() == {"yaw_rate"}
    assert two.read(two.frame("IMU")._replace(channel="can1")).keys() == {"accel_x"}


def checksum(**keys):
    return {"messages": {"IMU": {"checksum": keys}}}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"yaw_rate": "Yaw"}, "sensors.yaw_rate.signal: 'Yaw' names no message"),
        ({"yaw_rate": "imu.Yaw"}, "no message imu in car.dbc or spare.dbc. Did you mean IMU?"),
        ({"yaw_rate": "IMU.Yaww"}, "IMU has no signal Yaww. Did you mean Yaw?"),
        ({"yaw_rate": "IMU.Count"}, "sensors.yaw_rate: IMU.Count: the unit is missing"),
        ({"yaw_rate": "IMU.Ay"}, "'g' is a unit of acceleration"),
        ({"accel_x": ["IMU.Ax", "IMU.Ay"]}, "its signals differ in unit"),
        ({"yaw_rate": "WIDE.Yaw"}, "bus.fd: WIDE has 16 bytes"),
        ({"yaw_rate": {"signal": "IMU.Yaw", "valid_when": {"IMU.Quality": 4}}}, "Quality is never 4"),
        ({"accel_y": {"signal": "IMU.Ay", "invalid": [256]}}, "IMU.Ay is never 256 on the bus"),
        ({"accel_y": {"signal": "IMU.Ay", "invalid": [1.27]}}, "List raw values"),
        ({"accel_y": {"signal": "IMU.Ay", "source_address": 11}}, "so it is not J1939"),
        ({"messages": {"IMV": {"counter": "Count"}}}, "messages.IMV: there is no message IMV"),
        ({"messages": {"PAGES": {"counter": "Ay"}}}, "Ay is not in every frame"),
        (checksum(signal="Count", kind="crc8_j1850"), "fills 8 aligned bits, but the signal has 4"),
        (checksum(signal="Ay", kind="autosar_p11"), "needs the message's data ID"),
        (checksum(signal="Ay", kind="crc8_j1850", data_id=1), "this kind has no data ID"),
        (checksum(kind="honda"), "add signal"),
    ],
)
def test_a_mapping_that_does_not_fit_the_dbc_is_refused_with_its_line(car, settings, message):
    with pytest.raises(ConfigError, match=rf"car\.yaml:\d+: .*{re.escape(message)}"):
        car(**settings)


@st.composite
def signal_and_frames(draw):
    length = draw(st.sampled_from([1, 2, 5, 8, 12, 64]))
    is_float = length >= 8 and draw(st.booleans())
    bits = draw(st.sampled_from([32, 64]) if is_float else st.integers(1, min(64, 8 * length)))
    first, order = draw(st.integers(0, 8 * length - bits)), draw(st.sampled_from("01"))
    scale, offset = draw(st.sampled_from([1, -0.0014, 0.035, 4])), draw(st.sampled_from([0, -17.9, 3]))
    layout = f"{first if order == '1' else first ^ 7}|{bits}@{order}{draw(st.sampled_from('+-'))}"
    dbc = f'BO_ 1 M: {length} X\n SG_ S : {layout} ({scale},{offset}) [0|0] "m/s2" X\n'
    dbc += f"SIG_VALTYPE_ 1 S : {bits // 32};" if is_float else ""
    return dbc, draw(st.lists(st.binary(min_size=length, max_size=length), min_size=4, max_size=4))


@settings(max_examples=120)
@given(signal_and_frames())
def test_any_signal_decodes_as_cantools_does(tmp_path_factory, drawn):
    dbc, payloads = drawn
    ours = BenchCar(tmp_path_factory.getbasetemp(), dbc, {"accel_x": "M.S"}, {"fd": True}).decoder
    peer = cantools.database.load_string(dbc, "dbc")
    for data in payloads:
        ((_, value, _),) = ours.decode(Frame(0, "can0", 1, data))
        assert value == pytest.approx(peer.decode_message(1, data)["S"], rel=1e-12, nan_ok=True)


FRAMES = st.builds(
    Frame,
    st.integers(0, 2**60),
    st.just("can0"),
    st.integers(256, 259),
    st.binary(max_size=20),
    *[st.sampled_from([False, False, False, True])] * 4,
)


@given(st.lists(FRAMES, min_size=10))
def test_no_frame_raises_or_gives_a_valid_value_that_is_not_finite(tmp_path_factory, frames):
    sensors = {
        "yaw_rate": "WIDE.Yaw",
        "accel_y": {"signal": "PAGES.Ay", "valid_when": {"STATE.Ok": [1]}},
        "accel_x": ["IMU.Ax", "STATE.Brake"],
    }
    decoder = BenchCar(tmp_path_factory.getbasetemp(), DBC, sensors, {"fd": True}, messages=COUNTED).decoder
    assert all(fault or math.isfinite(value) for frame in frames for _, value, fault in decoder.decode(frame))
