"""A drive with sharp marks in it, to time the way from a sensor frame to the output."""

import random

import numpy as np

from sideslipd.records import STEP_MICROS, Frame
from tests.sensors.injection import DBC, with_checksum
from tests.service.slalom import IMU

KICK_EVERY = 25  # frames
SHOWN = 0.0012  # rad/s in the output that show a kick. The filter would refuse a much larger kick.


def straight_drive(seconds):
    """The frames of a car going straight, whose gyro reads 0.7°/s for two frames in KICK_EVERY."""
    noise = random.Random(0)
    for count in range(seconds * 100):
        imu = {"YawRate": 0.7 * (count % KICK_EVERY < 2), "Counter": count % 16, "Checksum": 0}
        for name, signals in (
            ("STEERING", {"Angle": 0}),
            ("WHEEL_SPEEDS", {wheel: noise.gauss(50, 0.05) for wheel in ("FL", "FR", "RL", "RR")}),
            ("IMU", imu | {"AccelX": noise.gauss(0, 0.05), "AccelY": noise.gauss(0, 0.05)}),
        ):
            message = DBC.get_message_by_name(name)
            data = message.encode(signals)
            if name == "IMU":
                data = with_checksum(data)
            # A period just over the tick's sweeps the frames through all of its phases.
            yield Frame(count * (STEP_MICROS + 37), "can0", message.frame_id, data)


def first_frames(frames):
    """Of a whole `straight_drive`, alone or among other traffic, the frame that begins each kick."""
    return [frame for frame in frames if frame.can_id == IMU][::KICK_EVERY]


def row(delays, lateness=0):
    """`delays` are in ms, like `lateness`, the p99 of a loop that only sleeps."""
    median, p99 = np.percentile(delays, [50, 99])
    return (
        f"From a sensor frame to its output, p99 of {len(delays)}",
        f"{p99:.2f} ms (median {median:.1f})",
        f"{lateness:.2f} ms late" if lateness else "",
        "≤ 11 ms + peer" if lateness else "≤ 11 ms",
        p99 <= 11 + lateness,
    )
