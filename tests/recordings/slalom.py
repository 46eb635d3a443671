"""A few seconds of a simulated slalom, and a way to replay them."""

import csv
import gzip
import io

import can

from sideslipd.cli.main import main
from sideslipd.records import Frame
from tests.reference import DRIVES

CONFIG = DRIVES / "sim_slalom" / "car.yaml"
VEHICLE = (
    "vehicle: {mass: 1500, wheelbase: 2.7, cg_to_front_axle: 1.2, cg_height: 0.55, track_front: 1.55,\n"
    "  track_rear: 1.55, steering_ratio: 15, wheel_radius: 0.3}\n"
)
START = 1_700_000_010  # s

with gzip.open(DRIVES / "sim_slalom" / "drive.log.gz", "rt") as file:
    LINES = [line for line in file if START <= int(line[1:11]) < START + 2]
TEXT = "".join(LINES)
MESSAGES = list(can.CanutilsLogReader(io.StringIO(TEXT)))
FRAMES = [Frame(round(m.timestamp * 1e6), "can0", m.arbitration_id, bytes(m.data)) for m in MESSAGES]


def candump(frames):
    return "".join(
        f"({f.time / 1e6:.6f}) {f.channel} {f.can_id:03X}#{f.data.hex().upper()}\n" for f in frames
    )


def write(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def config_with(folder, old, new):
    text = CONFIG.read_text().replace("../sim_sensors.dbc", str(DRIVES / "sim_sensors.dbc"))
    assert old in text
    return write(folder / "car.yaml", text.replace(old, new))


def run_replay(log, *options, config=CONFIG):
    return main(["replay", str(log), "--config", str(config), *map(str, options)])


def replayed(log, config=CONFIG, *options):
    """The table's rows."""
    out = log.with_name("replayed.csv")
    assert run_replay(log, "--out", out, *options, config=config) == 0
    return list(csv.DictReader(io.StringIO(out.read_text())))
