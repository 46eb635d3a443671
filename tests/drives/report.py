"""`make accuracy`: measures the observers, and rewrites docs/accuracy.md's tables and plots."""

import argparse

from tests.drives import plots, tables
from tests.drives.catalogue import LIMITS, LOGS, OTHERS, PERTURBED, REAL, SIMULATED
from tests.drives.rollover import VANS, log_summary
from tests.drives.score import Run, in_parallel
from tests.drives.study import limited_metrics, study
from tests.drives.sweeps import SEEDS, RolloverSweep, SideslipSweep
from tests.reference import ROOT
from tests.simulation import named_drives

PAGE, IMAGES = ROOT / "docs" / "accuracy.md", ROOT / "docs" / "images"


def drives():
    studies = _each(study, LIMITS if LOGS else SIMULATED)
    plots.fishhook(IMAGES / "fishhook.png", studies["sim_fishhook"].run)
    plots.hard_cases(IMAGES / "hard-cases.png", studies)
    yield "simulated", tables.sideslip(studies, SIMULATED)
    yield "papers", tables.papers(studies)
    if LOGS:
        yield "real", tables.sideslip(studies, REAL)
        yield "others", tables.sideslip(studies, OTHERS)
        yield "measured forces", tables.measured_forces(studies)
        yield "observers", tables.observers(studies)
        yield "mistakes", tables.mistakes(studies)
        yield "limits", tables.limits(studies)


def perturbations():
    yield "perturbations", tables.perturbations(_each(limited_metrics, PERTURBED))


def sweeps():
    yield "sideslip sweep", tables.sweep(SideslipSweep.over(SEEDS))
    yield "rollover sweep", tables.sweep(RolloverSweep.over(SEEDS))


def rollover():
    runs = {name: Run(drive) for name, drive in named_drives().items() if name in VANS}
    plots.wheel_lift(IMAGES / "wheel-lift.png", runs)
    yield "vans", tables.vans(runs)
    if LOGS:
        yield "logs", tables.log_summaries(_each(log_summary, LOGS))


def _each(function, items):
    return dict(zip(items, in_parallel(function, items), strict=True))


def _rewrite(marker, text):
    before, start, rest = PAGE.read_text().partition(f"<!-- {marker} -->\n")
    _, end, after = rest.partition("<!-- end -->")
    assert end, f"{PAGE} has no place for the table: {marker}"
    PAGE.write_text(f"{before}{start}{text}\n{end}{after}")
    print(f"Wrote the table: {marker}", flush=True)


def main():
    parts = {part.__name__: part for part in (drives, perturbations, sweeps, rollover)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts, help="leaves the rest as it is")
    chosen = parser.parse_args().only
    if not LOGS:
        print("Other people's drives are absent, so the tables that need them stay as they are.")
    for name in chosen:
        for marker, text in parts[name]():
            _rewrite(marker, text)


if __name__ == "__main__":
    main()
