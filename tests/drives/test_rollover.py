"""The rollover warning on drives that each ask one question of it."""

import pytest

from sideslipd.records import RolloverLevel
from tests.drives.catalogue import LOGS
from tests.drives.metrics import warned
from tests.drives.rollover import VANS, lift, log_summary
from tests.drives.score import Run
from tests.drives.sweeps import with_random_perturbation
from tests.reference import needs_reference
from tests.simulation import named_drives, rollover_drives


@pytest.fixture(scope="module")
def drives():
    return named_drives()


@pytest.mark.parametrize("name", VANS)
def test_a_laden_van_is_warned_before_a_wheel_lifts(drives, name):
    found = lift(Run(drives[name]))
    assert found.before_one_wheel >= 0.15
    assert found.imminent_before_two_wheels > 0
    assert abs(found.ltr_bias) < 0.04


def test_steering_that_the_car_cannot_follow_is_no_danger(drives):
    run = Run(drives["steering_sweep"])
    assert run.valid("rollover_level").all()
    assert not warned(run).any()


def test_a_single_bump_is_not_taken_for_wheel_lift(drives):
    run = Run(drives["single_bump"])
    assert run.valid("rollover_level").all()
    assert not warned(run, RolloverLevel.WHEEL_LIFT).any()


@pytest.mark.sweep
@needs_reference
@pytest.mark.parametrize("log", LOGS, ids=lambda log: f"{log.parent.name}/{log.name}")
def test_ordinary_driving_in_a_production_car_raises_no_warning(log):
    found = log_summary(log)
    assert found.warned == 0
    assert found.watched > found.length / 2


@pytest.mark.sweep
def test_vibration_in_a_slalom_is_not_taken_for_a_turned_imu():
    run = Run(with_random_perturbation(rollover_drives([316])[0], 316))
    assert run.valid("rollover_level").all()
