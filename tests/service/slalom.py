"""The drive that the service's tests play, its config, and a consumer built on plain cantools."""

import csv
import gzip
import math
from functools import cache
from typing import NamedTuple

import cantools
import e2e
import yaml

from sideslipd.recordings import read_frames
from sideslipd.records import MICROS
from tests.reference import DRIVES, ROOT

FOLDER = DRIVES / "sim_slalom"
EPOCH = 1_700_000_000  # s, the drive's start
WEAVING = 12.5  # s into the drive: straight at 72 km/h, and about to weave for 11 s
IMU, STEERING, WHEEL_SPEEDS = 0x0A0, 0x0B0, 0x0C0
BASE_ID = 0x6E0
OUTPUT_DBC = cantools.database.load_file(ROOT / "dbc" / "sideslipd.dbc", strict=True)
# Wide, because accuracy has its own tests. Forces and loads that are stale by 0.1 s are still outside them.
TOLERANCES = {"sideslip": math.radians(0.5), "ltr": 0.085, "fy_front": 1000, "fz_fl": 400}


def config_text(channel="can0", dbc=DRIVES / "sim_sensors.dbc", **sections):
    """The slalom's config, with each section updated by the keys given for it."""
    config = yaml.safe_load((FOLDER / "car.yaml").read_text())
    config["bus"] = {"channel": channel, "dbc": str(dbc)}
    for name, keys in sections.items():
        config[name] = config.get(name, {}) | keys
    return yaml.safe_dump(config)


@cache
def _frames():
    return list(read_frames(FOLDER / "drive.log.gz"))


def frames(start=WEAVING, end=30):
    """Stamped from 0 at `start`."""
    first, last = (round((EPOCH + seconds) * MICROS) for seconds in (start, end))
    return [frame._replace(time=frame.time - first) for frame in _frames() if first <= frame.time < last]


@cache
def _truth():
    with gzip.open(FOLDER / "truth.csv.gz", "rt") as file:
        return list(csv.DictReader(file))


class Sent(NamedTuple):
    """An output frame as a consumer reads it."""

    time: float  # s
    name: str
    signals: dict  # an enum's value, or the not-available code, is its name


def decode(frames, base_id=BASE_ID):
    """The output frames among these. Each one's CRC must be right by an independent implementation."""
    decoded = []
    for frame in frames:
        if base_id <= frame.can_id < base_id + 16 and not frame.error:
            assert e2e.p11.e2e_p11_check(bytearray(frame.data), frame.can_id)
            message = OUTPUT_DBC.get_message_by_frame_id(frame.can_id - base_id + BASE_ID)
            signals = {name: getattr(v, "name", v) for name, v in message.decode(frame.data).items()}
            decoded.append(Sent(frame.time / MICROS, message.name, signals))
    return decoded


def named(sent, name, start=-math.inf, end=math.inf):
    return [frame for frame in sent if frame.name == name and start <= frame.time <= end]


def first_status(sent, after=-math.inf, **signals):
    """When a status frame first said all of this."""
    said = (frame for frame in named(sent, "STATUS", after) if signals.items() <= frame.signals.items())
    return next((frame.time for frame in said), math.inf)


def assert_valid_values_are_true(sent, began, start=WEAVING):
    """`began` is when, on the frames' clock, the drive was `start` seconds in."""
    checked = 0
    for frame in sent:
        valid = frame.signals["status"] in ("Ok", "Degraded")
        for name, tolerance in TOLERANCES.items():
            value = frame.signals.get(name, "NotAvailable")
            assert valid or value == "NotAvailable"
            if value != "NotAvailable":
                truth = float(_truth()[round((frame.time - began + start) * 100)][name])
                assert abs(value - truth) < tolerance, f"{name} at {frame.time - began:.2f} s"
                checked += 1
    assert checked
