"""The loop under faults of the link, the clock and the process. tests/system repeats them on real vcan."""

import itertools

import pytest

from sideslipd.records import MICROS, Frame, LinkFault, Status
from tests.service import slalom
from tests.service.rig import BUFFER, Rig, repeated
from tests.service.slalom import assert_valid_values_are_true, first_status, named


@pytest.fixture
def rig(tmp_path):
    """Sensors on can0 and output on can1, so that the output can tell what happens to the input."""
    rig = Rig(tmp_path, output={"channel": "can1"})
    rig.play(slalom.frames())
    return rig


def error_frame(classes, data=bytes(8)):
    return [Frame(0, "can0", classes, data, error=True)]


def assert_recovered(rig, by):
    rig.run_until(by + 1)
    sent = rig.sent("can1")
    assert {(f.signals["status"], f.signals["link_fault"]) for f in named(sent, "STATUS", by)} == {
        ("Ok", "None")
    }
    assert_valid_values_are_true(sent, began=0)


def test_a_drive_gives_true_estimates_at_100_hz(rig):
    assert_recovered(rig, by=1)
    rig.run_until(4)
    motion = named(rig.sent("can1"), "MOTION", 1, 3.995)
    assert [round(frame.time * 100) for frame in motion] == list(range(100, 400))
    assert {(b.signals["counter"] - a.signals["counter"]) % 15 for a, b in itertools.pairwise(motion)} == {1}
    assert rig.interfaces["can0"].sent == []


def test_the_filters_let_through_only_the_ids_in_use(rig):
    rig.run_until(1)
    assert rig.interfaces["can0"].ports[0].filters == {(id_, 0x1FFFFFFF, False) for id_ in (0xA0, 0xB0, 0xC0)}


def test_a_frame_is_used_at_the_first_tick_after_it_came_and_never_before(tmp_path):
    rig = Rig(tmp_path)
    rig.start()
    rig.play([Frame(stamp, "can0", slalom.STEERING, bytes(2)) for stamp in (9_999, 10_000, 10_001)])
    rig.stall(0.012)  # so all three are in the socket when the loop wakes, late
    assert [[frame.time % MICROS for frame in rig.loop.tick()] for _ in range(2)] == [
        [9_999, 10_000],
        [10_001],
    ]


def test_an_interface_that_is_missing_at_the_start_is_named_and_waited_for(rig):
    rig.interfaces["can0"].delete()
    rig.run_until(2)
    assert first_status(rig.sent("can1"), link_fault="InterfaceMissing") < 0.6
    rig.interfaces["can0"].fault = None
    assert_recovered(rig, by=3.2)


@pytest.mark.parametrize("cause", ["InterfaceDown", "InterfaceMissing"])
def test_an_interface_that_goes_away_is_named_until_it_is_back(rig, cause):
    rig.run_until(2)
    if cause == "InterfaceDown":
        rig.interfaces["can0"].fault = LinkFault.INTERFACE_DOWN
    else:
        rig.interfaces["can0"].delete()
    rig.run_until(5)
    rig.interfaces["can0"].fault = None
    sent = rig.sent("can1")
    assert first_status(sent, link_fault=cause) < 2.1
    assert first_status(sent, 4.9, link_fault=cause, status="Fault") < 5
    assert_recovered(rig, by=6.2)


@pytest.mark.parametrize("gap", [0.3, 0.7], ids=["bridged", "restarted"])
@pytest.mark.parametrize("back", [1.5 + quarter / 4 for quarter in range(9)])
def test_values_are_true_after_a_gap_that_ends_anywhere_in_a_weave(tmp_path, gap, back):
    rig = Rig(tmp_path, output={"channel": "can1"})
    rig.play([frame for frame in slalom.frames() if not back - gap <= frame.time / MICROS < back])
    assert_recovered(rig, by=back + 1)


def test_a_lone_bus_is_told_afterwards_why_it_heard_nothing(tmp_path):
    rig = Rig(tmp_path)
    rig.play(slalom.frames())
    rig.run_until(2)
    rig.interfaces["can0"].fault = LinkFault.INTERFACE_DOWN
    rig.run_until(4)
    rig.interfaces["can0"].fault = None
    rig.run_until(6)
    assert first_status(rig.sent(), link_fault="InterfaceDown") < 4.15
    assert first_status(rig.sent(), 4, status="Ok", link_fault="None") < 5.2
    assert_valid_values_are_true(rig.sent(), began=0)


