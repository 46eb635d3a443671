"""The consumer's reader: a value is valid and fresh, or None."""

import subprocess
import sys
import time

import can
import cantools
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sideslipd.bus import e2e
from sideslipd.bus.encode import Encoder
from sideslipd.config.schema import OutputConfig
from sideslipd.reader import Reader, Verdict
from sideslipd.records import (
    Estimate,
    Fault,
    Learning,
    LinkFault,
    Quality,
    RolloverLevel,
    Sensor,
    ServiceReport,
    Status,
)
from tests.bus.estimates import EVERY_MESSAGE, LEFT_TURN, NUMBERS, as_message, left_turn
from tests.reference import ROOT

DATABASE = cantools.database.load_file(ROOT / "dbc" / "sideslipd.dbc")
MOTION_ID = 0x6E2


class Bus:
    """A daemon's encoder and a consumer's reader, on a clock of their own."""

    def __init__(self, **output):
        self.encoder, self.reader = Encoder(OutputConfig(**output), "can0"), Reader(**output)
        self.tick = 0

    @property
    def now(self):
        return self.tick / 100

    def send(self, estimate, ticks=1, report=None, lost=()):
        """Returns the last tick's messages by ID."""
        for _ in range(ticks):
            self.tick += 1
            sent = {
                f.can_id: as_message(f) for f in self.encoder.encode(self.tick * 10_000, estimate, report)
            }
            for can_id, message in sent.items():
                if can_id not in lost:
                    self.reader.feed(message, self.now)
        return sent

    def estimate(self):
        return self.reader.estimate(self.now)


@pytest.mark.parametrize(
    "output", [{"rates": EVERY_MESSAGE}, {"base_id": 0x200, "rates": {"MOTION": 10, "FRICTION_SHOWN": 2}}]
)
def test_an_estimate_arrives_whole_and_typed(output):
    bus = Bus(**output)
    faults = ((Sensor.ACCEL_X, Fault.FROZEN), (Sensor.WHEEL_SPEED_FL, Fault.SILENT))
    sent = left_turn(status=Status.DEGRADED, quality=Quality.WHEEL_SLIP, faults=faults)
    bus.send(sent, 105, ServiceReport(LinkFault.ERROR_FRAMES, overruns=2))
    received = bus.estimate()
    for name in NUMBERS:
        assert getattr(received, name) == pytest.approx(getattr(sent, name))
    assert received.status is Status.DEGRADED
    assert received.rollover_level is RolloverLevel.CAUTION
    assert (received.roughness, received.quality, received.faults) == ("B", Quality.WHEEL_SLIP, faults[:1])
    assert bus.reader.faulty_sensors(bus.now) == [Sensor.ACCEL_X, Sensor.WHEEL_SPEED_FL]
    assert bus.reader.report(bus.now) == ServiceReport(LinkFault.ERROR_FRAMES, overruns=2)


def test_a_level_comes_only_with_an_ltr():
    bus = Bus()
    bus.send(Estimate(Status.DEGRADED, rollover_level=RolloverLevel.WARNING), 5)
    assert (bus.estimate().status, bus.estimate().rollover_level) == (Status.DEGRADED, None)


@given(st.sampled_from(DATABASE.messages), st.integers(0, 2**49 - 1))
def test_any_payload_reads_as_cantools_reads_it(message, payload):
    data = e2e.protect(message.frame_id, 0, payload << 15 | Status.OK << 12)
    reader = Reader(rates=EVERY_MESSAGE)
    reader.feed(can.Message(0, message.frame_id, is_extended_id=False, data=data), 0)
    for name, value in message.decode(data).items():
        if name in NUMBERS:
            assert getattr(reader.estimate(0), name) == (
                None if value == "NotAvailable" else pytest.approx(value)
            )


@pytest.mark.parametrize("status", Status)
@pytest.mark.parametrize("learning", [Learning.NONE, *Learning, ~Learning.NONE])
def test_what_is_being_learned_arrives_whatever_the_status(status, learning):
    bus = Bus()
    bus.send(Estimate(status, learning=learning), 50)
    assert (bus.estimate().status, bus.estimate().learning) == (status, learning)


@pytest.mark.parametrize("scale", range(1, 17))
def test_forces_are_read_at_the_daemons_scale_and_at_no_other(scale):
    bus = Bus(force_scale=4)
    bus.reader = Reader(force_scale=scale)
    bus.send(left_turn(fz_fr=55_700.0, fy_fr=48_000.0, fx_fr=-800.0, stiffness_rear=2e6), 50)
    read = bus.estimate()
    forces = [read.fz_fr, read.fy_fr, read.fx_fr, read.fy_rear, read.stiffness_rear]
    assert forces == ([55_700, 48_000, -800, 4800, 2e6] if scale == 4 else [None] * 5)
    assert read.ltr == pytest.approx(-0.65)


