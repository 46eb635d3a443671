"""A drive simulator, to judge the observers on cars and roads that they were not tuned on.

It shares no code with them.

    random_drives(seeds)    any car, road and manoeuvre, with slides and gaps; about 25 s each
    town_drives(seeds)      any car, rack and friction: streets, then one such manoeuvre; about 45 s each
    winter_drives(seeds)    any car and rack, too fast through junctions on snow or ice; about 40 s each
    days(seeds)             three trips through town in one car, ending in a swerve; about 200 s each
    rollover_drives(seeds)  tall cars on dry roads, often near wheel lift
    named_drives()          {name: Drive}: a laden van up to wheel lift, a bump, a slalom on snow, and more
    perturb(drive, name)    the drive as a poor sensor or set-up would give it; PERTURBATIONS has the names

A `Drive` has a `name`, a `vehicle` like a config's section, `sensors` like a decoded table, and `truth` like
a truth.csv.gz, at 100 Hz. A seed always gives the same drive. Ask for many at once: they are integrated
together, so 100 cost little more than one. Their motion is kept until the simulator's source changes, under
build/ or in the folder that SIDESLIPD_SIMULATIONS names.
"""

from tests.simulation.drives import (
    Day,
    Drive,
    days,
    named_drives,
    random_drives,
    rollover_drives,
    town_drives,
    winter_drives,
)
from tests.simulation.perturbations import PERTURBATIONS, perturb

__all__ = [
    "PERTURBATIONS",
    "Day",
    "Drive",
    "days",
    "named_drives",
    "perturb",
    "random_drives",
    "rollover_drives",
    "town_drives",
    "winter_drives",
]
