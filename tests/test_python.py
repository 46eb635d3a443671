"""`sideslipd.replay` and `sideslipd.Estimator` give the command's numbers."""

import copy
import dataclasses
import pickle
import re
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import yaml

import sideslipd
from sideslipd.cli.main import main
from sideslipd.config.load import load_config
from sideslipd.recordings import open_source
from tests.reference import DRIVES, REFERENCE, ROOT
from tests.replaying.weave import FOLDER, LINES, TABLE, VEHICLE

CAR = {"vehicle": VEHICLE}
EVERY_DRIVE = {
    path.parent.name: path for root in (REFERENCE / "drives", DRIVES) for path in root.glob("*/drive.*")
}
NUMBERS = [field.name for field in dataclasses.fields(sideslipd.Estimate) if field.type == float | None]


def by_command(drive, config, folder):
    assert main(["replay", str(drive), "--config", str(config), "--out", str(folder / "out.csv")]) == 0
    return pd.read_csv(folder / "out.csv", dtype={"roughness": object})


def assert_same(table, written):
    """The command writes six digits."""
    frame = pd.DataFrame(table)
    pd.testing.assert_frame_equal(frame, written, check_dtype=False, rtol=6e-6, atol=0)
    np.testing.assert_allclose(frame.time, written.time, rtol=0, atol=1e-6)
    assert frame.fz_fl.notna().any()


def assert_steps_give(table, config, calls):
    """Each call returns the table's latest row. In the first second, sensors may still be awaited."""
    estimator, ticks = sideslipd.Estimator(config), np.round(table["time"] * 1e6)
    estimates = [estimator.step(time, **samples) for time, samples in calls]
    times = np.round(np.array([time for time, _ in calls]) * 1e6)
    rows = np.searchsorted(ticks, times, side="right") - 1
    kept = np.flatnonzero((times > times[0] + 1e6) & (times < ticks[-1] + 10_000))
    assert len(kept) >= 10
    assert [estimates[call].status.name.lower() for call in kept] == list(table["status"][rows[kept]])
    for name in NUMBERS:
        stepped = np.array([getattr(estimates[call], name) for call in kept], float)
        np.testing.assert_array_equal(stepped, table[name][rows[kept]], name)


def calls_of(frame):
    return [(row.pop("time"), row) for row in frame.to_dict("records")]


def test_a_log_gives_the_commands_table(tmp_path):
    log = tmp_path / "drive.log"
    log.write_text("".join(LINES))
    assert_same(
        sideslipd.replay(str(log), FOLDER / "car.yaml"), by_command(log, FOLDER / "car.yaml", tmp_path)
    )


def test_a_dataframe_or_a_dict_gives_the_commands_table(tmp_path):
    TABLE.to_csv(tmp_path / "drive.csv", index=False)
    (tmp_path / "car.yaml").write_text(yaml.safe_dump(CAR))
    written = by_command(tmp_path / "drive.csv", tmp_path / "car.yaml", tmp_path)
    for drive in (TABLE, TABLE.to_dict("list"), tmp_path / "drive.csv"):
        assert_same(sideslipd.replay(drive, CAR), written)


@pytest.mark.sweep
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", sorted(EVERY_DRIVE))
def test_every_drive_gives_the_commands_numbers(name, tmp_path):
    drive = EVERY_DRIVE[name]
    config = drive.with_name("car.yaml")
    table = sideslipd.replay(drive, config)
    assert_same(table, by_command(drive, config, tmp_path))
    if ".csv" in drive.suffixes:
        assert_steps_give(table, config, calls_of(pd.read_csv(drive)))
        return
    instants = {}
    for time, readings in open_source(drive, load_config(config)):
        instants.setdefault(time / 1e6, {}).update(
            {s.key: np.inf if bad else value for s, value, bad in readings}
        )
    calls = list(instants.items())
    frame = pd.DataFrame([{"time": time, **samples} for time, samples in calls])
    vehicle = {"vehicle": yaml.safe_load(config.read_text())["vehicle"]}
    assert_steps_give(sideslipd.replay(frame, vehicle), config, calls)


@pytest.mark.parametrize("rate", [20, 60, 100, 333, 1000, "uneven"])
def test_stepping_at_any_rate_gives_the_replays_rows(rate):
    periods = (
        np.random.default_rng(0).uniform(0.001, 0.03, 150) if rate == "uneven" else [1 / rate] * (2 * rate)
    )
    time = np.cumsum(periods)
    frame = pd.DataFrame({name: np.interp(time, TABLE.time - TABLE.time[0], TABLE[name]) for name in TABLE})
    frame["time"] = time
    table = sideslipd.replay(frame, CAR)
    assert table["status"][-1] == "ok"
    assert_steps_give(table, CAR, calls_of(frame))


def test_sensors_may_come_one_at_a_time_and_be_mapped():
    config = CAR | {"sensors": {"yaw_rate": {"signal": "Gyro Z", "unit": "deg/s", "gain": -1}}}
    logged = TABLE.drop(columns="yaw_rate").assign(gyro_z=-np.degrees(TABLE.yaw_rate))
    calls = [
        (time + number / 1000, {name: value})
        for time, row in calls_of(logged[:200])
        for number, (name, value) in enumerate(row.items())
    ]
    table = sideslipd.replay(pd.DataFrame([{"time": time, **sample} for time, sample in calls]), config)
    assert np.corrcoef(table["yaw_rate"][100:], TABLE.yaw_rate[100:200])[0, 1] > 0.99
    assert_steps_give(table, config, calls)


