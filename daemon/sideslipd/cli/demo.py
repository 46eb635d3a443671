"""`sideslipd demo`: a simulated fishhook through the daemon's loop, shown live and scored."""

import argparse
import math
import time
from collections.abc import Sequence

from rich.live import Live
from rich.table import Table

from sideslipd.cli.view import LEVEL_STYLES, PipeConsole, render
from sideslipd.demo.player import Tick, drive
from sideslipd.records import STEP, WHEELS, RolloverLevel
from sideslipd.terminal import words

INTRODUCTION = (
    "A [bold]simulated[/] van weaves at 72 km/h, then does a fishhook, the rollover test.\n"
    "Its sensor frames go through the daemon's loop on an in-process CAN bus.\n"
    "All that you see is decoded from the frames that the loop sends back.\n"
)
RUN_UP, RUN_UP_SPEED = 13.0, 4  # The first seconds are only standing and speeding up, so they play faster.
TICKS_PER_VIEW = 8
# Label, fields, unit, factor from SI, decimals.
SCORES = (
    ("sideslip", ["sideslip"], "°", math.degrees(1), 2),
    ("speed", ["vx"], " km/h", 3.6, 2),
    ("front lateral force", ["fy_front"], " N", 1, 0),
    ("rear lateral force", ["fy_rear"], " N", 1, 0),
    ("wheel loads", [f"fz_{wheel}" for wheel in WHEELS], " N", 1, 0),
    ("load transfer ratio", ["ltr"], "", 1, 3),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--fast", action="store_true", help="do not wait for real time to pass")


def execute(arguments: argparse.Namespace) -> int:
    console = PipeConsole(highlight=False)
    console.print(INTRODUCTION)
    ticks = []
    highest = RolloverLevel.NONE
    with Live(console=console, auto_refresh=False, transient=True) as view:
        due = time.monotonic()
        for index, tick in enumerate(drive()):
            ticks.append(tick)
            level = tick.estimate.rollover_level
            if level and level > highest:
                highest = level
                console.print(
                    f"{tick.seconds:.2f} s  [{LEVEL_STYLES[level]}]rollover {words(level.name)}[/], "
                    f"with the true |LTR| at {abs(tick.truth['ltr']):.2f}"
                )
            if not arguments.fast:
                speed = RUN_UP_SPEED if tick.seconds < RUN_UP else 1
                due += STEP / speed
                if index % (TICKS_PER_VIEW * speed) == 0:
                    time.sleep(max(0, due - time.monotonic()))
                    title = f"simulated fishhook, {tick.seconds:4.1f} s{f', ×{speed}' * (speed > 1)}"
                    view.update(render(tick.estimate, title), refresh=True)

    peak = max(ticks, key=lambda tick: abs(tick.truth["ltr"]))
    console.print(f"{peak.seconds:.2f} s  the true |LTR| peaks at {abs(peak.truth['ltr']):.2f}\n")
    console.print(_errors(ticks))
    console.print("\nFor a car of your own, start with: sideslipd init --dbc FILE")
    return 0


def _errors(ticks: Sequence[Tick]) -> Table:
    table = Table("Against the simulation's truth", box=None, pad_edge=False)
    for heading in ("RMS error", "true peak", "valid"):
        table.add_column(heading, justify="right")
    for label, fields, unit, factor, decimals in SCORES:
        pairs = [(getattr(t.estimate, field), t.truth[field]) for t in ticks for field in fields]
        squares = [(value - truth) ** 2 for value, truth in pairs if value is not None]
        error = math.sqrt(sum(squares) / len(squares)) if squares else math.nan
        peak = max(abs(truth) for _, truth in pairs)
        cells = (f"{value * factor:.{decimals}f}{unit}" for value in (error, peak))
        table.add_row(label, *cells, f"{len(squares) / len(pairs):.0%}")
    return table
