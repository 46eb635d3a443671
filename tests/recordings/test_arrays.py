"""A drive in memory reads as the same table in a file does."""

import math

import numpy as np
import pandas as pd
import pytest

from sideslipd.config.load import load_config
from sideslipd.errors import InputError
from sideslipd.recordings import open_source
from tests.recordings.slalom import CONFIG, write

COLUMNS = {
    "yaw_rate [deg/s]": [180, -90],
    "accel_y": [2.0, math.nan],
    "road_wheel_angle": [0.01, math.inf],
    "speed": [20, 21],
    "driver": ["A", "B"],
}
TEXT = "time,yaw_rate [deg/s],accel_y,road_wheel_angle,speed\n1,180,2,0.01,20\n1.02,-90,,inf,21\n"
DATES = pd.to_datetime([1000, 1020], unit="ms")
DRIVES = {
    "lists": {"time": [1, 1.02], **COLUMNS},
    "milliseconds": {"time_ms": np.array([1000, 1020]), **COLUMNS},
    "masked": {"t": [1, 1.02], **COLUMNS, "accel_y": np.ma.masked_equal([2, 99], 99)},
    "frame": pd.DataFrame({"time": [1, 1.02], **COLUMNS}),
    "nullable": pd.DataFrame({"time": [1, 1.02], **COLUMNS}).astype({"accel_y": "Float64"}),
    "named index": pd.DataFrame(COLUMNS, pd.Index([1, 1.02], name="timestamps")),
    "dates": pd.DataFrame(COLUMNS, DATES),
    "zoned dates": pd.DataFrame(COLUMNS, DATES.tz_localize("UTC").tz_convert("Asia/Tokyo")),
    "durations": pd.DataFrame(COLUMNS, pd.to_timedelta([1000, 1020], unit="ms")),
}


def readings(drive):
    return list(open_source(drive, load_config(CONFIG)))


@pytest.mark.parametrize("drive", DRIVES.values(), ids=DRIVES)
def test_it_gives_the_files_readings(tmp_path, drive):
    found = readings(drive)
    assert found == readings(write(tmp_path / "drive.csv", TEXT))
    assert {(type(time), type(value)) for time, row in found for _, value, _ in row} == {(int, float)}


@pytest.mark.parametrize(
    ("drive", "words"),
    [
        (pd.DataFrame(COLUMNS), "needs a column called `time`"),
        ({"time": [0, 0.01, 0.02], **COLUMNS}, "has 2 values for 3 times"),
        ({"time": [0, 0.01], **COLUMNS, "speed": ["slow", 1]}, "speed must hold numbers"),
        ({"time": [0, 0.01], **COLUMNS, "speed": 20}, "speed is not one column"),
        ({"time": [], **COLUMNS}, "has no rows"),
        (np.zeros((2, 5)), "a drive is a path"),
        ([], "a drive is a path"),
    ],
)
def test_a_refusal_names_the_cause(drive, words):
    with pytest.raises(InputError, match=words):
        readings(drive)
