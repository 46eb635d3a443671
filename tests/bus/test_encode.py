"""The encoder, against cantools and an independent implementation of E2E profile 11."""

import math
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import cantools
import numpy as np
import pytest
from e2e.p11 import e2e_p11_check, e2e_p11_protect
from hypothesis import given
from hypothesis import strategies as st

from sideslipd.bus.encode import Encoder, refuse_id_clash
from sideslipd.config.load import load_config
from sideslipd.config.schema import OutputConfig
from sideslipd.errors import ConfigError
from sideslipd.records import Estimate, Fault, LinkFault, Quality, Sensor, ServiceReport, Status
from tests.bus.estimates import EVERY_MESSAGE, LEFT_TURN, NUMBERS, left_turn
from tests.reference import DRIVES, ROOT

DATABASE = cantools.database.load_file(ROOT / "dbc" / "sideslipd.dbc", strict=True)
SIGNALS = {signal.name: signal for message in DATABASE.messages for signal in message.signals}
STATUS_ID = DATABASE.get_message_by_name("STATUS").frame_id
SECOND = range(0, 1_000_000, 10_000)


def one_second(estimate, report=None, **output):
    encoder = Encoder(OutputConfig(**output), "can0")
    return [encoder.encode(time, estimate, report) for time in SECOND]


def decoded(ticks):
    """The last value of each signal."""
    frames = (frame for tick in ticks for frame in tick)
    return {k: v for frame in frames for k, v in DATABASE.decode_message(frame.can_id, frame.data).items()}


@given(
    st.fixed_dictionaries(
        {name: st.none() | st.floats(SIGNALS[name].minimum, SIGNALS[name].maximum) for name in NUMBERS}
    )
)
def test_frames_equal_those_of_cantools_with_e2e(values):
    ticks = one_second(Estimate(Status.OK, **values), rates=EVERY_MESSAGE)
    frames = {frame.can_id: frame for tick in ticks for frame in tick if frame.can_id != STATUS_ID}
    assert len(frames) == 13
    for can_id, frame in frames.items():
        message = DATABASE.get_message_by_frame_id(can_id)
        signals = {
            s.name: "NotAvailable" if values.get(s.name) is None else values[s.name] for s in message.signals
        }
        signals |= {name: "Learned" for name in signals if name.endswith("_state")}
        expected = bytearray(
            message.encode(signals | {"crc": 0, "counter": frame.data[1] & 15, "status": "Ok"})
        )
        e2e_p11_protect(expected, can_id, increment_counter=False)
        assert frame.data == expected


@given(st.integers(0, 0x7F2))
def test_the_data_id_follows_the_base(base):
    for frame in Encoder(OutputConfig(base_id=base), "can0").encode(0, LEFT_TURN):
        assert e2e_p11_check(bytearray(frame.data), frame.can_id)
        assert not e2e_p11_check(bytearray(frame.data), frame.can_id ^ 1)


def test_each_counter_runs_from_0_to_14_at_its_own_rate():
    encoder = Encoder(OutputConfig(), "can0")
    times = range(1_700_000_000_370_000, 1_700_000_017_370_000, 10_000)
    frames = [frame for time in times for frame in encoder.encode(time, LEFT_TURN, ServiceReport())]
    for message in (each for each in DATABASE.messages if each.cycle_time):
        own = [frame for frame in frames if frame.can_id == message.frame_id]
        assert {frame.data[1] & 15 for frame in own} == set(range(15))
        for before, after in pairwise(own):
            assert after.data[1] & 15 == ((before.data[1] & 15) + 1) % 15
            assert after.time - before.time == message.cycle_time * 1000


@pytest.mark.parametrize(("value", "end"), [(1e300, "maximum"), (-1e300, "minimum")])
def test_values_saturate_but_a_force_is_never_cut_short(value, end):
    signals = decoded(one_second(Estimate(Status.OK, **dict.fromkeys(NUMBERS, value)), rates=EVERY_MESSAGE))
    for name in NUMBERS:
        is_force = SIGNALS[name].unit in ("N", "N/rad")
        assert signals[name] == ("NotAvailable" if is_force else pytest.approx(getattr(SIGNALS[name], end)))


def test_a_load_just_under_zero_is_a_lifted_wheel():
    assert decoded(one_second(left_turn(fz_fl=-20.0)))["fz_fl"] == 0


@pytest.mark.parametrize("value", [None, math.nan, math.inf, -math.inf])
def test_what_is_no_number_is_not_available(value):
    signals = decoded(one_second(Estimate(Status.OK, **dict.fromkeys(NUMBERS, value)), rates=EVERY_MESSAGE))
    assert {str(signals[name]) for name in NUMBERS} == {"NotAvailable"}


