"""Draws a drive on one page."""

from collections.abc import Collection, Mapping, Sequence
from itertools import cycle
from typing import IO, Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from sideslipd import __version__
from sideslipd.config.schema import Config
from sideslipd.records import MICROS, STEP, WHEELS, Fault, RolloverLevel, Sensor, Status
from sideslipd.replaying.heading import write_heading
from sideslipd.replaying.reference.measures import LEAST_SPEED
from sideslipd.replaying.reference.scorecard import Scorecard
from sideslipd.replaying.summary import PARKING_SPEED, words
from sideslipd.replaying.trace import State, Trace

ERROR_HEIGHT, HEALTH_ROW_HEIGHT, TIRE_HEIGHT, TITLE_HEIGHT = 0.8, 0.11, 1.7, 0.28  # in inches
DOTS_PER_INCH = 150
DEGREES = 180 / np.pi
KILO = 1e-3
LEAST_SIDESLIP_RANGE = 0.5  # deg, either way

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
FAULT_COLOURS = (
    *(INK, BLUE, PURPLE, VERMILION, SKY, YELLOW, "#7b3294", "#8c510a", GREEN, "#01665e", "#e7298a"),
    *("#666600", "#003366"),
)
BAND: dict[str, Any] = {"color": BLUE, "alpha": 0.2, "linewidth": 0, "label": "±2σ"}
SLOW: dict[str, Any] = {"color": GREY, "alpha": 0.15, "linewidth": 0, "zorder": 0}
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


class Panel(NamedTuple):
    title: str
    unit: str
    factor: float  # from SI
    height: float  # in inches
    curves: dict[str, tuple[str, str]]  # each column's label and colour
    always: bool = True  # or only beside a reference


def _at_each_wheel(force: str) -> dict[str, tuple[str, str]]:
    return {f"{force}_{wheel}": (wheel.upper(), colour) for wheel, colour in WHEEL_COLOURS.items()}


AXLES = {
    "fx_total": ("longitudinal", GREEN),
    "fy_front": ("lateral, front", BLUE),
    "fy_rear": ("lateral, rear", VERMILION),
}
FRICTIONS = {"friction_shown": ("shown: a lower bound", BLUE), "friction": ("at the limit", VERMILION)}
PANELS = (
    Panel("Speed", "km/h", 3.6, 0.7, {"vx": ("", BLUE)}),
    Panel("Sideslip", "deg", DEGREES, 1.3, {"sideslip": ("estimate", BLUE)}),
    Panel("Tire forces", "kN", KILO, 1.05, AXLES),
    Panel("Longitudinal wheel forces", "kN", KILO, 1.05, _at_each_wheel("fx"), always=False),
    Panel("Lateral wheel forces", "kN", KILO, 1.05, _at_each_wheel("fy"), always=False),
    Panel("Wheel loads", "kN", KILO, 1.05, _at_each_wheel("fz")),
    Panel("Load transfer ratio", "left − right", 1, 1.05, {"ltr": ("", BLUE)}),
    Panel("Friction", "", 1, 0.7, FRICTIONS),
)


