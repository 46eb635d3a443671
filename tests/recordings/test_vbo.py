"""Racelogic's files: their clock, and their units."""

import pytest

from sideslipd.errors import InputError
from sideslipd.recordings import open_table
from tests.recordings.slalom import VEHICLE, replayed, write

NAMES = ["velocity", "YawRate", "Gear", "Y_Accel", "Steer"]
UNITS = "deg/s\n\ng\ndeg\n"


def vbo(stamps, units=UNITS, created="31/07/2026 @ 23:59"):
    header = "satellites\ntime\nvelocity kmh\nsampleperiod\nYawRate\nGear\nY Accel\nSteer\n"
    rows = "".join(f"012 {stamp} 072.000 0.010 +0.0E+00 3 +0.0E+00 +0.0E+00 \n" for stamp in stamps)
    return (
        f"File created on {created}\n\n[header]\n{header}\n[channel units]\n{units}\n[comments]\nA run\n\n"
        f"[column names]\nsats time velocity Tsample YawRate Gear Y_Accel Steer\n\n[data]\n{rows}"
    ).replace("\n", "\r\n")


def seconds(drive):
    return list(open_table(drive).columns(["velocity"])["velocity"].times / 1e6)


@pytest.mark.parametrize(
    ("stamps", "expected"),
    [
        (["095559.99", "095600.00"], [35_759.99, 35_760]),
        (["095959.995", "100000.005"], [35_999.995, 36_000.005]),
        (["235959.99", "000000.00", "000000.01"], [86_399.99, 86_400, 86_400.01]),
    ],
    ids=["minute", "hour", "midnight"],
)
def test_the_clock_runs_on(tmp_path, stamps, expected):
    assert seconds(write(tmp_path / "a.vbo", vbo(stamps))) == expected


def test_files_on_both_sides_of_midnight_are_in_order(tmp_path):
    late = write(tmp_path / "a.vbo", vbo(["000000.00"], created="01/08/2026 at 02:00:00"))
    assert seconds([late, write(tmp_path / "b.vbo", vbo(["235959.99"]))]) == [86_399.99, 86_400]


@pytest.mark.parametrize(
    ("listed", "expected"),
    [
        (UNITS, ["deg/s", "", "g", "deg"]),
        (UNITS + "\n\n\n\n\n\n", ["deg/s", "", "g", "deg"]),
        ("s\n" + UNITS, ["deg/s", "", "g", "deg"]),
        ("(null)\ns\nkmh\ns\n" + UNITS, ["deg/s", "", "g", "deg"]),
        ("deg/s\n\ng\n\n", ["deg/s", "", "g", ""]),
        ("g\ndeg\n", ["", "", "", ""]),
    ],
    ids=["usual", "blank lines", "with the period", "for all", "last has none", "too few to place"],
)
def test_units_go_to_their_columns_or_to_none(tmp_path, listed, expected):
    columns = open_table(write(tmp_path / "a.vbo", vbo(["120000.00"], listed))).columns(NAMES)
    assert [column.unit for column in columns.values()] == ["kmh", *expected]


def test_it_replays_through_a_new_minute_by_either_name(tmp_path):
    stamps = [f"0955{59 + n / 100:05.2f}" for n in range(100)] + [f"0956{n / 100:05.2f}" for n in range(100)]
    sensors = (
        "sensors: {yaw_rate: YawRate, accel_y: Y Accel, steering_wheel_angle: Steer, speed: velocity kmh}"
    )
    rows = replayed(write(tmp_path / "a.vbo", vbo(stamps)), write(tmp_path / "car.yaml", VEHICLE + sensors))
    assert (len(rows), rows[0]["time"], {row["status"] for row in rows[80:]}) == (200, "35759.00", {"ok"})
    assert float(rows[-1]["vx"]) == pytest.approx(20, abs=0.1)


def test_the_long_names_serve_where_a_short_one_has_a_space(tmp_path):
    table = open_table(write(tmp_path / "a.vbo", vbo(["120000.00"]).replace("Y_Accel", "Y Accel")))
    assert [column.unit for column in table.columns(["Y Accel", "Steer"]).values()] == ["g", "deg"]


def test_a_damaged_row_is_skipped(tmp_path):
    table = open_table(write(tmp_path / "a.vbo", vbo(["120000.00", "12 0000.01", "127700.02", "120000.03"])))
    assert len(table.columns(["velocity"])["velocity"].times) == 2
    assert "cannot be read is skipped (2 in all)" in " ".join(table.warnings)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (vbo([]), "no row of 8 numbers"),
        (vbo([]).replace("[data]", ""), "no .data. section"),
        (vbo([]).replace("time", "x"), "no `time`"),
    ],
    ids=["rows", "data", "time"],
)
def test_a_refusal_names_the_cause(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        open_table(write(tmp_path / "a.vbo", text))
