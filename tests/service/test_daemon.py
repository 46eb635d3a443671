"""The whole service on a simulated clock, with a stand-in for systemd."""

import gc
import itertools
import json
import time
from functools import partial

import pytest

from sideslipd.cli.main import main
from sideslipd.config.load import load_config
from sideslipd.learned import Learned
from sideslipd.recordings import read_frames
from sideslipd.records import MICROS, Learning
from sideslipd.service.daemon import Daemon
from sideslipd.service.event_log import EventLog
from sideslipd.service.journal import Journal
from sideslipd.service.recorder import Recorder
from sideslipd.service.setup import load_setup
from sideslipd.service.state import format_state, read_state
from sideslipd.service.supervisor import Supervisor
from tests.service import slalom
from tests.service.rig import START, Rig, repeated
from tests.service.slalom import first_status, named
from tests.service.test_journal import Collector


class Service(Supervisor):
    def __init__(self, folder, **config):
        super().__init__()
        self.rig = Rig(folder, state={"path": "learned.json"}, **config)
        self.notifications = []
        self.daemon = None
        self._collector = Collector()

    def _send(self, message):
        self.notifications.append((self.rig.now() / MICROS - START, message))

    def run(self, seconds, record=None):
        rig, recorder = self.rig, record and Recorder(record, 10**8)
        with Journal(rig, self._collector) as journal:
            self.daemon = Daemon(partial(load_setup, rig.config), rig.make_loop, rig, journal, self, recorder)
            gc.unfreeze()
            rig.at(seconds, self.daemon.request_stop)
            self.daemon.run()

    def reload_at(self, seconds, text):
        """Simulated time stands still while the new config is read."""

        def request():
            self.rig.config.write_text(text)
            self.daemon.request_reload()

        def wait():
            while self.daemon._reloading and not self.daemon._reloading.done():
                time.sleep(0.001)

        self.rig.at(seconds, request)
        self.rig.at(seconds + 0.01, wait)

    def events(self, kind):
        return [r.getMessage() for r in self._collector.records if getattr(r, "SIDESLIPD_EVENT", "") == kind]


@pytest.fixture
def service(tmp_path):
    service = Service(tmp_path)
    service.rig.play(slalom.frames())
    return service


def test_systemd_hears_ready_then_a_live_status_then_the_stop(service):
    service.run(3)
    (_, ready), *alive, (_, stopping) = service.notifications
    assert (ready, stopping.split()[0]) == ("READY=1", "STOPPING=1")
    assert max(later[0] - earlier[0] for earlier, later in itertools.pairwise(alive)) < 0.51
    assert alive[-1][1].startswith("WATCHDOG=1\nSTATUS=ok | 72 km/h, sideslip ")
    assert alive[-1][1].endswith("0 overruns, 0 dropped, 0 unsent")


def test_the_watchdog_is_not_fed_while_the_loop_is_stuck(service):
    service.rig.at(1, partial(service.rig.stall, 3))
    service.run(5)
    assert [moment for moment, _ in service.notifications if 1 < moment < 4] == []


def test_the_journal_tells_the_story_of_a_fault(tmp_path):
    service = Service(tmp_path)
    lost = range(2 * MICROS, 3 * MICROS)
    service.rig.play([f for f in slalom.frames() if not (f.can_id == slalom.STEERING and f.time in lost)])
    service.rig.play(repeated(0x40, 1, 1, error=True), at=4)
    service.run(12)  # to the end of the weave
    story = [message for message in service.events("status") if "starting" not in message]
    assert story == [
        "status: ok",
        "status: degraded (steering_wheel_angle silent)",
        "status: degraded",  # until the tires are seen to grip
        "status: ok",
    ]
    assert [message.split(":")[1] for message in service.events("bus_off")] == [" can0", " over"]


