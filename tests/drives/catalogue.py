"""The recorded drives by name, with their truth and their limits.

A perturbed drive is named after its perturbation and its source, as in `vibration-sim_slalom`.
"""

import functools
import gzip
from collections import defaultdict
from dataclasses import replace

import numpy as np
import yaml

from sideslipd.config.load import load_config
from sideslipd.recordings import open_source
from sideslipd.records import MICROS, WHEELS
from tests.drives.metrics import WARNING_LTR
from tests.reference import DRIVES, REFERENCE
from tests.simulation import Drive, perturb

LIMITS = yaml.safe_load((DRIVES / "limits.yaml").read_text())
ROADS = [name for name in LIMITS if "stiffness_swing" in LIMITS[name]]  # everyday driving
TRACKS = [name for name in LIMITS if name not in ROADS]
SIMULATED = [name for name in TRACKS if name.startswith("sim_")]
REAL = [name for name in TRACKS if name.startswith("real_")]
OTHERS = [name for name in TRACKS if name not in SIMULATED + REAL]  # from other people's simulators
WITH_SIDESLIP = [name for name in TRACKS if "sideslip_rms" in LIMITS[name]]
LOGS = sorted(REFERENCE.glob("logs/*/*.log.gz"))  # of production cars, with no truth

PERTURBATION_LIMITS = yaml.safe_load((DRIVES / "perturbation_limits.yaml").read_text())
PERTURBABLE = [
    f"sim_{name}"
    for name in ("slalom", "roundabout", "sine_with_dwell", "fishhook", "wet_patch", "banked_highway")
]
PERTURBED = [f"{perturbation}-{name}" for perturbation in PERTURBATION_LIMITS for name in PERTURBABLE]
PERTURBED_LEAD = 0.10  # s, on the drives that earn a warning
STOCK_SENSORS = ("yaw_rate", "accel_x", "accel_y", "steering_wheel_angle")
STOCK_SENSORS += tuple(f"wheel_speed_{wheel}" for wheel in WHEELS)

# A mistake in the config, and the degrees by which it may raise the sideslip's RMSE.
MISTAKES = {
    "Cornering stiffness × 0.5": ({"stiffness": 0.5}, 0.15),
    "Cornering stiffness × 1.5": ({"stiffness": 1.5}, 0.15),
    "Mass − 300 kg": ({"added_mass": -300}, 0.1),
    "Mass + 300 kg": ({"added_mass": 300}, 0.1),
}


def folder_of(name):
    return (
        DRIVES / name
        if name.startswith("sim_")
        else REFERENCE / ("roads" if name in ROADS else "drives") / name
    )


def config_of(folder):
    config = yaml.safe_load((folder / "car.yaml").read_text())
    if "bus" in config:
        config["bus"]["dbc"] = [str(folder / path) for path in np.atleast_1d(config["bus"]["dbc"])]
    return config


def limits_of(name):
    perturbation, _, source = name.rpartition("-")
    if not perturbation:
        return LIMITS[name]
    earns_warning = abs(_truth(source)["ltr"]).max() > WARNING_LTR + 0.02
    if earns_warning and perturbation != "dropouts":  # A gap may fall on the crossing.
        return PERTURBATION_LIMITS[perturbation] | {"warning_lead": PERTURBED_LEAD}
    return PERTURBATION_LIMITS[perturbation]


def mistakes_on(name):
    """Those that could be made in this drive's config. Nobody is wrong by over a third of a car's mass."""
    vehicle = config_of(folder_of(name))["vehicle"]
    return [
        mistake
        for mistake, (changes, _) in MISTAKES.items()
        if ("stiffness" not in changes or "cornering_stiffness_rear" in vehicle)
        and abs(changes.get("added_mass", 0)) <= vehicle["mass"] / 3
    ]


def load(drive):
    """What to replay, its config and its truth. Takes a name, or a simulated `Drive`."""
    if drive in PERTURBED:
        drive = _perturbed(*drive.split("-"))
    if isinstance(drive, Drive):
        return drive.sensors, {"vehicle": dict(drive.vehicle)}, drive.truth
    folder = folder_of(drive)
    return next(folder.glob("drive.*")), config_of(folder), _truth(drive)


def _perturbed(perturbation, name):
    drive = perturb(as_table(name), perturbation)
    return replace(drive, sensors={key: values.round(5) for key, values in drive.sensors.items()})


@functools.cache
def as_table(name):
    """With only the eight sensors of an ordinary car, on the yaw rate's clock. It is told the laden mass."""
    log, config, truth = load(name)
    samples = defaultdict(list)
    for time, readings in open_source(log, load_config(config)):
        for sensor, value, _ in readings:
            samples[sensor.key].append((time / MICROS, value))
    table = {"time": np.array(samples["yaw_rate"])[:, 0]}
    for key in STOCK_SENSORS:
        stamps, values = np.array(samples[key]).T
        table[key] = values[np.maximum(np.searchsorted(stamps, table["time"], "right") - 1, 0)]
    return Drive(name, config["vehicle"] | {"mass": float(truth["mass"][0])}, table, truth)


@functools.cache
def _truth(name):
    with gzip.open(folder_of(name) / "truth.csv.gz", "rt") as file:
        header = file.readline().strip().split(",")
        truth = dict(zip(header, np.loadtxt(file, delimiter=",").T, strict=True))
    # Where they were not measured, LTR is a rigid car's, and sideslip is that of tires that do not slip.
    for column in ("ltr", "sideslip"):
        if f"{column}_reference" in truth:
            truth.setdefault(column, truth[f"{column}_reference"])
    return truth
