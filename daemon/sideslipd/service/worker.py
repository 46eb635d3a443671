"""A thread for work that may block, such as writing to a disk, so that the 100 Hz loop never does."""

import queue
import threading
from collections.abc import Callable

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
