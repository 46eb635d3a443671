"""The `sideslipd` command: picks a subcommand, and turns errors into messages and exit statuses."""

import argparse
import atexit
import gc
import importlib
import os
import sys
from collections.abc import Sequence

from sideslipd import __version__
from sideslipd.errors import SideslipdError
from sideslipd.terminal import warn

# Each is a module beside this one, with `add_arguments(parser)` and `execute(arguments) -> exit status`.
COMMANDS = {
    "demo": "drive a bundled fishhook through the daemon's loop, with no hardware",
    "init": "draft a config from a DBC",
    "check": "validate a config, and test its sensors against physics",
    "replay": "run the estimator on a log or a table",
    "run": "the daemon: sensor frames in, estimates out",
    "monitor": "show the output frames live, as a consumer sees them",
    "dbc": "print the DBC of the output frames",
}
INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    # The matrices are tiny: BLAS threads would cost memory and wake-ups, and gain nothing.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # or Python would spend 0.15 s collecting garbage on its way out
    arguments = _parse(sys.argv[1:] if argv is None else argv)
    try:
        status: int = arguments.execute(arguments)
        sys.stdout.flush()
    except SideslipdError as error:
        warn(str(error))
        return error.exit_status
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:  # `sideslipd dbc | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    return status


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="sideslipd",
        description="Sideslip, tire forces, wheel loads and rollover warnings from a car's own CAN sensors.",
    )
    parser.add_argument("--version", action="version", version=f"sideslipd {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if name in argv[:1]:  # Importing only the chosen command keeps the daemon small and quick to start.
            module = importlib.import_module(f"sideslipd.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(execute=module.execute)
    return parser.parse_args(argv)
