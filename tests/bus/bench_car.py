"""A made-up car whose messages each test writes for itself. cantools encodes its frames."""

import csv

import cantools
import yaml

from sideslipd.bus.decode import Decoder
from sideslipd.cli.main import main
from sideslipd.config.load import load_config
from sideslipd.records import Frame

VEHICLE = {
    "mass": 1500,
    "wheelbase": 2.8,
    "cg_to_front_axle": 1.3,
    "cg_height": 0.55,
    "track_front": 1.55,
    "track_rear": 1.55,
    "steering_ratio": 15,
    "wheel_radius": 0.3,
}
# The required sensors, for a test that is about only one of them.
SPARE_MESSAGE = """
BO_ 2000 SPARE: 8 X
 SG_ yaw_rate : 0|16@1- (0.001,0) [0|0] "rad/s" X
 SG_ accel_y : 16|16@1- (0.01,0) [0|0] "m/s^2" X
 SG_ road_wheel_angle : 32|16@1- (0.001,0) [0|0] "rad" X
 SG_ speed : 48|16@1+ (0.01,0) [0|0] "m/s" X
"""
SPARE_SENSORS = {key: f"SPARE.{key}" for key in ("yaw_rate", "accel_y", "road_wheel_angle", "speed")}


def replay_rows(log, config, folder):
    assert main(["replay", str(log), "--config", str(config), "--out", str(folder / "out.csv")]) == 0
    return list(csv.DictReader((folder / "out.csv").read_text().splitlines()))


class BenchCar:
    def __init__(self, folder, dbc, sensors, bus=None, **sections):
        self._dbc = dbc
        (folder / "car.dbc").write_text(dbc)
        (folder / "spare.dbc").write_text(SPARE_MESSAGE)
        config = {
            "vehicle": VEHICLE,
            "bus": {"dbc": ["car.dbc", "spare.dbc"], **(bus or {})},
            "sensors": SPARE_SENSORS | sensors,
            **sections,
        }
        (folder / "car.yaml").write_text(yaml.safe_dump(config))
        self.decoder = Decoder(load_config(folder / "car.yaml"))

    def frame(self, name, time=0.0, **raws):
        """A frame at `time` seconds. Signals that are not given are 0."""
        message = cantools.database.load_string(self._dbc, "dbc", strict=False).get_message_by_name(name)
        data = message.encode({s.name: 0 for s in message.signals} | raws, scaling=False, strict=False)
        return Frame(round(time * 1e6), "can0", message.frame_id, data, message.is_extended_frame)

    def read(self, frame):
        """Each sensor's value, or its fault."""
        return {sensor.key: fault or value for sensor, value, fault in self.decoder.decode(frame)}

    def send(self, name, time=0.0, **raws):
        return self.read(self.frame(name, time, **raws))
