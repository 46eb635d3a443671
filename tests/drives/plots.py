"""The plots of the README and the accuracy page. They show simulated drives only."""

import numpy as np
from matplotlib.figure import Figure

from sideslipd.records import RolloverLevel
from tests.drives.metrics import warned

TRUTH = {"color": "black", "linewidth": 0.9, "linestyle": "--", "label": "truth", "zorder": 5}
COLOURS = {"fused": "#0072b2", "adaptive": "#e69f00", "linear": "#999999", "nonlinear": "#009e73"}
OURS = {"color": COLOURS["fused"], "linewidth": 1.6, "label": "sideslipd"}


def _save(figure, path):
    for axes in figure.axes:
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=90, metadata={"Software": None})


def _sideslip_with_band(axes, run, **style):
    estimate, band = np.degrees(run.table["sideslip"]), 2 * np.degrees(run.table["sideslip_std"])
    axes.fill_between(run.time, estimate - band, estimate + band, color=OURS["color"], alpha=0.2, linewidth=0)
    axes.plot(run.time, estimate, **(OURS | style))
    axes.plot(run.time, np.degrees(run.truth("sideslip")), **TRUTH)


def _shade_warning(axes, run, level=RolloverLevel.WARNING, alpha=0.15, **style):
    return axes.fill_between(
        run.time, -2, 2, where=warned(run, level), color="#d55e00", alpha=alpha, linewidth=0, **style
    )


def fishhook(path, run):
    figure = Figure((10, 6), layout="constrained")
    sideslip, force, ltr = figure.subplots(3, sharex=True)
    _sideslip_with_band(sideslip, run)
    for axes, column, scale in ((force, "fy_front", 1e-3), (ltr, "ltr", 1)):
        axes.plot(run.time, run.table[column] * scale, **OURS)
        axes.plot(run.time, run.truth(column) * scale, **TRUTH)
    band = _shade_warning(ltr, run)
    sideslip.set(ylabel="Sideslip (°), ± 2σ", title="A laden van in a fishhook at 72 km/h (simulated)")
    sideslip.set(ylim=(-3, 3))  # The band is far wider in the crawl before the manoeuvre.
    force.set(ylabel="Front lateral force (kN)")
    ltr.set(ylabel="LTR", xlabel="Time (s)", xlim=(12, 29), ylim=(-1, 1))
    sideslip.legend(loc="upper left", ncols=2, frameon=False)
    ltr.legend([band], ["rollover warning"], loc="upper left", frameon=False)
    _save(figure, path)


def hard_cases(path, studies):
    figure = Figure((12, 8), layout="constrained")
    cases = (
        ("sim_ice_circle", "A circle on ice", (14, 46), "friction", "Friction", 1),
        ("sim_wet_patch", "A slalom onto a wet patch", (16, 32), "friction", "Friction", 1),
        ("sim_banked_limit", "A banked turn at the limit", (10, 40), "bank", "Bank (°)", 57.296),
    )
    for (left, right), (name, title, span, column, label, scale) in zip(
        figure.subplots(3, 2, width_ratios=(2, 1)), cases, strict=True
    ):
        run = studies[name].run
        for observer, sideslip in studies[name].rival_sideslip.items():
            left.plot(run.time, np.degrees(sideslip), color=COLOURS[observer], linewidth=0.9, label=observer)
        _sideslip_with_band(left, run, label="fused")
        extent = 2 * np.degrees(abs(run.truth("sideslip")).max())  # One that diverges leaves the plot.
        left.set(title=f"{title} (simulated)", ylabel="Sideslip (°)", xlim=span, ylim=(-extent, extent))
        right.plot(run.time, run.table[column] * scale, **OURS)
        right.plot(run.time, run.truth(column) * scale, **TRUTH)
        right.set(ylabel=label, xlim=span, ylim=(0, 1.2) if column == "friction" else None)
    left.set_xlabel("Time (s)")
    right.set_xlabel("Time (s)")
    figure.legend(*left.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    _save(figure, path)


def wheel_lift(path, runs):
    figure = Figure((12, 3.6), layout="constrained")
    for axes, (name, run) in zip(figure.subplots(1, len(runs), sharey=True), runs.items(), strict=True):
        axes.plot(run.time, abs(run.table["ltr"]), **OURS)
        axes.plot(run.time, abs(run.truth("ltr")), **TRUTH)
        _shade_warning(axes, run, label="warning")
        _shade_warning(axes, run, RolloverLevel.WHEEL_LIFT, 0.35, label="wheel lift imminent")
        title = f"{name.replace('_', ' ').capitalize()} (simulated)"
        axes.set(title=title, xlabel="Time (s)", xlim=(3.5, run.time[-1]), ylim=(0, 1.05))
    figure.axes[0].set_ylabel("|LTR|")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    _save(figure, path)
