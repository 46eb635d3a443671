"""A reference on another clock than the log's."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sideslipd.cli.main import main
from sideslipd.replaying.reference.clock_offset import find_offset
from tests.reference import DRIVES, REFERENCE, needs_reference
from tests.replaying.test_reference import metrics

TIME = 1_700_000_000 + np.arange(6000) / 100
ELAPSED = TIME - TIME[0]


def wander(elapsed):
    return np.sin(0.31 * elapsed) + 0.6 * np.sin(0.0173 * elapsed**2) + 0.4 * np.sin(1.9 * elapsed)


def noisy(values, seed=0):
    return values + np.random.default_rng(seed).normal(0, 0.02, len(values))


@settings(max_examples=15, derandomize=True, deadline=None)
@given(
    offset=st.floats(0.15, 30) | st.floats(-2e9, -0.15) | st.just(1.7e9),
    start=st.floats(-40, 40),
    gain=st.sampled_from([1, -1, 1.2]),
)
def test_any_offset_is_found_through_partial_overlap_noise_and_another_rate(offset, start, gain):
    elapsed = start + np.arange(1200) / 20
    reference = {"yaw_rate": (TIME[0] + elapsed - offset, gain * noisy(wander(elapsed)))}
    found = find_offset(reference, {"yaw_rate": (TIME, noisy(wander(ELAPSED), 1) + 0.2)}, {})
    assert found.seconds == pytest.approx(offset, abs=0.01)
    assert "measured yaw_rate" in found.report


def test_a_clock_that_is_set_during_the_drive_does_not_stop_the_search():
    stamps = np.where(ELAPSED < 5, ELAPSED, TIME)
    found = find_offset({"yaw_rate": (ELAPSED, wander(ELAPSED))}, {"yaw_rate": (stamps, wander(ELAPSED))}, {})
    assert found.seconds == pytest.approx(TIME[0], abs=0.01)


@pytest.mark.parametrize(
    ("name", "own", "reference", "words"),
    [
        ("yaw_rate", np.sin(3 * ELAPSED), np.sin(3 * ELAPSED + 1), "is ambiguous"),
        ("speed", 5 + ELAPSED / 2, 5 + ELAPSED / 2, "is ambiguous"),
        ("speed", 20 + 0 * ELAPSED, 20 + 0 * ELAPSED, "is not known"),
        ("speed", 10 + wander(ELAPSED), 30 + wander(ELAPSED), "is not known"),
    ],
    ids=["slalom", "ramp", "constant speed", "another run"],
)
def test_signals_that_do_not_fix_the_offset_get_a_message(name, own, reference, words):
    found = find_offset({name: (TIME + 7, noisy(reference))}, {name: (TIME, noisy(own, 1))}, {})
    assert (found.seconds, words in found.report, "time_offset" in found.report) == (0, True, True)


def test_a_latency_is_not_taken_for_an_offset():
    reference = {name: (TIME, wander(ELAPSED)) for name in ("yaw_rate", "sideslip")}
    assert find_offset(reference, {"yaw_rate": (TIME + 0.06, wander(ELAPSED))}, {}).seconds == 0
    assert find_offset(reference, {}, {"sideslip": (TIME + 0.3, wander(ELAPSED))}).seconds == 0


@pytest.fixture
def compare(tmp_path, capsys):
    def compare(folder, change, *options):
        change(pd.read_csv(folder / "truth.csv.gz")).to_csv(reference := tmp_path / "other.csv", index=False)
        drive, config = next(folder.glob("drive.*")), folder / "car.yaml"
        assert (
            main(["replay", *map(str, (drive, "--config", config, "--reference", reference, *options))]) == 0
        )
        return capsys.readouterr().out

    return compare


def applied(printed):
    return float(re.search(r"clock offset (\S+) s applied", printed)[1])


def test_a_late_estimate_stays_late_on_another_epoch_and_in_a_window(compare):
    def early(truth):
        return truth[["vx"]].assign(time=truth.time - TIME[0], sideslip=truth.sideslip.shift(-20))

    printed = compare(DRIVES / "sim_slalom", early, "--from", 14, "--to", 17)
    assert applied(printed) == pytest.approx(TIME[0], abs=0.025)
    assert "from the measured speed" in printed
    assert metrics(printed, "sideslip")[2] == pytest.approx(200, abs=25)


def test_an_offset_from_the_estimates_alone_says_so_and_gives_no_lag(compare):
    printed = compare(DRIVES / "sim_slalom", lambda t: t[["sideslip"]].assign(time=t.time + 40), "--to", 18)
    assert applied(printed) == pytest.approx(-40, abs=0.025)
    assert "hides the estimator's lag" in printed
    assert re.search(r"sideslip +deg +0\.0\d +\S+ +--", printed)


@needs_reference
def test_a_real_slalom_with_loggers_started_by_hand(compare):
    printed = compare(
        REFERENCE / "drives" / "real_s90_slalom", lambda truth: truth.assign(time=truth.time + 2)
    )
    assert applied(printed) == pytest.approx(-2, abs=0.03)
    assert metrics(printed, "sideslip")[0] < 0.2
