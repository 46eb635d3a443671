"""The page of `--diagnostics`: the usual one, with the filter's inner values on the same time axis."""

from collections.abc import Collection, Mapping

import numpy as np
from matplotlib.axes import Axes

from sideslipd.config.schema import Config
from sideslipd.records import Sensor
from sideslipd.replaying.comparison import Array
from sideslipd.replaying.diagnostics import UNITS
from sideslipd.replaying.plot import BLUE, DEGREES, GREEN, GREY, INK, KILO, VERMILION, Page, Panel

HEIGHT = 0.75  # inches
PERCENT = 100
LONGEST_PERIOD = 0.5  # s. A line joins samples that are no further apart.
RATIO_RANGE = (1e-3, 10.0)  # the least that the axis shows
COLOURS = dict(zip(UNITS, (BLUE, VERMILION, GREEN), strict=True))


def _panel(title: str, unit: str, factor: float, **labels: str) -> Panel:
    """The keywords are columns."""
    curves = dict(zip(labels, zip(labels.values(), (BLUE, VERMILION), strict=False), strict=True))
    return Panel(title, unit, factor, HEIGHT, curves)


INNOVATIONS = [
    Panel(f"Innovation of {name}", unit, factor, HEIGHT, {f"{name}_innovation": ("", COLOURS[name])})
    for name, (unit, factor) in UNITS.items()
]
TEST_RATIOS = Panel(
    "Test ratios", "", 1, 1.5 * HEIGHT, {f"{name}_test_ratio": (name, COLOURS[name]) for name in UNITS}
)
GATES = _panel("Observability and slide", "", 1, observability="observability", slide="slide")
PARAMETERS = [
    _panel("Cornering stiffness ±σ", "kN/rad", KILO, stiffness_front="front", stiffness_rear="rear"),
    _panel("Tire model's friction ±σ", "", 1, model_friction=""),
    _panel(
        "Steering gain error ±σ", "%", PERCENT, steering_scale="scale", steering_progression="progression"
    ),
    _panel("Residual steering angle ±σ", "deg", DEGREES, steering_offset="offset", steering_play="play"),
    _panel("Yaw rate bias ±σ", "deg/s", DEGREES, yaw_rate_bias=""),
    _panel("Lateral accelerometer bias ±σ", "m/s²", 1, accel_y_bias=""),
    _panel("Lateral accelerometer scale error ±σ", "%", PERCENT, accel_y_scale=""),
    _panel("IMU yaw ±σ", "deg", DEGREES, imu_yaw=""),
    _panel("Roll lever ±σ", "of the roll arm", 1, roll_lever=""),
]
PANELS = [*INNOVATIONS, TEST_RATIOS, GATES, *PARAMETERS]


class DiagnosticPage(Page):
    """Its trace must have the diagnostics appended."""

    further_heights: Mapping[str, float] = {panel.title: panel.height for panel in PANELS}

    def _fill(self, panels: Mapping[str, Axes], config: Config, sensors: Collection[Sensor]) -> None:
        for panel in INNOVATIONS:
            self._samples(panels[panel.title], panel)
            panels[panel.title].axhline(0, color=GREY, linewidth=0.5)
        self._test_ratios(panels[TEST_RATIOS.title])
        self._curves(panels[GATES.title], GATES)
        panels[GATES.title].set_ylim(-0.05, 1.05)
        for panel in PARAMETERS:
            self._parameters(panels[panel.title], panel)
        super()._fill(panels, config, sensors)

    def _samples(self, axes: Axes, panel: Panel) -> None:
        axes.set_ylabel(panel.unit)
        for name, (label, colour) in panel.curves.items():
            time, values = _joined(*self._trace.curve(name))
            axes.plot(self._origin + time, values * panel.factor, color=colour, label=label, linewidth=0.5)

    def _test_ratios(self, axes: Axes) -> None:
        """The peak of each stretch that is about as wide as a line, so that none hides the others."""
        highest = RATIO_RANGE[1]
        for name, (label, colour) in TEST_RATIOS.curves.items():
            time, peaks = _joined(*_envelope(*self._trace.curve(name)))
            axes.plot(self._origin + time, peaks, color=colour, label=label, linewidth=0.6)
            highest = max(highest, 2 * np.nanmax(peaks, initial=0))
        axes.axhline(1, color=INK, linestyle="dashed", linewidth=0.7, label="outlier above")
        axes.set_ylim(RATIO_RANGE[0], highest)
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.locator_params(axis="y", numticks=8)
        axes.minorticks_off()

    def _parameters(self, axes: Axes, panel: Panel) -> None:
        self._curves(axes, panel)
        for name, (_, colour) in panel.curves.items():
            time, low, high = self._trace.band(name, 1)
            low, high = low * panel.factor, high * panel.factor
            axes.fill_between(self._origin + time, low, high, color=colour, alpha=0.2, linewidth=0)


def _envelope(time: Array, values: Array) -> tuple[Array, Array]:
    known = np.isfinite(values)
    starts = np.arange(0, len(values), 2 + len(np.trim_zeros(known, "b")) // 500)
    return time[starts], np.fmax.reduceat(values, starts)


def _joined(time: Array, values: Array) -> tuple[Array, Array]:
    """A slow sensor has no sample at most ticks. Only a dropout breaks its line."""
    known = np.isfinite(values)
    before_gap = np.flatnonzero(known)[:-1][np.diff(time[known]) > LONGEST_PERIOD]
    known[before_gap[~known[before_gap + 1]] + 1] = True
    return time[known], values[known]
