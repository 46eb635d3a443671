"""The `sideslipd` command: picks a subcommand, and runs it."""

import atexit
import gc
import importlib
import os
import signal
import sys
from collections.abc import Sequence

from sideslipd.cli.exit_status import on_hangup, run_command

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


def main(argv: Sequence[str] | None = None) -> int:
    # The matrices are tiny: BLAS threads would cost memory and wake-ups, and gain nothing.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # or Python would spend 0.15 s collecting garbage on its way out
    return run_command(lambda: _dispatch(sys.argv[1:] if argv is None else argv))


def _dispatch(argv: Sequence[str]) -> int:
    # Only now is Ctrl-C handled, so slow imports belong here.
    if "run" in argv[:1]:
        on_hangup(signal.SIG_IGN)  # SIGHUP reloads it, and so far it has read no config.
        from sideslipd.service.memory import disable_huge_pages

        disable_huge_pages()
    import argparse

    from sideslipd.bus.python_can import import_can_without_mf4
    from sideslipd.version import describe

    parser = argparse.ArgumentParser(
        prog="sideslipd",
        description="Sideslip, tire forces, wheel loads and rollover warnings from a car's own CAN sensors.",
    )
    parser.add_argument("--version", action="version", version=describe())
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if name in argv[:1]:  # Importing only the chosen command keeps the daemon small and quick to start.
            if name not in ("dbc", "replay"):  # which seldom need python-can
                import_can_without_mf4()
            module = importlib.import_module(f"sideslipd.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(execute=module.execute)
    arguments = parser.parse_args(argv)
    status: int = arguments.execute(arguments)
    return status
