from sideslipd.config.schema import RolloverConfig
from sideslipd.observers.rollover.warning import SHORTEST_WARNING, RolloverLevels


def levels_for(values, **config):
    """Each (|LTR|, predicted |LTR|) is held long enough for the level to settle."""
    levels = RolloverLevels(RolloverConfig(**config))
    return [[levels.step(*value) for _ in range(SHORTEST_WARNING + 1)][-1] for value in values]


def test_levels_rise_at_their_thresholds_and_fall_later():
    ltr = [0.59, 0.6, 0.69, 0.7, 0.89, 0.9, 0.86, 0.84, 0.66, 0.64, 0.56, 0.54]
    assert levels_for([(value, value) for value in ltr]) == [0, 1, 1, 2, 2, 3, 3, 2, 2, 1, 1, 0]


def test_a_prediction_raises_the_warning_and_no_other_level():
    assert levels_for([(0.3, 0.65), (0.3, 0.95), (0.3, 0.3)]) == [0, 2, 0]


def test_a_horizon_of_zero_turns_prediction_off():
    assert levels_for([(0.3, 0.95), (0.7, 0.95)], horizon=0) == [0, 2]


def test_one_step_of_warning_is_held_long_enough_to_act_on():
    levels = RolloverLevels(RolloverConfig())
    assert [levels.step(0.2, 0.8)] + [levels.step(0.2, 0.2) for _ in range(31)] == [2] * 30 + [0] * 2
