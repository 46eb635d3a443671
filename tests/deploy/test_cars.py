import dataclasses

import pytest

from sideslipd.bus.decode import Decoder
from sideslipd.config.load import load_config
from sideslipd.recordings import read_frames
from sideslipd.records import Sensor
from tests.reference import REFERENCE, ROOT, needs_reference

CARS = ROOT / "deploy" / "cars"


def decoder(name):
    """With its DBC taken from the public files, as its user would."""
    config = load_config(CARS / f"{name}.yaml")
    bus = dataclasses.replace(config.bus, dbc=(REFERENCE / "opendbc" / config.bus.dbc[0].name,))
    return Decoder(dataclasses.replace(config, bus=bus))


def test_each_profile_loads_and_names_a_dbc_that_it_does_not_carry():
    configs = [load_config(path) for path in CARS.iterdir()]
    assert len(configs) >= 4
    assert not any(config.bus.dbc[0].exists() for config in configs)


@needs_reference
@pytest.mark.parametrize("name", ["alfa-romeo-giulia", "toyota-rav4", "ford-mustang"])
def test_a_profile_decodes_its_cars_whole_log_without_a_fault(name):
    profile = decoder(name)
    frames = read_frames(REFERENCE / "logs" / name.split("-")[-1] / "drive.log.gz")
    seen = {(sensor, fault) for frame in frames for sensor, _, fault in profile.decode(frame)}
    assert seen == {(sensor, 0) for sensor in profile.sensors}


@needs_reference
def test_the_untried_profile_fits_its_dbc():
    assert Sensor.YAW_RATE in decoder("vw-mqb").sensors
    assert "UNTRIED" in (CARS / "vw-mqb.yaml").read_text()
