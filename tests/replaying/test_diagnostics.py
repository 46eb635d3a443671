"""`replay --diagnostics` shows the filter's inner values, and changes nothing else."""

import numpy as np
import pandas as pd
import pytest

import sideslipd
from sideslipd.config.load import load_config
from sideslipd.observers.motion.fused.diagnostics import COLUMNS
from sideslipd.records import Sensor
from sideslipd.replaying import diagnostic_plot
from sideslipd.replaying.trace import Trace
from tests.bus.estimates import LEFT_TURN
from tests.recordings.slalom import CONFIG, TEXT, config_with, replayed, run_replay, write
from tests.reference import ROOT
from tests.replaying.weave import TABLE, VEHICLE


@pytest.fixture
def log(tmp_path):
    return write(tmp_path / "drive.log", TEXT)


def test_the_columns_follow_the_usual_table_in_the_command_and_in_python(log, capsys):
    plain = replayed(log)
    assert list(plain[0])[-2:] == ["quality", "friction_shown"]
    assert "Filter" not in capsys.readouterr().out
    rows = replayed(log, CONFIG, "--diagnostics")
    assert "Filter    accel_y: innovation mean" in capsys.readouterr().out
    assert list(rows[0]) == [*plain[0], *COLUMNS]
    assert [{name: row[name] for name in plain[0]} for row in rows] == plain
    written = pd.read_csv(log.with_name("replayed.csv"))[COLUMNS]
    assert written.iloc[0].isna().all()
    assert written.notna().any().all()
    table = pd.DataFrame(sideslipd.replay(log, CONFIG, diagnostics=True))
    assert list(table) == list(rows[0])
    np.testing.assert_allclose(table[COLUMNS], written, rtol=6e-6)


def test_a_jolt_shows_in_its_own_row():
    jolted = TABLE.copy()
    jolted.loc[200, "accel_y"] += 1.0
    before, after = (
        sideslipd.replay(drive, {"vehicle": VEHICLE}, diagnostics=True) for drive in (TABLE, jolted)
    )
    change = after["accel_y_innovation"] - before["accel_y_innovation"]
    row = np.flatnonzero(abs(change) > 0)[0]
    assert after["time"][row] == pytest.approx(TABLE.time[200], abs=1e-4)
    assert change[row] == pytest.approx(1.0, abs=0.1)
    assert after["accel_y_test_ratio"][row] > before["accel_y_test_ratio"][row]


def test_an_observer_without_any_is_named(log, capsys):
    config = config_with(log.parent, "bus:", "observers: {sideslip: linear}\nbus:")
    assert run_replay(log, "--diagnostics", config=config) == 2
    assert "`linear` has no diagnostics" in capsys.readouterr().err
    with pytest.raises(sideslipd.ConfigError, match="no diagnostics"):
        sideslipd.replay(log, config, diagnostics=True)


def test_frames_stay_the_same_with_a_warning(log, capsys):
    plain, diagnosed = log.with_name("a.log"), log.with_name("b.log")
    assert run_replay(log, "--out", plain) == run_replay(log, "--out", diagnosed, "--diagnostics") == 0
    assert plain.read_bytes() == diagnosed.read_bytes()
    assert "no frame holds the diagnostics" in capsys.readouterr().err


@pytest.mark.filterwarnings("error")
def test_the_plot_joins_a_slow_sensors_samples_and_bands_each_parameter():
    row = dict.fromkeys(COLUMNS) | {"imu_yaw": np.radians(2), "imu_yaw_std": np.radians(0.5)}
    trace = Trace(row)
    for tick in range(300):
        sampled = tick % 10 == 0 and not 100 < tick < 200
        row["speed_innovation"], row["speed_test_ratio"] = (0.25, 40.0) if sampled else (None, None)
        list(trace.watch([(tick * 10_000, LEFT_TURN)]))
    page = diagnostic_plot.DiagnosticPage(trace, 0)
    page.draw(load_config(CONFIG), [Sensor.YAW_RATE], "", [])
    panels = {axes.get_title("left"): axes for axes in page.figure.axes}
    time, innovation = panels["Innovation of speed"].lines[0].get_data()
    assert time[np.isnan(innovation)] == pytest.approx([1.01])
    assert np.nanmax(innovation) == 0.25
    assert list(panels["Test ratios"].lines[-1].get_ydata()) == [1, 1]
    assert panels["Test ratios"].get_ylim()[1] > 40
    band = panels["IMU yaw ±σ"].collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == pytest.approx((1.5, 2.5))


@pytest.mark.parametrize("name", [name for name in COLUMNS if not name.endswith("_std")])
def test_each_column_is_drawn_and_in_the_manual(name):
    assert any(name in panel.curves for panel in diagnostic_plot.PANELS)
    assert f"`{name}`" in (ROOT / "docs" / "replay.md").read_text()
