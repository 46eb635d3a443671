import numpy as np
import pytest
from scipy.stats import norm

from sideslipd.observers.motion.fused import tuning
from tests.drives.catalogue import PERTURBED, SIMULATED
from tests.drives.score import default_run
from tests.tuning.__main__ import START, TUNING, car_of, halves, main
from tests.tuning.fitting import Scores, fit, rewritten
from tests.tuning.loss import crps, interval_score
from tests.tuning.replays import Recording


def test_every_constant_has_a_starting_value():
    assert list(START) == [name for name in vars(tuning) if name.isupper()]
    assert len(START) <= 40


@pytest.mark.parametrize("score", [crps, interval_score])
def test_the_bound_scores_best_at_the_true_standard_deviation(score):
    errors, stds = 0.4 * norm.ppf(np.linspace(0, 1, 100_001)[1:-1]), np.arange(0.2, 0.8, 0.01)
    assert stds[np.argmin([score(errors, std).mean() for std in stds])] == pytest.approx(0.4)


def test_the_tuner_sees_the_error_that_a_replay_has():
    _, error = Recording("sim_wet_patch").score({})
    assert error == pytest.approx(default_run("sim_wet_patch").measure("sideslip_rms"), rel=0.05)


@pytest.mark.sweep
def test_a_constant_that_is_far_off_is_moved_back():
    shipped, far_off = tuning.RELAXATION_LENGTH, START | {"RELAXATION_LENGTH": 2.0}
    assert fit(Scores(), ["sim_slalom"], far_off, ["RELAXATION_LENGTH"], 1)["RELAXATION_LENGTH"] < 1.8
    assert shipped == tuning.RELAXATION_LENGTH


@pytest.mark.sweep
def test_it_gives_the_same_each_time_and_scores_each_car_unseen(capsys):
    def printed():
        main(["STD_FLOOR", "--drives", "sim_slalom", "sim_fishhook"])
        return capsys.readouterr().out

    first = printed()
    assert first == printed()
    assert {"sim_slalom", "sim_fishhook"} <= {line.split()[0] for line in first.splitlines()}


def test_a_car_is_in_one_half_with_all_its_drives_and_their_perturbed_copies():
    first, second = (set(map(car_of, half)) for half in halves(SIMULATED + PERTURBED))
    assert (len(first), len(second), first & second) == (2, 1, set())
    assert car_of("vibration-sim_slalom") == car_of("sim_roundabout") != car_of("sim_fishhook")


def test_writing_changes_the_value_and_nothing_else():
    source = TUNING.read_text()
    changed = rewritten(source, {"INITIAL_STIFFNESS": 0.125})
    (line,) = set(changed.splitlines()) - set(source.splitlines())
    assert line.startswith("INITIAL_STIFFNESS = 0.125  # relative")
