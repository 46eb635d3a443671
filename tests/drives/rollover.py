"""The rollover warning where a car truly lifts its wheels, and on real roads, where none does."""

from typing import NamedTuple

import numpy as np

from sideslipd.records import STEP, WHEELS, RolloverLevel
from tests.drives.catalogue import config_of
from tests.drives.metrics import lead, warned
from tests.drives.score import replay

VANS = ("van_ramp_steer", "van_step_steer", "van_fishhook")


class Lift(NamedTuple):
    """Leads are in seconds."""

    before_one_wheel: float  # of the warning
    before_two_wheels: float
    imminent_before_two_wheels: float  # of level 3
    ltr_bias: float  # the mean error of |LTR|, from 0.75 until two wheels are up


def lift(run):
    ltr = abs(run.truth("ltr"))
    one = np.flatnonzero(np.min([run.truth(f"fz_{wheel}") for wheel in WHEELS], axis=0) < 1)[0]
    two = np.flatnonzero(ltr > 0.999)[0]
    error = (abs(run.estimate("ltr")) - ltr)[:two][ltr[:two] > 0.75]
    imminent = warned(run, RolloverLevel.WHEEL_LIFT)
    return Lift(lead(warned(run), one), lead(warned(run), two), lead(imminent, two), error.mean())


class LogSummary(NamedTuple):
    """A production car's log. Times are in seconds."""

    length: float
    watched: float  # with a valid rollover level
    warned: float
    largest_ltr: float


def log_summary(log):
    table = replay(log, config_of(log.parent))
    level = table["rollover_level"]
    rows = (level.size, np.isfinite(level).sum(), np.sum(level >= RolloverLevel.WARNING))
    return LogSummary(*(STEP * count for count in rows), abs(np.nan_to_num(table["ltr"])).max())
