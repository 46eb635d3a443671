"""`replay` beside a reference instrument."""

import re
import struct

import numpy as np
import pandas as pd
import pytest
import yaml

import sideslipd
from sideslipd.cli.main import main
from sideslipd.config.load import load_config
from sideslipd.replaying.reference.instrument import Instrument
from sideslipd.replaying.reference.scorecard import Scorer
from tests.reference import DRIVES, ROOT
from tests.replaying.weave import FOLDER, LINES, START, TABLE, TRUTH, VEHICLE

AHEAD = 2.0  # m from the centre of gravity to the instrument
_LEFT = TRUTH.vx * np.tan(TRUTH.sideslip) + TABLE.yaw_rate * AHEAD
# It reads on SAE axes, where a slip to the right is positive.
INSTRUMENT = pd.DataFrame(
    {
        "time": TRUTH.time,
        "Slip": -np.degrees(np.arctan2(_LEFT, TRUTH.vx)),
        "V": np.hypot(TRUTH.vx, _LEFT) * 3.6,
    }
)
SECTION = {
    "position": [AHEAD, 0, 0],
    "sideslip": {"signal": "Slip", "unit": "deg", "gain": -1},
    "speed": {"signal": "V", "unit": "km/h"},
}
DBC = """
BO_ 768 GNSS: 8 Vector__XXX
 SG_ Slip : 0|16@1- (0.001,0) [0|0] "deg" Vector__XXX
 SG_ V : 16|16@1+ (0.01,0) [0|0] "km/h" Vector__XXX
 SG_ Fix : 32|8@1+ (1,0) [0|0] "" Vector__XXX
VAL_ 768 V 65535 "not available" ;
"""
ON_CAN = {
    "position": [AHEAD, 0, 0],
    "sideslip": {"signal": "GNSS.Slip", "gain": -1, "valid_when": {"GNSS.Fix": [4]}},
    "speed": "GNSS.V",
}


@pytest.fixture
def replay(tmp_path, monkeypatch, capsys):
    """Returns the exit status and all that is printed. The drive and the reference are tables, or a name."""
    monkeypatch.chdir(tmp_path)

    def replay(drive=TABLE, reference=None, section=None, **config):
        if not isinstance(drive, str):
            drive.to_csv(drive := "drive.csv", index=False)
        options = ["--out", "out.csv"]
        if reference is not None:
            reference.to_csv("reference.csv", index=False)
            options += ["--reference", "reference.csv"]
        (tmp_path / "car.yaml").write_text(
            yaml.safe_dump({"vehicle": VEHICLE, "reference": section, **config})
        )
        return main(["replay", drive, "--config", "car.yaml", *options]), "".join(capsys.readouterr())

    return replay


def metrics(printed, name):
    """RMSE, bias, lag in ms, the worst error, its time, and the shares."""
    row = re.search(rf"(?m)^ {{10}}{name} .*", printed)[0]
    return [float(number) for number in re.findall(r"[-+]?\d+\.?\d*", row.replace("--", "999"))]


def error_against_truth(name):
    return (pd.read_csv("out.csv")[name] - TRUTH[name]).dropna()


def test_the_metrics_are_those_of_the_table_against_the_file(replay):
    status, printed = replay(reference=TRUTH)
    assert status == 0
    for name, factor, step in (("sideslip", 57.29578, 0.01), ("fz_rl", 1, 1), ("ltr", 1, 0.001)):
        error = error_against_truth(name) * factor
        rmse, bias, _, worst, at, available, *_ = metrics(printed, name)
        row = error.abs().idxmax()
        assert [rmse, bias, worst] == pytest.approx(
            [(error**2).mean() ** 0.5, error.mean(), error[row]], abs=step
        )
        assert (at, available) == pytest.approx((row / 100, len(error) / 3), abs=0.051)
    within = error_against_truth("sideslip").abs() <= 2 * pd.read_csv("out.csv").sideslip_std.dropna()
    assert metrics(printed, "sideslip")[-1] == pytest.approx(100 * within.mean(), abs=0.4)