def test_a_crash_still_withdraws_the_estimates(service):
    service.rig.at(2, lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        service.run(3)
    assert first_status(service.rig.sent(), 2, status="Fault") < 2.02


@pytest.mark.parametrize("moment", ["at the stop", "when the bus falls asleep", "each minute"])
def test_what_is_learned_is_saved(tmp_path, monkeypatch, moment):
    service = Service(tmp_path)
    service.rig.play(slalom.frames(0, 2.9))  # standing, which shows the yaw rate's bias
    if moment == "each minute":
        monkeypatch.setattr("sideslipd.service.daemon.SAVE_PERIOD", 2_800_000)
    if moment != "at the stop":  # The power is cut.
        monkeypatch.setattr(Daemon, "_shut_down", lambda daemon: daemon._disk.finish(timeout=None))
    service.run(4.5 if moment == "when the bus falls asleep" else 2.9)
    assert read_state(tmp_path / "learned.json", load_config(service.rig.config)).yaw_rate_bias


def test_a_reload_applies_a_new_config_without_a_pause_in_the_frames(service):
    service.reload_at(2, slalom.config_text(rollover={"caution": 0.3}))
    service.run(5)
    rollover = named(service.rig.sent(), "ROLLOVER")
    assert {frame.signals["rollover_level"] for frame in rollover if frame.time > 3} >= {"Caution"}
    assert max(later.time - earlier.time for earlier, later in itertools.pairwise(rollover)) < 0.015
    assert (service.rig.interfaces["can0"].opened, service.rig.interfaces["can0"].ports) == (1, [])


def test_a_reload_gives_a_kept_port_its_new_filters(service):
    service.reload_at(2, slalom.config_text(output={"base_id": 0x500}))
    service.rig.play(repeated(0x502, 0.1, 2), at=2.1)
    service.run(4)
    assert "0x502" in service.events("id_conflict")[0]


def test_the_loop_keeps_its_ticks_while_a_slow_port_opens_and_listens_before_it_sends(service):
    service.rig.interfaces["can1"].opening_time = 2
    service.reload_at(1, slalom.config_text(output={"channel": "can1"}))
    service.run(4)
    assert service.rig.loop.report().overruns == 0
    assert 3.5 < service.rig.sent("can1")[0].time < 3.6


def test_the_status_line_names_what_is_still_being_learned(service):
    service.rig.run_until(1)
    loop = service.rig.loop
    loop.estimate.learning = Learning.STEERING_ZERO | Learning.STIFFNESS
    assert " | learning steering zero, stiffness | step " in EventLog(loop).status_line()
    loop.estimate.learning = Learning.NONE
    assert "learning" not in EventLog(loop).status_line()


def test_after_a_reload_onto_other_ids_it_listens_again(service):
    service.reload_at(2, slalom.config_text(output={"base_id": 0x500}))
    service.run(4)
    assert service.rig.sent()[-1].time < 2.05
    assert 2.5 < service.rig.sent(base_id=0x500)[0].time < 2.6


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("vehicle: [", "car.yaml"),
        (slalom.config_text(vehicle={"wheelbase": 2820}), "wheelbase"),
        (slalom.config_text(output={"base_id": slalom.IMU}), "base_id"),
    ],
    ids=["syntax", "value", "clash"],
)
def test_a_reload_of_a_bad_config_changes_nothing(service, text, reason):
    service.reload_at(2, text)
    service.run(3)
    assert reason in service.events("reload")[0]
    assert [f.signals["status"] for f in named(service.rig.sent(), "MOTION", 1.005, 3)] == ["Ok"] * 200


def test_replaying_a_record_gives_the_frames_that_were_sent(tmp_path):
    """Through a late start of the sensors, learned state, stalls, lost frames and a bus that goes down."""
    service = Service(tmp_path)
    rig, record = service.rig, tmp_path / "drive.log"
    learned = Learned(yaw_rate_bias=0.01)
    (tmp_path / "learned.json").write_bytes(format_state(learned, load_config(rig.config)))
    rig.play(repeated(0x300, 0.05, 8))
    rig.play(slalom.frames(), at=1.234)
    rig.at(3, partial(rig.stall, 0.055))
    rig.at(4, partial(rig.stall, 0.7))
    rig.at(6, rig.interfaces["can0"].delete)
    rig.at(6.3, lambda: setattr(rig.interfaces["can0"], "fault", None))
    service.run(8, record)

    state = tmp_path / "drive.state.json"
    assert json.loads(state.read_text())["learned"]["yaw_rate_bias"] == 0.01
    options = ["--config", str(rig.config), "--state", str(state), "--out", str(tmp_path / "again.log")]
    assert main(["replay", str(record), *options]) == 0

    def estimates(path):
        ours = set(range(0x6E0, 0x6F0)) - {0x6E1, 0x6ED}  # STATUS and SERVICE tell of the link too.
        span = range(round((START + 1.24) * MICROS), (START + 8) * MICROS)
        return {(f.time, f.can_id, f.data) for f in read_frames(path) if f.can_id in ours and f.time in span}

    sent = estimates(record)
    assert len(sent) > 3500
    assert sent <= estimates(tmp_path / "again.log")
