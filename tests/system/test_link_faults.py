"""Faults of the real kernel's CAN stack, clock and scheduler.

Most scenarios send on a second bus, where the status frame can be heard while the first is broken.
"""

import itertools
import math

import pytest

from sideslipd.records import MICROS
from tests.service import slalom
from tests.service.slalom import first_status, named
from tests.system.traffic import Capture, write_config, write_log

pytestmark = pytest.mark.system

PROMPTLY = 0.1  # s


def drive(guest, fault, config="two_buses.yaml", log="slalom.log"):
    """Commits the fault in mid-drive, and waits for the service to recover."""
    return guest.run(f"""
        configure {config}; capture; play {log}; sleep 0.1; await_ok; sleep 1.1
        {fault}
        sleep 0.1; await_ok; sleep 0.1
    """)


def assert_named_promptly(outcome, cause, mark="fault", channel="vcan1"):
    assert first_status(outcome.capture.sent(channel), link_fault=cause) < outcome.marks[mark] + PROMPTLY
    outcome.capture.assert_true_and_recovered(channel)


def test_the_interface_is_missing_at_the_start(timed_guest):
    outcome = timed_guest.run("""
        configure two_buses.yaml
        ip link delete vcan0; capture
        systemctl restart sideslipd; sleep 0.7
        has_property StatusText 'interface missing (vcan0*'
        ip link add vcan0 type vcan; await is_up vcan0
        play slalom.log; await_ok; sleep 1
    """)
    assert (
        first_status(outcome.capture.sent("vcan1"), link_fault="InterfaceMissing", status="Fault") < math.inf
    )
    outcome.capture.assert_true_and_recovered("vcan1")


def test_the_interface_goes_down(timed_guest):
    outcome = drive(timed_guest, "ip link set vcan0 down; mark fault; sleep 0.5; ip link set vcan0 up")
    assert_named_promptly(outcome, "InterfaceDown")
    assert [event["SIDESLIPD_ACTIVE"] for event in outcome.events("interface_down")] == ["1", "0"]


def test_the_interface_is_deleted_and_made_again(timed_guest):
    outcome = drive(timed_guest, "ip link delete vcan0; mark fault; sleep 0.5; ip link add vcan0 type vcan")
    assert_named_promptly(outcome, "InterfaceMissing")


def test_bus_off_and_error_frames(timed_guest):
    outcome = drive(
        timed_guest,
        """
        cansend vcan0 20000088#0000040000000000; mark errors; sleep 0.2
        cansend vcan1 20000040#0000000000000000; mark fault; sleep 1.2
        cansend vcan1 20000100#0000000000000000
        """,
    )
    assert_named_promptly(outcome, "ErrorFrames", "errors")
    assert_named_promptly(outcome, "BusOff")
    assert (
        first_status(outcome.capture.sent("vcan1"), outcome.marks["fault"] + 1.1, link_fault="BusOff")
        < math.inf
    )


def test_the_send_queue_is_full(timed_guest):
    outcome = drive(
        timed_guest,
        "tc qdisc add dev vcan1 root pfifo limit 0; sleep 0.5; tc qdisc del dev vcan1 root; mark free",
    )
    assert_named_promptly(outcome, "SendQueueFull", "free")
    assert named(outcome.capture.sent("vcan1"), "SERVICE")[-1].signals["send_failures"] > 300


def test_the_receive_buffer_overflows(timed_guest):
    outcome = drive(timed_guest, "signal STOP; cangen vcan0 -I 0B0 -L 0 -g 0 -n 1000; signal CONT; sleep 1")
    assert 300 < named(outcome.capture.sent("vcan1"), "SERVICE")[-1].signals["receive_overflows"] < 1100
    assert outcome.events("receive_overflow")
    outcome.capture.assert_true_and_recovered("vcan1")


def test_the_process_is_stopped_for_a_second(timed_guest):
    outcome = drive(timed_guest, "signal STOP; sleep 1; signal CONT; mark resumed")
    motion = named(outcome.capture.sent("vcan1"), "MOTION")
    gaps = sorted(later.time - earlier.time for earlier, later in itertools.pairwise(motion))
    assert gaps[0] > 0.002  # no burst
    assert gaps[-1] > 1
    assert_named_promptly(outcome, "Stalled", "resumed")
    assert not outcome.events("start")


