"""Runs in the guest: plays a candump log as a car would.

canplayer would stop when an interface goes away, and it follows the wall clock when that steps.
"""

import os
import socket
import struct
import sys
import time
from contextlib import suppress

bus = socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW)
bus.setsockopt(socket.SOL_CAN_RAW, socket.CAN_RAW_FD_FRAMES, 1)
os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(50))  # as punctual as hardware
offset = None
with open(sys.argv[1]) as log:
    for line in log:
        stamp, channel, frame = line.split()
        can_id, _, payload = frame.partition("#")
        fd = payload.startswith("#")
        data = bytes.fromhex(payload[2:] if fd else payload)
        raw = struct.pack("=IB3x64s" if fd else "=IB3x8s", int(can_id, 16), len(data), data)
        offset = offset or time.monotonic() - float(stamp[1:-1])
        time.sleep(max(0, float(stamp[1:-1]) + offset - time.monotonic()))
        with suppress(OSError):
            bus.sendto(raw, (channel,))
os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))  # or Python's exit would cost the service a tick
