import pytest

from sideslipd.errors import ConfigError
from sideslipd.records import MICROS
from tests.service import slalom
from tests.service.rig import Rig, repeated
from tests.service.slalom import assert_valid_values_are_true, first_status, named

MOTION_ID = 0x6E2


@pytest.fixture
def rig(tmp_path):
    return Rig(tmp_path)


def test_ids_that_the_cars_dbc_uses_are_refused(tmp_path):
    with pytest.raises(ConfigError, match=r"base_id.*IMU"):
        Rig(tmp_path, output={"base_id": slalom.IMU - 1}).start()


def test_it_listens_before_the_first_send(rig):
    rig.play(slalom.frames())
    rig.run_until(1)
    assert 0.5 <= rig.sent()[0].time < 0.55


def test_listening_counts_only_while_the_interface_is_there(rig):
    rig.play(slalom.frames())
    rig.interfaces["can0"].delete()
    rig.run_until(2)
    rig.interfaces["can0"].fault = None
    rig.run_until(3)
    assert 2.5 <= rig.sent()[0].time < 2.65


def test_it_never_starts_sending_while_another_node_has_one_of_our_ids(rig):
    rig.play(slalom.frames())
    rig.play(repeated(MOTION_ID, 1, 3), at=0.3)
    rig.run_until(5)
    assert rig.sent() == []


def test_it_goes_quiet_when_another_node_takes_one_of_our_ids_and_resumes_when_that_stops(rig):
    rig.play(slalom.frames())
    rig.play(repeated(MOTION_ID, 0.1, 1), at=2.005)
    rig.run_until(8)
    sent = rig.sent()
    farewell = [frame for frame in sent if 2.005 < frame.time < 5.9]
    assert {(frame.time, frame.signals["status"]) for frame in farewell} == {(2.01, "Fault")}
    assert named(farewell, "STATUS")[0].signals["link_fault"] == "IdConflict"
    assert named(farewell, "MOTION") == []
    assert first_status(sent, 3, status="Ok") < 6.1
    assert_valid_values_are_true(sent, began=0)


@pytest.mark.parametrize("kind", ["extended", "remote"])
def test_a_frame_that_only_resembles_ours_is_no_conflict(rig, kind):
    rig.play(slalom.frames())
    rig.play(repeated(MOTION_ID, 0.1, 2, **{kind: True}))
    rig.run_until(2)
    assert len(named(rig.sent(), "MOTION", 1.005)) == 100


def test_it_does_not_wake_a_bus_that_is_asleep_at_the_start(rig):
    rig.run_until(3)
    assert rig.sent() == []


@pytest.mark.parametrize("output", ["can0", "can1"])
def test_it_sleeps_and_wakes_with_the_car(tmp_path, output):
    rig = Rig(tmp_path, output={"channel": output})
    rig.play([frame for frame in slalom.frames() if not 2 * MICROS <= frame.time < 6 * MICROS])
    rig.play(repeated(0x300, 0.01, 8, channel="can1"))  # A controller on our own bus does not keep us awake.
    rig.run_until(8)
    sent = rig.sent(output)
    assert first_status(sent, 2, status="Fault", fault_cause="Silent") < 2.2
    assert [frame for frame in sent if 3.25 < frame.time < 6] == []
    assert first_status(sent, 6) < 6.1
    assert first_status(sent, 6, status="Ok") < 7
    assert_valid_values_are_true(sent, began=0)


@pytest.mark.parametrize("period", [0.01, 1])
def test_silent_sensors_are_reported_for_as_long_as_any_other_node_is_awake(rig, period):
    rig.play(slalom.frames(end=slalom.WEAVING + 2))
    rig.play(repeated(0x300, period, 7), at=0.05)
    rig.run_until(7)
    statuses = named(rig.sent(), "STATUS", 3.005)
    assert len(statuses) == 80
    assert {(frame.signals["status"], frame.signals["fault_cause"]) for frame in statuses} == {
        ("Fault", "Silent")
    }


def test_a_sleeping_bus_is_not_kept_awake_by_another_input_bus(tmp_path):
    rig = Rig(tmp_path, sensors={"steering_wheel_angle": {"signal": "STEERING.Angle", "channel": "can2"}})
    rig.play(slalom.frames(end=slalom.WEAVING + 2))
    rig.play(repeated(slalom.STEERING, 0.01, 5, channel="can2", data=bytes(2)))
    rig.run_until(5)
    assert 3 < rig.sent()[-1].time < 3.25