def test_the_wall_clock_steps_either_way(timed_guest):
    step = "python3 -IS -c 'import time; time.clock_settime(0, time.time() + {})'; sleep 0.3"
    outcome = drive(timed_guest, "\n".join(step.format(seconds) for seconds in (3600, -7200, 3600)))
    hour, origin = 3600 * MICROS, outcome.capture.frames[0].time
    steady = Capture(
        [f._replace(time=f.time - round((f.time - origin) / hour) * hour) for f in outcome.capture.frames]
    )
    assert steady != outcome.capture
    motion = named(steady.sent("vcan1"), "MOTION", steady.began() + 1)
    assert {frame.signals["status"] for frame in motion} == {"Ok"}
    assert {(b.signals["counter"] - a.signals["counter"]) % 15 for a, b in itertools.pairwise(motion)} == {1}
    steady.assert_true_and_recovered("vcan1")


def test_short_remote_extended_and_fd_frames_on_a_sensors_id(timed_guest):
    full_lock = "1E00"
    frames = f"0B0#1E 0B0#R 000000B0#{full_lock} 0B0##0{full_lock}00000000000000000000"
    outcome = drive(timed_guest, f"for frame in {frames}; do cansend vcan0 $frame; sleep 0.1; done")
    outcome.capture.assert_true_and_recovered("vcan1")


def test_input_comes_from_two_buses_one_of_them_can_fd(timed_guest):
    steering = {"steering_wheel_angle": {"signal": "STEERING.Angle", "channel": "vcan2"}}
    write_config(timed_guest, "fd.yaml", sensors=steering, bus={"fd": True}, output={"channel": "vcan1"})
    frames = [
        f._replace(channel="vcan2", fd=True) if f.can_id == slalom.STEERING else f for f in slalom.frames()
    ]
    write_log(timed_guest, "fd.log", frames)
    outcome = drive(
        timed_guest,
        "ip link set vcan2 down; mark fault; sleep 0.3; ip link set vcan2 up",
        "fd.yaml",
        "fd.log",
    )
    assert_named_promptly(outcome, "InterfaceDown")
    assert (
        first_status(
            outcome.capture.sent("vcan1"), outcome.marks["fault"], faulty_sensor="SteeringWheelAngle"
        )
        < math.inf
    )


def test_the_only_bus_goes_down_and_is_then_made_again(timed_guest):
    outcome = drive(
        timed_guest,
        "ip link set vcan0 down; sleep 0.3; ip link delete vcan0; sleep 0.3; ip link add vcan0 type vcan",
        "one_bus.yaml",
    )
    assert outcome.events("interface_down")
    assert outcome.events("interface_missing")
    outcome.capture.assert_true_and_recovered("vcan0")


def test_another_node_takes_one_of_our_ids(timed_guest):
    outcome = drive(timed_guest, "cansend vcan0 6E2#00; mark fault", "one_bus.yaml")
    outcome.capture.frames = [frame for frame in outcome.capture.frames if frame.data != b"\0"]
    assert_named_promptly(outcome, "IdConflict", channel="vcan0")
    fault = outcome.marks["fault"]
    assert [frame for frame in outcome.capture.sent("vcan0") if fault + 0.02 < frame.time < fault + 2.9] == []
    assert "0x6E2" in outcome.events("id_conflict")[0]["MESSAGE"]


def test_the_sensors_fall_silent_then_the_bus_sleeps_and_wakes(timed_guest):
    outcome = timed_guest.run("""
        configure one_bus.yaml; capture; play slalom.log; sleep 0.1; await_ok
        sleep 1.1  # The silence before the drive heals, or the next one would be latched as a recurrence.
        kill $player; mark silent
        cangen vcan0 -I 300 -g 200 -n 10; mark asleep
        sleep 2.5; mark awake
        play slalom.log; await_ok
    """)
    sent, marks = outcome.capture.sent("vcan0"), outcome.marks
    last_traffic = max(frame.time for frame in outcome.capture.frames if frame.can_id == 0x300) / MICROS
    told = named(sent, "STATUS", marks["silent"] + 0.2, last_traffic)
    assert len(told) >= 20 * 1.5
    assert {(frame.signals["status"], frame.signals["fault_cause"]) for frame in told} == {
        ("Fault", "Silent")
    }
    assert [frame for frame in sent if last_traffic + 1.25 < frame.time < marks["awake"]] == []
    assert first_status(sent, marks["awake"], status="Ok") < marks["awake"] + 1
