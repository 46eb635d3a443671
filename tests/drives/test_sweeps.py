"""The observers on drives that are drawn at random, and the sweeps' own arithmetic."""

import numpy as np
import pytest

from tests.drives.sweeps import SEEDS, RolloverSweep, SideslipSweep, describe, events


@pytest.mark.sweep
def test_sideslip_is_never_confidently_wrong_and_slides_read_true():
    sweep = SideslipSweep.over(SEEDS)
    assert sweep.sliding.sum() > 5000
    assert sweep.passed, describe(sweep)


@pytest.mark.sweep
def test_the_warning_comes_in_time_and_only_when_needed():
    sweep = RolloverSweep.over(SEEDS)
    assert sweep.leads.size > 200
    assert sweep.passed, describe(sweep)


def test_an_event_is_one_excursion_that_passes_the_threshold():
    under_way, rippling, mild, to_the_left = [0.8, 0.7], [0.65, 0.71, 0.68, 0.8, 0.69, 0.8], [0.74], [-0.9]
    assert events(np.array([*under_way, 0, *rippling, 0, *mild, 0, *to_the_left])) == [4, 12]
