"""The page shows what the replay found."""

import numpy as np
import pytest

from sideslipd.config.load import load_config
from sideslipd.records import Estimate, Fault, RolloverLevel, Sensor, Status
from sideslipd.replaying.plot import draw_page
from sideslipd.replaying.trace import BINS, Trace
from tests.bus.estimates import LEFT_TURN, left_turn
from tests.recordings.slalom import CONFIG, TEXT, run_replay, write

SPIKE = (Sensor.YAW_RATE, Fault.SPIKE)


def traced(estimates):
    trace = Trace()
    for _ in trace.watch((tick * 10_000, estimate) for tick, estimate in enumerate(estimates)):
        pass
    return trace


def test_a_long_drive_keeps_its_peaks_and_its_shortest_fault():
    drive = [LEFT_TURN] * (3 * BINS)
    drive[1001] = left_turn(ltr=-0.95, rollover_level=RolloverLevel.WHEEL_LIFT)
    drive[20_003] = Estimate(Status.FAULT, faults=(SPIKE,))
    trace = traced(drive)
    time, ltr = trace.curve("ltr")
    assert (np.nanmin(ltr), time[np.nanargmin(ltr)]) == (-0.95, pytest.approx(10.0))
    assert trace.spans(SPIKE) == trace.spans(Status.FAULT) == [pytest.approx((200, 0.04))]
    assert trace.spans(RolloverLevel.WHEEL_LIFT) == [pytest.approx((10, 0.04))]


def test_the_panels_are_in_an_engineers_units():
    page = draw_page(traced([LEFT_TURN] * 100), load_config(CONFIG), [Sensor.YAW_RATE], "Test $1", [])
    panels = {axes.get_title("left"): axes for axes in page.axes}
    assert {"Tire forces", "Sensor health", "Front axle", "Rear axle"} < set(panels)
    shown = {"Speed": 79.92, "Sideslip": -1.146, "Wheel loads": 1.5, "Load transfer ratio": -0.65}
    for title, value in shown.items():
        assert panels[title].lines[0].get_ydata()[0] == pytest.approx(value, abs=1e-3)


@pytest.mark.parametrize(("name", "mark"), [("a.png", b"\x89PNG"), ("a.pdf", b"%PDF"), ("a.svg", b"<?xml")])
def test_the_command_draws_even_a_drive_with_no_valid_estimate(tmp_path, name, mark):
    log = write(tmp_path / "a.log", TEXT.replace(" 0B0#", " 0B1#"))
    assert run_replay(log, "--plot", tmp_path / name) == 0
    assert (tmp_path / name).read_bytes().startswith(mark)