def test_bus_off_is_named_until_the_controller_restarts(tmp_path):
    rig = Rig(tmp_path, output={"channel": "can1"})
    rig.play([frame for frame in slalom.frames() if not 2 * MICROS <= frame.time < 5 * MICROS])
    rig.play(error_frame(0x40), at=2)
    rig.play(error_frame(0x100), at=4.99)
    assert_recovered(rig, by=6.2)
    assert {frame.signals["link_fault"] for frame in named(rig.sent("can1"), "STATUS", 2.1, 5)} == {"BusOff"}


@pytest.mark.parametrize(
    ("frames", "cause"),
    [
        (error_frame(slalom.IMU), "ErrorFrames"),  # Its classes happen to spell a sensor's ID.
        (error_frame(0x04, b"\0\x01" + bytes(6)), "ReceiveOverflow"),
    ],
)
def test_an_error_frame_is_named_and_costs_no_estimate(rig, frames, cause):
    rig.play(frames, at=2)
    assert_recovered(rig, by=3.1)
    assert first_status(rig.sent("can1"), link_fault=cause) < 2.1
    assert {frame.signals["status"] for frame in named(rig.sent("can1"), "MOTION", 1)} == {"Ok"}


def test_what_a_full_send_queue_refuses_is_counted_and_not_sent_late(rig):
    rig.run_until(2)
    rig.interfaces["can1"].send_room = 10
    rig.run_until(3)
    rig.interfaces["can1"].send_room = None
    assert_recovered(rig, by=4.1)
    sent = rig.sent("can1")
    assert first_status(sent, 3, link_fault="SendQueueFull") < 3.1
    in_a_second = sum(1 < frame.time <= 2 for frame in sent)
    assert named(sent, "SERVICE")[-1].signals["send_failures"] == in_a_second - 10


@pytest.mark.parametrize("step", [-3600, -0.5, 0.5, 3600])
def test_a_step_of_the_wall_clock_changes_nothing(rig, step):
    rig.run_until(2)
    rig.stall(0.009)  # Frames are waiting, stamped before the step.
    rig.offset += round(step * MICROS)
    assert_recovered(rig, by=2)
    assert len(named(rig.sent("can1"), "MOTION", 1.505, 2.505)) == 100


def test_a_short_stall_costs_only_its_own_frames(rig):
    rig.run_until(2)
    rig.stall(0.2)
    assert_recovered(rig, by=3.3)
    sent = rig.sent("can1")
    after = named(sent, "MOTION", 2.005)
    assert [frame.time for frame in after[:2]] == [2.2, 2.21]
    assert {frame.signals["status"] for frame in after} == {"Ok"}
    assert first_status(sent, link_fault="Stalled") < 2.3
    assert rig.loop.report().overruns == 19


@pytest.mark.parametrize("seconds", [1, 4])
def test_after_a_long_stall_the_lost_frames_are_counted_and_the_old_ones_not_trusted(rig, seconds):
    rig.run_until(2)
    rig.stall(seconds)
    assert_recovered(rig, by=3.2 + seconds)
    assert named(rig.sent("can1"), "MOTION", 2.005)[0].signals["sideslip"] == "NotAvailable"
    came = sum(2 * MICROS < f.time <= (2 + seconds) * MICROS and f.can_id != 0x0A1 for f in slalom.frames())
    assert rig.loop.report().receive_overflows == came - BUFFER


def test_sensors_may_come_from_several_buses_with_can_fd(tmp_path):
    steering = {"steering_wheel_angle": {"signal": "STEERING.Angle", "channel": "can2"}}
    rig = Rig(tmp_path, sensors=steering, bus={"fd": True}, output={"channel": "can1"})
    rig.play(
        [f._replace(channel="can2", fd=True) if f.can_id == slalom.STEERING else f for f in slalom.frames()]
    )
    rig.play(repeated(slalom.STEERING, 0.01, 5, data=b"\x10\x00"))  # On can0 that ID is something else.
    assert_recovered(rig, by=3)


def test_listening_only_estimates_and_never_sends(rig):
    rig.start(listen_only=True)
    rig.run_until(2)
    assert rig.loop.estimate.status is Status.OK
    rig.loop.stop()
    assert set(rig.interfaces) == {"can0"}
    assert rig.interfaces["can0"].sent == []


def test_a_stop_withdraws_every_estimate(rig):
    rig.run_until(2)
    rig.loop.stop()
    last = [frame for frame in rig.sent("can1") if frame.time > 2]
    assert {frame.name for frame in last} >= {"STATUS", "MOTION", "ROLLOVER", "LOADS", "AXLE_FORCES"}
    assert {frame.signals["status"] for frame in last} == {"Fault"}
    assert named(last, "STATUS")[0].signals["link_fault"] == "Stopping"
