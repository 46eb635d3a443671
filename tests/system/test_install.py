"""The install script, and the unit's behaviour where timing does not matter. The tests run in order."""

import re

import pytest

from sideslipd.config.load import load_config
from sideslipd.learned import Learned
from sideslipd.service.state import format_state
from tests.system.traffic import STATE, write_config

pytestmark = pytest.mark.system

RUNNING = "await has_property SubState running; systemctl is-enabled --quiet sideslipd"


def test_after_a_reboot_it_runs_and_its_interfaces_are_set_up(untimed_guest):
    outcome = untimed_guest.run(f"""
        {RUNNING}; await is_up vcan0; await is_up vcan2
        ip link add can0 type vcan; await grep --quiet '^16$' /sys/class/net/can0/tx_queue_len
        if journalctl --quiet --unit systemd-networkd --grep '70-sideslipd.*:[0-9]+:'; then exit 1; fi
        grep -v '^#' /etc/systemd/network/70-sideslipd-can0.network
    """)
    assert "BitRate=250000\nFDMode=yes\nDataBitRate=2000000\nRestartSec=100ms" in outcome.stdout


def test_the_unit_is_hardened_and_verifies_cleanly(untimed_guest):
    verdict = untimed_guest.run("systemd-analyze security sideslipd").stdout
    assert float(re.search(r"Overall exposure level for sideslipd.service: ([\d.]+)", verdict)[1]) <= 2.0
    assert (
        untimed_guest.run("systemd-analyze verify --recursive-errors=no sideslipd.service 2>&1").stdout == ""
    )


def test_a_bad_config_fails_once_with_its_reason(untimed_guest):
    write_config(untimed_guest, "bad.yaml", vehicle={"wheelbase": 2820})
    outcome = untimed_guest.run("""
        cp bad.yaml /etc/sideslipd/car.yaml
        if systemctl restart sideslipd; then exit 1; fi
        sleep 1.5; has_property ActiveState failed; has_property NRestarts 0
        await logged wheelbase
    """)
    assert len(re.findall(r"car\.yaml:\d+: vehicle\.wheelbase", outcome.messages())) == 1
    assert "Traceback" not in outcome.messages()


def test_an_upgrade_keeps_the_config_and_the_learned_state(untimed_guest):
    write_config(untimed_guest, "good.yaml")
    state = format_state(Learned(yaw_rate_bias=0.004), load_config(untimed_guest.files / "good.yaml"))
    (untimed_guest.files / "learned.json").write_bytes(state)
    untimed_guest.run(f"""
        cp good.yaml /etc/sideslipd/car.yaml; cp learned.json {STATE}; systemctl start sideslipd
        old=$(realpath /usr/local/bin/sideslipd); old_process=$(property MainPID)
        /root/deploy/install.sh --wheels /root/wheels
        {RUNNING}; test ! -e $old; test $(property MainPID) != $old_process
        cmp good.yaml /etc/sideslipd/car.yaml; grep --quiet '"yaw_rate_bias": 0.004' {STATE}
    """)


def test_an_upgrade_with_a_bad_config_changes_nothing(untimed_guest):
    outcome = untimed_guest.run("""
        cd /root; before="$(property MainPID) $(ls /opt/sideslipd)"
        deploy/install.sh --wheels wheels --config /run/files/bad.yaml 2>&1 || echo "status $?"
        test "$before" = "$(property MainPID) $(ls /opt/sideslipd)"
        cmp /etc/sideslipd/car.yaml /run/files/good.yaml
        for mistake in '--can can0' '--config' '--config nowhere' '--wheels /run' '--purge' '--force'; do
            deploy/install.sh $mistake 2>&1 || echo "status $?"
        done
    """)
    assert "vehicle.wheelbase" in outcome.stdout
    assert re.findall(r"install\.sh: .*\nstatus (\d+)", outcome.stdout) == ["2"] * 7


def test_uninstalling_keeps_the_users_files_unless_told_to_purge(untimed_guest):
    left = "find /etc /opt /usr/local /var/lib -iname '*sideslipd*' -prune"
    kept = untimed_guest.run(f"/root/deploy/install.sh --uninstall >&2; {left}; test -z $(pgrep sideslipd)")
    assert set(kept.stdout.split()) == {"/etc/sideslipd", "/var/lib/sideslipd", "/var/lib/private/sideslipd"}
    assert untimed_guest.run(f"/root/deploy/install.sh --uninstall --purge >&2; {left}").stdout == ""


def test_with_no_config_a_first_install_runs_the_demos_car_on_vcan(untimed_guest):
    untimed_guest.run(f"""
        ip link delete vcan0; cd /root; deploy/install.sh --wheels wheels
        {RUNNING}; await is_up vcan0; await logged 'vcan0 in, vcan0 out'
    """)
