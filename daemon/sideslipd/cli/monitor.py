"""`sideslipd monitor`: the output frames, live or recorded, as a consumer sees them."""

import argparse
import math
from pathlib import Path

from rich.console import Group, RenderableType
from rich.live import Live
from rich.text import Text

from sideslipd.bus.encode import check_output
from sideslipd.cli.monitor_input import Snapshot, listen, play
from sideslipd.cli.view import DEGREES, PipeConsole, render, show, still_learning
from sideslipd.config.load import load_config
from sideslipd.config.schema import OutputConfig
from sideslipd.reader import Reader, Verdict
from sideslipd.terminal import printable, words

DEFAULT_CHANNEL = "can0"
VIEW_PERIOD = 0.1  # s
LINE_PERIOD = 0.5  # s, where the output is no terminal
MANY_CORRUPT = 0.2  # for each accepted frame. Noise on a bus never gets so many past its own CRC.
REJECTIONS = (Verdict.CORRUPT, Verdict.REPEATED, Verdict.OUT_OF_SEQUENCE, Verdict.STALE)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "logs", type=Path, nargs="*", metavar="LOG", help="play recorded output frames, and open no bus"
    )
    parser.add_argument("--config", type=Path, metavar="FILE", help="take the bus and `output` from it")
    parser.add_argument("--channel", help=f"the CAN interface (default: the config's, or {DEFAULT_CHANNEL})")
    parser.add_argument("--seconds", type=float, default=math.inf, help="stop after this long")


def execute(arguments: argparse.Namespace) -> int:
    config = load_config(arguments.config) if arguments.config else None
    if config:
        check_output(config)
    output = config.output if config else OutputConfig()
    reader = Reader(output.base_id, output.rates, output.force_scale)
    console = PipeConsole()
    period = VIEW_PERIOD if console.is_terminal else LINE_PERIOD
    if arguments.logs:
        place = arguments.logs[0].name
        snapshots = play(
            reader, arguments.logs, arguments.channel, period, arguments.seconds, console.is_terminal
        )
    else:
        place = arguments.channel or output.channel or (config and config.bus.channel) or DEFAULT_CHANNEL
        snapshots = listen(reader, config, place, period, arguments.seconds)
    with Live(console=console, auto_refresh=False) as live:
        for snapshot in snapshots:
            clock = f"{snapshot.now:7.1f} s  " if arguments.logs else ""
            if console.is_terminal:
                live.update(_view(reader, snapshot, f"sideslipd on {printable(place)}{clock}"), refresh=True)
            else:
                print(clock + _line(reader, snapshot), flush=True)
    return 0


def _view(reader: Reader, snapshot: Snapshot, title: str) -> RenderableType:
    report = reader.report(snapshot.now)
    counts = ", ".join(f"{reader.verdicts[kind]:,} {kind.value}" for kind in (Verdict.ACCEPTED, *REJECTIONS))
    return Group(
        render(reader.estimate(snapshot.now), title.rstrip()),
        Text(f"  frames  {counts}", "dim"),
        Text(
            f"  daemon  step {show(report.step_time, '{:.2f} ms', 1e3)}, "
            f"late {show(report.lateness, '{:.1f} ms', 1e3)}, {report.overruns} overruns, "
            f"{report.receive_overflows} lost, {report.send_failures} unsent",
            "dim",
        ),
        Text(f"  {', '.join(_problems(reader, snapshot))}", "bold red"),
    )


def _line(reader: Reader, snapshot: Snapshot) -> str:
    estimate = reader.estimate(snapshot.now)
    level = estimate.rollover_level
    notes = [f"rollover {words(level.name)}"] if level else []
    notes += [f"{sensor.key}: {words(fault.name)}" for sensor, fault in estimate.faults]
    notes += [f"{reader.verdicts[kind]} {kind.value}" for kind in REJECTIONS if reader.verdicts[kind]]
    return (
        f"{words(estimate.status.name):8}  vx {show(estimate.vx, '{:.1f} m/s')}  "
        f"sideslip {show(estimate.sideslip, '{:+.2f}°', DEGREES)}  ltr {show(estimate.ltr, '{:+.2f}')}  "
        + ", ".join(filter(None, [*notes, *_problems(reader, snapshot), still_learning(estimate)]))
    ).rstrip()


def _problems(reader: Reader, snapshot: Snapshot) -> list[str]:
    problems = [printable(snapshot.link_error)] if snapshot.link_error else []
    if (age := reader.age(snapshot.now)) == math.inf:
        problems.append("no frames yet: is the daemon running, with this base ID?")
    elif age > LINE_PERIOD:
        problems.append(f"no frames for {age:.0f} s")
    if reader.verdicts[Verdict.CORRUPT] > MANY_CORRUPT * max(reader.verdicts[Verdict.ACCEPTED], 100):
        problems.append("many frames fail their check: does the daemon use this force_scale?")
    if link_fault := reader.report(snapshot.now).link_fault:
        problems.append(f"link: {words(link_fault.name)}")
    if len(sensors := reader.faulty_sensors(snapshot.now)) > 1:
        problems.append(f"at fault: {' '.join(sensor.key for sensor in sensors)}")
    return problems
