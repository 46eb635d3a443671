import logging
import threading

from sideslipd.clock import SimulatedClock
from sideslipd.service.journal import BURST, PERIOD, Journal, event


class Collector(logging.Handler):
    def __init__(self):
        super().__init__()
        self.records = []
        self.unblocked = threading.Event()
        self.unblocked.set()

    def emit(self, record):
        self.unblocked.wait()
        self.records.append(record)


def test_an_event_carries_its_fields():
    collector = Collector()
    with Journal(SimulatedClock(0), collector):
        event("status", "100% lost", logging.ERROR, sensor="yaw_rate")
    (record,) = collector.records
    assert (record.getMessage(), record.levelno) == ("100% lost", logging.ERROR)
    assert (record.SIDESLIPD_EVENT, record.SIDESLIPD_SENSOR) == ("status", "yaw_rate")


def test_a_flood_is_thinned_without_silencing_other_events_or_losing_its_last_word():
    clock, collector = SimulatedClock(0), Collector()
    with Journal(clock, collector):
        for number in range(100):
            event("status", f"change {number}")
        event("bus_off", "bus off")
        clock.time += PERIOD
        event("stop", "stopped")
    assert [record.getMessage() for record in collector.records] == [
        *(f"change {number}" for number in range(BURST)),
        "bus off",
        f"change 99 ({99 - BURST} like it left out)",
        "stopped",
    ]


def test_a_journal_that_hangs_does_not_hold_up_the_caller():
    collector = Collector()
    collector.unblocked.clear()
    with Journal(SimulatedClock(0), collector):
        for number in range(1000):
            event(f"kind {number}", "something happened")
        assert collector.records == []
        collector.unblocked.set()
    assert 0 < len(collector.records) < 1000
