"""What python-can's drivers are told. None is opened but on a mock."""

import re
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import can
import pytest

from sideslipd.bus.link import silent_mode
from sideslipd.bus.link.drivers import NEED_PYSERIAL, choose_driver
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
        ("iscan", {"bitrate": 123_456}, "iscan takes"),
        ("socketcand", {}, "host"),
        ("pcan", {"bitrate": 0}, "bitrate is 0"),
        ("pcan", {"bitrate": 123_456}, "cannot make"),
        ("pcan", {"bitrate": 500_000, "fd": True, "options": {"data_bitrate": 250_000}}, "cannot make"),
        ("kvaser", {"bitrate": 500_000, "options": TIMING}, "comes to 250000"),
        ("pcan", {"bitrate": 500_000, "options": {"state": "asleep"}}, "bus.options"),
        ("pcan", {"options": {"channel": 1}}, "as bus.channel"),
    ],
)
def test_a_config_that_no_adapter_could_open_with_is_refused(tmp_path, interface, bus, words):
    with pytest.raises(ConfigError, match=words):
        choose_driver(make_config(tmp_path, interface, **bus))


@pytest.mark.parametrize(
    ("interface", "bus", "words"),
    [
        *((name, {}, "will use 500000 bit/s") for name in ("pcan", "kvaser", "iscan", "systec")),
        *((name, {}, "keeps its own rate") for name in ("robotell", "slcan", "vector")),
        ("vector", {"fd": True}, "will use 500000 bit/s.*data rate.*will use 500000 bit/s"),
        ("kvaser", {"bitrate": 1_000_000, "fd": True}, "data rate.*will use 1000000 bit/s"),
        ("pcan", {"bitrate": 500_000, "fd": True}, "data rate.*will use 2000000 bit/s"),
        ("slcan", {"bitrate": 500_000, "fd": True}, "keeps its own CAN FD data rate"),
        ("iscan", {"bitrate": 500_000, "fd": True}, "no CAN FD"),
        ("kvaser", {"bitrate": 500_000}, "^$"),
        ("virtual", {}, "^$"),
    ],
)
def test_a_rate_that_is_left_to_the_driver_gets_a_warning(tmp_path, interface, bus, words):
    if interface in NEED_PYSERIAL:
        pytest.importorskip("serial")
    assert re.search(words, " ".join(choose_driver(make_config(tmp_path, interface, **bus)).warnings))


def fd_driver(folder, interface, rate, data_rate):
    bus = {"bitrate": rate, "fd": True, "options": {"data_bitrate": data_rate}}
    return choose_driver(make_config(folder, interface, **bus))


@pytest.fixture
def peak():
    with (
        mock.patch("can.interfaces.pcan.pcan.PCANBasic") as library,
        mock.patch("can.interfaces.pcan.pcan.PcanBus.check_api_version"),
    ):
        peak = library()
        peak.Initialize.return_value = peak.InitializeFD.return_value = peak.SetValue.return_value = 0
        peak.GetValue.return_value = (0, 0)
        yield peak


@pytest.mark.parametrize("rates", [(500_000, 2_000_000), (250_000, 5_000_000), (1_000_000, 8_000_000)])
def test_pcan_gets_can_fd_rates_as_a_bit_timing(tmp_path, peak, rates):
    fd_driver(tmp_path, "pcan", *rates).open_bus("PCAN_USBBUS1").shutdown()
    text = peak.InitializeFD.call_args.args[1].decode()
    got = {key: int(value) for key, value in re.findall(r"(\w+)=(\d+)", text)}
    for phase, rate in zip(("nom", "data"), rates, strict=True):
        quanta = 1 + got[f"{phase}_tseg1"] + got[f"{phase}_tseg2"]
        assert got["f_clock"] / got[f"{phase}_brp"] / quanta == rate
        assert 0.75 <= 1 - got[f"{phase}_tseg2"] / quanta <= 0.85


@pytest.mark.parametrize("rate", [400_000, 83_333, 33_333])
def test_pcan_gets_a_rate_that_it_has_no_preset_for(tmp_path, peak, rate):
    choose_driver(make_config(tmp_path, "pcan", bitrate=rate)).open_bus("PCAN_USBBUS1").shutdown()
    registers = divmod(peak.Initialize.call_args.args[1].value, 256)
    assert can.BitTiming.from_registers(8_000_000, *registers).bitrate == rate


