"""The unit under real systemd, where timing matters."""

import itertools
import json
import os

import pytest

from tests.service.slalom import first_status, named
from tests.system.traffic import STATE, write_config

pytestmark = pytest.mark.system


def test_it_shows_a_live_status_and_its_loop_has_the_highest_priority(timed_guest):
    outcome = timed_guest.run("""
        configure one_bus.yaml; play slalom.log
        await has_property StatusText 'ok | 7? km/h, sideslip *, LTR * | step * ms, late * ms, * overruns*'
        cd /proc/$(property MainPID); echo $(stat --format %u .) $(grep ^VmRSS status)
        grep --quiet '^AnonHugePages: *0 kB' smaps_rollup
        cut --delimiter ' ' --fields 40,41 stat $(ls task/*/stat | grep -v /${PWD##*/}/)
    """)
    (user, _, resident, _), loop, *workers = map(str.split, outcome.stdout.splitlines())
    assert (user != "0", loop) == (True, ["40", str(os.SCHED_FIFO)])
    assert {priority for priority, _ in workers} - {"0"} == {"39"}  # A reload's thread has none.
    assert int(resident) < 60_000  # kB


def test_a_reload_takes_a_valid_config_and_survives_a_bad_one(timed_guest):
    write_config(timed_guest, "bad.yaml", vehicle={"wheelbase": 2820})
    write_config(timed_guest, "slower.yaml", output={"rates": {"LOADS": 10}})
    outcome = timed_guest.run("""
        configure one_bus.yaml; capture; play slalom.log; sleep 0.1; await_ok; mark bad
        cp bad.yaml /etc/sideslipd/car.yaml
        if systemctl reload sideslipd; then exit 1; fi
        signal HUP; await logged '^reload refused.*wheelbase'
        cp slower.yaml /etc/sideslipd/car.yaml; mark good
        systemctl reload sideslipd; await logged '^reloaded with'; await_ok; mark applied; sleep 1.1
    """)
    sent, marks = outcome.capture.sent("vcan0"), outcome.marks
    meanwhile = named(sent, "LOADS", marks["bad"], marks["good"])
    assert [frame.signals["status"] for frame in meanwhile] == ["Ok"] * len(meanwhile)
    # On one core, parsing may cost a tick or two, but never enough for a consumer to time out.
    moments = [marks["bad"], *(frame.time for frame in meanwhile), marks["good"]]
    assert max(later - earlier for earlier, later in itertools.pairwise(moments)) < 0.05
    assert len(named(sent, "LOADS", marks["applied"], marks["applied"] + 1)) == pytest.approx(10, abs=1)
    assert not outcome.events("start")


def test_a_stop_withdraws_the_estimates_and_what_was_learned_survives_it(timed_guest):
    outcome = timed_guest.run(f"""
        cp one_bus.yaml /etc/sideslipd/car.yaml; rm -f {STATE}; reload
        capture; play standing.log; sleep 2.7; mark stop
        systemctl stop sideslipd; has_property Result success; cat {STATE}; mark stopped
        systemctl start sideslipd; await logged '^took the learned values'
    """)
    statuses = named(outcome.capture.sent("vcan0"), "STATUS", end=outcome.marks["stopped"])
    before, last = (frame.signals for frame in statuses[-2:])
    assert (before["status"], last["status"], last["link_fault"]) == ("Ok", "Fault", "Stopping")
    assert json.loads(outcome.stdout)["learned"]["yaw_rate_bias"]


def test_the_watchdog_restarts_a_process_that_hangs(timed_guest):
    outcome = timed_guest.run("""
        configure one_bus.yaml; capture; play slalom.log; sleep 0.1; await_ok
        signal STOP; mark hung
        await logged "Failed with result 'watchdog'"; await_ok; sleep 1.1
        has_property NRestarts 1
    """)
    assert 2 < first_status(outcome.capture.sent("vcan0"), outcome.marks["hung"]) - outcome.marks["hung"] < 10
    outcome.capture.assert_true_and_recovered("vcan0")


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [("cat /dev/zero >$disk/filler || true", "No space left"), ("mount -o remount,ro $disk", "Read-only")],
    ids=["full", "read-only"],
)
def test_a_bad_disk_does_not_stop_the_service(timed_guest, spoil, reason):
    write_config(timed_guest, "small_disk.yaml", state={"path": "/var/lib/sideslipd/disk/learned.json"})
    outcome = timed_guest.run(f"""
        disk=/var/lib/private/sideslipd/disk; mkdir $disk; mount -t tmpfs -o size=64k none $disk; {spoil}
        configure small_disk.yaml; play standing.log; wait $player
        await logged 'cannot save.*{reason}'
        play slalom.log; await_ok
        configure one_bus.yaml; umount $disk; rmdir $disk
    """)
    assert not outcome.events("start")


def test_it_comes_back_from_sigkill_past_a_half_written_draft_and_sets_a_damaged_file_aside(timed_guest):
    """tests/service/test_state.py kills at each point of a save. This starts from what that can leave."""
    timed_guest.run(f"""
        cp one_bus.yaml /etc/sideslipd/car.yaml; rm -f {STATE}*; reload
        play standing.log; wait $player; await test -s {STATE}
        cp -p {STATE} {STATE}.new; truncate --size 40 {STATE}.new; signal KILL
        await logged '^took the learned values'; await has_property SubState running

        truncate --size 40 {STATE}; signal HUP
        await logged 'damaged.*set aside'; test -e {STATE}.rejected-1
        play standing.log; wait $player; await test -s {STATE}; test ! -e {STATE}.new
    """)