class Page:
    """As wide as A4, and as long as its content. Times count from `start`, the drive's first tick."""

    further_heights: Mapping[str, float] = {}  # of the panels that a subclass fills

    def __init__(self, trace: Trace, start: int, scorecard: Scorecard | None = None) -> None:
        self._trace, self._start = trace, start
        self._origin = (trace.first - start) / MICROS  # where the trace begins on the time axis
        self._estimate = scorecard.estimate if scorecard else {}
        self._reference = scorecard.reference if scorecard else {}
        self.figure = Figure(dpi=DOTS_PER_INCH)

    def draw(self, config: Config, sensors: Collection[Sensor], title: str, summary: Sequence[str]) -> None:
        observers = f"{config.observers.sideslip} sideslip, {config.observers.loads} loads"
        lines = [*summary, f"Made by   sideslipd {__version__} with {config.path.name}: {observers}"]
        heights = {}  # in inches, by the panel's title
        for panel in PANELS:
            compared = panel.curves.keys() & self._reference.keys()
            if panel.always or compared:
                heights[panel.title] = panel.height
            if compared:
                heights[f"{panel.title} error"] = ERROR_HEIGHT
        heights["Sensor health"] = HEALTH_ROW_HEIGHT * (len(sensors) + 1)
        heights |= self.further_heights
        with matplotlib.rc_context(STYLE):
            body = sum(heights.values()) + TIRE_HEIGHT + TITLE_HEIGHT * (len(heights) + 1)
            write_heading(self.figure, title, lines, body)
            grid = self.figure.add_gridspec(
                len(heights) + 1, 2, height_ratios=(*heights.values(), TIRE_HEIGHT)
            )
            panels: dict[str, Axes] = {}
            for row, name in enumerate(heights):
                panels[name] = self.figure.add_subplot(grid[row, :], sharex=panels.get("Speed"), title=name)
                panels[name].tick_params(labelbottom=name in ("Sensor health", *self.further_heights))
            self._fill(panels, config, sensors)
            _tire(self.figure.add_subplot(grid[-1, 0]), self._trace, "front", BLUE)
            _tire(self.figure.add_subplot(grid[-1, 1]), self._trace, "rear", VERMILION)
            self.figure.align_ylabels([axes for name, axes in panels.items() if name != "Sensor health"])

    def save(self, file: IO[bytes], image_format: str) -> None:
        with matplotlib.rc_context(STYLE):
            metadata = NO_DATE.get(image_format)
            self.figure.savefig(file, format=image_format, dpi="figure", metadata=metadata)

    def _fill(self, panels: Mapping[str, Axes], config: Config, sensors: Collection[Sensor]) -> None:
        for panel in PANELS:
            if axes := panels.get(panel.title):
                self._curves(axes, panel)
            if errors := panels.get(f"{panel.title} error"):
                self._overlay(panels[panel.title], errors, panel)
        self._bands(panels["Sideslip"], panels.get("Sideslip error"))
        keys = {
            "Sideslip": self._scale_to_driving(panels["Sideslip"]),
            "Load transfer ratio": self._rollover(panels["Load transfer ratio"], config),
            "Sensor health": self._health(panels["Sensor health"], sensors),
        }
        for name, axes in panels.items():
            _legend(axes, [*axes.get_legend_handles_labels()[0], *keys.get(name, ())])
        trace = self._trace
        label = f"time in s, from {self._start / MICROS:.2f} on the log's clock"
        if (trace.last - trace.first) / MICROS > trace.duration:
            label += ", with the gaps that have no rows closed up"
        panels["Sensor health"].set(xlim=(self._origin, self._origin + trace.duration), xlabel=label)

    def _curves(self, axes: Axes, panel: Panel) -> None:
        axes.set_ylabel(panel.unit)
        for name, (label, colour) in panel.curves.items():
            time, values = self._trace.curve(name)
            axes.plot(self._origin + time, values * panel.factor, color=colour, label=label)

    def _overlay(self, axes: Axes, errors: Axes, panel: Panel) -> None:
        errors.set_ylabel(panel.unit if panel.factor != 1 else "")
        errors.axhline(0, color=GREY, linewidth=0.5)
        for number, name in enumerate(name for name in panel.curves if name in self._reference):
            reference, label = self._reference[name], "" if number else "reference"
            time = self._origin + np.arange(len(reference)) * STEP
            axes.plot(time, reference * panel.factor, color=GREY, linewidth=1.8, label=label, zorder=1.9)
            error = (self._estimate[name] - reference) * panel.factor
            errors.plot(time, error, color=panel.curves[name][1], linewidth=0.6)

    def _bands(self, axes: Axes, errors: Axes | None) -> None:
        time, low, high = self._trace.band("sideslip", 2)
        axes.fill_between(self._origin + time, low * DEGREES, high * DEGREES, **BAND)
        if errors:  # Only where there is an error to show: at a crawl, the band would flatten the rest.
            compared = np.isfinite(self._reference["sideslip"])
            width = np.where(compared, 2 * self._estimate["sideslip_std"] * DEGREES, np.nan)
            errors.fill_between(self._origin + np.arange(len(width)) * STEP, -width, width, **BAND)

    def _scale_to_driving(self, axes: Axes) -> list[Patch]:
        """Full lock at walking pace is 20° of sideslip by geometry alone, and would flatten the rest."""
        (time, low, high), (speed,) = self._trace.band("sideslip", 2), self._trace.samples("vx")
        slow, fast = abs(speed) <= LEAST_SPEED, speed > LEAST_SPEED
        if fast.any():
            shown = np.r_[low[fast], high[fast], self._reference.get("sideslip", [])] * DEGREES
            shown = np.r_[shown, -LEAST_SIDESLIP_RANGE, LEAST_SIDESLIP_RANGE]
            axes.set_ylim(1.08 * np.nanmin(shown), 1.08 * np.nanmax(shown))
        axes.fill_between(self._origin + time, 0, 1, slow, transform=axes.get_xaxis_transform(), **SLOW)
        return [Patch(label=f"under {LEAST_SPEED * 3.6:.0f} km/h", **SLOW)] if slow.any() else []

    def _rollover(self, axes: Axes, config: Config) -> list[Patch]:
        limits = config.rollover
        for (level, colour), limit in zip(
            LEVEL_COLOURS.items(), (limits.caution, limits.warning, limits.wheel_lift), strict=True
        ):
            for side in (-1, 1):
                axes.axhline(side * limit, color=colour, linestyle="dashed", linewidth=0.7)
            axes.broken_barh(self._spans(level), (-1.05, 2.1), color=colour, alpha=0.35, linewidth=0.5)
        axes.set_ylim(-1.05, 1.05)
        return [Patch(color=colour, alpha=0.5, label=words(level)) for level, colour in LEVEL_COLOURS.items()]

    def _health(self, axes: Axes, sensors: Collection[Sensor]) -> list[Patch]:
        rows = sorted(sensors)
        axes.set_ylim(len(rows) + 0.5, -0.5)
        axes.set_yticks(range(len(rows) + 1), ["status", *(sensor.key for sensor in rows)], size=6)
        axes.tick_params(axis="y", length=0)
        axes.grid(False)
        shown = {}

        def mark(row: int, spans: list[tuple[float, float]], colour: str, label: str) -> None:
            if spans:  # The outline keeps a fault of one tick visible.
                axes.broken_barh(spans, (row - 0.36, 0.72), color=colour, linewidth=0.5)
                shown[label] = Patch(color=colour, label=label)

        for status, colour in STATUS_COLOURS.items():
            mark(0, self._spans(status), colour, words(status))
        for row, sensor in enumerate(rows, 1):
            mark(row, [(self._origin, self._trace.duration)], STATUS_COLOURS[Status.OK], "ok")
            for fault, colour in zip(list(Fault)[1:], cycle(FAULT_COLOURS)):
                mark(row, self._spans((sensor, fault)), colour, words(fault))
        return list(shown.values())

    def _spans(self, state: State) -> list[tuple[float, float]]:
        return [(self._origin + start, length) for start, length in self._trace.spans(state)]


def _tire(axes: Axes, trace: Trace, axle: str, colour: str) -> None:
    speed, slip, force = trace.samples("vx", f"slip_{axle}", f"fy_{axle}")
    moving = speed > PARKING_SPEED
    axes.set(title=f"{axle.capitalize()} axle", xlabel="slip angle in deg", ylabel="lateral force in kN")
    axes.scatter(slip[moving] * DEGREES, force[moving] * KILO, 3, colour, alpha=0.3, lw=0, rasterized=True)
    axes.locator_params(nbins=6)
    if not moving.any():
        axes.set(xticks=[], yticks=[])
        note = f"never above {PARKING_SPEED * 3.6:.0f} km/h with a valid estimate"
        axes.text(0.5, 0.5, note, ha="center", color=GREY, transform=axes.transAxes)


def _legend(axes: Axes, handles: Sequence[Artist]) -> None:
    """In the title's line, where it hides no data."""
    if not handles:
        return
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
