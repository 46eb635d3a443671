"""sd_notify messages: readiness, the status line and the watchdog. Outside systemd it does nothing."""

import logging
import os
from collections.abc import Callable
from contextlib import suppress

from sideslipd.service.journal import event
from sideslipd.terminal import printable

LONGEST_PERIOD = 500_000  # µs between status lines
FEEDS_PER_TIMEOUT = 4


class Supervisor:
    def __init__(self) -> None:
        self._notify: Callable[[str], object] | None = None
        timeout = int(os.environ.get("WATCHDOG_USEC", 0))
        self.period = min(timeout // FEEDS_PER_TIMEOUT or LONGEST_PERIOD, LONGEST_PERIOD)  # for `alive`
        if "NOTIFY_SOCKET" not in os.environ:
            return
        try:
            from systemd.daemon import notify
        except ImportError:
            advice = "Install Debian's python3-systemd, or sideslipd's `systemd` extra"
            event("start", f"cannot report to systemd without systemd-python. {advice}", logging.ERROR)
        else:
            self._notify = notify

    def ready(self) -> None:
        self._send("READY=1")

    def alive(self, status: str) -> None:
        self._send(f"WATCHDOG=1\nSTATUS={printable(status)}")

    def refused(self, reason: str) -> None:
        self._send(f"STATUS={printable(' '.join(reason.split()))}")

    def stopping(self) -> None:
        self._send("STOPPING=1\nSTATUS=stopped")

    def _send(self, message: str) -> None:
        if self._notify:
            with suppress(OSError):  # If systemd cannot hear us, its watchdog will act.
                self._notify(message)
