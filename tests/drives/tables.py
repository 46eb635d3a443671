"""The accuracy report's tables, in Markdown. `studies` has a `Study` for each drive's name."""

import math
from itertools import product

from tests.drives.catalogue import (
    LIMITS,
    MISTAKES,
    PERTURBABLE,
    PERTURBATION_LIMITS,
    WITH_SIDESLIP,
    limits_of,
)
from tests.drives.metrics import AT_LEAST, holds
from tests.drives.rollover import lift
from tests.drives.score import rms
from tests.drives.study import HANDLING, RIVALS

# Each as mean |error| / max |truth| in %, on the papers' own Peugeot 307.
PAPERS = {
    "fy_front_pct": ("Front lateral force", "4.1, 5.2"),
    "fy_rear_pct": ("Rear lateral force", "2.2, 3.7"),
    "fx_total_pct": ("Longitudinal force", "3.8, 4.8"),
    "fz_wheel_pct": ("Wheel load, the worst wheel", "2.2 to 3.3"),
    "ltr_pct": ("LTR", "1.7"),
}
HEADLINE = ["Drives", "Count", "Sideslip RMSE", "Availability, at least", "Limits that hold"]
SIMULATORS = {"carsim": "CarSim", "carmaker": "IPG CarMaker", "ac": "Assetto Corsa", "lfs": "Live for Speed"}
PERTURBATION_METRICS = ("sideslip_rms", "given", "misleading", "false_ice")
PERTURBATION_METRICS += ("ltr_rms", "warning_lead", "needless_warning", "warning_flicker")


def table(header, rows):
    return "\n".join("| " + " | ".join(row) + " |" for row in [header, ["---"] * len(header), *rows])


def drives_headline(title, runs):
    verdicts = [
        holds(metric, run.measure(metric), limit)
        for name, run in runs.items()
        for metric, limit in LIMITS[name].items()
    ]
    scored = [run for name, run in runs.items() if "sideslip_rms" in LIMITS[name]]
    errors, available = ([run.measure(metric) for run in scored] for metric in ("sideslip_rms", "given"))
    return _headline(title, len(runs), errors, available, verdicts)


def perturbations_headline(title, measured):
    verdicts = [
        holds(metric, value, limits_of(name)[metric])
        for name in measured
        for metric, value in measured[name].items()
    ]
    errors = [one.get("sideslip_rms", one.get("valid_sideslip_rms")) for one in measured.values()]
    return _headline(title, len(measured), errors, [one["given"] for one in measured.values()], verdicts)


def sweep_headline(title, count, sweep):
    verdicts = [
        metric not in sweep.misses() for metric, one in sweep.results.items() if one.limit is not None
    ]
    errors, available = (
        [sweep.results[m].value] if m in sweep.results else [] for m in ("sideslip_rms", "given")
    )
    return _headline(title, count, errors, available, verdicts)


def _headline(title, count, errors, available, verdicts):
    span = " to ".join(dict.fromkeys(f"{end(errors):.2f}°" for end in (min, max))) if errors else ""
    least = f"{min(available):.1%}" if available else ""
    return [title, str(count), span, least, f"{sum(verdicts)} of {len(verdicts)}"]


def sideslip(runs):
    rows = []
    for name, run in runs.items():
        if "sideslip_rms" not in LIMITS[name]:
            continue
        found = run.compare("sideslip")
        cells = ["never valid", "", "", "", "", "0%"]
        if found:
            cells = [
                f"{math.degrees(found.rmse):.2f}",
                f"{math.degrees(found.bias):+.2f}",
                _lag(found),
                f"{math.degrees(found.worst):+.1f} at {found.worst_time:.0f} s",
                f"{found.within:.0%}",
                f"{run.measure('given'):.1%}",
            ]
        rows.append([_title(name), *cells])
    return table(["Drive", "RMSE", "Bias", "Lag", "Worst", "Within 2σ", "Availability"], rows)


def measured_forces(studies):
    run, rows = studies["real_suv_slippery"].run, []
    for column, title in (("fy_fl", "Lateral force, front left"), ("fz_rl", "Load, rear left")):
        found, metric = run.compare(column), f"{column}_pct"
        share = _against(metric, run.measure(metric), LIMITS["real_suv_slippery"][metric])
        worst = f"{found.worst:+.0f} N at {found.worst_time:.0f} s"
        rows.append([title, share, f"{found.rmse:.0f} N", f"{found.bias:+.0f} N", _lag(found), worst])
    return table(["Quantity", "Error in % (limit)", "RMSE", "Bias", "Lag", "Worst"], rows)


