"""Tables as people save them give the clean table's readings, or a message that names the cause."""

import gzip
import math
import re

import pytest

from sideslipd.config.load import load_config
from sideslipd.errors import SideslipdError
from sideslipd.recordings import open_source
from sideslipd.records import WHEELS, Fault, Sensor
from tests.recordings.slalom import CONFIG, VEHICLE, replayed, write
from tests.reference import DRIVES

HEADER = "time,yaw_rate,accel_y,road_wheel_angle,speed\n"
ROWS = "0.00,0.1,2.0,0.015,20.5\n0.02,-0.2,-4.0,-0.03,20.25\n"
CLEAN = HEADER + ROWS
EXPECTED = [
    (0, {"yaw_rate": 0.1, "accel_y": 2.0, "road_wheel_angle": 0.015, "speed": 20.5}),
    (20_000, {"yaw_rate": -0.2, "accel_y": -4.0, "road_wheel_angle": -0.03, "speed": 20.25}),
]
SEMICOLONS = CLEAN.replace(",", ";")


@pytest.fixture
def read(tmp_path):
    def read(content, sensors="", config=None):
        config = config or write(tmp_path / "car.yaml", VEHICLE + (sensors and f"sensors:\n{sensors}"))
        source = open_source(write(tmp_path / "drive.csv", content), load_config(config))
        rows = [(time, {s.key: fault or value for s, value, fault in row}) for time, row in source if row]
        read.warnings = " ".join(source.log.warnings)
        return rows

    return read


SAVED_AS = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "semicolons": SEMICOLONS,
    "decimal commas": SEMICOLONS.replace(".", ","),
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": CLEAN.replace(",", "   "),
    "spaces": CLEAN.replace(",", " , "),
    "BOM and CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "CR": CLEAN.replace("\n", "\r"),
    "UTF-16": CLEAN.encode("utf-16"),
    "code page": ("Messfahrt Köln\n" + CLEAN).encode("cp1252"),
    "title": "sep=,\nLap time and speed\nDate,Time,Driver\n,,,,\n" + CLEAN,
    "units row": HEADER + "s,rad/s,m/s²,[rad],-\n" + ROWS,
    "letter case": "TIME,Yaw Rate,Accel-Y,road wheel angle [rad],Speed (m/s)\n" + ROWS,
    "numpy's header": "# " + CLEAN,
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,,,\n"),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "no last line end": CLEAN.rstrip(),
    "repeated header": CLEAN.replace("0.02", HEADER + "0.02"),
    "other columns": "".join(f'"left, gently",{line}\n' for line in CLEAN.splitlines()),
    "typeset minus": CLEAN.replace("-", "−"),
    "unit in the name": CLEAN.replace("time", "Time_ms").replace("0.02", "20"),
    "asammdf's export": HEADER.replace("time", "timestamps") + "s,rad/s,m/s^2,rad,m/s\n" + ROWS,
    "OxTS": CLEAN.replace("time", "Time (GPS s)"),
    "OxTS in ns": CLEAN.replace("time", "Time (GPS ns)").replace("0.02", "20000000"),
    "time of week": CLEAN.replace("time", "GPS TOW (s)"),
    "seconds of week": CLEAN.replace("time", "GPS seconds of week"),
    "nanoseconds by name": CLEAN.replace("time", "TimeNano").replace("0.02", "20000000"),
    "Unix time by name": CLEAN.replace("time", "Unix ms").replace("0.02", "20"),
    "a device's time": CLEAN.replace("time", "Device Time"),
    "time from start": CLEAN.replace("time", "Time from start (s)"),
    "PlotJuggler": CLEAN.replace("time", "__time"),
    "t": CLEAN.replace("time", "t"),
    "a lap's time too": "Lap Time," + HEADER.replace("time", "Elapsed Time") + re.sub("(?m)^0", "7,0", ROWS),
    "milliseconds": CLEAN.replace("time", "time [ms]").replace("0.02", "20"),
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_it_reads_like_the_clean_table(read, content):
    assert read(content) == EXPECTED
    assert not read.warnings


