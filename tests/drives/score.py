"""Replays a drive through the product's own readers and pipeline, and measures it against its truth.

The first second of a drive is not scored, and a value that is not valid counts as 0. Metrics, by suffix:
  _rms  root mean square error (angles in degrees, else SI), while the car is above 3 m/s
  _pct  mean |error| / max |truth| × 100, as in the papers; for wheels, the worst of the four
The others are described where they are computed.
"""

import csv
import functools
import gzip
import math
import operator
import tempfile
from pathlib import Path

import numpy as np
import pytest
import yaml

from sideslipd.config.load import load_config
from sideslipd.recordings import open_source
from sideslipd.records import MICROS, WHEELS, RolloverLevel
from sideslipd.replaying.driver import replay
from tests.reference import DRIVES, REFERENCE, needs_reference

LIMITS = yaml.safe_load((DRIVES / "limits.yaml").read_text())
SIMULATED = [name for name in LIMITS if name.startswith("sim_")]
REAL = [name for name in LIMITS if name.startswith("real_")]
EVERY_DRIVE = SIMULATED + [pytest.param(name, marks=needs_reference) for name in REAL]
ANGLES = ("sideslip", "roll", "bank", "grade")
WARNING_LTR = 0.7


def folder_of(name):
    return DRIVES / name if name in SIMULATED else REFERENCE / "drives" / name


def replay_folder(folder, stiffness=1.0, added_mass=0.0, **sections):
    """The times in seconds and the estimates, with the config's stiffness, mass or whole sections changed."""
    car = yaml.safe_load((folder / "car.yaml").read_text()) | sections
    vehicle = car["vehicle"]
    for key in vehicle.keys() & {"cornering_stiffness_front", "cornering_stiffness_rear"}:
        vehicle[key] *= stiffness
    for key in vehicle.keys() & {"mass", "sprung_mass"}:
        vehicle[key] += added_mass
    if "bus" in car:
        car["bus"]["dbc"] = str(folder / car["bus"]["dbc"])
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "car.yaml")
        path.write_text(yaml.safe_dump(car))
        config = load_config(path)
    times, estimates = zip(*replay(open_source(next(folder.glob("drive.*")), config), config), strict=True)
    return np.array(times) / MICROS, estimates


@functools.cache
def _truth(name):
    with gzip.open(folder_of(name) / "truth.csv.gz", "rt", newline="") as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, np.array(rows, dtype=float).T, strict=True))


class Run:
    """One replay of a drive. `estimate` and `truth` give a column at the scored ticks."""

    def __init__(self, name, stiffness=1.0, added_mass=0.0, friction=1.0, **observers):
        self._truth = _truth(name)
        clock, estimates = replay_folder(
            folder_of(name), stiffness, added_mass, observers=observers, tuning={"friction": friction}
        )
        start, end = self._truth["time"][[0, -1]]
        scored = np.flatnonzero((clock >= start + 1) & (clock <= end))
        assert abs(len(scored) - (end - start - 1) * 100) <= 5, "the rows do not cover the drive at 100 Hz"
        self.clock, self.time = clock[scored], clock[scored] - start
        self.estimates = [estimates[row] for row in scored]
        self.moving = self.truth("vx") > 3

    def given(self, column):
        """Not valid is NaN."""
        return np.array(list(map(operator.attrgetter(column), self.estimates)), dtype=float)

    def estimate(self, column):
        return np.nan_to_num(self.given(column))

    def truth(self, column):
        return np.interp(self.clock, self._truth["time"], self._truth[column])

    def error(self, column):
        return self.estimate(column) - self.truth(column)

    def measure(self, metric):
        name, _, kind = metric.rpartition("_")
        if kind == "rms":
            return rms(self.error(name)[self.moving]) * (math.degrees(1) if name in ANGLES else 1)
        if kind == "pct":
            columns = [f"{name[:2]}_{wheel}" for wheel in WHEELS] if name.endswith("_wheel") else [name]
            return max(100 * np.mean(abs(self.error(c))) / abs(self.truth(c)).max() for c in columns)
        return getattr(self, f"_{metric}")()

    def _friction_error(self):
        """Median error while over 70 % of the grip is in use."""
        truth = self.truth
        used = abs(truth("fy_front") + truth("fy_rear")) / (truth("friction") * truth("mass") * 9.81)
        return np.median(abs(self.error("friction"))[used > 0.7])

    def _road_error(self):
        """Error as a share of the profile, from 0.5 to 8 Hz, for the worst wheel."""
        return max(_in_band(self.error(f"road_{w}")) / _in_band(self.truth(f"road_{w}")) for w in WHEELS)

    def _false_warning(self):
        """Seconds of warning, on a drive that never earns one."""
        return np.sum(self.estimate("rollover_level") >= RolloverLevel.WARNING) * 0.01

    def _warning_lead(self):
        """Seconds that the warning had been on when |LTR| first reached 0.7."""
        warned = self.estimate("rollover_level") >= RolloverLevel.WARNING
        crossing = np.argmax(abs(self.truth("ltr")) >= WARNING_LTR)
        return np.argmin(np.r_[warned[crossing::-1], False]) * 0.01


default_run = functools.cache(Run)


def holds(metric, value, limit):
    return value >= limit - 1e-9 if metric == "warning_lead" else value <= limit


def honesty(runs):
    """The share of rows with the truth within 2 × sideslip_std, and the median sideslip_std over the RMSE."""
    error = np.concatenate([run.error("sideslip")[run.moving] for run in runs])
    std = np.concatenate([run.estimate("sideslip_std")[run.moving] for run in runs])
    return np.mean(abs(error) <= 2 * std), np.median(std) / rms(error)


def rms(values):
    return math.sqrt(np.mean(np.square(values)))


def _in_band(signal, low=0.5, high=8.0):
    spectrum, hz = np.fft.rfft(signal * np.hanning(signal.size)), np.fft.rfftfreq(signal.size, 0.01)
    return np.linalg.norm(spectrum[(hz >= low) & (hz <= high)])
