"""Draws a drive on one page."""

from collections.abc import Collection, Sequence
from typing import IO, Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.patches import Patch

from sideslipd import __version__
from sideslipd.config.schema import Config
from sideslipd.records import WHEELS, Fault, RolloverLevel, Sensor, Status
from sideslipd.replaying.summary import PARKING_SPEED, words
from sideslipd.replaying.trace import Trace

PAGE = (8.27, 11.69)  # A4, in inches
MARGINS = (0.02, 0.015, 0.95, 0.97)  # left, bottom, width and height, as shares of the page
DOTS_PER_INCH = 150
DEGREES = 180 / np.pi
KILO = 1e-3

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, SKY, VERMILION, ORANGE, GREEN, PURPLE = "#0072b2", "#56b4e9", "#d55e00", "#e69f00", "#009e73", "#cc79a7"
YELLOW, GREY, INK = "#f0e442", "#999999", "#222222"
WHEEL_COLOURS = dict(zip(WHEELS, (BLUE, SKY, VERMILION, ORANGE), strict=True))
LEVEL_COLOURS = {
    RolloverLevel.CAUTION: YELLOW,
    RolloverLevel.WARNING: ORANGE,
    RolloverLevel.WHEEL_LIFT: "#c00000",
}
STATUS_COLOURS = {
    Status.OK: "#b9e2d4",
    Status.STARTING: GREY,
    Status.DEGRADED: ORANGE,
    Status.FAULT: "#c00000",
}
FAULT_COLOURS = (INK, BLUE, PURPLE, VERMILION, SKY, YELLOW, "#7b3294", "#8c510a", GREEN, "#01665e", "#e7298a")
STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 9,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titlepad": 4,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.5,
    "lines.linewidth": 0.9,
    "legend.frameon": False,
    "text.parse_math": False,  # A file's name may hold a dollar sign.
    "svg.hashsalt": "sideslipd",  # With this and no date, the same drive gives the same bytes.
}
NO_DATE = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def save_page(figure: Figure, file: IO[bytes], image_format: str) -> None:
    with matplotlib.rc_context(STYLE):
        figure.savefig(file, format=image_format, dpi=DOTS_PER_INCH, metadata=NO_DATE.get(image_format))


def draw_page(
    trace: Trace, config: Config, sensors: Collection[Sensor], title: str, summary: Sequence[str]
) -> Figure:
    with matplotlib.rc_context(STYLE):
        figure = Figure(PAGE, layout=ConstrainedLayoutEngine(rect=MARGINS))
        grid = figure.add_gridspec(
            8, 2, height_ratios=(0.75, 0.7, 1.15, 1, 1, 1, 0.1 * len(sensors) + 0.15, 1.5)
        )
        _heading(figure.add_subplot(grid[0, :]), config, title, summary)
        speed = figure.add_subplot(grid[1, :])
        sideslip, forces, loads, rollover, health = (
            figure.add_subplot(grid[row, :], sharex=speed) for row in range(2, 7)
        )
        _curves(speed, trace, "Speed", "km/h", 3.6, {"vx": ("", INK)})
        _sideslip(sideslip, trace)
        axles = {"fy_front": ("lateral, front", BLUE), "fy_rear": ("lateral, rear", VERMILION)}
        _curves(forces, trace, "Tire forces", "kN", KILO, {"fx_total": ("longitudinal", GREY), **axles})
        corners = {f"fz_{wheel}": (wheel.upper(), colour) for wheel, colour in WHEEL_COLOURS.items()}
        _curves(loads, trace, "Wheel loads", "kN", KILO, corners)
        _rollover(rollover, trace, config)
        _health(health, trace, sensors)
        for axes in (speed, sideslip, forces, loads, rollover):
            axes.tick_params(labelbottom=False)
        health.set(xlim=(0, trace.duration), xlabel=f"time in s, from {trace.start:.2f} on the log's clock")
        _tire(figure.add_subplot(grid[7, 0]), trace, "front", BLUE)
        _tire(figure.add_subplot(grid[7, 1]), trace, "rear", VERMILION)
        figure.align_ylabels([speed, sideslip, forces, loads, rollover])
    return figure


