"""`sideslipd replay`: the pipeline on a log or a table, as fast as it can go."""

import argparse
import gc
import importlib.util
import signal
import sys
from collections import deque
from collections.abc import Generator
from contextlib import ExitStack, closing
from pathlib import Path

from sideslipd.config.load import load_config
from sideslipd.config.schema import Config
from sideslipd.errors import InputError
from sideslipd.learned import Learned
from sideslipd.recordings import (
    CanLog,
    Table,
    Ticks,
    choose_writer,
    create,
    is_standard_output,
    is_stream,
    open_source,
    refuse_overwrite,
)
from sideslipd.records import MICROS, Estimate
from sideslipd.replaying.driver import replay
from sideslipd.replaying.summary import Summary

GC_THRESHOLD = 50_000  # objects: more than a batch holds, so that collections do not keep walking the batches
IMAGE_SUFFIXES = (".png", ".pdf", ".svg")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, metavar="LOG", help="a CAN log or a decoded table, gzipped or not")
    parser.add_argument("--config", type=Path, required=True, metavar="FILE", help="the car's config")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help=".csv or - for the table; .log, .asc, .blf, .trc or .mf4 for the frames that `run` would send",
    )
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the drive as a .png, .pdf or .svg")
    parser.add_argument("--state", type=Path, metavar="FILE", help="start from the daemon's learned state")


def execute(arguments: argparse.Namespace) -> int:
    outputs = [path for path in (arguments.out, arguments.plot) if path]
    if not outputs:
        raise InputError("replay has nothing to write. Give --out FILE, --plot FILE or both.")
    config = load_config(arguments.config)
    refuse_overwrite(outputs, [arguments.log, config.path, *config.bus.dbc])
    write = choose_writer(arguments.out, config) if arguments.out else None
    image_format = _image_format(arguments.plot) if arguments.plot else ""
    source = open_source(arguments.log, config)
    summary = Summary()
    ticks: Ticks = summary.watch(replay(source, config, _learned(arguments.state, config)))

    with ExitStack() as stack:
        stack.callback(gc.set_threshold, *gc.get_threshold())
        gc.set_threshold(GC_THRESHOLD)
        stop_like_ctrl_c = signal.default_int_handler  # which removes the partial files
        stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, stop_like_ctrl_c))
        if sys.stderr.isatty() and not any(map(is_stream, outputs)):
            ticks = stack.enter_context(closing(_show_progress(ticks, source.log)))
        if image_format:
            from sideslipd.replaying import plot, trace

            image = stack.enter_context(create(arguments.plot))  # A bad path is refused before the work.
            drive = trace.Trace()
            ticks = drive.watch(ticks)
        if write:
            with create(arguments.out) as file:
                write(ticks, file)
        else:
            deque(ticks, maxlen=0)
        if image_format:
            title = str(Path(*arguments.log.resolve().parts[-2:]))
            page = plot.draw_page(drive, config, source.sensors, title, summary.lines())
            plot.save_page(page, image, image_format)

    for warning in (*source.notes, *source.log.warnings):
        print(f"sideslipd: {warning}", file=sys.stderr)
    print(
        *summary.lines(), sep="\n", file=sys.stderr if any(map(is_standard_output, outputs)) else sys.stdout
    )
    return 0


def _image_format(path: Path) -> str:
    if path.suffix.lower() not in IMAGE_SUFFIXES:
        raise InputError(f"--plot {path}: end the name in one of {' '.join(IMAGE_SUFFIXES)}.")
    if not importlib.util.find_spec("matplotlib"):
        raise InputError("--plot needs an extra. Run: pip install 'sideslipd[plot]'")
    return path.suffix.lower()[1:]


def _learned(path: Path | None, config: Config) -> Learned | None:
    if path is None:
        return None
    from sideslipd.service.state import read_state

    return read_state(path, config)


def _show_progress(ticks: Ticks, log: CanLog | Table) -> Generator[tuple[int, Estimate], None, None]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task(escape(Path(log.name).name), total=1)
        for tick in ticks:
            if tick[0] % MICROS == 0:
                progress.update(task, completed=log.progress)
            yield tick
