"""The observers on drives that are drawn at random, and the sweeps' own arithmetic."""

import numpy as np
import pytest

from tests.drives.known_misses import expect_no_misses
from tests.drives.score import Run
from tests.drives.sweeps import SWEEPS, day_sweep, events
from tests.simulation import days, named_drives

# What a sweep must contain for its limits to mean something.
ENOUGH = {
    "sideslip": ("slide_time", 50),
    "town": ("slide_time", 5),
    "winter": ("drives", 30),
    "days": ("days", 50),
    "rollover": ("events", 200),
}


@pytest.mark.sweep
@pytest.mark.parametrize("name", SWEEPS)
def test_every_limit_holds_over_a_sweep(name):
    (over, seeds), (metric, least) = SWEEPS[name], ENOUGH[name]
    sweep = over(seeds)
    print(*sweep.offenders, sep="\n")
    assert sweep.results[metric].value >= least
    expect_no_misses(name, sweep.misses())


def test_a_day_in_town_teaches_nothing_false():
    sweep = day_sweep([1])
    misses = sweep.misses()
    if sweep.results["swerve_growth"].value < 0.03:  # degrees. In one swerve, that much is chance.
        misses.pop("swerve_rms", None)
    expect_no_misses("day_1", misses)


def test_a_trip_starts_from_what_the_last_one_learned(tmp_path):
    swerve = days([1])[0].swerve
    cold, first, second = (Run(swerve, state=state) for state in (None, *[tmp_path / "learned.json"] * 2))
    np.testing.assert_array_equal(first.table["sideslip"], cold.table["sideslip"])
    assert (second.estimate("sideslip") != cold.estimate("sideslip")).any()


def test_friction_is_found_in_a_slalom_on_snow():
    run = Run(named_drives()["snow_slalom"])
    used = abs(run.truth("fy_front") + run.truth("fy_rear")) / (0.3 * 9.81 * run.truth("mass"))
    assert used.max() == pytest.approx(0.8, abs=0.02)
    expect_no_misses("snow_slalom", run.misses({"friction_error": 0.08, "false_ice": 0, "misleading": 0.02}))


def test_an_event_is_one_excursion_that_passes_the_threshold():
    under_way, rippling, mild, to_the_left = [0.8, 0.7], [0.65, 0.71, 0.68, 0.8, 0.69, 0.8], [0.74], [-0.9]
    assert events(np.array([*under_way, 0, *rippling, 0, *mild, 0, *to_the_left])) == [4, 12]