def papers(studies):
    rows = []
    for metric, (title, published) in PAPERS.items():
        by_set_up = zip(*(studies[name].papers for name in HANDLING), strict=True)
        rows.append(
            [title, published, *(", ".join(f"{one[metric]:.1f}" for one in three) for three in by_set_up)]
        )
    ours = ["Default", "`adaptive`, `coupled`", "`adaptive`, `linear` loads"]
    return table(["Error in %", "Papers (real car)", *ours], rows)


def observers(studies):
    rows = []
    for name in filter(studies.__contains__, WITH_SIDESLIP):
        run = studies[name].run
        ours = _against("sideslip_rms", run.measure("sideslip_rms"), LIMITS[name]["sideslip_rms"])
        others = [*studies[name].rival_rms.values(), math.degrees(rms(run.truth("sideslip")[run.moving]))]
        rows.append([name, ours, *(f"{error:.2f}" for error in others)])
    return table(["Drive", "`fused` (limit)", *(f"`{rival}`" for rival in RIVALS), "Always 0"], rows)


def limits(studies):
    rows = []
    for name, study in studies.items():
        cells = [
            f"`{metric}` {_against(metric, study.run.measure(metric), limit)}"
            for metric, limit in LIMITS[name].items()
        ]
        rows.append([name, ", ".join(cells)])
    return table(["Drive", "Measured (limit)"], rows)


def mistakes(studies):
    rows = []
    for mistake, (_, allowed) in MISTAKES.items():
        growth, name = max((s.growth[mistake], name) for name, s in studies.items() if mistake in s.growth)
        rows.append([mistake, _against("growth", growth, allowed), name])
    return table(["Mistake in the config", "Largest growth in degrees (limit)", "On"], rows)


def perturbations(measured):
    """`measured` has each perturbed drive's metrics, by its name."""
    rows = {perturbation: [f"`{perturbation}`"] for perturbation in PERTURBATION_LIMITS}
    for perturbation, column in product(rows, PERTURBATION_METRICS):
        metric = f"valid_{column}" if f"valid_{column}" in PERTURBATION_LIMITS[perturbation] else column
        names = (f"{perturbation}-{drive}" for drive in PERTURBABLE)
        found = [
            (measured[name][metric], limits_of(name)[metric]) for name in names if metric in measured[name]
        ]
        worst = min if metric in AT_LEAST else max
        rows[perturbation].append(_against(metric, *worst(found)) if found else "")
    return table(["Perturbation", *(f"`{metric}`" for metric in PERTURBATION_METRICS)], rows.values())


def sweep(found):
    rows = []
    for metric, (meaning, value, form, limit) in found.results.items():
        measured = f"**{form.format(value)}, missed**" if metric in found.misses() else form.format(value)
        rows.append([meaning, measured, "" if limit is None else form.format(limit)])
    return table(["Result", "Measured", "Limit"], rows)


def vans(runs):
    rows = []
    for name, run in runs.items():
        *leads, bias = lift(run)
        rows.append([_title(name), *(f"{seconds:.2f} s" for seconds in leads), f"{bias:+.3f}"])
    leads = ["Warning, before one wheel lifts", "Before two lift", "Level 3, before two lift"]
    return table(["Manoeuvre", *leads, "Mean error of \\|LTR\\| above 0.75"], rows)


def log_summaries(found):
    rows = [
        [
            f"{log.parent.name}/{log.name.partition('.')[0]}",
            *(f"{seconds:.0f} s" for seconds in (log_summary.length, log_summary.watched)),
            f"{log_summary.largest_ltr:.2f}",
            _against("warned", log_summary.warned, 0),
        ]
        for log, log_summary in found.items()
    ]
    return table(
        ["Log", "Length", "With a valid level", "Largest \\|LTR\\|", "Seconds of warning (limit)"], rows
    )


def _against(metric, value, limit):
    text = f"{round(value, 3):.3g} ({limit:g})"
    return text if holds(metric, value, limit) else f"**{text}, missed**"


def _lag(found):
    return "" if found.lag is None else f"{round(1000 * found.lag)} ms"


def _title(name):
    source, _, rest = name.partition("_")
    return f"{SIMULATORS[source]}: {rest}" if source in SIMULATORS else rest
