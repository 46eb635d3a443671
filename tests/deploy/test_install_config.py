import re
import subprocess
import sys

import pytest
import yaml

from sideslipd.cli.main import main
from sideslipd.config.load import load_config
from tests.reference import DRIVES, ROOT
from tests.service import slalom

OTHER_DBC = 'VERSION ""\n\nBO_ 5 OTHER: 1 ECU\n SG_ Flag : 0|1@1+ (1,0) [0|1] "" ECU\n'


def install(config, folder, *options_file):
    command = [sys.executable, ROOT / "deploy" / "install_config.py", config, folder, *options_file]
    return subprocess.run(command, capture_output=True, text=True)


def test_a_config_moves_with_its_comments_and_its_dbc_files_and_the_old_one_is_kept(tmp_path):
    first, second = DRIVES / "sim_sensors.dbc", tmp_path / "sim_sensors.dbc"
    second.write_text(OTHER_DBC)
    text = slalom.config_text(dbc="PATHS").replace("PATHS", f"[{first}, sim_sensors.dbc]  # at 20 °C")
    (tmp_path / "mine.yaml").write_text(f"# Größe\n{text}", encoding="utf-8-sig", newline="\r\n")
    folder = tmp_path / "etc"
    folder.mkdir()
    (folder / "car.yaml").write_text("the old one")

    assert install(tmp_path / "mine.yaml", folder).returncode == 0
    installed = load_config(folder / "car.yaml").bus.dbc
    assert [(path.parent, path.read_bytes()) for path in installed] == [
        (folder, path.read_bytes()) for path in (first, second)
    ]
    assert "# at 20 °C" in (folder / "car.yaml").read_text(encoding="utf-8")
    assert (folder / "car.yaml.old").read_text() == "the old one"


@pytest.mark.parametrize(
    ("bus", "status", "words"),
    [
        ({"interface": "pcan"}, 0, "will use 500000 bit/s"),
        ({"interface": "sockettcan"}, 2, "bus.interface"),
        ({"interface": "iscan", "bitrate": 123_456}, 2, "iscan takes"),
    ],
)
def test_check_run_and_the_installer_accept_the_same_configs(tmp_path, capsys, bus, status, words):
    (config := tmp_path / "mine.yaml").write_text(slalom.config_text(bus=bus))
    installed = install(config, tmp_path / "etc")
    assert (installed.returncode, words in installed.stderr) == (status, True)
    for command in (["check"], ["run", "--dry-run"]):
        assert main([*command, "--config", str(config)]) == status
        assert installed.stderr.splitlines()[-1] in capsys.readouterr().err


def test_the_channel_may_come_from_the_services_options(tmp_path):
    text = re.sub(r"(?m)^ +channel: .*\n", "", slalom.config_text())
    (config := tmp_path / "mine.yaml").write_text(text)
    assert "bus.channel" in install(config, tmp_path / "etc", tmp_path / "options").stderr
    (tmp_path / "options").write_text('SIDESLIPD_OPTIONS="--listen-only --channel can7"\n')
    assert install(config, tmp_path / "etc", tmp_path / "options").stdout == "can7\n"


def test_a_config_that_only_serves_for_tables_is_refused(tmp_path):
    (tmp_path / "mine.yaml").write_text(slalom.config_text(bus={"dbc": []}))
    refusal = install(tmp_path / "mine.yaml", tmp_path / "etc")
    assert refusal.returncode != 0
    assert "bus.dbc" in refusal.stderr
    assert "Traceback" not in refusal.stderr
    assert not (tmp_path / "etc").exists()


@pytest.mark.parametrize(
    "bus",
    [
        "bus:\n\xa0\xa0channel: can0\n\xa0\xa0dbc: DBC",
        "bus: {<<: {dbc: DBC}, channel: can0}",
        "bus:\n  channel: can0\n  dbc:\n    - DBC  # the chassis bus",
        "bus:\n  channel: can0\n  dbc: >-\n    DBC",
    ],
)
def test_any_yaml_that_run_takes_is_installed(tmp_path, bus):
    others = yaml.safe_load(slalom.config_text())
    del others["bus"]
    text = f"{bus.replace('DBC', str(DRIVES / 'sim_sensors.dbc'))}\n{yaml.safe_dump(others)}"
    (config := tmp_path / "mine.yaml").write_text(text, encoding="utf-8")
    assert install(config, tmp_path / "etc").stdout == "can0\n"
    assert load_config(tmp_path / "etc" / "car.yaml").bus.dbc == (tmp_path / "etc" / "sim_sensors.dbc",)
