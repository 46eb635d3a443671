"""`sideslipd run`: the daemon."""

import argparse
import signal
import sys
from functools import partial
from pathlib import Path

from sideslipd.cli.exit_status import on_hangup
from sideslipd.clock import Clock
from sideslipd.errors import InputError, SideslipdError
from sideslipd.service.daemon import Daemon
from sideslipd.service.journal import Journal, default_destination
from sideslipd.service.loop import Loop
from sideslipd.service.setup import load_setup
from sideslipd.service.supervisor import Supervisor
from sideslipd.terminal import warn

RECORD_SIZE = 500  # MB: about three hours
SMALLEST_RECORD_SIZE = 1
# How long the loop may have to wait for the interpreter's lock while a reload is parsed. Python's own 5 ms,
# at each of a tick's system calls, would cost many ticks.
SWITCH_INTERVAL = 50e-6  # s


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, required=True, metavar="FILE", help="the car's config")
    parser.add_argument("--channel", help="the CAN interface, in place of the config's bus.channel")
    parser.add_argument("--listen-only", action="store_true", help="estimate, but send nothing")
    parser.add_argument("--dry-run", action="store_true", help="accept or refuse the config, and open no bus")
    parser.add_argument(
        "--record", type=Path, metavar="FILE", help="log the frames in and out to a rotating candump .log"
    )
    parser.add_argument(
        "--record-size",
        type=int,
        default=RECORD_SIZE,
        metavar="MB",
        help="the most that the record may take, all pieces together (default: %(default)s)",
    )


def execute(arguments: argparse.Namespace) -> int:
    if arguments.record_size < SMALLEST_RECORD_SIZE:
        raise InputError(f"--record-size: give at least {SMALLEST_RECORD_SIZE} MB")
    load = partial(load_setup, arguments.config, arguments.channel, arguments.listen_only)
    if arguments.dry_run:
        for warning in load().driver.warnings:
            warn(warning)
        return 0
    sys.setswitchinterval(SWITCH_INTERVAL)
    clock = Clock()
    asked_early: list[int] = []
    on_hangup(lambda number, _: asked_early.append(number))
    with Journal(clock, default_destination()) as journal:
        supervisor = Supervisor()
        try:
            recorder = None
            if arguments.record:
                from sideslipd.service.recorder import Recorder  # which brings in the readers of recordings

                recorder = Recorder(arguments.record, arguments.record_size * 10**6)
            daemon = Daemon(load, Loop, clock, journal, supervisor, recorder)
        except SideslipdError as error:
            supervisor.refused(str(error))
            raise
        signal.signal(signal.SIGTERM, lambda *_: daemon.request_stop())
        signal.signal(signal.SIGINT, lambda *_: daemon.request_stop())
        on_hangup(lambda *_: daemon.request_reload())
        if asked_early:  # perhaps after the config was read
            daemon.request_reload()
        daemon.run()
    return 0
