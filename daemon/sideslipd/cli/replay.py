"""`sideslipd replay`: the pipeline on a log or a table, as fast as it can go."""

import argparse
import gc
import importlib.util
import math
import sys
from collections import deque
from collections.abc import Generator
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

from sideslipd.config.load import load_config
from sideslipd.config.schema import Config
from sideslipd.errors import InputError
from sideslipd.pipeline import Pipeline
from sideslipd.recordings import (
    CanLog,
    Table,
    Ticks,
    choose_writer,
    create,
    is_standard_output,
    is_stream,
    refuse_overwrite,
)
from sideslipd.recordings.writers import write_table
from sideslipd.records import MICROS
from sideslipd.replaying.diagnostics import Diagnostics
from sideslipd.replaying.driver import Replay, Tick
from sideslipd.replaying.learned_lines import learned_lines
from sideslipd.replaying.reference import NoReferenceError
from sideslipd.replaying.reference.instrument import Instrument, read_instrument
from sideslipd.replaying.reference.isolation import open_without_reference
from sideslipd.replaying.reference.scorecard import Scorer
from sideslipd.replaying.summary import Summary
from sideslipd.replaying.trace import Trace
from sideslipd.service.state import format_state, read_state
from sideslipd.terminal import printable, warn

GC_THRESHOLD = 50_000  # objects: more than are read ahead, so that collections do not keep walking them
IMAGE_SUFFIXES = (".png", ".pdf", ".svg")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    def add_file(option: str, meaning: str, required: bool = False) -> None:
        parser.add_argument(option, type=Path, required=required, metavar="FILE", help=meaning)

    parser.add_argument(
        "logs",
        type=Path,
        nargs="+",
        metavar="LOG",
        help="a CAN log or a decoded table; several are one drive",
    )
    add_file("--config", "the car's config", required=True)
    add_file(
        "--out",
        ".csv or - for the table; .log, .asc, .blf, .trc or .mf4 for the frames that `run` would send",
    )
    add_file("--plot", "draw the drive as a .png, .pdf or .svg")
    parser.add_argument(
        "--diagnostics",
        action="store_true",
        help="add the filter's innovations, test ratios and parameters to the table and the plot",
    )
    add_file("--reference", "compare with a reference instrument's recording, on any clock")
    parser.add_argument(
        "--from", dest="since", type=float, default=0, metavar="S", help="leave out the first S seconds"
    )
    parser.add_argument(
        "--to", dest="until", type=float, default=math.inf, metavar="S", help="stop S seconds into the drive"
    )
    add_file("--state", "start from a learned state")
    parser.add_argument("--s", dest="state", type=Path, help=argparse.SUPPRESS)  # a released abbreviation
    add_file("--save-state", "write what was learned, for --state or the daemon")


