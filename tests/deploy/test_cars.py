import dataclasses

import pytest

from sideslipd.bus.decode import Decoder
from sideslipd.bus.output_dbc import needed_force_scale
from sideslipd.config.load import load_config
from sideslipd.recordings import read_frames
from sideslipd.records import Sensor
from tests.reference import REFERENCE, ROOT, needs_reference

CARS = ROOT / "deploy" / "cars"


def decoder(name):
    """With its DBC taken from the public files, as its user would."""
    config = load_config(CARS / f"{name}.yaml")
    folder = REFERENCE / ("logs/subaru" if name == "subaru" else "opendbc")
    bus = dataclasses.replace(config.bus, dbc=(folder / config.bus.dbc[0].name,))
    return Decoder(dataclasses.replace(config, bus=bus))


def test_each_profile_loads_carries_no_dbc_but_our_own_and_has_room_for_its_forces():
    configs = {path.stem: load_config(path) for path in CARS.glob("*.yaml")}
    assert [name for name, config in configs.items() if config.bus.dbc[0].exists()] == ["j1939-truck"]
    manual = (ROOT / "docs" / "setup.md").read_text()
    for name, config in configs.items():
        assert config.output.force_scale == needed_force_scale(config.vehicle)
        assert f"| `{name}.yaml` | `{config.bus.dbc[0].name}`" in manual


@needs_reference
@pytest.mark.parametrize(
    "name", ["alfa-romeo-giulia", "toyota-rav4", "ford-mustang", "ford-fusion", "subaru"]
)
def test_a_profile_decodes_its_cars_whole_log_without_a_fault(name):
    profile = decoder(name)
    frames = read_frames(REFERENCE / "logs" / name.split("-")[-1] / "drive.log.gz")
    seen = {(sensor, fault) for frame in frames for sensor, _, fault in profile.decode(frame)}
    assert seen == {(sensor, 0) for sensor in profile.sensors}


@needs_reference
def test_the_untried_profile_fits_its_dbc():
    assert Sensor.YAW_RATE in decoder("vw-mqb").sensors
    assert "UNTRIED" in (CARS / "vw-mqb.yaml").read_text()
