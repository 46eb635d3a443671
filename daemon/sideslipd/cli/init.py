"""`sideslipd init`: prints a draft config."""

import argparse
import sys
from pathlib import Path

from sideslipd.bus.python_can import import_can_without_mf4
from sideslipd.recordings import read_frames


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
    import_can_without_mf4()  # before cantools does
    from sideslipd.bus.dbc import Database
    from sideslipd.init.draft import draft_config
    from sideslipd.init.writing import render, shortfalls

    database = Database(arguments.dbc)
    draft = draft_config(database, read_frames(arguments.log) if arguments.log else None)
    print(render(draft), end="")
    # The draft usually goes to a file, so what the user must know is said here too.
    for remark in filter(None, (database.note, *shortfalls(draft))):
        print(remark, file=sys.stderr)
    return 0
