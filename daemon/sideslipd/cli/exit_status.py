"""However a command ends, it ends with a status and at most one message: no traceback, and no stray file.

Until `run_command` is called, Ctrl-C still gives a traceback. So this module imports as little as it can.
"""

import errno
import os
import signal
import sys
from collections.abc import Callable
from types import FrameType

from sideslipd.errors import SideslipdError

SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
SIGNALLED = 128  # plus the signal's number, as a shell reports it
BROKEN_INSTALLATION = 2  # like a bad config, since systemd should not try again
WRITE_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EBADF, errno.EIO)


class Interruption(KeyboardInterrupt):
    """Unwinds the command, so that it removes what it has half written."""


class Signals:
    """While entered, the first of SIGNALS raises Interruption. One that is ignored, as by nohup, stays so."""

    def __init__(self) -> None:
        self.received: int | None = None
        self._handlers = {number: signal.getsignal(number) for number in SIGNALS}
        self._unraisable_hook = sys.unraisablehook

    def __enter__(self) -> None:
        sys.unraisablehook = self._raise_again
        for number, handler in self._handlers.items():
            if handler is not signal.SIG_IGN:
                signal.signal(number, self._interrupt)

    def __exit__(self, *_: object) -> None:
        sys.unraisablehook = self._unraisable_hook
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def _interrupt(self, number: int, _: FrameType | None) -> None:
        self.received = number
        if not isinstance(sys.exception(), Interruption):  # A closing terminal sends SIGHUP twice.
            raise Interruption

    def _raise_again(self, lost: "sys.UnraisableHookArgs") -> None:
        """Python drops an exception that meets a finaliser, and every import runs one."""
        if lost.exc_type is not Interruption:
            self._unraisable_hook(lost)
            return
        import threading

        again = threading.Timer(0.01, os.kill, (os.getpid(), self.received))
        again.daemon = True
        again.start()


def on_hangup(handler: Callable[[int, FrameType | None], object] | signal.Handlers) -> None:
    if hasattr(signal, "SIGHUP"):  # Windows has none.
        signal.signal(signal.SIGHUP, handler)


def run_command(command: Callable[[], int]) -> int:
    """Returns the exit status."""
    signals = Signals()
    try:
        with signals:
            _prepare_streams()
            try:
                return command()
            finally:
                sys.stdout.flush()
    except BaseException as error:
        if signals.received:  # A library may have turned the Interruption into an error of its own.
            return SIGNALLED + signals.received
        if isinstance(error, KeyboardInterrupt):
            return SIGNALLED + signal.SIGINT
        if isinstance(error, BrokenPipeError):  # `sideslipd dbc | head`
            return 0
        if isinstance(error, SideslipdError | ImportError | OSError):
            return _explain(error)
        raise
    finally:
        _discard_broken_streams()


def _explain(error: SideslipdError | ImportError | OSError) -> int:
    from sideslipd.terminal import warn

    if isinstance(error, SideslipdError):
        message, status = str(error), error.exit_status
    elif isinstance(error, ImportError):
        # numpy's own message is a page long, and ends on the cause.
        cause = str(error).strip().rpartition("\n")[2]
        message = f"the installation is broken, and an import fails: {cause}. Install sideslipd again."
        status = BROKEN_INSTALLATION
    else:
        subject = "cannot write the output" if error.errno in WRITE_ERRORS else "the system refuses"
        message, status = f"{error.filename or subject}: {error.strerror or error}.", 1
    warn(message)
    return status


def _prepare_streams() -> None:
    """Python makes a closed stream None. Output would vanish, and errors would go to the output."""
    if sys.stdout is None:  # Writing this fails, as it should.
        sys.stdout = os.fdopen(os.open(os.devnull, os.O_RDONLY), "w")
    if sys.stderr is None:
        sys.stderr = os.fdopen(os.open(os.devnull, os.O_WRONLY), "w")
    from sideslipd.terminal import prepare_streams

    prepare_streams()


def _discard_broken_streams() -> None:
    """Or Python would try them again on its way out, and complain."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
