import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sideslipd.replaying.comparison import compare, resample

TIME = 1_700_000_000 + np.arange(2000) / 100


def weave(time):
    elapsed = time - TIME[0]
    return np.sin(2.1 * elapsed) + 0.5 * np.sin(5.3 * elapsed)


def test_metrics_worked_by_hand():
    time = np.arange(6.0)
    estimate = np.array([1, 2, np.nan, -4, 1, 99])
    reference = np.array([0, 0, 0, 0, 0, np.nan])
    metrics = compare(time, estimate, reference, std=np.ones(6))
    assert metrics.rmse == pytest.approx(math.sqrt(22 / 4))
    assert (metrics.bias, metrics.worst, metrics.worst_time) == (0, -4, 3)
    assert (metrics.within, metrics.availability) == (3 / 4, 4 / 5)


def test_no_row_in_common_gives_no_metrics():
    assert compare(np.arange(2.0), np.array([1, np.nan]), np.array([np.nan, 1])) is None


@settings(max_examples=20, derandomize=True, deadline=None)
@given(lag=st.floats(-0.3, 0.3), bias=st.floats(-2, 2), gain=st.floats(0.8, 1.2))
def test_lag_is_found_through_bias_gain_and_noise(lag, bias, gain):
    noise = np.random.default_rng(1).normal(0, 0.03, TIME.size)
    metrics = compare(TIME, gain * weave(TIME - lag) + bias, weave(TIME) + noise)
    assert metrics.lag == pytest.approx(lag, abs=0.004)


@pytest.mark.parametrize(
    "reference",
    [np.full(TIME.size, 0.3), np.random.default_rng(2).normal(0, 1, TIME.size)],
    ids=["constant", "noise"],
)
def test_no_lag_is_reported_where_nothing_shows_it(reference):
    assert compare(TIME, np.random.default_rng(3).normal(0, 0.1, TIME.size), reference).lag is None


def test_a_lag_beyond_the_search_is_not_reported():
    slow = np.sin(0.5 * (TIME - TIME[0]))
    assert compare(TIME[100:], slow[:-100], slow[100:]).lag is None


def test_resampling_invents_nothing_outside_the_reference_or_in_its_dropouts():
    stamps = np.array([1, 1.1, 1.2, 1.3, 1.4, 3, 3.1])
    values = np.array([10, 11, np.nan, 13, 14, 30, 31])
    time = np.array([0.9, 1, 1.05, 1.2, 1.4, 2, 3, 3.1, 3.2])
    expected = [np.nan, 10, 10.5, 12, 14, np.nan, 30, 31, np.nan]
    np.testing.assert_allclose(resample(time, stamps, values), expected)
    assert np.isnan(resample(time, stamps, values * np.nan)).all()