def test_nothing_is_valid_before_the_first_frame_or_50_ms_after_the_last():
    bus = Bus()
    assert bus.estimate() == Estimate(Status.STARTING)
    bus.send(LEFT_TURN, 100, ServiceReport())
    assert bus.reader.estimate(bus.now + 0.049).sideslip == pytest.approx(-0.02)
    assert bus.reader.estimate(bus.now + 0.051) == Estimate(Status.FAULT)


def test_one_missing_message_costs_only_its_own_values():
    bus = Bus()
    bus.send(LEFT_TURN, 10)
    bus.send(LEFT_TURN, 6, lost=[MOTION_ID])
    estimate = bus.estimate()
    assert (estimate.status, estimate.sideslip, estimate.ltr) == (Status.DEGRADED, None, pytest.approx(-0.65))


@pytest.mark.parametrize("bit", range(64))
def test_any_flipped_bit_is_caught(bit):
    bus = Bus()
    message = bus.send(LEFT_TURN, lost=[MOTION_ID])[MOTION_ID]
    message.data[bit // 8] ^= 1 << bit % 8
    assert bus.reader.feed(message, bus.now) is Verdict.CORRUPT
    assert bus.estimate().sideslip is None


@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ({"arbitration_id": MOTION_ID + 1}, Verdict.CORRUPT),
        ({"data": bytearray(7)}, Verdict.CORRUPT),
        ({"data": bytearray()}, Verdict.CORRUPT),
        ({"arbitration_id": 0x123}, Verdict.FOREIGN),
        ({"is_extended_id": True}, Verdict.FOREIGN),
        ({"is_error_frame": True}, Verdict.FOREIGN),
    ],
)
def test_misrouted_and_misshapen_frames_are_refused(changes, verdict):
    message = Bus().send(LEFT_TURN)[MOTION_ID]
    for name, value in changes.items():
        setattr(message, name, value)
    assert Reader().feed(message, 0) is verdict


def test_a_repeated_frame_does_not_stay_fresh():
    bus = Bus()
    stuck = bus.send(LEFT_TURN)[MOTION_ID]
    for _ in range(6):
        bus.send(LEFT_TURN, lost=[MOTION_ID])
        assert bus.reader.feed(stuck, bus.now) is Verdict.REPEATED
    assert bus.estimate().sideslip is None


@pytest.mark.parametrize(("lost", "refused"), [(2, 0), (3, 1)])
def test_two_frames_may_be_lost_and_more_cost_one_more(lost, refused):
    bus = Bus()
    bus.send(LEFT_TURN)
    bus.send(LEFT_TURN, lost, lost=[MOTION_ID])
    bus.send(left_turn(sideslip=0.1), 2)
    assert bus.reader.verdicts[Verdict.OUT_OF_SEQUENCE] == refused
    assert bus.estimate().sideslip == pytest.approx(0.1)


def test_one_frame_withdraws_everything_and_slow_values_do_not_come_back():
    bus = Bus()
    bus.send(LEFT_TURN, 100)
    bus.send(LEFT_TURN, 4, lost=range(0x800))  # so that the withdrawal is out of sequence
    bus.send(Estimate(Status.FAULT), lost=range(0x6E1, 0x800))
    assert bus.estimate() == Estimate(Status.FAULT)
    bus.send(left_turn(mass=None), 3)
    assert (bus.estimate().status, bus.estimate().mass) == (Status.OK, None)


def test_frames_that_waited_in_the_socket_are_not_fresh():
    reader = Reader()
    message = Bus().send(LEFT_TURN)[MOTION_ID]
    message.timestamp = time.time() - 30
    reader.feed(message)
    assert reader.age() >= 29
    assert reader.estimate() == Estimate(Status.FAULT)


def test_it_imports_no_heavy_library():
    script = "import sys, sideslipd.reader; print({'can', 'cantools', 'numpy', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


@pytest.mark.parametrize(
    "frames_per_second", [3700, 740]
)  # an idle 500 kbit/s bus, and one that just keeps up
def test_frames_that_waited_in_the_kernel_and_the_adapter_are_not_taken_as_fresh(frames_per_second):
    bus = Bus()
    bus.send(left_turn(), 10)
    queued = [frame for tick in (11, 12, 13) for frame in bus.encoder.encode(tick * 10_000, left_turn())][:20]
    verdicts = [bus.reader.feed(as_message(f), 3.0 + n / frames_per_second) for n, f in enumerate(queued)]
    assert verdicts == [Verdict.STALE] * 20
    bus.tick = 302
    assert bus.estimate().status is Status.FAULT
    bus.send(left_turn(), 2)
    assert bus.estimate().sideslip == pytest.approx(left_turn().sideslip)
