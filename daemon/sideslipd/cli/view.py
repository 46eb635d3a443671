"""An estimate as a terminal view, for `monitor` and `demo`."""

import math

from rich.console import Console, Group, RenderableType
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from sideslipd.records import NO_ROLLOVER_AHEAD, WHEELS, Estimate, RolloverLevel, Status
from sideslipd.terminal import words

WIDTH = 78
GAUGE_CELLS = 15  # on each side of zero
DEGREES = math.degrees(1)
NOT_VALID = "--"
STATUS_STYLES = {
    Status.STARTING: "cyan",
    Status.OK: "green",
    Status.DEGRADED: "yellow",
    Status.FAULT: "red",
}
LEVEL_STYLES = {
    RolloverLevel.NONE: "green",
    RolloverLevel.CAUTION: "yellow",
    RolloverLevel.WARNING: "bold red",
    RolloverLevel.WHEEL_LIFT: "bold red reverse",
}


class PipeConsole(Console):
    def on_broken_pipe(self) -> None:
        """Ends as any other command does, where rich would exit with status 1."""
        self.quiet = True
        raise BrokenPipeError


def render(estimate: Estimate, title: str) -> RenderableType:
    learning = Text(still_learning(estimate), "cyan", no_wrap=True, overflow="ellipsis")
    body = Group(_health(estimate), learning, _rollover(estimate), "", _motion(estimate), _wheels(estimate))
    return Panel(body, title=Text(title), width=WIDTH, border_style=STATUS_STYLES[estimate.status])


def still_learning(estimate: Estimate) -> str:
    names = [words(str(flag.name)) for flag in estimate.learning]
    return f"learning: {', '.join(names)}" if names else ""


def _health(estimate: Estimate) -> Text:
    notes = [f"{sensor.key}: {words(fault.name)}" for sensor, fault in estimate.faults]
    notes += [words(str(flag.name)) for flag in estimate.quality]
    status = (f"{estimate.status.name:10}", f"bold {STATUS_STYLES[estimate.status]}")
    return Text.assemble(status, ", ".join(notes), no_wrap=True, overflow="ellipsis")


def _rollover(estimate: Estimate) -> Text:
    """The bar grows towards the loaded side, which is the way the car would tip."""
    ltr, level, left = estimate.ltr, estimate.rollover_level, estimate.time_to_rollover
    bar = "█" * round(abs(ltr or 0) * GAUGE_CELLS)
    sides = (bar, "") if (ltr or 0) > 0 else ("", bar)
    style = "" if level is None else LEVEL_STYLES[level]
    return Text.assemble(
        f"LTR {show(ltr, '{:+.2f}'):>5} L ",
        (f"{sides[0]:·>{GAUGE_CELLS}}│{sides[1]:·<{GAUGE_CELLS}}", style.removesuffix(" reverse")),
        " R  ",
        (f"ROLLOVER {words(level.name).upper()}" if level else "", style),
        f" {left:.2f} s" if level and left is not None and left < NO_ROLLOVER_AHEAD else "",
    )


def _motion(estimate: Estimate) -> Table:
    rows = (
        (
            ("sideslip", show(estimate.sideslip, "{:+.2f}°", DEGREES)),
            ("speed", show(estimate.vx, "{:.1f} km/h", 3.6)),
            ("friction", show(estimate.friction, "{:.2f}")),
        ),
        (
            ("  2σ band", show(estimate.sideslip_std, "±{:.2f}°", 2 * DEGREES)),
            ("yaw rate", show(estimate.yaw_rate, "{:+.1f}°/s", DEGREES)),
            ("  shown", show(estimate.friction_shown, "≥ {:.2f}")),
        ),
        (
            ("slip front", show(estimate.slip_front, "{:+.2f}°", DEGREES)),
            ("Fy front", show(estimate.fy_front, "{:+.0f} N")),
            ("mass", show(estimate.mass, "{:.0f} kg")),
        ),
        (
            ("slip rear", show(estimate.slip_rear, "{:+.2f}°", DEGREES)),
            ("Fy rear", show(estimate.fy_rear, "{:+.0f} N")),
            ("bank", show(estimate.bank, "{:+.1f}°", DEGREES)),
        ),
        (
            ("roll", show(estimate.roll, "{:+.2f}°", DEGREES)),
            ("Fx total", show(estimate.fx_total, "{:+.0f} N")),
            ("grade", show(estimate.grade, "{:+.1f}°", DEGREES)),
        ),
        (("", ""), ("", ""), ("roughness", estimate.roughness or NOT_VALID)),
    )
    table = Table.grid()
    for gap in ("", " " * 5, " " * 5):
        table.add_column(style="dim", width=10 + len(gap))
        table.add_column(justify="right", width=11)
    for row in rows:
        table.add_row(
            *(cell for i, (label, value) in enumerate(row) for cell in (" " * 5 * (i > 0) + label, value))
        )
    return table


def _wheels(estimate: Estimate) -> Table:
    table = Table(box=None, padding=0, header_style="dim")
    table.add_column(style="dim", width=17)
    for name in ("front left", "front right", "rear left", "rear right"):
        table.add_column(name, justify="right", width=14)
    for label, field, form, factor in (
        ("load", "fz", "{:.0f} N", 1),
        ("lateral force", "fy", "{:+.0f} N", 1),
        ("forward force", "fx", "{:+.0f} N", 1),
        ("slip ratio", "slip_ratio", "{:+.1f} %", 100),
    ):
        table.add_row(label, *(show(getattr(estimate, f"{field}_{wheel}"), form, factor) for wheel in WHEELS))
    return table


def show(value: float | None, form: str, factor: float = 1) -> str:
    return NOT_VALID if value is None else form.format(value * factor)
