"""Production cars, from `init`'s draft with only the vehicle's parameters typed in, to a right config."""

import re

import pytest
import yaml

from sideslipd.cli.main import main
from sideslipd.config.load import load_config
from tests.reference import REFERENCE, needs_reference

pytestmark = needs_reference

# What is wrong in each car's public DBC.
GAINS = {
    "rav4": {"accel_x": -1, "accel_y": -1},
    "subaru": {"accel_x": pytest.approx(-0.716, rel=0.1), "steering_wheel_angle": -1},
    "giulia": {"yaw_rate": -1, "accel_x": 2, "accel_y": 2},
    "mustang": {},
    "fusion": {},
}


@pytest.mark.parametrize(
    "car", [pytest.param(car, marks=[pytest.mark.sweep] * (car != "rav4")) for car in GAINS]
)
def test_a_draft_and_one_write_give_the_right_signs_and_scales(command, capsys, tmp_path, car):
    known, log = REFERENCE / "logs" / car / "car.yaml", REFERENCE / "logs" / car / "drive.log.gz"
    main(["init", "--dbc", str(load_config(known).bus.dbc[0]), "--log", str(log)])
    draft, path = capsys.readouterr().out, tmp_path / "car.yaml"
    for key, value in yaml.safe_load(known.read_text())["vehicle"].items():
        draft = re.sub(rf"(?m)^  {key}: *", f"  {key}: {value}  ", draft)
    path.write_text(draft)
    before = load_config(path)

    command(path, log, "--write")
    after = load_config(path)
    changed = {sensor.key: new for sensor, new in after.sensors.items() if new != before.sensors[sensor]}
    assert {key: (new.gain, new.offset, new.delay) for key, new in changed.items()} == {
        key: (gain, 0, 0) for key, gain in GAINS[car].items()
    }
    assert after.vehicle == before.vehicle
    assert re.findall("#.*", path.read_text()) == re.findall("#.*", draft)
    assert command(path, log)[::2] == (0, {})
