"""The logs and configs that the guest is given, and what it captured."""

import shutil
from dataclasses import dataclass

import can

from sideslipd.recordings.formats.candump import format_line
from sideslipd.records import MICROS, Frame
from tests.reference import DRIVES
from tests.service import slalom

STATE = "/var/lib/sideslipd/learned.json"
RECORD = "/var/lib/sideslipd/drive.log"


def write_log(guest, name, frames, channel="vcan0"):
    """Frames that are on can0 move to `channel`."""
    moved = (frame._replace(channel=channel) if frame.channel == "can0" else frame for frame in frames)
    (guest.files / name).write_text("".join(map(format_line, moved)))


def write_config(guest, name, channel="vcan0", **sections):
    shutil.copy(DRIVES / "sim_sensors.dbc", guest.files)
    (guest.files / name).write_text(slalom.config_text(channel, "sim_sensors.dbc", **sections))


def read_log(path):
    """With python-can, so that what judges the service shares no code with it."""
    with can.LogReader(path) as log:
        return [
            Frame(
                round(message.timestamp * MICROS),
                message.channel,
                message.arbitration_id,
                bytes(message.data),
                message.is_extended_id,
                error=message.is_error_frame,
            )
            for message in log
        ]


@dataclass
class Capture:
    """Of the slalom played to the service."""

    frames: list[Frame]

    def sent(self, channel):
        return slalom.decode(frame for frame in self.frames if frame.channel == channel)

    def began(self):
        """When the stretch began, found from the first frame of it that was captured."""
        first = next(frame for frame in self.frames if frame.can_id == slalom.IMU)
        return (first.time - next(f.time for f in slalom.frames() if f.data == first.data)) / MICROS

    def assert_true_and_recovered(self, channel):
        sent = self.sent(channel)
        slalom.assert_valid_values_are_true(sent, self.began())
        last = slalom.named(sent, "STATUS")[-1].signals
        assert (last["status"], last["link_fault"]) == ("Ok", "None")
