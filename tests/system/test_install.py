"""The install script, and the unit's behaviour where timing does not matter. The tests run in order."""

import re

import pytest

from sideslipd.config.load import load_config
from sideslipd.learned import Learned
from sideslipd.service.state import format_state
from tests.system.traffic import STATE, write_config

pytestmark = pytest.mark.system

RUNNING = "await has_property SubState running; systemctl is-enabled --quiet sideslipd"
AS_32_BIT_ARM = "dpkg() { echo armhf; }; export -f dpkg"  # only in name: the guest stays x86


def test_after_a_reboot_it_runs_and_its_interfaces_are_set_up(untimed_guest):
    outcome = untimed_guest.run(f"""
        {RUNNING}; await is_up vcan0; await is_up vcan2
        ip link add can0 type vcan; await grep --quiet '^10$' /sys/class/net/can0/tx_queue_len
        if journalctl --quiet --unit systemd-networkd --grep '70-sideslipd.*:[0-9]+:'; then exit 1; fi
        grep -v '^#' /etc/systemd/network/70-sideslipd-can0.network
    """)
    assert "BitRate=250000\nFDMode=yes\nDataBitRate=2000000\n" in outcome.stdout
    assert "RestartSec" not in outcome.stdout  # can0 was absent, so its driver could not be asked.


def test_of_the_two_wheels_it_runs_the_compiled_one_and_says_so(untimed_guest):
    outcome = untimed_guest.run("""
        grep --quiet _observers__mypyc /proc/$(property MainPID)/maps
        journalctl --quiet --identifier sideslipd --output cat | sed -n 1p
        sideslipd --version
    """)
    assert re.fullmatch(r"(sideslipd \S+ \(compiled\)) started .*\n\1\n", outcome.stdout)


def test_the_unit_is_hardened_and_verifies_cleanly(untimed_guest):
    verdict = untimed_guest.run("systemd-analyze security sideslipd").stdout
    assert float(re.search(r"Overall exposure level for sideslipd.service: ([\d.]+)", verdict)[1]) <= 2.0
    assert (
        untimed_guest.run("systemd-analyze verify --recursive-errors=no sideslipd.service 2>&1").stdout == ""
    )


def test_a_reload_needs_no_procps(untimed_guest):
    untimed_guest.run("test ! -e /bin/kill; systemctl reload sideslipd; await logged '^reloaded with'")


def test_a_new_system_python_gets_one_message_and_no_restarts(untimed_guest):
    outcome = untimed_guest.run("""
        cp /usr/bin/python3.11 /usr/bin/python3.99; ln -sf python3.99 /usr/bin/python3
        if systemctl restart sideslipd; then exit 1; fi
        sleep 1.5; ln -sf python3.11 /usr/bin/python3
        has_property ActiveState failed; has_property NRestarts 0
    """)
    assert outcome.messages().count("Run deploy/install.sh again") == 1


def test_a_python_that_is_too_old_is_named_before_anything_is_done(untimed_guest):
    outcome = untimed_guest.run("""
        printf '#!/bin/sh\\necho Python 3.9.2' >/usr/bin/python3.9; chmod +x /usr/bin/python3.9
        ln -sf python3.9 /usr/bin/python3
        /root/deploy/install.sh 2>&1 || echo "status $?"
        ln -sf python3.11 /usr/bin/python3
    """)
    assert re.fullmatch(r"install\.sh: .* is Python 3\.9\.2, .* needs 3\.11 .*\nstatus 2\n", outcome.stdout)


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


def test_an_upgrade_keeps_the_config_and_the_learned_state_and_names_a_link_that_is_not_up(untimed_guest):
    write_config(untimed_guest, "good.yaml", output={"channel": "can7"})
    state = format_state(Learned(yaw_rate_bias=0.004), load_config(untimed_guest.files / "good.yaml"))
    (untimed_guest.files / "learned.json").write_bytes(state)
    outcome = untimed_guest.run(f"""
        cp good.yaml /etc/sideslipd/car.yaml; cp learned.json {STATE}; systemctl start sideslipd
        old=$(realpath /usr/local/bin/sideslipd); old_process=$(property MainPID)
        /root/deploy/install.sh --wheels /root/wheels 2>&1
        {RUNNING}; test ! -e $old; test $(property MainPID) != $old_process
        cmp good.yaml /etc/sideslipd/car.yaml; grep --quiet '"yaw_rate_bias": 0.004' {STATE}
    """)
    assert re.fullmatch(
        r"can7 is missing.*--can can7:BITRATE.* are not up: can7\n", outcome.stdout, re.DOTALL
    )