def test_an_instrument_in_the_nose_gives_the_truths_metrics(replay):
    expected = metrics(replay(reference=TRUTH)[1], "sideslip")
    own_clock = INSTRUMENT.assign(time=INSTRUMENT.time - START + 0.05)
    late = {**SECTION, "sideslip": {**SECTION["sideslip"], "delay": 0.05}, "time_offset": START}
    for _, printed in (replay(TABLE.merge(INSTRUMENT), section=SECTION), replay(TABLE, own_clock, late)):
        assert metrics(printed, "sideslip")[:2] == pytest.approx(expected[:2], abs=0.04)
        assert "moved from [2, 0, 0] m to the centre of gravity, with the estimated yaw rate" in printed
    unmoved = replay(TABLE, INSTRUMENT, {**SECTION, "position": [0, 0, 0]})[1]
    assert metrics(unmoved, "sideslip")[0] > expected[0] + 0.5


def test_an_instrument_on_a_bus_of_its_own_with_a_lost_fix(replay, tmp_path):
    frames = []
    for number, (time, slip, speed) in enumerate(INSTRUMENT.values):
        lost = 150 <= number < 200
        raw = (30_000, 65_535, 1) if lost else (round(slip * 1000), round(speed * 100), 4)
        frames.append(f"({time:.6f}) can1 300#{struct.pack('<hHB3x', *raw).hex()}\n")
    (tmp_path / "gnss.dbc").write_text(DBC)
    (tmp_path / "both.log").write_text("".join(sorted(LINES + frames)))
    (tmp_path / "car.log").write_text("".join(LINES))
    car = yaml.safe_load((FOLDER / "car.yaml").read_text())
    car["bus"]["dbc"] = [str(DRIVES / "sim_sensors.dbc"), "gnss.dbc"]

    status, printed = replay("car.log", section=ON_CAN, **car)
    assert (status, "nothing is compared" in printed) == (0, True)
    alone = (tmp_path / "out.csv").read_bytes()
    status, printed = replay("both.log", section=ON_CAN, **car)
    assert (status, "nothing is compared" in printed) == (0, False), printed
    assert (tmp_path / "out.csv").read_bytes() == alone
    out = pd.read_csv("out.csv")
    error = np.degrees(out.sideslip - np.interp(out.time, TRUTH.time, TRUTH.sideslip)).drop(range(149, 199))
    assert metrics(printed, "sideslip")[0] == pytest.approx((error**2).mean() ** 0.5, abs=0.04)
    assert abs(metrics(printed, "vx")[3]) < 2

    status, printed = replay("both.log", section={"sideslip": "GNSS.Slp"}, **car)
    assert (status, "Did you mean Slip?" in printed) == (2, True)
    status, printed = replay("both.log", section={"yaw_rate": "IMU.YawRate"}, **car)
    assert (status, "compared with its own input" in printed) == (2, True)


@pytest.mark.filterwarnings("ignore:.*is not used")
def test_the_estimator_never_sees_the_reference_even_under_a_sensors_name(replay, tmp_path):
    replay()
    alone = (tmp_path / "out.csv").read_bytes()
    wild = TABLE.assign(sideslip=0.3, speed=TRUTH.vx + 3, roll_rate=np.sin(TRUTH.time * 9))
    section = {name: name for name in ("sideslip", "speed", "roll_rate")}
    _, printed = replay(wild, section=section)
    assert (tmp_path / "out.csv").read_bytes() == alone
    assert metrics(printed, "sideslip")[1] < -15
    np.testing.assert_array_equal(
        sideslipd.replay(TABLE, {"vehicle": VEHICLE})["vx"],
        sideslipd.replay(wild, {"vehicle": VEHICLE, "reference": section})["vx"],
    )


@pytest.mark.parametrize(
    "mapping",
    [
        {"signal": ["L", {"signal": "R", "gain": -1}], "valid_when": {"Ok": [1]}},
        {"signal": "L", "gain": 2, "offset": -2, "valid_when": {"OnChange": [1]}},
    ],
)
def test_a_channel_is_mapped_as_a_sensor_is(replay, mapping):
    expected = metrics(replay(reference=TRUTH[["time", "fy_front"]][:250])[1], "fy_front")
    half = TRUTH.fy_front / 2000
    wheels = TRUTH[["time"]].assign(L=half + 1, R=1 - half, Ok=1, OnChange=pd.Series({0: 1, 250: 0}))
    wheels.loc[250:, ["L", "Ok"]] = 99, 0
    printed = replay(reference=wheels, section={"fy_front": {**mapping, "unit": "kN"}})[1]
    assert metrics(printed, "fy_front") == pytest.approx(expected, abs=1)


