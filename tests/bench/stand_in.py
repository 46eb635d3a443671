"""`sideslipd run` for a machine with no CAN in its kernel: python stand_in.py FD LATENESS_FILE run ...

One end of a datagram socket pair takes the raw CAN socket's place. The system calls, the kernel's stamps and
all of the daemon's own code stay as they are.
"""

import socket
import sys
from array import array

from sideslipd.cli.main import main
from sideslipd.service.scheduler import Scheduler

descriptor, lateness_file, *command = sys.argv[1:]
lateness = array("l")  # µs


class CanSocket(socket.socket):
    def __init__(self, *_):
        super().__init__(fileno=int(descriptor))

    def setsockopt(self, level, *option):
        if level == socket.SOL_SOCKET:
            super().setsockopt(level, *option)

    def bind(self, _):
        pass


def wait(self, wait=Scheduler.wait):
    tick = wait(self)
    lateness.append(self._woke - tick)
    return tick


socket.socket, Scheduler.wait = CanSocket, wait
status = main(command)
with open(lateness_file, "wb") as file:
    lateness.tofile(file)
raise SystemExit(status)
