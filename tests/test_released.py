"""What the first release left in cars and in consumers. Never change the files that these tests read."""

import cantools
import pytest
from e2e.p11 import e2e_p11_check
from hypothesis import given
from hypothesis import strategies as st

from sideslipd.bus.decode import Decoder
from sideslipd.bus.encode import Encoder
from sideslipd.config.load import load_config
from sideslipd.config.schema import OutputConfig
from sideslipd.records import (
    Estimate,
    Fault,
    Frame,
    Learning,
    LinkFault,
    Quality,
    RolloverLevel,
    Sensor,
    ServiceReport,
    Status,
)
from sideslipd.service.state import read_state
from tests.bus.estimates import NUMBERS
from tests.reference import DRIVES, ROOT

FORMAT_1 = ROOT / "tests" / "service" / "format_1"
RELEASED = cantools.database.load_file(ROOT / "tests" / "released" / "sideslipd.dbc", strict=True)
TODAY = cantools.database.load_file(ROOT / "dbc" / "sideslipd.dbc", strict=True)
SIGNALS = {signal.name: signal for message in RELEASED.messages for signal in message.signals}


def test_the_released_config_decodes_as_it_says():
    decoder = Decoder(load_config(FORMAT_1 / "car.yaml"))
    imu = cantools.database.load_file(DRIVES / "sim_sensors.dbc").get_message_by_name("IMU")
    data = imu.encode({signal.name: 0 for signal in imu.signals} | {"YawRate": 10.5, "AccelY": 2})
    assert decoder.decode(Frame(0, "can0", imu.frame_id, data)) == [
        (Sensor.YAW_RATE, pytest.approx(-0.174533), Fault.NONE),
        (Sensor.ACCEL_Y, pytest.approx(2), Fault.NONE),
    ]


def test_the_released_state_still_belongs_to_the_released_config():
    learned = read_state(FORMAT_1 / "learned.json", load_config(FORMAT_1 / "car.yaml"))
    assert (learned.yaw_rate_bias, learned.wheel_scale_rr, learned.stiffness_rear) == (
        0.0041,
        0.999,
        92_500.5,
    )


def test_every_released_signal_keeps_its_place_scale_and_names():
    for old in RELEASED.messages:
        new = TODAY.get_message_by_name(old.name)
        assert (new.frame_id, new.cycle_time) == (old.frame_id, old.cycle_time)
        for before in old.signals:
            after = new.get_signal_by_name(before.name)
            for key in ("start", "length", "byte_order", "is_signed", "scale", "offset", "unit", "minimum"):
                assert getattr(after, key) == getattr(before, key)
            assert all(str(after.choices[code]) == str(name) for code, name in (before.choices or {}).items())


@given(
    st.fixed_dictionaries(
        {
            name: st.none() | st.floats(SIGNALS[name].minimum, SIGNALS[name].maximum)
            for name in NUMBERS
            if name in SIGNALS
        }
    ),
    st.integers(0, sum(Learning)).map(Learning),
)
def test_todays_frames_mean_the_same_to_a_consumer_with_the_released_dbc(values, learning):
    estimate = Estimate(Status.DEGRADED, **values, learning=learning, quality=Quality(31), roughness="C")
    estimate.rollover_level, estimate.faults = RolloverLevel.WARNING, ((Sensor.REVERSE, Fault.FROZEN),)
    encoder, report = Encoder(OutputConfig(), "can0"), ServiceReport(LinkFault.BUS_OFF, overruns=7)
    frames = {f.can_id: f for time in range(0, 10**6, 10**4) for f in encoder.encode(time, estimate, report)}
    read = {}
    for message in RELEASED.messages:
        data = frames[message.frame_id].data
        assert e2e_p11_check(bytearray(data), message.dbc.attributes["E2EDataId"].value)
        read |= message.decode(data)
        assert read["status"] == "Degraded"
    for name, value in values.items():
        step = SIGNALS[name].scale
        assert read[name] == ("NotAvailable" if value is None else pytest.approx(value, abs=0.501 * step))
    named = ("rollover_level", "roughness", "faulty_sensor", "fault_cause", "link_fault")
    assert [read[name] for name in named] == ["Warning", "C", "Reverse", "Frozen", "BusOff"]
    assert (read["quality"], read["faulty_sensors"], read["overruns"]) == (31, 1 << 21, 7)
