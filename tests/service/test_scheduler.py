import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sideslipd.clock import SimulatedClock
from sideslipd.service.scheduler import Scheduler


def sends(delays, start=123_456):
    """The tick and the moment of each send, where each tick's work takes the next delay."""
    clock = SimulatedClock(start)
    scheduler = Scheduler(clock)
    sent = []
    for delay in delays:
        tick = scheduler.wait()
        clock.time += delay
        if scheduler.finish():
            sent.append((tick, clock.now()))
    return sent, scheduler


def test_work_that_takes_time_causes_no_drift():
    sent, scheduler = sends([3_333] * 10_000)
    assert [tick for tick, _ in sent] == list(range(130_000, 100_130_000, 10_000))
    assert scheduler.overruns == 0
    assert scheduler.step_time.seconds == pytest.approx(0.003333)


@pytest.mark.parametrize("stall", [1_000_000, 3_600_000_000])
def test_the_ticks_of_a_stall_are_counted_and_never_sent(stall):
    sent, scheduler = sends([0, stall] + [0] * 200)
    assert sent[1] == (140_000 + stall, 140_000 + stall)
    assert scheduler.overruns == stall // 10_000


def test_the_worst_lateness_is_forgotten_after_two_seconds():
    assert sends([15_000] + [0] * 50)[1].lateness.seconds == pytest.approx(0.005)
    assert sends([15_000] + [0] * 210)[1].lateness.seconds == 0


@given(st.lists(st.integers(0, 12_000) | st.integers(0, 5_000_000), max_size=200))
def test_no_pattern_of_delays_gives_a_burst_or_a_stale_send(delays):
    sent, _ = sends(delays)
    assert all(tick % 10_000 == 0 and 0 <= moment - tick < 10_000 for tick, moment in sent)
    assert all(later - earlier >= 2_000 for (_, earlier), (_, later) in itertools.pairwise(sent))
