"""An imitation slcan adapter on a pty."""

import os
import select
import threading
import time
import tty


def wait_for(condition):
    """The limit is only for a test that would hang."""
    end = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.002)


# What each firmware answers to a command's first letter, and under "" to any other.
LAWICEL = {"": "\r", "t": "z\r", "V": "V1013\r", "M": "\a"}
CANABLE = {"": "", "V": "16e7497 github.com/normaldotcom/canable2.git\r"}


class SlcanAdapter:
    def __init__(self, path):
        self.path = path  # a link to the device, like those in /dev/serial/by-id
        self.lines = []  # from the host
        self.replies = LAWICEL
        self.plug_in()

    @property
    def commands(self):
        return [line for line in self.lines if line and line[0] != "t"]

    @property
    def frames(self):
        return [line for line in self.lines if line.startswith("t")]

    def plug_in(self):
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        self.path.symlink_to(os.ttyname(self._theirs))
        self._thread = threading.Thread(target=self._answer)
        self._thread.start()

    def unplug(self):
        self.path.unlink()
        self._thread.join()
        os.close(self._ours)
        os.close(self._theirs)

    def say(self, text):
        os.write(self._ours, text.encode("latin-1"))

    def _answer(self):
        rest = b""
        while self.path.is_symlink():
            if select.select([self._ours], [], [], 0.01)[0]:
                *lines, rest = (rest + os.read(self._ours, 4096)).split(b"\r")
                self.say("".join(self.replies.get(line[:1].decode(), self.replies[""]) for line in lines))
                self.lines += [line.decode() for line in lines]
