"""What a user would write instead, with no real estimator: python peer_daemon.py SENSOR_DBC OUTPUT_DBC

Like ours it wakes once a tick, takes the same frames and sends the same messages. Unlike ours it checks no
checksum, counter or sensor.
"""

import itertools
import sys
import time

import can
import cantools
import e2e.p11
import numpy as np
from filterpy.kalman import KalmanFilter

PERIOD = 10  # ms


def make_filter():
    kalman = KalmanFilter(8, 5)
    kalman.H = np.random.default_rng(0).normal(size=(5, 8))
    kalman.F *= 0.99  # or the three states that it cannot see would grow without bound
    return kalman


def main(sensor_dbc, output_dbc):
    sensors = cantools.database.load_file(sensor_dbc, strict=False)
    outputs = cantools.database.load_file(output_dbc).messages
    kalman, latest = make_filter(), {}
    bus = can.Bus("can0", "socketcan")
    start = time.monotonic()
    for tick in itertools.count():
        time.sleep(max(0, start + tick * PERIOD / 1000 - time.monotonic()))
        while frame := bus.recv(0):
            latest.update(sensors.decode_message(frame.arbitration_id, frame.data, decode_choices=False))
        kalman.predict()
        kalman.update(np.array([*latest.values(), 0, 0, 0, 0, 0][:5], float))
        value = min(abs(float(kalman.x[0, 0])), 1)
        for message in outputs:
            if message.cycle_time and tick * PERIOD % message.cycle_time == 0:
                values = {signal.name: value * (signal.maximum or 0) for signal in message.signals}
                data = bytearray(message.encode(values))
                e2e.p11.e2e_p11_protect(data, message.frame_id)
                bus.send(can.Message(arbitration_id=message.frame_id, data=data, is_extended_id=False))


if __name__ == "__main__":
    main(*sys.argv[1:])