@pytest.mark.parametrize("interface", ["kvaser", "vector"])
def test_a_data_rate_with_no_preset_becomes_a_bit_timing(tmp_path, interface):
    timing = fd_driver(tmp_path, interface, 500_000, 5_000_000).arguments["timing"]
    assert (timing.f_clock, timing.nom_bitrate, timing.data_bitrate) == (80_000_000, 500_000, 5_000_000)
    assert "timing" not in fd_driver(tmp_path, interface, 500_000, 2_000_000).arguments


def test_nixnet_gets_the_data_rate_by_its_own_name(tmp_path):
    assert fd_driver(tmp_path, "nixnet", 500_000, 2_000_000).arguments["fd_bitrate"] == 2_000_000


def test_a_driver_with_no_silent_mode_says_so(tmp_path):
    (warning,) = choose_driver(make_config(tmp_path, "iscan", bitrate=500_000), listen_only=True).warnings
    assert "no silent mode" in warning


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


@pytest.mark.parametrize("interface", silent_mode.ARGUMENTS)
def test_each_driver_has_the_argument_that_makes_it_listen_only(interface):
    """A misspelt one would be swallowed. The source is read, because few of the drivers import here."""
    files = Path(can.__file__).with_name("interfaces").glob(f"{interface}*")
    source = "".join(file.read_text() for top in files for file in [top, *top.glob("*.py")] if file.is_file())
    (argument,) = silent_mode.ARGUMENTS[interface]
    assert re.search(rf'get\("{argument}"|^ {{8}}{argument}[:=]', source, re.MULTILINE)


@pytest.fixture
def candlelight(monkeypatch):
    """python-can's own gs_usb driver, over an imitation of its library."""

    class GsUsb:
        device_capability = SimpleNamespace(fclk_can=48_000_000, feature=0x1F)
        scan = staticmethod(lambda: [GsUsb()])
        stop = set_timing = set_bitrate = mock.Mock()
        started = mock.Mock()

        def start(self, flags=0x10):
            self.started(flags & self.device_capability.feature)

    for name in ("usb", "gs_usb", "gs_usb.constants", "gs_usb.gs_usb", "gs_usb.gs_usb_frame"):
        monkeypatch.setitem(sys.modules, name, mock.Mock(GsUsb=GsUsb, core=SimpleNamespace(USBError=OSError)))
    silent_mode.patch_driver.cache_clear()
    yield GsUsb
    del sys.modules["can.interfaces.gs_usb"]


def test_gs_usb_is_only_ever_started_in_its_silent_mode(tmp_path, candlelight):
    driver = choose_driver(make_config(tmp_path, "gs_usb", bitrate=500_000), listen_only=True)
    driver.open_bus("0").shutdown()
    assert {call.args for call in candlelight.started.call_args_list} == {(0x11,)}
    assert not driver.warnings


def test_gs_usb_with_no_silent_mode_is_left_closed(tmp_path, candlelight):
    candlelight.device_capability.feature = 0x1E
    driver = choose_driver(make_config(tmp_path, "gs_usb", bitrate=500_000), listen_only=True)
    with pytest.raises(can.CanInitializationError, match="no listen-only mode"):
        driver.open_bus("0")
    candlelight.started.assert_not_called()


@pytest.mark.parametrize(
    ("interface", "files", "use"),
    [
        ("etas", ["__init__"], "ctrlConf.busParticipationMode = OCI_BUSMODE_ACTIVE"),
        ("ixxat", ["canlib_vcinpl", "canlib_vcinpl2"], "= constants.CAN_OPMODE_STANDARD"),
    ],
)
def test_a_windows_driver_takes_its_mode_from_the_name_that_is_patched(interface, files, use):
    """The source is read, because these import only on Windows."""
    folder = Path(can.__file__).with_name("interfaces") / interface
    assert all(use in (folder / f"{name}.py").read_text() for name in files)
    names = SimpleNamespace(CAN_OPMODE_STANDARD=0x01, CAN_OPMODE_LISTONLY=0x08)
    driver = SimpleNamespace(constants=names, OCI_BUSMODE_ACTIVE=2, OCI_BUSMODE_PASSIVE=1)
    silent_mode.PATCHES[interface](driver)
    assert {"etas": driver.OCI_BUSMODE_ACTIVE == 1, "ixxat": names.CAN_OPMODE_STANDARD == 0x09}[interface]