NOON = 1_709_294_400_000_000  # 1 March 2024, in UTC
TIMES = {
    ("2024-03-01T12:00:00Z", "2024-03-01T12:00:00.020Z"): NOON,
    ("2024-03-01 13:00:00+01:00", "2024-03-01 13:00:00.02+01:00"): NOON,
    ("2024-03-01 12:00:00", "2024-03-01 12:00:00.020000000"): NOON,
    ("1709294400000", "1709294400020"): NOON,
    ("1709294400000000000", "1709294400020000000"): NOON,
    ("23:59:59.99", "0:00:00.01"): 86_399_990_000,
    ("01/03/2024 12:59:59.99 PM", "01/03/2024 1:00:00.01 PM"): 46_799_990_000,
}


@pytest.mark.parametrize(("stamps", "start"), TIMES.items(), ids=range(len(TIMES)))
def test_dates_times_of_day_and_unix_stamps_are_read(read, stamps, start):
    table = CLEAN.replace("0.00,", f"{stamps[0]},").replace("0.02,", f"{stamps[1]},")
    assert read(table) == [(start + time, row) for time, row in EXPECTED]


def test_rows_that_are_numbered_and_not_timed_are_pointed_out(read):
    read(CLEAN.replace("0.02", "1"))
    assert "the rows are 1 s apart" in read.warnings


def test_a_listed_code_is_an_invalid_sample(read):
    rows = read(CLEAN, "  speed: {signal: speed, invalid: [20.25]}")
    assert [row["speed"] for _, row in rows] == [20.5, Fault.NOT_AVAILABLE]


def test_a_stated_unit_is_converted(read):
    first = read(HEADER + "s,deg/s,g,deg,km/h\n0,180,0.5,90,72\n")[0][1]
    assert list(first.values()) == pytest.approx([math.pi, 4.905, math.pi / 2, 20])


def test_an_empty_cell_is_no_sample_and_nan_is_an_invalid_one(read):
    ((_, row),) = read(HEADER + "0,,NaN,#N/A,inf\n")
    assert row == dict.fromkeys(("accel_y", "road_wheel_angle", "speed"), Fault.NOT_AVAILABLE)


@pytest.mark.parametrize(
    "tail", ["0.04,0.1,2.", "0.04,0.1,2.0,0.015,2e", "0.04,0.1,2.0,0.015,2\0\0\0", ",1,2,3,4\n"]
)
def test_a_damaged_last_row_costs_a_warning(read, tail):
    assert read(CLEAN + tail) == EXPECTED
    assert "skipped" in read.warnings


def test_sensors_maps_the_columns(read):
    sensors = """
      yaw_rate: {signal: Gyro Z, unit: deg/s, gain: 2, offset: 10, negative_when: {sign: [1]}}
      road_wheel_angle: {signal: [coarse, {signal: fine, gain: 0.1}], unit: rad, valid_when: {good: [1]}}
      reverse: {signal: gear, equals: [-1]}
    """
    table = (
        "time,Gyro Z,sign,coarse,fine,good,gear,accel_y,speed\n0,40,0,1,5,1,3,2,9\n0.01,50,1,1,5,0,-1,2,9\n"
    )
    (_, first), (_, second) = read(table, sensors)
    named = {"accel_y": 2, "speed": 9}
    assert first == named | {"yaw_rate": pytest.approx(math.pi / 2), "road_wheel_angle": 1.5, "reverse": 0}
    assert second["yaw_rate"] == pytest.approx(-math.pi / 2)
    assert (second["road_wheel_angle"], second["reverse"]) == (Fault.NOT_AVAILABLE, 1)


