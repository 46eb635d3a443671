from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sideslipd.config.schema import RolloverConfig
from sideslipd.observers.rollover.levels import ALL_CLEAR, RolloverLevels
from sideslipd.records import Fault, Measurements, RolloverLevel, Sensor, Status
from tests.observers.harness import follow, new_cascade
from tests.observers.simulator import drive, ramp


def levels_for(values, steps=ALL_CLEAR + 1, **config):
    """Each (|LTR|, predicted |LTR|) is held long enough for the level to settle."""
    levels = RolloverLevels(RolloverConfig(**config))
    return [[levels.step(now, peak, peak, peak) for _ in range(steps)][-1] for now, peak in values]


def test_levels_rise_at_their_thresholds_and_fall_later():
    ltr = [0.59, 0.6, 0.69, 0.7, 0.89, 0.9, 0.86, 0.84, 0.66, 0.64, 0.56, 0.54]
    assert levels_for([(value, value) for value in ltr]) == [0, 1, 1, 2, 2, 3, 3, 2, 2, 1, 1, 0]


def test_a_prediction_raises_the_warning_and_no_other_level():
    assert levels_for([(0.3, 0.65), (0.3, 0.95), (0.3, 0.3)]) == [0, 2, 0]


def test_a_horizon_of_zero_turns_prediction_off():
    assert levels_for([(0.3, 0.95), (0.7, 0.95)], horizon=0) == [0, 2]


def test_a_warning_outlasts_the_swing_of_a_slalom():
    assert levels_for([(0.2, 0.8)] + [(0.2, 0.2)] * 71, steps=1) == [2] * 70 + [0] * 2


def test_an_uncertain_prediction_keeps_a_warning_up_but_raises_none():
    levels = RolloverLevels(RolloverConfig())
    assert levels.step(0.4, 0.6, 0.8, 1.6) == 0
    assert levels.step(0.4, 0.7, 0.8, 1.6) == 2
    assert {levels.step(0.4, 0.5, 0.5, 0.7) for _ in range(200)} == {2}
    assert levels.step(0.4, 0.4, 0.4, 0.4) == 0


def test_a_single_bump_is_no_wheel_lift():
    bump = [(0.5, 0.5)] + [(1.0, 1.0)] * 6 + [(0.5, 0.5)]
    assert max(levels_for(bump * 3, steps=1)) == 2


@given(st.lists(st.floats(0, 1), max_size=200))
def test_no_ltr_beyond_the_threshold_goes_unwarned(ltrs):
    levels = levels_for([(ltr, ltr) for ltr in ltrs], steps=1)
    assert all(level >= 2 for ltr, level in zip(ltrs, levels, strict=True) if ltr >= 0.7)


def through_a_silence(seconds, steering):
    """The estimates of a tall car in a steady turn, from the moment at which all its sensors fall silent."""
    steps = drive(6 + seconds, lambda _: 20.0, ramp((1, 0), (3, steering)))
    steps = ((Measurements() if 0 <= truth.time - 5 < seconds else inputs, truth) for inputs, truth in steps)
    return [estimate for estimate, _ in follow(steps, new_cascade(cg_height=0.9), after=5)]


@pytest.mark.parametrize("seconds", [0.02, 0.3])
def test_lost_frames_do_not_interrupt_a_warning(seconds):
    estimates = through_a_silence(seconds, 0.07)
    assert (estimates[0].status, estimates[0].ltr) == (Status.DEGRADED, None)
    assert all(estimate.rollover_level >= RolloverLevel.WARNING for estimate in estimates)


def test_a_failed_accelerometer_does_not_interrupt_a_warning():
    cascade = new_cascade(cg_height=0.9)
    for inputs, truth in drive(6, lambda _: 20.0, ramp((1, 0), (3, 0.07))):
        if truth.time < 5:
            cascade.step(inputs)
        else:
            estimate = cascade.step(replace(inputs, accel_x=None), ((Sensor.ACCEL_X, Fault.FROZEN),))
            assert estimate.status is Status.DEGRADED
            assert estimate.rollover_level >= RolloverLevel.WARNING


def test_a_warning_does_not_outlast_its_sensors_for_long():
    assert {estimate.rollover_level for estimate in through_a_silence(1, 0.07)[35:100]} == {None}


def test_lost_frames_are_no_all_clear():
    assert {estimate.rollover_level for estimate in through_a_silence(0.2, 0.01)[:20]} == {None}