def _heading(axes: Axes, config: Config, title: str, summary: Sequence[str]) -> None:
    axes.axis("off")
    axes.set_title(title, fontsize=13)
    observers = f"{config.observers.sideslip} sideslip, {config.observers.loads} loads"
    lines = [*summary, f"Made by   sideslipd {__version__} with {config.path.name}: {observers}"]
    shown = [line if len(line) <= 115 else f"{line[:114]}…" for line in lines]
    axes.text(0, 1, "\n".join(shown), va="top", family="monospace", size=7, linespacing=1.4, in_layout=False)


def _curves(
    axes: Axes, trace: Trace, title: str, unit: str, factor: float, curves: dict[str, tuple[str, str]]
) -> None:
    axes.set(title=title, ylabel=unit)
    for name, (label, colour) in curves.items():
        time, values = trace.curve(name)
        axes.plot(time, values * factor, color=colour, label=label)
    if len(curves) > 1:
        _legend(axes)


def _sideslip(axes: Axes, trace: Trace) -> None:
    _curves(axes, trace, "Sideslip", "deg", DEGREES, {"sideslip": ("estimate", BLUE)})
    time, low, high = trace.band()
    axes.fill_between(time, low * DEGREES, high * DEGREES, color=BLUE, alpha=0.2, linewidth=0, label="±2σ")
    _legend(axes)


def _rollover(axes: Axes, trace: Trace, config: Config) -> None:
    _curves(axes, trace, "Load transfer ratio", "left − right", 1, {"ltr": ("", INK)})
    limits = config.rollover
    for (level, colour), limit in zip(
        LEVEL_COLOURS.items(), (limits.caution, limits.warning, limits.wheel_lift), strict=True
    ):
        axes.hlines((-limit, limit), 0, trace.duration, colour, "dashed", linewidth=0.7)
        axes.broken_barh(trace.spans(level), (-1.05, 2.1), color=colour, alpha=0.35, linewidth=0.5)
    axes.set_ylim(-1.05, 1.05)
    _legend(axes, [Patch(color=c, alpha=0.5, label=words(level)) for level, c in LEVEL_COLOURS.items()])


def _health(axes: Axes, trace: Trace, sensors: Collection[Sensor]) -> None:
    rows = sorted(sensors)
    axes.set(title="Sensor health", ylim=(len(rows) + 0.5, -0.5))
    axes.set_yticks(range(len(rows) + 1), ["status", *(sensor.key for sensor in rows)], size=6)
    axes.tick_params(axis="y", length=0)
    axes.grid(False)
    shown = {}

    def mark(row: int, spans: list[tuple[float, float]], colour: str, label: str) -> None:
        if spans:  # The outline keeps a fault of one tick visible.
            axes.broken_barh(spans, (row - 0.36, 0.72), color=colour, linewidth=0.5)
            shown[label] = Patch(color=colour, label=label)

    for status, colour in STATUS_COLOURS.items():
        mark(0, trace.spans(status), colour, words(status))
    for row, sensor in enumerate(rows, 1):
        mark(row, [(0, trace.duration)], STATUS_COLOURS[Status.OK], "ok")
        for fault, colour in zip(list(Fault)[1:], FAULT_COLOURS, strict=False):
            mark(row, trace.spans((sensor, fault)), colour, words(fault))
    _legend(axes, list(shown.values()))


def _tire(axes: Axes, trace: Trace, axle: str, colour: str) -> None:
    speed, slip, force = trace.samples("vx", f"slip_{axle}", f"fy_{axle}")
    moving = speed > PARKING_SPEED
    axes.set(title=f"{axle.capitalize()} axle", xlabel="slip angle in deg", ylabel="lateral force in kN")
    axes.scatter(slip[moving] * DEGREES, force[moving] * KILO, 3, colour, alpha=0.3, lw=0, rasterized=True)
    if not moving.any():
        note = f"never above {PARKING_SPEED * 3.6:.0f} km/h with a valid estimate"
        axes.text(0.5, 0.5, note, ha="center", color=GREY, transform=axes.transAxes)


def _legend(axes: Axes, handles: Sequence[Patch] | None = None) -> None:
    """In the title's line, where it hides no data."""
    axes.legend(
        handles=handles,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=8,
        fontsize=7,
        borderpad=0,
        borderaxespad=0.3,
        columnspacing=1.2,
        handlelength=1.4,
    )
