"""`sideslipd init`: prints a draft config."""

import argparse
import os
import sys
from contextlib import suppress
from pathlib import Path

from sideslipd.bus.dbc import Database
from sideslipd.init.draft import draft_config
from sideslipd.init.rendering import missing_sensor_notes, render
from sideslipd.recordings import CanLog
from sideslipd.terminal import escaped_lines, printable, warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--dbc", type=Path, required=True, metavar="FILE", help="the car's DBC, ARXML, KCD or SYM file"
    )
    parser.add_argument(
        "--log",
        type=Path,
        metavar="LOG",
        help="a CAN log of the car: keeps to the signals that it sends, and finds the checksums' kinds",
    )
    parser.epilog = "Example: sideslipd init --dbc car.dbc --log drive.log > car.yaml"


def execute(arguments: argparse.Namespace) -> int:
    database = Database(arguments.dbc)
    log = CanLog(arguments.log) if arguments.log else None
    try:
        draft = draft_config(database, log.frames() if log else None)
    finally:  # They may be why nothing was found.
        for warning in log.warnings if log else ():
            warn(warning)
    print(escaped_lines(render(draft, _path_for_draft(arguments.dbc))), end="")
    # The draft usually goes to a file, so what the user must know is said here too.
    for remark in filter(None, (database.note, *missing_sensor_notes(draft))):
        print(printable(remark), file=sys.stderr)
    return 0


def _path_for_draft(dbc: Path) -> Path:
    """A config's paths start from its own folder, which is known only if the draft goes to a file."""
    place = dbc.parent.resolve() / dbc.name
    with suppress(OSError):
        draft = Path(f"/proc/self/fd/{sys.stdout.fileno()}").resolve()
        if draft.is_file() and (place.is_relative_to(draft.parent) or not dbc.is_absolute()):
            return Path(os.path.relpath(place, draft.parent))
    return place
