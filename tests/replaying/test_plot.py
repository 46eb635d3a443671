"""The page shows what the replay found."""

import io

import numpy as np
import pytest

from sideslipd.config.load import load_config
from sideslipd.records import Estimate, Fault, RolloverLevel, Sensor, Status
from sideslipd.replaying.plot import Page
from sideslipd.replaying.reference.scorecard import Scorecard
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


def drawn(title="Test $1", summary=(), start=0, scorecard=None):
    page = Page(traced([LEFT_TURN] * 100), start, scorecard)
    page.draw(load_config(CONFIG), [Sensor.YAW_RATE], title, summary)
    return page, {axes.get_title("left"): axes for axes in page.figure.axes}


def test_a_reference_is_overlaid_with_the_error_under_it():
    estimate, reference = ({"sideslip": np.full(100, angle)} for angle in (-0.02, -0.03))
    estimate["sideslip_std"], reference["sideslip"][50:] = np.repeat([0.01, 0.2], 50), np.nan  # a crawl
    _, panels = drawn(start=-5_000_000, scorecard=Scorecard([], np.arange(100) / 100, estimate, reference))
    assert [title for title in panels if "error" in title] == ["Sideslip error"]
    assert panels["Sideslip"].lines[-1].get_xydata()[0] == pytest.approx((5, -1.719), abs=1e-3)
    assert panels["Sideslip error"].lines[-1].get_xydata()[0] == pytest.approx((5, 0.573), abs=1e-3)
    assert panels["Sideslip error"].get_ylim() == pytest.approx((-1.26, 1.26), abs=0.01)
    assert panels["Speed"].get_xlim() == (5, 6)


@pytest.mark.filterwarnings("error")
def test_the_heading_holds_long_lines_and_any_script_whole(caplog):
    faults = "Faults    " + ", ".join(f"wheel_speed_{n} silent for 1.00 s" for n in range(12))
    page, panels = drawn("試験/тест-δοκιμή-מבחן-परीक्षण-🚗-\udcff\x1b" * 3, [faults] * 6)
    page.save(image := io.BytesIO(), "png")
    assert image.getvalue().startswith(b"\x89PNG")
    assert not caplog.records
    shown = "".join(text.get_text() for text in page.figure.texts).replace(" ", "")
    assert "тест-δοκιμή-מבחן" in shown  # The last is from a second font.
    assert faults.replace(" ", "") * 6 in shown
    for box in (text.get_window_extent() for text in page.figure.texts):
        assert box.x1 < page.figure.bbox.x1
        assert box.y0 > panels["Speed"].get_tightbbox().y1


def test_full_lock_at_walking_pace_does_not_stretch_the_sideslip_axis():
    page = Page(traced([left_turn(vx=1.0, sideslip=0.35)] * 50 + [left_turn(sideslip=-0.05)] * 50), 0)
    page.draw(load_config(CONFIG), [Sensor.YAW_RATE], "", [])
    low, high = next(axes for axes in page.figure.axes if axes.get_title("left") == "Sideslip").get_ylim()
    assert -5 < low < -2.87
    assert 0 < high < 1


def test_the_panels_are_in_an_engineers_units():
    _, panels = drawn()
    assert {"Tire forces", "Sensor health", "Front axle", "Rear axle"} < set(panels)
    shown = {"Speed": 79.92, "Sideslip": -1.146, "Wheel loads": 1.5, "Load transfer ratio": -0.65}
    shown["Friction"] = 0.68
    for title, value in shown.items():
        assert panels[title].lines[0].get_ydata()[0] == pytest.approx(value, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "mark"), [("a.pdf", b"%PDF"), pytest.param("a.svg", b"<?xml", marks=pytest.mark.sweep)]
)
def test_the_command_draws_even_a_drive_with_no_valid_estimate(tmp_path, name, mark):
    log = write(tmp_path / "a.log", TEXT.replace(" 0B0#", " 0B1#"))
    assert run_replay(log, "--plot", tmp_path / name) == 0
    assert (tmp_path / name).read_bytes().startswith(mark)