def execute(arguments: argparse.Namespace) -> int:
    if not 0 <= arguments.since <= arguments.until:
        raise InputError("--from and --to are seconds from the drive's start, and --to is the later.")
    config = load_config(arguments.config)
    outputs = _outputs(arguments, config)
    write = choose_writer(arguments.out, config) if arguments.out else None
    image_format = _image_format(arguments.plot) if arguments.plot else ""
    source = open_without_reference(arguments.logs, config)
    instrument = _instrument(arguments, config)
    pipeline = Pipeline(config, source.sensors, arguments.state and read_state(arguments.state, config))
    replay = Replay(source, pipeline, arguments.since, arguments.until)

    diagnostics = Diagnostics(pipeline, config) if arguments.diagnostics else None
    if diagnostics and write is write_table:
        write = partial(write_table, appended=diagnostics.row)
    elif diagnostics and write:
        warn(f"--out {arguments.out}: no frame holds the diagnostics. They go only into a .csv or a plot.")

    summary = Summary()
    trace = Trace(diagnostics.row if diagnostics else {}) if image_format else None
    scorer = Scorer(instrument, config) if instrument else None
    replay.tap = scorer.sensors.feed if scorer else None
    ticks: Ticks = summary.watch(diagnostics.watch(replay) if diagnostics else replay)
    ticks = trace.watch(ticks) if trace else ticks
    ticks = scorer.watch(ticks) if scorer else ticks

    with ExitStack() as stack:
        stack.callback(gc.set_threshold, *gc.get_threshold())
        gc.set_threshold(GC_THRESHOLD)
        # These are opened first, so that a bad path is refused before the work.
        image = arguments.plot and stack.enter_context(create(arguments.plot))
        state = arguments.save_state and stack.enter_context(create(arguments.save_state))
        if sys.stderr.isatty() and not any(map(is_stream, outputs)):
            ticks = stack.enter_context(closing(_show_progress(ticks, source.log)))
        if write:
            with create(arguments.out) as file:
                write(ticks, file)
        else:
            deque(ticks, maxlen=0)

        learned, scorecard = pipeline.learned(), scorer.scorecard() if scorer else None
        lines = [
            *summary.lines(replay.start),
            *learned_lines(learned, config, source.sensors, summary.last, summary.tightest_turn),
            *(diagnostics.lines() if diagnostics else ()),
            *(scorecard.lines(replay.start) if scorecard else ()),
        ]
        if state:
            state.write(format_state(learned, config))
        if trace:
            # These are slow to import, and an extra.
            from sideslipd.replaying.diagnostic_plot import DiagnosticPage
            from sideslipd.replaying.plot import Page

            page = (DiagnosticPage if diagnostics else Page)(trace, replay.start, scorecard)
            page.draw(config, source.sensors, _title(arguments.logs), lines)
            page.save(image, image_format)

    for warning in dict.fromkeys(
        (*source.notes, *source.log.warnings, *(instrument.warnings if instrument else ()))
    ):
        warn(warning)
    print(*lines, sep="\n", file=sys.stderr if any(map(is_standard_output, outputs)) else sys.stdout)
    return 0


def _outputs(arguments: argparse.Namespace, config: Config) -> list[Path]:
    """--save-state may replace the file of --state, so that each drive carries on from the last."""
    drawn = [path for path in (arguments.out, arguments.plot) if path]
    outputs = [*drawn, arguments.save_state] if arguments.save_state else drawn
    inputs = [*arguments.logs, arguments.reference, config.path, *config.bus.dbc]
    refuse_overwrite(outputs, [path for path in inputs if path])
    refuse_overwrite(drawn, [arguments.state] if arguments.state else [])
    files = [path.absolute() for path in outputs if not is_stream(path)]
    if len(set(files)) < len(files):
        raise InputError("two outputs have the same name. Give each its own.")
    if arguments.save_state and arguments.save_state.suffix.lower() == ".gz":
        raise InputError(
            f"--save-state {arguments.save_state}: a state file is never compressed. Leave out .gz."
        )
    return outputs


def _image_format(path: Path) -> str:
    if path.suffix.lower() not in IMAGE_SUFFIXES:
        raise InputError(f"--plot {path}: end the name in one of {' '.join(IMAGE_SUFFIXES)}.")
    if not importlib.util.find_spec("matplotlib"):
        raise InputError("--plot needs an extra. Run: pip install 'sideslipd[plot]'")
    return path.suffix.lower()[1:]


def _instrument(arguments: argparse.Namespace, config: Config) -> Instrument | None:
    if arguments.reference:
        return read_instrument([arguments.reference], config, by_name=True)
    try:
        return read_instrument(arguments.logs, config, by_name=False) if config.reference.channels else None
    except NoReferenceError as absence:
        warn(f"nothing is compared: {absence}")
        return None


def _title(logs: list[Path]) -> str:
    first = Path(*logs[0].resolve().parts[-2:])
    return f"{first} and {len(logs) - 1} more" if logs[1:] else str(first)


def _show_progress(ticks: Ticks, log: CanLog | Table) -> Generator[Tick, None, None]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task(escape(printable(Path(log.name).name)), total=1)
        for tick in ticks:
            if tick[0] % MICROS == 0:
                progress.update(task, completed=log.progress)
            yield tick
