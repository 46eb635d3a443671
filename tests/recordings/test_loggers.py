"""Files as data loggers and their tools write them: made-up ones in each layout, and real ones if present."""

import io
import math
import sqlite3
import zipfile

import pytest

from sideslipd.config.load import load_config
from sideslipd.errors import InputError
from sideslipd.recordings import open_source, open_table, read_frames
from tests.recordings.slalom import CONFIG, FRAMES, VEHICLE, replayed, run_replay, write
from tests.reference import REFERENCE, needs_reference

KEYS = ("yaw_rate", "accel_y", "steering_wheel_angle", "speed")
IN_SI = [math.radians(9), 0.25 * 9.81, math.radians(30), 20]
UNIX = 1_704_103_200  # s

RACECHRONO_TITLE = 'Made with a phone\nFormat,3\nSession title,"Test"\nCreated,01/01/2024,10:00\nNote,\n\n'
RACECHRONO_3 = RACECHRONO_TITLE + (
    "timestamp,lap_number,elapsed_time,speed,lateral_acc,yaw_rate,steering_angle,speed\n"
    "unix time,,s,m/s,G,deg/s,deg,m/s\n"
    ",,,100: gps,calc,200: canbus,200: canbus,200: obd\n"
    f"{UNIX}.00,,0,19,0.25,9,30,20\n{UNIX}.02,1,0.02,19,0.25,9,30,20\n"
)
RACECHRONO_2 = RACECHRONO_TITLE + (
    "Time (s),Lap #,Speed (m/s) *calc,Speed (m/s),Lateral acceleration (G) *calc,Yaw rate (deg/s) *canbus,"
    f"Steering angle (deg) *canbus\n{UNIX}.00,,19,20,0.25,9,30\n{UNIX}.02,1,19,20,0.25,9,30\n"
)
RACECAPTURE = (
    '"Interval"|"ms"|0|0|1,"Utc"|"ms"|0|0|1,"AccelY"|"G"|-3.0|3.0|50,"Yaw"|"Deg_Sec"|120|-120|50,'
    '"Steering"|"Degrees"|-500|500|50,"Speed"|"kph"|0|150|25,"Time"|"Time"|0|0|1,"Gear"|""|0|6|1\n'
    f"5000,0,0.25,9,30,72,,\n5020,{UNIX}020,0.25,9,30,72,100000.020,3\n"
)
ASAMMDF = (
    "timestamps,CAN1.MOTION.YawRate,CAN1.MOTION.LatAccel,CAN1.WHEEL.Angle,CAN1.ABS.Speed,CAN2.ABS.Speed\n"
    ",deg/s,g,deg,km/h,km/h\n0,9,0.25,30,0,72\n0.02,9,0.25,30,0,72\n"
)


def vbo(long_names, units, names, cells, second=0):
    header = "\n".join(["satellites", "time", *long_names])
    listed = "" if units is None else "\n".join(["[channel units]", *units, "\n"])
    rows = "".join(f"012 00000{second}.0{step} {cells}\n" for step in (0, 2))
    return f"[header]\n{header}\n\n{listed}[column names]\nsats time {names}\n\n[data]\n{rows}".encode(
        "cp1252"
    )


def vbox_3i(second=0):
    long_names = ["velocity kmh", "VB3i_AD1", "Velocity Quality", "_velocity kmh", "height_raw"]
    return vbo(
        [*long_names, "YawRate", "Y_Accel", "Steer ", "Steer "],
        ["volts", "", "°/s", "g", "°_(Degree ", "°_(Degree "],
        "velocity VB3i_AD1 Velocity_Quality _velocity _height YawRate Y_Accel Steer Steer",
        "72 5 0.1 11 100 9 0.25 0 30",
        second,
    )


