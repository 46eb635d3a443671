"""What python-can's drivers are told. None is opened."""

import re
from pathlib import Path

import can
import pytest

from sideslipd.bus.link.drivers import LISTEN_ONLY, choose_driver
from sideslipd.config.load import load_config
from sideslipd.errors import ConfigError
from tests.service import slalom

TIMING = {"f_clock": 8_000_000, "brp": 2, "tseg1": 13, "tseg2": 2, "sjw": 1, "nof_samples": 1}  # 250 kbit/s


def make_config(folder, interface, **bus):
    (folder / "car.yaml").write_text(slalom.config_text(bus={"interface": interface, **bus}))
    return load_config(folder / "car.yaml")


@pytest.fixture(autouse=True)
def no_config_of_the_users(monkeypatch, tmp_path):
    monkeypatch.setattr(can.util, "CONFIG_FILES", [tmp_path / "can.conf"])
    for name in ("CAN_BITRATE", "CAN_CONFIG"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize(
    ("interface", "bus", "words"),
    [
        *((name, {}, "bus.bitrate: is missing") for name in ("pcan", "kvaser", "iscan", "slcan")),
        ("pcan", {"bitrate": 0}, "bus.bitrate"),
        ("pcan", {"bitrate": 400_000}, "pcan takes"),
        ("kvaser", {"bitrate": 500_000, "fd": True}, "data_bitrate"),
        ("slcan", {"bitrate": 500_000, "fd": True, "options": {"data_bitrate": 2_000_000}}, "timing"),
        ("kvaser", {"bitrate": 500_000, "options": TIMING}, "comes to 250000"),
        ("pcan", {"bitrate": 500_000, "options": {"state": "asleep"}}, "bus.options"),
        ("pcan", {"options": {"channel": 1}}, "as bus.channel"),
    ],
)
def test_no_rate_is_ever_guessed(tmp_path, interface, bus, words):
    with pytest.raises(ConfigError, match=words):
        choose_driver(make_config(tmp_path, interface, **bus))


def test_a_rate_in_python_cans_own_config_counts_and_ours_comes_first(tmp_path, monkeypatch):
    def rate(**bus):
        return choose_driver(make_config(tmp_path, "kvaser", **bus)).arguments["bitrate"]

    (tmp_path / "can.conf").write_text("[default]\nbitrate = 125000\n[truck]\nbitrate = 250000\n")
    assert (rate(), rate(options={"config_context": "truck"})) == (125_000, 250_000)
    monkeypatch.setenv("CAN_BITRATE", "1000000")
    assert (rate(), rate(bitrate=500_000)) == (1_000_000, 500_000)


def test_a_driver_that_ignores_a_bit_timing_still_gets_its_rate(tmp_path):
    assert choose_driver(make_config(tmp_path, "iscan", options=TIMING)).arguments["bitrate"] == 250_000


def test_options_and_channels_are_cast_as_python_can_does(tmp_path, monkeypatch):
    monkeypatch.setattr(can, "Bus", lambda channel, _, ignore_config, **arguments: (channel, arguments))
    options = {"bitrate": 250_000, "single_handle": False, "poll": 0.5, "name": "left"}
    assert choose_driver(make_config(tmp_path, "kvaser", options=options)).open_bus("1") == (1, options)


def test_listening_only_overrides_the_options(tmp_path):
    config = make_config(tmp_path, "pcan", bitrate=500_000, options={"state": "ACTIVE"})
    assert choose_driver(config, listen_only=True).arguments["state"] is can.BusState.PASSIVE


@pytest.mark.parametrize("interface", LISTEN_ONLY)
def test_each_driver_has_the_argument_that_makes_it_listen_only(interface):
    """A misspelt one would be swallowed. The source is read, because few of the drivers import here."""
    files = Path(can.__file__).with_name("interfaces").glob(f"{interface}*")
    source = "".join(file.read_text() for top in files for file in [top, *top.glob("*.py")] if file.is_file())
    (argument,) = LISTEN_ONLY[interface]
    assert re.search(rf'get\("{argument}"|^ {{8}}{argument}[:=]', source, re.MULTILINE)