def test_an_upgrade_with_a_bad_config_changes_nothing(untimed_guest):
    outcome = untimed_guest.run("""
        cd /root; before="$(property MainPID) $(ls /opt/sideslipd)"
        deploy/install.sh --wheels wheels --config /run/files/bad.yaml 2>&1 || echo "status $?"
        test "$before" = "$(property MainPID) $(ls /opt/sideslipd)"
        cmp /etc/sideslipd/car.yaml /run/files/good.yaml
        for mistake in '--can can0' '--config' '--config nowhere' '--wheels /run' '--purge' '--force' \
            "--compiled $(echo wheels/sideslipd-*-any.whl)" '--plain --wheels wheels'; do
            deploy/install.sh $mistake 2>&1 || echo "status $?"
        done
    """)
    assert "vehicle.wheelbase" in outcome.stdout
    assert re.findall(r"install\.sh: .*\nstatus (\d+)", outcome.stdout) == ["2"] * 9


def test_a_release_that_cannot_be_imported_is_reported_as_that_and_changes_nothing(untimed_guest):
    outcome = untimed_guest.run(f"""
        {AS_32_BIT_ARM}; before="$(property MainPID) $(ls /opt/sideslipd)"
        numpy=/usr/lib/python3/dist-packages/numpy; mv $numpy $numpy.away
        /root/deploy/install.sh --wheels /root/wheels 2>&1 || echo "status $?"
        mv $numpy.away $numpy

        mkdir broken; echo 'raise ImportError("libyaml.so: no such file")' >broken/yaml.py
        PYTHONPATH=$PWD/broken /root/deploy/install.sh --wheels /root/wheels 2>&1 || echo "status $?"
        test "$before" = "$(property MainPID) $(ls /opt/sideslipd)"
    """)
    assert "first install the Debian packages python3-numpy\nstatus 2" in outcome.stdout
    assert re.search(r"fails to import.*libyaml.so: no such file\nstatus 2", outcome.stdout)
    assert "config" not in outcome.stdout


def test_a_wheel_for_another_machine_is_refused_and_one_for_this_is_installed(untimed_guest):
    outcome = untimed_guest.run("""
        cd /root; mv wheels/sideslipd-*x86_64.whl .; wheel=$(echo sideslipd-*.whl)
        cp $wheel ${wheel/x86_64/aarch64}
        deploy/install.sh --wheels wheels --compiled ${wheel/x86_64/aarch64} 2>&1 || echo "status $?"
        deploy/install.sh --wheels wheels --compiled $wheel
    """)
    assert re.search(r"needs one built for Python 3\.11\S* on x86_64\nstatus 2", outcome.stdout)
    assert "(compiled) is installed" in outcome.stdout
    assert "plain" not in outcome.stdout


def test_uninstalling_keeps_the_users_files_unless_told_to_purge(untimed_guest):
    left = "find /etc /opt /usr/local /var/lib -iname '*sideslipd*' -prune"
    kept = untimed_guest.run(f"/root/deploy/install.sh --uninstall >&2; {left}; ! busybox pidof sideslipd")
    assert set(kept.stdout.split()) == {"/etc/sideslipd", "/var/lib/sideslipd", "/var/lib/private/sideslipd"}
    assert untimed_guest.run(f"/root/deploy/install.sh --uninstall --purge >&2; {left}").stdout == ""


def test_with_no_config_a_first_install_runs_the_demos_car_on_vcan_even_with_no_numpy_wheel(untimed_guest):
    outcome = untimed_guest.run(f"""
        {AS_32_BIT_ARM}; ip link delete vcan0; cd /root; rm wheels/numpy-*; deploy/install.sh --wheels wheels
        {RUNNING}; is_up vcan0; await logged 'vcan0 in, vcan0 out'
        grep --quiet /usr/lib/python3/dist-packages/numpy /proc/$(property MainPID)/maps
        sideslipd demo --fast
    """)
    assert "Installing the plain build" in outcome.stdout  # The compiled wheel has left the folder.
    assert "(plain) is running with" in outcome.stdout
    assert "rollover warning" in outcome.stdout
