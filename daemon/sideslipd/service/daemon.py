"""The service around the loop: signals, systemd, the learned state and the record."""

import gc
import logging
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING

from sideslipd import version
from sideslipd.clock import Clock
from sideslipd.learned import Learned
from sideslipd.service.event_log import EventLog
from sideslipd.service.journal import Journal, event
from sideslipd.service.loop import Loop
from sideslipd.service.setup import Setup
from sideslipd.service.state import StateStore, car_fingerprint, format_state
from sideslipd.service.supervisor import Supervisor
from sideslipd.service.transmit_gate import GateState
from sideslipd.service.worker import Worker, leave_real_time, raise_priority

if TYPE_CHECKING:
    from sideslipd.service.recorder import Recorder

SAVE_PERIOD = 60_000_000  # µs: the most learning that a power cut can cost
DISK_BACKLOG = 8  # jobs


class Daemon:
    def __init__(
        self,
        load_setup: Callable[[], Setup],
        make_loop: Callable[[Setup, Clock, Learned | None], Loop],
        clock: Clock,
        journal: Journal,
        supervisor: Supervisor,
        recorder: "Recorder | None",
    ) -> None:
        self._load_setup = load_setup
        self._journal = journal
        self._supervisor = supervisor
        self._recorder = recorder
        self._stop_requested = self._reload_requested = False
        self._reloader = ThreadPoolExecutor(1, initializer=leave_real_time)
        self._reloading: Future[tuple[Setup, StateStore, Learned | None]] | None = None

        setup = load_setup()
        self._disk = Worker("disk", DISK_BACKLOG)
        self._store = StateStore(setup.config, self._disk)
        self._learned_at_start = self._store.load()
        # A full collection walks every object, and stalls a small board for tenths of a second. Put all that
        # exists now out of its reach.
        gc.collect()
        gc.freeze()
        self._loop = make_loop(setup, clock, self._learned_at_start)
        self._event_log = EventLog(self._loop)

    def request_stop(self) -> None:
        """Safe in a signal handler, like `request_reload`."""
        self._stop_requested = True

    def request_reload(self) -> None:
        self._reload_requested = True

    def run(self) -> None:
        raise_priority()
        self._begin(f"{version.describe()} started", "start", self._learned_at_start)
        try:
            self._tick()
            self._supervisor.ready()
            self._serve()
        finally:
            self._shut_down()

    def _serve(self) -> None:
        loop = self._loop
        next_report, next_save = 0, loop.scheduler.due + SAVE_PERIOD
        while not self._stop_requested:
            gate_state = loop.gate_state
            self._tick()
            # Only here is the watchdog fed: after a whole tick, by the thread that ran it.
            time = loop.scheduler.due
            if time >= next_report:
                next_report = time + self._supervisor.period
                self._supervisor.alive(self._event_log.status_line())
                self._journal.flush()
                if self._recorder:
                    self._recorder.flush()
            # When the bus falls silent, the power may be about to go.
            if time >= next_save or (loop.gate_state is GateState.ASLEEP and gate_state is GateState.SENDING):
                next_save = time + SAVE_PERIOD
                self._store.save(loop.learned())
            if self._reloading or self._reload_requested:
                self._advance_reload()

    def _tick(self) -> None:
        frames = self._loop.tick()
        if self._recorder:
            self._recorder.add(frames)
        self._event_log.log_changes()

    def _begin(self, what: str, kind: str, learned: Learned | None) -> None:
        setup = self._loop.setup
        event(kind, f"{what} with {setup.config.path}: {', '.join(setup.inputs)} in, {setup.output} out")
        for note in setup.decoder.notes:
            event("dbc", note)
        for warning in setup.driver.warnings:
            event("adapter", warning, logging.WARNING)
        if self._recorder:
            self._recorder.begin_run(format_state(learned, setup.config) if learned else None)

    def _advance_reload(self) -> None:
        if self._reloading is None:
            self._reload_requested = False
            self._reloading = self._reloader.submit(self._prepare_reload)
        elif self._reloading.done():
            future, self._reloading = self._reloading, None
            try:
                self._apply(*future.result())
            except Exception as error:  # Whatever is wrong with the new config, the old one works.
                event("reload", f"reload refused, keeping the old config: {error}", logging.ERROR)

    def _prepare_reload(self) -> tuple[Setup, StateStore, Learned | None]:
        setup = self._load_setup()
        store = StateStore(setup.config, self._disk)
        return setup, store, store.load()

    def _apply(self, setup: Setup, store: StateStore, learned: Learned | None) -> None:
        if car_fingerprint(setup.config) == car_fingerprint(self._loop.setup.config):
            learned = self._loop.learned()  # fresher than the file's
        self._loop.reconfigure(setup, learned)
        self._store = store
        self._begin("reloaded", "reload", learned)

    def _shut_down(self) -> None:
        self._supervisor.stopping()
        last_frames = self._loop.stop()
        self._store.save(self._loop.learned())
        self._disk.finish()
        if self._recorder:
            self._recorder.add(last_frames)
            self._recorder.close()
        event("stop", "stopped")