def test_slip_angles_are_not_compared_at_a_crawl(replay):
    crawling = TRUTH.index >= 200
    garbage = TRUTH[["time"]].assign(vx=TRUTH.vx.mask(crawling, 1), sideslip=TRUTH.sideslip.mask(crawling, 1))
    assert abs(metrics(replay(reference=garbage)[1], "sideslip")[3]) < 2


@pytest.mark.parametrize(
    ("name", "factor", "hint"),
    [("fy_front", -1, "gain"), ("roll", 57.3, "unit: deg"), ("vx", 3.6, "unit: km/h"), ("vx", 1.1, None)],
)
def test_a_usual_mistake_in_the_reference_is_named(replay, name, factor, hint):
    printed = replay(reference=TRUTH[["time", name]] * [1, factor])[1]
    assert re.findall(r"seems to .* `(.*)` under", printed) == [hint] * bool(hint)


@pytest.mark.parametrize(
    ("reference", "section", "words"),
    [
        (INSTRUMENT, None, "has no column of the reference"),
        (INSTRUMENT, {"sideslip": "Slip"}, "reference.sideslip: Slip of reference.csv: it has no unit"),
        (INSTRUMENT, {"sideslip": {"signal": "V", "unit": "km/h"}}, "Give its `unit:`, as deg or rad"),
        (INSTRUMENT, {**SECTION, "vy": "Lateral"}, "has no column Lateral"),
        (INSTRUMENT, {**SECTION, "time_offset": 100}, "with no sample in common"),
        (INSTRUMENT.assign(Slip=np.nan, V=np.nan), SECTION, "no valid sample"),
        (None, {"position": [1, 2]}, "reference.position: give three numbers"),
        (None, {"sidesilp": "Slip"}, "Did you mean sideslip?"),
        (None, {"vx": {"signal": "V", "gain": 0}}, "a gain of 0"),
        (None, {"yaw_rate": "yaw_rate"}, "compared with its own input"),
    ],
)
def test_a_mistake_gets_one_message(replay, reference, section, words):
    status, printed = replay(TABLE[:60], reference, section)
    assert (status, len(printed.splitlines())) == (2, 1)
    assert words in printed


def test_a_reference_with_a_date_tells_the_offset_to_a_log_on_unix_time():
    stamps = np.arange(100) / 100
    scorer = Scorer(
        Instrument("a.vbo", {"vx": (stamps, stamps)}, (0, 0, 0), [], origin=START * 10**6),
        load_config({"vehicle": VEHICLE}),
    )
    list(scorer.watch((START * 10**6 + tick * 10_000, sideslipd.Estimate()) for tick in range(50)))
    with pytest.raises(sideslipd.InputError, match=rf"time_offset.* that is {START}\.000"):
        scorer.scorecard()


def test_the_manuals_sections_load():
    sections = re.findall(r"(?s)```yaml\n(.*?)```", (ROOT / "docs" / "replay.md").read_text())
    assert len(sections) >= 2
    for section in sections:
        sideslipd.Estimator({"vehicle": VEHICLE, **yaml.safe_load(section)})


def test_one_period_of_a_slalom_is_not_shifted_to_the_next_half(replay):
    printed = replay(reference=TRUTH[["time", "fy_front"]][:200])[1]
    assert "is ambiguous" in printed
    assert metrics(printed, "fy_front")[0] < 200


def test_the_configs_offset_is_not_second_guessed(replay):
    printed = replay(reference=TRUTH.assign(time=TRUTH.time + 0.7), section={"time_offset": 0})[1]
    assert not re.search("clock offset|stamps kept", printed)
    assert metrics(printed, "sideslip")[0] > 0.5
