"""python-can's slcan driver, with a listen-only mode for each firmware, and a check of each line's length."""

import re
import time

from can import CanInitializationError
from can.interfaces.slcan import slcanBus
from can.util import CAN_FD_DLC

REPLY_TIME = 0.25  # s
ACK, NAK = b"\r", b"\a"
# These firmwares have `M1` for silent mode. On the others, `M` sets a filter, and some ACK it whatever it is.
VERSION_WITH_M1 = re.compile(rb"(?i)canable|cantact|weact")
DATA_FRAME = re.compile(r"(?:[tdb]\w{3}|[TxDB]\w{8})([0-9A-Fa-f])(.*)\r")
STAMP_LENGTHS = (0, 4, 8)  # digits that an adapter may add after the data


class SlcanBus(slcanBus):
    _listening = _in_mode_m1 = False

    def open(self) -> None:
        if not self._listen_only:
            super().open()
        elif not self._listening:  # python-can opens it twice
            self._open_silently()
            self._listening = True

    def close(self) -> None:
        super().close()
        if self._in_mode_m1:  # which would outlast us, and mute the next program
            self._write("M0")
        self._listening = self._in_mode_m1 = False

    def _open_silently(self) -> None:
        """Lawicel's protocol has `L`. A CANable ignores it, ACKs no command, and takes `M1`, then `O`."""
        # An open adapter takes no change of mode. Frames that it still held are no answer to `C`.
        answers = re.sub(rb"[^\r\a]+\r?", b"", self._ask("C"))
        version = self._ask("V")
        reply = self._ask("L")
        if ACK in reply and NAK not in reply:  # an ACK, or the first frames
            return
        if VERSION_WITH_M1.search(version) or not (answers or version or reply):
            self._in_mode_m1 = True
            mode = self._ask("M1")
            # One that answers its other commands, and not this one, has ignored it.
            if NAK not in mode and (ACK in mode or not (answers or reply)):
                self._write("O")
                return
        elif not reply:  # It may be listening on a silent bus.
            return
        self.serialPortOrig.close()
        raise CanInitializationError("its firmware has no listen-only mode, so it is left closed")

    def _ask(self, command: str) -> bytes:
        self._write(command)
        time.sleep(REPLY_TIME)
        reply: bytes = self.serialPortOrig.read(self.serialPortOrig.in_waiting)
        return reply

    def _read(self, timeout: float | None) -> str | None:
        """python-can takes a line that has gained or lost digits, and so gives wrong data."""
        line = super()._read(timeout)
        frame = DATA_FRAME.fullmatch(line or "")
        if frame and len(frame[2]) - 2 * CAN_FD_DLC[int(frame[1], 16)] not in STAMP_LENGTHS:
            raise ValueError("the line does not fit its length code")
        return line
