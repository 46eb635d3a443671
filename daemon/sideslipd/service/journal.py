"""Structured, rate-limited events, for the journal under systemd and for stderr elsewhere."""

import logging
import os
import sys
from contextlib import suppress
from functools import partial

from sideslipd.clock import Clock
from sideslipd.service.worker import Worker
from sideslipd.terminal import PrintableFormatter

# Each kind of event may come this many times at once, and then once a period.
BURST = 10
PERIOD = 6_000_000  # µs
BACKLOG = 200  # events

_log = logging.getLogger("sideslipd")


def event(kind: str, message: str, level: int = logging.INFO, **fields: object) -> None:
    """In the journal, `kind` is the field SIDESLIPD_EVENT, and `sensor=` would be SIDESLIPD_SENSOR."""
    extra = {f"SIDESLIPD_{name.upper()}": str(value) for name, value in {"event": kind, **fields}.items()}
    _log.log(level, "%s", message, extra=extra)


class Journal(logging.Handler):
    """Of the events over the limit, the last is logged late, so the log always ends on the true state."""

    def __init__(self, clock: Clock, destination: logging.Handler) -> None:
        super().__init__()
        self._clock = clock
        self._destination = destination
        self._worker = Worker("journal", BACKLOG)
        # Only the worker touches these.
        self._spent_until: dict[str, int] = {}  # when each kind's token bucket will be full again
        self._held: dict[str, tuple[logging.LogRecord, int]] = {}  # the last, and how many came before it

    def __enter__(self) -> "Journal":
        logging.getLogger().addHandler(self)
        _log.setLevel(logging.INFO)
        return self

    def __exit__(self, *_: object) -> None:
        logging.getLogger().removeHandler(self)
        self._worker.submit(partial(self._emit_held, self._clock.now() + BURST * PERIOD))
        self._worker.finish()

    def handle(self, record: logging.LogRecord) -> bool:
        # Unlike `emit`, this takes no lock: the loop must not wait for a thread of lower priority.
        return self._worker.submit(partial(self._hold, record, self._clock.now()))

    def flush(self) -> None:
        """Logs the held events whose turn has come. Call it now and then."""
        if self._held:
            self._worker.submit(partial(self._emit_held, self._clock.now()))

    def _hold(self, record: logging.LogRecord, now: int) -> None:
        kind = getattr(record, "SIDESLIPD_EVENT", record.name)
        self._held[kind] = (record, self._held[kind][1] + 1 if kind in self._held else 0)
        self._emit_held(now)

    def _emit_held(self, now: int) -> None:
        for kind in list(self._held):
            spent_until = max(self._spent_until.get(kind, now), now) + PERIOD
            if spent_until - now <= BURST * PERIOD:
                self._spent_until[kind] = spent_until
                record, left_out = self._held.pop(kind)
                if left_out:
                    record.msg, record.args = f"{record.getMessage()} ({left_out} like it left out)", None
                self._destination.handle(record)


def default_destination() -> logging.Handler:
    with suppress(ImportError, OSError):
        stderr = os.fstat(2)
        if os.environ.get("JOURNAL_STREAM") == f"{stderr.st_dev}:{stderr.st_ino}":
            from systemd.journal import JournalHandler

            handler: logging.Handler = JournalHandler(SYSLOG_IDENTIFIER="sideslipd")
            handler.setFormatter(PrintableFormatter())
            return handler
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(PrintableFormatter("%(asctime)s %(message)s", "%H:%M:%S"))
    return handler
