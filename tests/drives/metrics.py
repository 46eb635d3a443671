"""The measures that the limits are set on. Each takes a `Run`. A value that is not valid counts as 0.

  NAME_rms  root mean square error (angles in degrees, else SI), while the car is above 3 m/s
  NAME_pct  mean |error| / max |truth| × 100, as in the papers; for wheels, the worst of the four

The others are the functions named in METRICS.
"""

import math

import numpy as np
from scipy.ndimage import maximum_filter1d

from sideslipd.records import GRAVITY, STEP, WHEELS, RolloverLevel
from sideslipd.replaying.comparison import compare

ANGLES = ("sideslip", "roll", "bank", "grade")
AT_LEAST = ("warning_lead", "warned_in_time", "given", "friction_least", "friction_given")
MISLEADING = 0.5  # degrees
BRIEF = 20  # rows. An extreme counts once it has lasted this long in all.
CALM_LTR, WARNING_LTR, GRAVE_LTR = 0.5, 0.7, 0.78


def measure(run, metric):
    if metric in METRICS:
        return float(METRICS[metric](run))
    name, _, kind = metric.rpartition("_")
    if kind == "rms":
        error = compare(run.time, run.estimate(name), np.where(run.moving, run.truth(name), np.nan)).rmse
        return math.degrees(error) if name in ANGLES else error
    assert kind == "pct", f"{metric} is no metric"
    columns = [f"{name[:2]}_{wheel}" for wheel in WHEELS] if name.endswith("_wheel") else [name]
    return float(max(100 * np.mean(abs(run.error(c))) / abs(run.truth(c)).max() for c in columns))


def holds(metric, value, limit):
    return value >= limit - 1e-9 if metric in AT_LEAST else value <= limit


def valid_sideslip_rms(run):
    """Over the rows that have one."""
    found = run.compare("sideslip")
    return math.degrees(found.rmse) if found else math.nan


def given(run):
    """Availability: the share of the drive above 3 m/s that has a sideslip."""
    return run.valid("sideslip")[run.moving].mean()


def misleading(run):
    """The share of the valid sideslip that is off by over 3 sideslip_std, and over 0.5°."""
    return confidently_wrong(run, MISLEADING).sum() / max((run.valid("sideslip") & run.moving).sum(), 1)


def vague(run):
    """The share of the valid sideslip whose std is over 1°, and over twice any error within a second."""
    return needlessly_wide(run).sum() / max((run.valid("sideslip") & run.moving).sum(), 1)


def sideslip_worst(run):
    """The largest error of a valid sideslip."""
    return math.degrees(np.sort(abs(run.error("sideslip"))[run.valid("sideslip") & run.moving])[-BRIEF])


def swerve_rms(run):
    """Of sideslip, in the last 5 s."""
    return math.degrees(math.sqrt(np.mean(run.error("sideslip")[-500:] ** 2)))


def stiffness_swing(run):
    """The rear cornering stiffness's largest over its smallest."""
    stiffness = run.estimate("stiffness_rear")[run.valid("sideslip")]
    return stiffness.max() / stiffness.min()


def friction_given(run):
    """Seconds with a valid friction."""
    return STEP * run.valid("friction").sum()


def friction_least(run):
    found = np.sort(run.table["friction"][run.valid("friction")])
    return found[BRIEF - 1] if found.size >= BRIEF else math.inf


def friction_most(run):
    return np.sort(run.estimate("friction"))[-BRIEF]


def friction_error(run):
    """Median error while over 70 % of the grip is in use."""
    grip = run.truth("friction") * run.truth("mass") * GRAVITY
    return np.median(
        abs(run.error("friction"))[abs(run.truth("fy_front") + run.truth("fy_rear")) > 0.7 * grip]
    )


def false_ice(run):
    """Seconds with a valid friction that is under 0.6 of the truth."""
    friction = run.estimate("friction")
    return STEP * np.sum((friction > 0) & (friction < 0.6 * run.truth("friction")))


def road_error(run):
    """Error as a share of the profile, from 0.5 to 8 Hz, for the worst wheel."""
    return max(_in_band(run.error(f"road_{w}")) / _in_band(run.truth(f"road_{w}")) for w in WHEELS)


def false_warning(run):
    """Seconds of warning, on a drive that never earns one."""
    return STEP * warned(run).sum()


def needless_warning(run):
    """Seconds of warning with |LTR| under 0.5 for a second before and after."""
    near_danger = np.convolve(abs(run.truth("ltr")) > CALM_LTR, np.ones(201), "same") > 0.5
    return STEP * np.sum(warned(run) & ~near_danger)


def warning_flicker(run):
    """Times that a warning came back within 0.3 s of its end."""
    return len(flickers(run))


def missed_warning(run):
    """Seconds with no warning while the mean |LTR| of 0.3 s is over 0.78."""
    grave = abs(np.convolve(run.truth("ltr"), np.ones(31) / 31, "same")) > GRAVE_LTR
    return STEP * np.sum(grave & ~warned(run))


def warning_lead(run):
    """Seconds that the warning had been on when |LTR| first reached 0.7."""
    return lead(warned(run), np.argmax(abs(run.truth("ltr")) >= WARNING_LTR))


METRICS = {
    metric.__name__: metric
    for metric in (
        *(valid_sideslip_rms, sideslip_worst, swerve_rms, given, misleading, vague, stiffness_swing),
        *(friction_given, friction_least, friction_most, friction_error, false_ice, road_error),
        *(false_warning, needless_warning, warning_flicker, missed_warning, warning_lead),
    )
}


def confidently_wrong(run, degrees):
    """The rows above 3 m/s whose sideslip is valid, yet off by over so much and over 3 sideslip_std."""
    bound = np.maximum(3 * run.estimate("sideslip_std"), math.radians(degrees))
    return (abs(run.error("sideslip")) > bound) & run.valid("sideslip") & run.moving


def needlessly_wide(run):
    """The rows above 3 m/s that `vague` counts."""
    nearby = maximum_filter1d(abs(run.error("sideslip")) * run.valid("sideslip"), 201)
    bound = np.maximum(2 * nearby, math.radians(1))
    return (run.estimate("sideslip_std") > bound) & run.valid("sideslip") & run.moving


def flickers(run):
    """The row at which a warning ended, and the row at which it came back, if that is within 0.3 s."""
    breaks = spells(warned(run)).ravel()[1:-1].reshape(-1, 2)
    return breaks[breaks[:, 1] - breaks[:, 0] < 30]


def warned(run, level=RolloverLevel.WARNING):
    return run.estimate("rollover_level") >= level


def lead(flags, row):
    """Seconds for which a flag has been set without a break, up to and including this row."""
    return STEP * np.argmin(np.r_[flags[row::-1], False])


def spells(flags):
    """The first row of each stretch of set flags, and the row after its last."""
    return np.flatnonzero(np.diff(np.r_[False, flags, False])).reshape(-1, 2)


def _in_band(signal, low=0.5, high=8.0):
    spectrum, hz = np.fft.rfft(signal * np.hanning(signal.size)), np.fft.rfftfreq(signal.size, STEP)
    return np.linalg.norm(spectrum[(hz >= low) & (hz <= high)])