def test_numpy_scalars_encode():
    assert decoded(one_second(left_turn(ltr=np.float32(-0.5), vx=np.float64(10))))["ltr"] == -0.5


def test_the_schedule_keeps_to_the_queue_and_a_fifth_of_the_bus():
    ticks = one_second(LEFT_TURN, ServiceReport())
    assert max(map(len, ticks)) <= 8
    assert sum(map(len, ticks)) * 135 <= 0.2 * 500_000
    assert {tick[0].can_id for tick in ticks} == {0x6E0}


def test_a_message_can_be_slowed_or_turned_off():
    ticks = one_second(LEFT_TURN, rates={"WHEEL_FX": 0, "WHEEL_FY": 50, "road": 100})
    counts = Counter(DATABASE.get_message_by_frame_id(frame.can_id).name for tick in ticks for frame in tick)
    assert [counts[name] for name in ("WHEEL_FX", "WHEEL_FY", "ROAD", "SERVICE")] == [0, 50, 100, 0]


@pytest.mark.parametrize("start", SECOND[:5])
def test_faults_that_last_one_tick_are_named_within_50_ms(start):
    encoder = Encoder(OutputConfig(), "can0")
    faults = ((Sensor.YAW_RATE, Fault.CHECKSUM), (Sensor.WHEEL_SPEED_RR, Fault.SILENT))
    ticks = [encoder.encode(start, Estimate(Status.FAULT, faults=faults), ServiceReport(LinkFault.BUS_OFF))]
    ticks += [encoder.encode(start + time, LEFT_TURN, ServiceReport()) for time in SECOND[1:10]]
    named, cleared = decoded(ticks[:5]), decoded(ticks[5:])
    causes = ("faulty_sensor", "fault_cause", "link_fault", "faulty_sensors")
    assert [named[name] for name in causes] == ["YawRate", "Checksum", "BusOff", 1 << 0 | 1 << 12]
    assert [cleared[name] for name in causes] == ["None", "None", "None", 0]


@pytest.mark.parametrize(
    ("signal", "kind"), [("faulty_sensor", Sensor), ("fault_cause", Fault), ("link_fault", LinkFault)]
)
def test_the_value_tables_name_every_code(signal, kind):
    for member in kind:
        # "NotAvailable" is the code for no value at all.
        name = member.name.replace("NOT_", "UN").replace("_", "")
        assert str(SIGNALS[signal].choices[member]).upper() == name
        assert member <= SIGNALS[signal].maximum


def test_every_quality_flag_and_sensor_fits():
    assert SIGNALS["quality"].maximum == sum(Quality)
    assert SIGNALS["faulty_sensors"].maximum == 2 ** len(Sensor) - 1


def test_the_report_goes_out_and_its_counts_saturate():
    signals = decoded(one_second(LEFT_TURN, ServiceReport(step_time=0.0004, overruns=3, send_failures=10**6)))
    assert signals["step_time"] == pytest.approx(0.0004)
    assert (signals["overruns"], signals["send_failures"], signals["lateness"]) == (3, 2046, "NotAvailable")


def test_a_stop_withdraws_the_estimates_at_once_with_fresh_counters():
    encoder = Encoder(OutputConfig(), "can0")
    before = {
        frame.can_id: frame.data[1] & 15 for time in SECOND for frame in encoder.encode(time, LEFT_TURN)
    }
    last = encoder.encode_status(1_000_000, LEFT_TURN, ServiceReport(LinkFault.STOPPING))
    assert len(last) == 8
    assert all(frame.data[1] & 15 == (before[frame.can_id] + 1) % 15 for frame in last)
    signals = decoded([last])
    assert [signals[name] for name in ("status", "link_fault", "ltr")] == [
        "Fault",
        "Stopping",
        "NotAvailable",
    ]


def test_an_id_that_the_car_uses_is_refused():
    config = load_config(DRIVES / "sim_slalom" / "car.yaml")
    refuse_id_clash(config, {(0x6E2, True): "EXTENDED", (0x6DF, False): "NEIGHBOUR"})
    with pytest.raises(ConfigError, match=r"output.base_id: MOTION would be sent on 0x6e2.* BRAKE_COMMAND"):
        refuse_id_clash(config, {(0x6E2, False): "BRAKE_COMMAND"})


def test_a_message_that_is_off_claims_no_id():
    config, taken = load_config(DRIVES / "sim_slalom" / "car.yaml"), {(0x6EE, False): "DOORS"}
    refuse_id_clash(config, taken)
    with pytest.raises(ConfigError, match="FRICTION_SHOWN would be sent on 0x6ee"):
        refuse_id_clash(replace(config, output=OutputConfig(rates=EVERY_MESSAGE)), taken)
