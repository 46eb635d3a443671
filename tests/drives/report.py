"""`make accuracy`: measures each observer on each drive, and rewrites docs/accuracy.md's tables and plots."""

import re

from tests.drives import plots
from tests.drives.score import LIMITS, REAL, SIMULATED, Run, default_run, holds, honesty, rms
from tests.reference import REFERENCE, ROOT

PAGE, IMAGES = ROOT / "docs" / "accuracy.md", ROOT / "docs" / "images"
OBSERVERS = ("fused", "adaptive", "linear", "nonlinear")
# Each as mean |error| / max |truth| in %, on the papers' own Peugeot 307.
PAPERS = {
    "fy_front_pct": ("Front lateral force", "4.1, 5.2"),
    "fy_rear_pct": ("Rear lateral force", "2.2, 3.7"),
    "fx_total_pct": ("Longitudinal force", "3.8, 4.8"),
    "fz_wheel_pct": ("Wheel load, the worst wheel", "2.2 to 3.3"),
    "ltr_pct": ("LTR", "1.7"),
}
HANDLING = ("sim_slalom", "sim_roundabout", "sim_lane_change")


def table(header, rows):
    return "\n".join("| " + " | ".join(row) + " |" for row in [header, ["---"] * len(header), *rows])


def run_of(name, observer):
    """`nonlinear` assumes that the friction is known, so on ice it is told the true one."""
    if observer == "fused":
        return default_run(name)
    told = observer == "nonlinear" and name == "sim_ice_circle"
    return default_run(
        name, sideslip=observer, friction=default_run(name).truth("friction")[0].item() if told else 1.0
    )


def sideslip_table(names):
    rows = []
    for name in names:
        run = default_run(name)
        errors = [f"{run_of(name, observer).measure('sideslip_rms'):.2f}" for observer in OBSERVERS]
        always_zero = 57.296 * rms(run.truth("sideslip")[run.moving])
        limit = LIMITS[name]["sideslip_rms"]
        rows.append(
            [name.partition("_")[2], f"{limit:.2f}", f"**{errors[0]}**", *errors[1:], f"{always_zero:.2f}"]
        )
    return table(["Drive", "Limit", *(f"`{observer}`" for observer in OBSERVERS), "Always 0"], rows)


def papers_table():
    def figures(metric, **observers):
        return ", ".join(f"{default_run(name, **observers).measure(metric):.1f}" for name in HANDLING)

    rows = [
        [
            title,
            published,
            figures(metric),
            figures(metric, sideslip="adaptive"),
            figures(metric, sideslip="adaptive", loads="linear"),
        ]
        for metric, (title, published) in PAPERS.items()
    ]
    return table(
        ["Error in %", "Papers (real car)", "Default", "`adaptive`, `coupled`", "`adaptive`, `linear` loads"],
        rows,
    )


def limits_table(names):
    rows = []
    for name in names:
        results = []
        for metric, limit in LIMITS[name].items():
            if metric != "sideslip_rms":
                value = default_run(name).measure(metric)
                results.append(
                    f"`{metric}` {value:.2g} ({limit}{'' if holds(metric, value, limit) else ', MISSED'})"
                )
        rows += [[name.partition("_")[2], ", ".join(results)]] if results else []
    return table(["Drive", "Measured (limit)"], rows)


def mistakes_table():
    rows = []
    for title, allowed, mistake in (
        ("Cornering stiffness × 0.5", 0.15, {"stiffness": 0.5}),
        ("Cornering stiffness × 1.5", 0.15, {"stiffness": 1.5}),
        ("Mass − 300 kg", 0.1, {"added_mass": -300}),
        ("Mass + 300 kg", 0.1, {"added_mass": 300}),
    ):
        growth, name = max(
            (Run(name, **mistake).measure("sideslip_rms") - default_run(name).measure("sideslip_rms"), name)
            for name in LIMITS
        )
        rows.append([title, f"{growth:+.2f}°", name, f"{allowed}°"])
    return table(["Mistake in the config", "Largest growth", "On", "Limit"], rows)


def honesty_table():
    simulated = [honesty([default_run(name)]) for name in SIMULATED]
    real = honesty([default_run(name) for name in REAL])
    least_real = min((honesty([default_run(name)])[0], name) for name in REAL)
    covered, width = zip(*simulated, strict=True)
    rows = [
        [
            "Simulated, each alone",
            f"{min(covered):.0%} to {max(covered):.0%}",
            f"{min(width):.1f} to {max(width):.1f}",
        ],
        ["Real, together", f"{real[0]:.0%}", f"{real[1]:.1f}"],
        [f"Real, the worst alone ({least_real[1]})", f"{least_real[0]:.0%}", ""],
    ]
    return table(["Drives", "Truth within 2 × `sideslip_std`", "Median `sideslip_std` / RMSE"], rows)


def main():
    tables = {
        "simulated": sideslip_table(SIMULATED),
        "papers": papers_table(),
        "simulated limits": limits_table(SIMULATED),
    }
    if (REFERENCE / "drives").is_dir():
        tables |= {
            "real": sideslip_table(REAL),
            "real limits": limits_table(REAL),
            "mistakes": mistakes_table(),
            "honesty": honesty_table(),
        }
    else:
        print("The real drives are absent, so the tables that need them stay as they are.")
    page = PAGE.read_text()
    for name, text in tables.items():
        page, found = re.subn(rf"(?s)(<!-- {name} -->\n).*?(<!-- end -->)", rf"\1{text}\n\2", page)
        assert found == 1, name
    PAGE.write_text(page)
    plots.fishhook(IMAGES / "fishhook.png")
    plots.hard_cases(IMAGES / "hard-cases.png", run_of)
    print(f"Wrote {PAGE.relative_to(ROOT)} and its plots.")


if __name__ == "__main__":
    main()
