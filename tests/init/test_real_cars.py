"""A new car takes `init`, its data sheet and `check --write`, and nothing else by hand."""

import pytest
import yaml

from sideslipd.bus.decode import Decoder
from sideslipd.cli.main import main
from sideslipd.config.load import load_config
from sideslipd.recordings import read_frames
from sideslipd.records import MICROS, Sensor
from tests.bus.bench_car import replay_rows
from tests.reference import REFERENCE, needs_reference

pytestmark = [needs_reference, pytest.mark.sweep]

MOVING = 1.0  # m/s
CHECKSUMS = {
    "fusion": {"SteeringPinion_Data_Alt": "ford"},
    "giulia": dict.fromkeys(("ABS_1", "ABS_2", "EPS_1"), "crc8_j1850"),
    "mustang": {"SteeringPinion_Data_Alt": "ford"},
    "rav4": dict.fromkeys(("KINEMATICS", "STEER_ANGLE_SENSOR"), "toyota"),
    "subaru": {},
}


def moving_ticks(log, config):
    """By a wheel's own signal, as the estimate has no speed just where it fails."""
    decoder, speed, ticks, last = Decoder(config), 0.0, set(), None
    for frame in read_frames(log):
        tick = frame.time * 100 // MICROS
        if speed > MOVING:
            ticks.update(range(last, tick))
        last = tick
        for sensor, value, fault in decoder.decode(frame):
            if sensor is Sensor.WHEEL_SPEED_FL and not fault:
                speed = value
    return ticks


@pytest.mark.parametrize("car", CHECKSUMS)
def test_a_real_car_goes_from_its_draft_to_98_percent_ok_while_driving(init, tmp_path, car):
    folder = REFERENCE / "logs" / car
    log, known = folder / "drive.log.gz", load_config(folder / "car.yaml")
    data_sheet = yaml.safe_load(known.path.read_text())["vehicle"]
    draft, _ = init(known.bus.dbc[0], "--log", log, vehicle=data_sheet)
    assert {
        sensor: (mapped.terms, mapped.valid_when, mapped.unit) for sensor, mapped in draft.sensors.items()
    } == {
        sensor: (mapped.terms, mapped.valid_when, None)
        for sensor, mapped in known.sensors.items()
        if sensor is not Sensor.REVERSE
    }
    assert {name: checks.checksum.kind for name, checks in draft.messages.items()} == CHECKSUMS[car]

    assert main(["check", "--config", str(draft.path), str(log), "--write"]) in (0, 1)
    rows = replay_rows(log, draft.path, tmp_path)
    if car == "fusion":  # Its steering has no fixed offset, which takes some driving to find.
        found = next(number for number, row in enumerate(rows) if row["status"] == "ok" and row["sideslip"])
        assert found < len(rows) / 2
        rows = rows[found:]
    moving = moving_ticks(log, known)
    statuses = [row["status"] for row in rows if round(float(row["time"]) * 100) in moving]
    share = statuses.count("ok") / len(statuses)
    print(f"{car}: {share:.1%} ok of {len(statuses) / 100:.0f} s on the move")
    assert share >= 0.98
