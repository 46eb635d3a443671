"""`sideslipd monitor`: the output frames, live, as a consumer sees them."""

import argparse
import logging
import math
import time
from collections.abc import Iterator
from pathlib import Path

import can
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.text import Text

from sideslipd.bus.encode import check_output
from sideslipd.cli.live import DEGREES, render, show, words
from sideslipd.config.load import load_config
from sideslipd.config.schema import BusConfig, OutputConfig
from sideslipd.errors import SideslipdError
from sideslipd.reader import Reader, Verdict

DEFAULT_CHANNEL = "can0"
VIEW_PERIOD = 0.1  # s
LINE_PERIOD = 0.5  # s, where the output is no terminal
REJECTIONS = (Verdict.CORRUPT, Verdict.REPEATED, Verdict.OUT_OF_SEQUENCE, Verdict.STALE)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, metavar="FILE", help="take the bus, IDs and rates from it")
    parser.add_argument("--channel", help=f"the CAN interface (default: the config's, or {DEFAULT_CHANNEL})")
    parser.add_argument("--seconds", type=float, default=math.inf, help="stop after this long")


def execute(arguments: argparse.Namespace) -> int:
    bus, output = BusConfig(), OutputConfig()
    if arguments.config:
        config = load_config(arguments.config)
        check_output(config)
        bus, output = config.bus, config.output
    channel = arguments.channel or output.channel or bus.channel or DEFAULT_CHANNEL
    reader = Reader(output.base_id, output.rates)
    console = Console()
    period = VIEW_PERIOD if console.is_terminal else LINE_PERIOD
    logging.getLogger("can").setLevel(logging.ERROR)  # A bus that fails to open warns that it was not closed.
    with Live(console=console, auto_refresh=False) as live:
        for trouble in _listen(reader, bus.interface, channel, period, arguments.seconds):
            if console.is_terminal:
                live.update(_view(reader, channel, trouble), refresh=True)
            else:
                print(_line(reader, trouble), flush=True)
    return 0


def _listen(reader: Reader, interface: str, channel: str, period: float, seconds: float) -> Iterator[str]:
    """Feeds the reader. After each period, yields what is wrong with the interface, if anything."""
    bus: can.BusABC | None = None
    opened = False
    end = time.monotonic() + seconds
    try:
        while (now := time.monotonic()) < end:
            due = min(now + period, end)
            try:
                bus = bus or can.Bus(channel, interface, can_filters=reader.can_filters)
                opened = True
                while (left := due - time.monotonic()) > 0:
                    if (message := bus.recv(left)) is not None:
                        # Other interfaces stamp their frames on clocks of their own.
                        reader.feed(message, None if interface == "socketcan" else time.monotonic())
            except Exception as error:  # Vendors' drivers raise exceptions of every kind.
                if not opened:
                    raise SideslipdError(
                        f"cannot open {channel} with {interface}: {error}. Bring the interface up, or name "
                        "another with --channel. `sideslipd demo` shows this view with no bus."
                    ) from None
                if bus:  # A socket stays deaf for ever once its interface has been deleted.
                    bus.shutdown()
                    bus = None
                time.sleep(period)
                yield f"{channel}: {error}"
            else:
                yield ""
    finally:
        if bus:
            bus.shutdown()


def _view(reader: Reader, channel: str, trouble: str) -> RenderableType:
    report = reader.report()
    counts = ", ".join(f"{reader.verdicts[kind]:,} {kind.value}" for kind in (Verdict.ACCEPTED, *REJECTIONS))
    return Group(
        render(reader.estimate(), f"sideslipd on {channel}"),
        Text(f"  frames  {counts}", "dim"),
        Text(
            f"  daemon  step {show(report.step_time, '{:.2f} ms', 1e3)}, "
            f"late {show(report.lateness, '{:.1f} ms', 1e3)}, {report.overruns} overruns, "
            f"{report.receive_overflows} lost, {report.send_failures} unsent",
            "dim",
        ),
        Text(f"  {', '.join(_problems(reader, trouble))}", "bold red"),
    )


def _line(reader: Reader, trouble: str) -> str:
    estimate = reader.estimate()
    level = estimate.rollover_level
    notes = [f"rollover {words(level.name)}"] if level else []
    notes += [f"{sensor.key}: {words(fault.name)}" for sensor, fault in estimate.faults]
    notes += [f"{reader.verdicts[kind]} {kind.value}" for kind in REJECTIONS if reader.verdicts[kind]]
    return (
        f"{words(estimate.status.name):8}  vx {show(estimate.vx, '{:.1f} m/s')}  "
        f"sideslip {show(estimate.sideslip, '{:+.2f}°', DEGREES)}  ltr {show(estimate.ltr, '{:+.2f}')}  "
        + ", ".join([*notes, *_problems(reader, trouble)])
    ).rstrip()


def _problems(reader: Reader, trouble: str) -> list[str]:
    problems = [trouble] if trouble else []
    if (age := reader.age()) == math.inf:
        problems.append("no frames yet: is the daemon running, with this base ID?")
    elif age > LINE_PERIOD:
        problems.append(f"no frames for {age:.0f} s")
    if link_fault := reader.report().link_fault:
        problems.append(f"link: {words(link_fault.name)}")
    if len(sensors := reader.faulty_sensors()) > 1:
        problems.append(f"at fault: {' '.join(sensor.key for sensor in sensors)}")
    return problems