def test_assumptions_about_a_mapping_are_said_aloud(read):
    sensors = "  {yaw_rate: gyro, accel_y: accel_y, road_wheel_angle: road_wheel_angle, speed: speed}"
    table = CLEAN.replace("yaw_rate", "gyro").replace("speed\n", "speed,accel_x\n").replace("5\n", "5,0\n")
    assert read(table, sensors) == EXPECTED
    assert "gyro has no unit" in read.warnings
    assert "accel_x is not used" in read.warnings


def test_a_config_for_frames_also_takes_a_table_in_si_units(read):
    assert read(CLEAN, config=CONFIG) == EXPECTED


def test_a_sensors_own_column_is_not_taken_for_a_frames_signal_that_is_spelt_alike(read):
    springs = {f"suspension_{wheel}": 0.01 for wheel in WHEELS}
    table = HEADER.replace("\n", f",{','.join(springs)}\n") + ROWS.replace("\n", ",0.01" * 4 + "\n")
    rows = read(table, config=DRIVES / "sim_fishhook" / "car.yaml")  # which has SUSPENSION.FL
    assert rows == [(time, row | springs) for time, row in EXPECTED]


def test_a_column_that_is_the_references_is_not_called_unused(read):
    sensors = "  {yaw_rate: yaw_rate, accel_y: accel_y, road_wheel_angle: road_wheel_angle, speed: speed}"
    table = CLEAN.replace("speed\n", "speed,roll_rate\n").replace("5\n", "5,0\n")
    assert read(table, sensors + "\nreference: {roll_rate: roll_rate}") == EXPECTED
    assert read.warnings == ""


REFUSED = {
    "": "is empty",
    HEADER: "header but no rows",
    CLEAN.replace("time", "distance"): "needs a header with a column called `time`",
    CLEAN.replace("yaw_rate", "gyro"): r"columns: time, gyro, .* gives no yaw_rate",
    CLEAN.replace("speed", "Accel Y").replace(
        "accel_y", "ACCEL_Y"
    ): "2 columns called accel_y. .* one of: `ACCEL_Y`, `Accel Y`",
    CLEAN.replace("-4.0", "broken"): "line 3: accel_y is 'broken'",
    CLEAN.replace(".", ","): "line 2: .* With decimal commas, separate the cells by semicolons",
    SEMICOLONS.replace(".", ",").replace("20,25", "1.234"): "line 3: speed is '1.234'.* decimal comma",
    CLEAN.replace("0.02", "20"): r"20 s apart.*time \[ms\]",
    CLEAN.replace("time", '"Time"|"Time"|0|0|1'): "the unit of time, 'Time', is not known",  # It is HHMMSS.
    CLEAN.replace("0.00", "0.04"): "time runs backwards",
    CLEAN.replace(
        "speed", "speed [furlongs]"
    ): r"column speed \[furlongs\]: the unit 'furlongs' is not known",
}


@pytest.mark.parametrize(("content", "words"), REFUSED.items(), ids=range(len(REFUSED)))
def test_a_refusal_names_the_cause(read, content, words):
    with pytest.raises(SideslipdError, match=words) as refusal:
        read(content)
    assert refusal.value.exit_status == 2


def test_a_mapped_column_that_is_missing_is_refused_at_its_key(read):
    with pytest.raises(SideslipdError, match=r"car.yaml:4: sensors.yaw_rate: .* no column gyro"):
        read(CLEAN, f"  {Sensor.YAW_RATE.key}: gyro")


@pytest.mark.parametrize("rate", [10, 100, 400])
def test_a_table_at_any_rate_gives_a_row_every_10_ms(tmp_path, rate):
    table = HEADER + "".join(f"{step / rate},0,0,0,{20 + step / rate / 10}\n" for step in range(2 * rate + 1))
    rows = replayed(write(tmp_path / "drive.csv", table), write(tmp_path / "car.yaml", VEHICLE))
    assert [row["time"] for row in rows] == [f"{step / 100:.2f}" for step in range(201)]
    assert float(rows[-1]["vx"]) == pytest.approx(20.2, abs=0.1)
