"""A thread for work that may block, such as writing to a disk, so that the 100 Hz loop never does."""

import os
import queue
import threading
from collections.abc import Callable
from contextlib import suppress

FINISH_TIMEOUT = 5.0  # s: a hung disk must not hang the stop


class Worker:
    def __init__(self, name: str, backlog: int) -> None:
        self._jobs: queue.SimpleQueue[Callable[[], object] | None] = queue.SimpleQueue()
        self._backlog = backlog
        self._thread = threading.Thread(target=self._work, name=name, daemon=True)
        self._thread.start()

    def submit(self, job: Callable[[], object]) -> bool:
        """Drops the job and returns False if the backlog is full."""
        if self._jobs.qsize() >= self._backlog:
            return False
        self._jobs.put(job)
        return True

    def finish(self, timeout: float | None = FINISH_TIMEOUT) -> None:
        self._jobs.put(None)
        self._thread.join(timeout)

    def _work(self) -> None:
        while job := self._jobs.get():
            job()


def raise_priority() -> None:
    """In a real-time process, raises the calling thread one step above the workers that exist by now.

    They keep their real-time priority. Without it, any other process could pre-empt a worker that holds
    the interpreter's lock, and the loop would wait for both.
    """
    with suppress(OSError, AttributeError):  # The limit may forbid it, and not every system has the calls.
        if priority := os.sched_getparam(0).sched_priority:
            os.sched_setparam(0, os.sched_param(priority + 1))


def leave_real_time() -> None:
    """For a thread with long work, which would starve the kernel thread that delivers our frames."""
    with suppress(OSError, AttributeError):
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
