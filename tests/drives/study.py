"""All that the report wants of one drive, gathered in one process so that replays are shared."""

from dataclasses import dataclass

from tests.drives.catalogue import MISTAKES, WITH_SIDESLIP, limits_of, mistakes_on
from tests.drives.score import Run

RIVALS = ("adaptive", "linear", "nonlinear")  # the papers' sideslip observers
HANDLING = ("sim_slalom", "sim_roundabout", "sim_lane_change")  # the kinds of drive that the papers report
PAPER_METRICS = ("fy_front_pct", "fy_rear_pct", "fx_total_pct", "fz_wheel_pct", "ltr_pct")


@dataclass(frozen=True)
class Study:
    run: Run  # with the default observers
    rival_sideslip: dict  # by observer
    rival_rms: dict
    growth: dict  # of the sideslip's RMSE, by mistake
    papers: list  # PAPER_METRICS for the default, for `adaptive`, and for that with `linear` loads


def study(name):
    run = Run(name)
    if name not in WITH_SIDESLIP:
        return Study(run, {}, {}, {}, [])
    # `nonlinear` assumes that the friction is known, so on ice it is told the true one.
    told = {"nonlinear": float(run.truth("friction")[0])} if name == "sim_ice_circle" else {}
    rivals = {rival: Run(name, sideslip=rival, friction=told.get(rival)) for rival in RIVALS}
    growth = {
        mistake: Run(name, **MISTAKES[mistake][0]).measure("sideslip_rms") - run.measure("sideslip_rms")
        for mistake in mistakes_on(name)
    }
    set_ups = (
        [run, rivals["adaptive"], Run(name, sideslip="adaptive", loads="linear")] if name in HANDLING else []
    )
    return Study(
        run,
        {rival: other.table["sideslip"] for rival, other in rivals.items()},
        {rival: other.measure("sideslip_rms") for rival, other in rivals.items()},
        growth,
        [{metric: other.measure(metric) for metric in PAPER_METRICS} for other in set_ups],
    )


def limited_metrics(name):
    run = Run(name)
    return {metric: run.measure(metric) for metric in limits_of(name)}
