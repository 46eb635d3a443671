from pathlib import Path

import pytest

from sideslipd.observers.motion.fused import tuning
from tests.drives.catalogue import SIMULATED
from tests.tuning.__main__ import car_of, fit, main
from tests.tuning.fitting import rewritten
from tests.tuning.probes import SHIPPED


@pytest.mark.sweep
def test_a_constant_that_is_far_off_is_moved_back():
    spoiled = {"RELAXATION_LENGTH": 5 * SHIPPED["RELAXATION_LENGTH"]}
    assert fit(["sim_slalom"], spoiled, rounds=1)["RELAXATION_LENGTH"] < 0.9 * spoiled["RELAXATION_LENGTH"]
    assert SHIPPED["RELAXATION_LENGTH"] == tuning.RELAXATION_LENGTH


@pytest.mark.sweep
def test_leaving_one_car_out_reports_each_drive(capsys):
    main(["SHARPNESS", "--leave-one-car-out", "--random", "0", "--drives", "sim_slalom", "sim_fishhook"])
    rows = [line.split() for line in capsys.readouterr().out.splitlines()[1:]]
    assert [row[0] for row in rows] == ["sim_slalom", "sim_fishhook"]
    assert all(0 < float(unseen) < float(limit) for _, _, unseen, limit in rows)


def test_a_car_is_left_out_with_all_its_drives_and_their_spoiled_copies():
    assert len({car_of(name) for name in SIMULATED}) == 3
    assert car_of("vibration-sim_slalom") == car_of("sim_roundabout") != car_of("sim_fishhook")


def test_writing_changes_the_figure_and_nothing_else():
    source = Path(tuning.__file__).read_text()
    changed = rewritten(source, {"INITIAL_STIFFNESS": 0.125})
    (line,) = set(changed.splitlines()) - set(source.splitlines())
    assert line.startswith("INITIAL_STIFFNESS = 0.125  # relative")
