"""`make accuracy`: prints a headline table and the tables of every limit, and redraws the plots."""

import argparse
import sys

from tests.drives import plots, tables
from tests.drives.catalogue import LIMITS, LOGS, OTHERS, PERTURBED, REAL, ROADS, folder_of
from tests.drives.rollover import VANS, log_summary
from tests.drives.score import Run, in_parallel
from tests.drives.study import limited_metrics, study
from tests.drives.sweeps import SWEEPS
from tests.reference import ROOT
from tests.simulation import named_drives

IMAGES = ROOT / "docs" / "images"

# Each part adds its rows to the headline, and yields its tables with their titles.


def drives(headline):
    studies = _each(study, [name for name in LIMITS if folder_of(name).is_dir()])
    plots.fishhook(IMAGES / "fishhook.png", studies["sim_fishhook"].run)
    plots.hard_cases(IMAGES / "hard-cases.png", studies)
    groups = {
        "Real cars, on test tracks": REAL,
        "Real cars, in everyday driving": [name for name in ROADS if name.startswith("real_")],
        "Other people's simulators": OTHERS,
        "Simulated, on CommonRoad's model": [name for name in LIMITS if name.startswith("sim_")],
    }
    for title, names in groups.items():
        if runs := {name: studies[name].run for name in names if name in studies}:
            headline.append(tables.drives_headline(title, runs))
            yield f"{title}: sideslip in degrees", tables.sideslip(runs)
    yield "Every limit", tables.limits(studies)
    yield "Forces and loads, beside the papers", tables.papers(studies)
    if "real_suv_slippery" in studies:
        yield "Forces, against measured truth", tables.measured_forces(studies)
    yield "The other observers: sideslip RMSE in degrees", tables.observers(studies)
    yield "With a wrong config", tables.mistakes(studies)


def perturbations(headline):
    measured = _each(limited_metrics, PERTURBED)
    headline.append(tables.perturbations_headline("Simulated, with poor sensors", measured))
    yield "With poor sensors: the worst of six drives", tables.perturbations(measured)


def sweeps(headline):
    for name, (over, seeds) in SWEEPS.items():
        title, sweep = f"Simulated at random: {name}", over(seeds)
        headline.append(tables.sweep_headline(title, len(seeds), sweep))
        yield title, tables.sweep(sweep)


def rollover(_):
    runs = {name: Run(drive) for name, drive in named_drives().items() if name in VANS}
    plots.wheel_lift(IMAGES / "wheel-lift.png", runs)
    yield "A simulated van, up to wheel lift", tables.vans(runs)
    if LOGS:
        yield "The warning on production cars' logs", tables.log_summaries(_each(log_summary, LOGS))


def _each(function, items):
    return dict(zip(items, in_parallel(function, items), strict=True))


def main():
    parts = {part.__name__: part for part in (drives, perturbations, sweeps, rollover)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    chosen = parser.parse_args().only
    if not LOGS:
        print("Other people's drives are absent, so their rows are left out.", file=sys.stderr)
    headline, sections = [], []
    for name in chosen:
        print(f"Measuring: {name}", file=sys.stderr)
        sections += parts[name](headline)
    if headline:
        sections.insert(0, ("Headline", tables.table(tables.HEADLINE, headline)))
    print("\n\n".join(f"## {title}\n\n{table}" for title, table in sections))


if __name__ == "__main__":
    main()
