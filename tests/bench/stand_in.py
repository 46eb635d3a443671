"""Runs a daemon on a machine with no CAN in its kernel: python stand_in.py FD MODULE ARGUMENT...

One end of a datagram socket pair takes the raw CAN socket's place. The system calls, the kernel's stamps and
all of the daemon's own code stay as they are.
"""

import runpy
import socket
import sys

descriptor, module = sys.argv[1:3]
del sys.argv[1:3]


class CanSocket(socket.socket):
    def __init__(self, *_):
        super().__init__(fileno=int(descriptor))

    def setsockopt(self, level, name, value):
        # A pair's frames are charged to their sender until they are read, so its buffer must stay large.
        if level == socket.SOL_SOCKET and name != socket.SO_SNDBUF:
            super().setsockopt(level, name, value)

    def bind(self, _):
        pass


socket.socket = CanSocket
sys.modules["asammdf"] = None  # python-can's MF4 extra is kept out of the peer, as `run` keeps it out
runpy.run_module(module, run_name="__main__")
