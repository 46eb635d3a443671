"""Three seconds of the simulated slalom: as frames, as a table, and its truth."""

import gzip
import io

import can
import cantools
import pandas as pd
import yaml

from tests.reference import DRIVES

FOLDER = DRIVES / "sim_slalom"
START, END = 1_700_000_014, 1_700_000_017  # s
VEHICLE = yaml.safe_load((FOLDER / "car.yaml").read_text())["vehicle"]

with gzip.open(FOLDER / "drive.log.gz", "rt") as file:
    LINES = [line for line in file if START <= int(line[1:11]) < END]
TRUTH = pd.read_csv(FOLDER / "truth.csv.gz").query(f"{START} <= time < {END}").reset_index(drop=True)


def _sensor_table():
    """Each signal's latest sample at the truth's times, decoded by cantools."""
    database = cantools.database.load_file(DRIVES / "sim_sensors.dbc")
    frames = can.CanutilsLogReader(io.StringIO("".join(LINES)))
    rows = [{"time": m.timestamp, **database.decode_message(m.arbitration_id, m.data)} for m in frames]
    held = pd.merge_asof(TRUTH[["time"]], pd.DataFrame(rows).ffill(), on="time").bfill()
    degree = 0.017453292519943295
    return pd.DataFrame(
        {
            "time": held.time,
            "yaw_rate": held.YawRate * degree,
            "accel_x": held.AccelX,
            "accel_y": held.AccelY,
            "steering_wheel_angle": held.Angle * degree,
            **{f"wheel_speed_{wheel.lower()}": held[wheel] / 3.6 for wheel in ("FL", "FR", "RL", "RR")},
        }
    )


TABLE = _sensor_table()