PHONE_VBO = vbo(
    ["velocity kmh", "lat accel g", "latacc-calc g", "yaw-canbus deg/s", "steer-canbus deg"],
    None,
    "velocity latacc latacc-calc yaw-canbus steer-canbus",
    "72 0 0.25 9 30",
)
LOGGERS = {  # the file, the signal for each of KEYS, and the first row's time in s
    "RaceChrono 3": (RACECHRONO_3, "yaw_rate, lateral_acc, steering_angle, speed *obd", UNIX),
    "RaceChrono 2": (
        RACECHRONO_2,
        "Yaw rate (deg/s) *canbus, Lateral acceleration, steering_angle *canbus, Speed (m/s)",
        UNIX,
    ),
    "RaceCapture": (RACECAPTURE, "Yaw, AccelY, Steering, Speed", 5),
    "asammdf": (ASAMMDF, "MOTION.YawRate, LatAccel, WHEEL.Angle, CAN2.ABS.Speed", 0),
    "VBOX 3i": (vbox_3i(), "YawRate, Y_Accel, Steer#2, velocity", 0),
    "a phone's VBO": (PHONE_VBO, "yaw-canbus, latacc-calc, steer-canbus, velocity", 0),
}


def config(folder, signals, more=""):
    lines = [f"  {key}: {signal}\n" for key, signal in zip(KEYS, signals.split(", "), strict=True)]
    return write(folder / "car.yaml", f"{VEHICLE}sensors:\n{''.join(lines)}{more}")


@pytest.mark.parametrize(("content", "signals", "start"), LOGGERS.values(), ids=LOGGERS)
def test_a_loggers_file_reads_in_the_units_that_it_states(tmp_path, content, signals, start):
    source = open_source(write(tmp_path / "drive.log", content), load_config(config(tmp_path, signals)))
    rows = {time: {sensor.key: value for sensor, value, _ in row} for time, row in source if row}
    assert list(rows) == [start * 10**6, start * 10**6 + 20_000]
    assert [[row[key] for key in KEYS] for row in rows.values()] == [pytest.approx(IN_SI)] * 2
    assert not list(source.log.warnings)


@pytest.mark.parametrize(
    ("content", "name", "choices"),
    [
        (RACECHRONO_3, "speed", {"speed *gps": 19, "speed *obd": 20}),
        (ASAMMDF, "ABS.Speed", {"CAN1.ABS.Speed": 0, "CAN2.ABS.Speed": 72}),
        (vbox_3i(), "Steer", {"Steer#1": 0, "Steer#2": 30}),
        ("t,v (m/s),v (km/h)\n0,1,1\n", "v", {"v (m/s)": 1, "v (km/h)": 1}),
    ],
    ids=["source", "bus", "place", "unit"],
)
@pytest.mark.parametrize("files", [1, 2])
def test_a_name_that_fits_several_columns_gets_a_list_of_names_that_work(
    tmp_path, content, name, choices, files
):
    table = open_table([write(tmp_path / f"{number}.txt", content) for number in range(files)])
    with pytest.raises(InputError) as refusal:
        table.find(name)
    assert ", ".join(f"`{choice}`" for choice in choices) in str(refusal.value)
    assert {name: column.values[0] for name, column in table.columns(choices).items()} == choices


def test_columns_of_one_name_and_the_same_values_need_no_choice(tmp_path):
    table = open_table(write(tmp_path / "a.csv", RACECHRONO_3.replace(",19,", ",20,")))
    assert list(table.columns(["speed"])["speed"].values) == [20, 20]
    assert "`speed *gps`, `speed *obd`" in " ".join(table.warnings)


def test_joined_files_keep_the_unfiltered_velocity_apart(tmp_path):
    table = open_table([write(tmp_path / f"{second}.vbo", vbox_3i(second)) for second in (0, 1)])
    found = table.columns(["velocity", "_velocity", "Velocity"]).values()
    assert [(list(c.values), c.unit) for c in found] == [([v] * 4, "kmh") for v in (72, 11, 72)]


def test_a_reference_chooses_its_column_and_may_be_on_gps_time(tmp_path, capsys):
    steps = [(1_388_138_418 + step / 50, 20 + math.sin(step / 40)) for step in range(300)]
    drive = f"time,{','.join(KEYS)}\n" + "".join(f"{t:.2f},0,0,0,{v}\n" for t, v in steps)
    oxts = "Time (GPS ns),Forward (m/s),Forward (m/s)\n" + "".join(f"{t * 1e9:.0f},0,{v}\n" for t, v in steps)
    car = write(tmp_path / "car.yaml", VEHICLE + "reference:\n  vx: Forward (m/s)#2\n")
    reference = write(tmp_path / "oxts.csv", oxts)
    assert run_replay(write(tmp_path / "drive.csv", drive), "--reference", reference, config=car) == 0
    row = next(
        line.split() for line in capsys.readouterr().out.splitlines() if line.split()[:2] == ["vx", "km/h"]
    )
    assert float(row[2]) < 0.5  # The other column would be 72 km/h off.


