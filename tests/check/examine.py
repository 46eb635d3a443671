"""A drive like the one that docs/setup.md asks for, and ways to check a drive without the command."""

import functools
from collections import defaultdict

import numpy as np

from sideslipd.check.fits.drive import Drive
from sideslipd.check.fits.sequence import run_fits
from sideslipd.check.fits.series import from_steps
from sideslipd.check.recording import Stream
from sideslipd.config.load import load_config
from sideslipd.records import STEP, Sensor
from tests.sensors.car import drive, ramp

VEHICLE = {
    "mass": 1500,
    "wheelbase": 2.7,
    "cg_to_front_axle": 1.2,
    "cg_height": 0.55,
    "track_front": 1.55,
    "track_rear": 1.55,
    "steering_ratio": 15,
}
WHEELS = [f"wheel_speed_{wheel}" for wheel in ("fl", "fr", "rl", "rr")]


def town():
    return dict(_town())


@functools.cache
def _town():
    speed = ramp((3, 0), (8, 12), (10, 12), (13, 7), (28, 7), (31, 13), (33, 13), (37, 0))
    steering = ramp(
        (14, 0), (15, 0.16), (17, 0.16), (19, -0.16), (22, -0.16), (24, 0.14), (26, 0.14), (27, 0)
    )
    return as_table(drive(40, speed, steering))


def as_table(steps):
    steps = list(steps)
    columns = {sensor.key: np.array([step[sensor] for step in steps]) for sensor in steps[0]}
    return {"time": np.arange(len(steps)) * STEP} | columns


def write_table(path, table):
    np.savetxt(path, np.column_stack(list(table.values())), "%.6f", ",", header=",".join(table), comments="")
    return path


def late(values, seconds):
    steps = np.arange(len(values))
    return np.interp(steps - seconds / STEP, steps, values)


def pasted(config, lines):
    return config | {section: config.get(section, {}) | lines[section] for section in lines}


def faulted(output):
    return {line.split()[1] for line in output.splitlines() if line.startswith("FAULT")}


def examine(table, vehicle=VEHICLE, **sections):
    """The report of the fits."""
    time, config = table["time"], load_config({"vehicle": vehicle, **sections})
    ticks = np.arange(time[0], time[-1], STEP)
    series = defaultdict(lambda: from_steps(ticks * np.nan))
    for key in table.keys() - {"time"}:
        sensor = Sensor[key.upper()]
        delay = config.sensors[sensor].delay if sensor in config.sensors else 0.0
        series[sensor] = from_steps(Stream(time, table[key]).resample(ticks, delay))
    checked = Drive(series, config)
    run_fits(checked)
    return checked.report


def corrections_of(report):
    """By key: each parameter, and what differs in each sensor's correction."""
    corrections = {key.partition(".")[2]: value for key, value in report.parameters.items()}
    for sensor, correction in report.corrections.items():
        plain = type(correction)(sensor)
        changed = {
            name: new
            for name, new, old in zip(correction._fields, correction, plain, strict=True)
            if new != old
        }
        corrections[sensor.key] = changed | ({"source": correction.source.key} if "source" in changed else {})
    return corrections
