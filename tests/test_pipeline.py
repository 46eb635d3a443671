"""The pipeline's status, and what it does about gaps in time and failures in the observers."""

import dataclasses
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sideslipd.config.load import load_config
from sideslipd.learned import Learned
from sideslipd.observers.cascade import Cascade
from sideslipd.pipeline import Pipeline
from sideslipd.recordings import open_source
from sideslipd.records import STEP_MICROS, Estimate, Fault, Learning, Sensor, Status
from sideslipd.replaying.driver import replay
from tests.reference import REFERENCE, needs_reference
from tests.sensors.car import CONFIG, SENSORS, drive, ramp, spoil


def run(pipeline, steps, first_tick=0):
    estimates = []
    for tick, values in enumerate(steps, first_tick):
        pipeline.feed(tick * STEP_MICROS, [(sensor, value, Fault.NONE) for sensor, value in values.items()])
        estimates.append(pipeline.step(tick * STEP_MICROS))
    return estimates


def cruise(seconds):
    return drive(seconds, lambda _: 15)


def statuses(estimates):
    return [estimate.status for estimate in estimates]


@pytest.fixture
def running():
    """A pipeline whose last tick was number 99."""
    pipeline = Pipeline(CONFIG, SENSORS, Learned(yaw_rate_bias=0.01))
    run(pipeline, cruise(1))
    return pipeline


def test_it_starts_with_no_values_and_is_ok_within_half_a_second():
    estimates = run(Pipeline(CONFIG, SENSORS), cruise(1))
    assert estimates[0] == Estimate(Status.STARTING, learning=~Learning.NONE)
    assert set(statuses(estimates[50:])) == {Status.OK}


def test_with_no_input_it_waits_briefly_and_then_names_the_gyro_first():
    estimates = run(Pipeline(CONFIG, SENSORS), [{}] * 30)
    assert statuses(estimates) == [Status.STARTING] * 26 + [Status.FAULT] * 4
    assert estimates[-1].faults[0] == (Sensor.YAW_RATE, Fault.SILENT)
    assert len(estimates[-1].faults) == len(SENSORS)


def test_a_few_missed_ticks_blank_nothing(running):
    assert set(statuses(run(running, cruise(1), first_tick=104))) == {Status.OK}


@pytest.mark.parametrize("tick", [200, 10**9, 50])
def test_after_a_jump_in_time_it_settles_afresh_and_keeps_what_it_learned(running, tick):
    estimates = run(running, cruise(1), first_tick=tick)
    assert (estimates[0].status, estimates[0].sideslip) == (Status.STARTING, None)
    assert estimates[-1].status is Status.OK
    assert running.learned().yaw_rate_bias == pytest.approx(0.01, abs=0.005)


def explode(*_):
    raise ZeroDivisionError


@pytest.mark.parametrize("broken", [explode, lambda *_: Estimate(Status.OK, fz_rl=math.nan)])
def test_a_failure_in_the_observers_is_a_logged_fault_and_a_restart(running, broken, monkeypatch, caplog):
    with monkeypatch.context() as patch:
        patch.setattr(Cascade, "step", broken)
        assert run(running, cruise(0.05), first_tick=100) == [Estimate(Status.FAULT)] * 5
    assert [bool(record.exc_info) for record in caplog.records] == [True]
    caplog.clear()
    assert run(running, cruise(0.5), first_tick=105)[-1].status is Status.OK


def test_an_inverted_accelerometer_stops_all_output_and_undoes_the_learning():
    stored = Learned(yaw_rate_bias=0.01)
    pipeline = Pipeline(CONFIG, SENSORS, stored)
    turning = drive(5, lambda _: 15, ramp((2, 0), (2.5, 0.05)))
    estimates = run(pipeline, spoil(turning, [Sensor.ACCEL_Y], lambda value, _: -value))
    refusal = Estimate(Status.FAULT, faults=((Sensor.ACCEL_Y, Fault.INVERTED),))
    assert [dataclasses.replace(each, learning=Learning.NONE) for each in estimates[300:]] == [refusal] * 200
    assert pipeline.learned() == Pipeline(CONFIG, SENSORS, stored).learned()


@settings(max_examples=15)
@given(
    st.lists(st.dictionaries(st.sampled_from(list(SENSORS)), st.floats() | st.floats(-40, 40)), max_size=60)
)
def test_nonsense_gives_nothing_infinite_and_is_forgotten_within_two_seconds(nonsense):
    pipeline = Pipeline(CONFIG, SENSORS)
    estimates = run(pipeline, [*cruise(0.5), *nonsense, *cruise(2)])
    numbers = (value for each in estimates for value in dataclasses.astuple(each) if isinstance(value, float))
    assert all(map(math.isfinite, numbers))
    assert estimates[-1].status is Status.OK


@needs_reference
def test_the_giulia_is_ok_for_nearly_all_of_its_drive():
    config = load_config(REFERENCE / "logs/giulia/car.yaml")
    seen = [
        each.status for _, each in replay(open_source(REFERENCE / "logs/giulia/drive.log.gz", config), config)
    ]
    assert seen.count(Status.OK) > 0.99 * len(seen)