def workbook():
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
    return content.getvalue()


def ros_bag():
    database = sqlite3.connect(":memory:")
    database.execute("CREATE TABLE messages(id, topic_id, timestamp, data)")
    content = database.serialize()
    database.close()
    return content


def rows_of(pattern):
    return "".join(
        pattern.format(t=n / 100, id=f.can_id, data=f.data.hex(" ")) for n, f in enumerate(FRAMES[:200])
    )


UNKNOWN = {
    "can-hacker.trc": "@ TEXT @ 3 @ 64 @ 0 @\r" + rows_of("{t:09.6f}\t1\t00000004\t{id:X}\t8\t{data}\t0\t\r"),
    "later-peak.trc": ";$FILEVERSION=9.0\n" + rows_of("1 {t} 1 DT {id:04X} Rx - 8 {data}\n"),
    "kvaser.txt": "Chn Identifier Flg DLC D0...1...2...3 Time Dir\n" + rows_of("0 {id:X} 8 {data} {t} R\n"),
    "packed.csv": "time,frame\n" + rows_of("{t},t{id:03X}8{data}\n"),
    "mostly-other.log": "(1.0) can0 7FF#00\n" + rows_of("(2.0) can0 {id:X}:{data}\n"),
    "notes.txt": "At that time it rained.\nWe did 3 laps\n",
    "settings.ini": "[header]\nversion=2\n",
    "one-line.json": "[" + '{"time": 0, "id": 160},' * 9000 + "]",
    "drive.xlsx": workbook(),
    "bag.db3": ros_bag(),
}


@pytest.mark.parametrize("name", UNKNOWN)
def test_a_format_that_is_not_known_is_called_that(tmp_path, name):
    with pytest.raises(InputError, match=f"{name} is in a format that is not known"):
        open_source(write(tmp_path / name, UNKNOWN[name]), load_config(CONFIG))


def test_peaks_first_version_is_known_by_its_lines(tmp_path):
    (frame,) = read_frames(write(tmp_path / "a.txt", ";####\n     1)      1841  0123  2  0A 0B \n"))
    assert (frame.time, frame.can_id, frame.data) == (1_841_000, 0x123, b"\x0a\x0b")


def stand_in(signal, unit):
    """For a sensor that the logger lacks."""
    return f"{{signal: {signal},unit: {unit},gain: 0.0001}}"


REAL = {  # the signals, and the first row's speed in m/s
    "vbox-3i.vbo": ("YawRate, Y_Accel, SteeringWh#1, velocity", 0.018 / 3.6),
    "racechrono.vbo": (
        f"{stand_in('z_rate_of_rotation-gyro', 'dps')}, latacc-calc, {stand_in('heading', 'deg')}, velocity",
        9.31 / 3.6,
    ),
    "racechrono-v3.csv": (
        f"{stand_in('lean_angle', 'deg/s')}, lateral_acc, {stand_in('bearing', 'deg')}, speed *gps",
        33.453,
    ),
    "racecapture.log": (f"Yaw, AccelY, {stand_in('TPS', 'deg')}, Speed", 4.06 * 0.44704),
}


@needs_reference
@pytest.mark.parametrize("name", REAL)
def test_a_real_file_replays_as_it_was_written(tmp_path, name):
    signals, speed = REAL[name]
    path, car = write(tmp_path / name, (REFERENCE / "files" / name).read_bytes()), config(tmp_path, signals)
    source = open_source(path, load_config(car))
    first, *_ = (value for _, row in source for sensor, value, _ in row if sensor.key == "speed")
    assert first == pytest.approx(speed)
    assert "unit" not in " ".join(source.log.warnings)
    assert len(replayed(path, car)) > 100