def test_a_config_for_frames_takes_sensors_by_name_even_where_its_signals_are_spelt_alike():
    frame = TABLE[:150].assign(**{f"suspension_{wheel}": 0.01 for wheel in ("fl", "fr", "rl", "rr")})
    config = DRIVES / "sim_fishhook" / "car.yaml"
    car = yaml.safe_load(config.read_text())
    assert car["sensors"]["suspension_fl"] == "SUSPENSION.FL"
    assert_steps_give(sideslipd.replay(frame, {"vehicle": car["vehicle"]}), config, calls_of(frame))


STRAIGHT = {"yaw_rate": 0, "accel_y": 0, "steering_wheel_angle": 0, "speed": 10}


@pytest.mark.parametrize("kind", [int, np.int16, np.float32, np.float64, np.array, Decimal, Fraction, str])
def test_any_kind_of_number_gives_what_floats_do(kind):
    """The compiled build checks types as it runs."""

    def drive(number):
        turn = {"yaw_rate": 0, "accel_x": 0, "accel_y": 1, "steering_wheel_angle": 0, "speed": 10}
        sensors = {name: number(value) for name, value in turn.items()}
        estimator = sideslipd.Estimator(CAR)
        estimates = [estimator.step(number(0), **sensors)]
        estimates += [estimator.step(tick / 100, **sensors) for tick in range(1, 100)]
        columns = {"time": np.arange(100) / 100} | {name: [value] * 100 for name, value in sensors.items()}
        return estimates, pd.DataFrame(sideslipd.replay(columns, CAR))

    (estimates, table), expected = drive(kind), drive(float)
    assert estimates[-1].vx == pytest.approx(10, abs=0.1)
    assert estimates == expected[0]
    assert table.equals(expected[1])


@pytest.mark.parametrize("kind", [int, np.int16, np.float32, Decimal])
def test_a_config_takes_any_kind_of_number(kind):
    def table(number):
        whole = {"mass": 1200, "steering_ratio": 16, "yaw_inertia": 2000, "imu_yaw": 0}
        vehicle = VEHICLE | {name: number(value) for name, value in whole.items()}
        vehicle["imu_position"] = [number(0)] * 3
        return pd.DataFrame(sideslipd.replay(TABLE[:100], {"vehicle": vehicle}))

    assert table(kind).equals(table(float))


def test_the_records_work_with_dataclasses_pickle_and_copy():
    estimator = sideslipd.Estimator(CAR)
    estimate = [estimator.step(tick / 100, **STRAIGHT) for tick in range(100)][-1]
    assert estimate.fz_fl
    for record in (estimate, sideslipd.ServiceReport(sideslipd.LinkFault.BUS_OFF, 0.001)):
        assert pickle.loads(pickle.dumps(record)) == copy.copy(record) == copy.deepcopy(record) == record
        assert type(record)(**dataclasses.asdict(record)) == dataclasses.replace(record) == record


@pytest.mark.parametrize(
    ("time", "sensors", "words"),
    [
        (1.0, STRAIGHT, "the time went back from 1.5 s to 1.0 s"),
        (float("nan"), STRAIGHT, "the time nan cannot be used"),
        (1.7e15, STRAIGHT, "Give it in seconds"),
        (2, {"yawrate": 0}, "yawrate is no sensor. Did you mean yaw_rate?"),
        (2, {"accel_x": 0}, "Give accel_x=None until it has a sample"),
        (2, {"speed": [1, 2]}, "speed must be one number or None"),
    ],
)
def test_a_wrong_call_raises_and_does_no_harm(time, sensors, words):
    estimator = sideslipd.Estimator(CAR)
    for tick in range(76):
        estimator.step(tick / 50, **STRAIGHT)
    with pytest.raises(sideslipd.InputError, match=re.escape(words)):
        estimator.step(time, **sensors)
    assert estimator.step(1.52, **STRAIGHT).vx == pytest.approx(10, abs=0.1)


def test_a_required_sensor_is_awaited_for_a_second():
    estimator = sideslipd.Estimator(CAR)
    assert estimator.step(0, speed=10).status is sideslipd.Status.STARTING
    with pytest.raises(sideslipd.ConfigError, match="gives no yaw_rate"):
        estimator.step(1.1, speed=10)


def test_the_commands_errors_are_exceptions_and_its_warnings_are_warnings():
    with pytest.raises(sideslipd.ConfigError, match=r"vehicle\.wheelbase: 2820 is not plausible"):
        sideslipd.Estimator({"vehicle": VEHICLE | {"wheelbase": 2820}})
    with pytest.raises(sideslipd.InputError, match=r"cannot read nowhere\.log"):
        sideslipd.replay("nowhere.log", CAR)
    with pytest.warns(UserWarning, match="a row with no time is skipped"):
        sideslipd.replay(TABLE[:20].assign(time=TABLE.time.mask(TABLE.index == 9)), CAR)


def test_a_consumer_of_frames_imports_little_and_nobody_needs_pandas():
    script = f"""
import sys, sideslipd
sideslipd.Reader().estimate(), sideslipd.records.Estimate, sideslipd.InputError
assert not {{"numpy", "can", "cantools", "rich", "sideslipd.pipeline"}} & set(sys.modules)
assert all(getattr(sideslipd, name).__name__ == name for name in sideslipd.__all__)
assert not hasattr(sideslipd, "Pipeline")
sideslipd.replay({TABLE[:5].to_dict("list")}, {CAR})
assert not {{"pandas", "matplotlib"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_manuals_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("drive.csv", index=False)
    (tmp_path / "car.yaml").write_text(yaml.safe_dump(CAR))
    whole_drive, loop = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text())
    exec(whole_drive, names := {})
    assert names["table"].sideslip.count() > 200
    exec(loop, names := {})
    assert names["estimate"].sideslip == pytest.approx(names["vy"] / names["vx"], abs=0.002)
    assert abs(names["vy"] / names["vx"]) > 0.005
