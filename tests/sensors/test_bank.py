"""How samples get onto the step: their ages, their timeouts, and what a bad one does."""

import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sideslipd.config.schema import SensorConfig, Term
from sideslipd.records import SUSPENSIONS, Fault, Sensor
from sideslipd.sensors.bank import SensorBank
from tests.sensors.car import CONFIG, RATIO

YAW = Sensor.YAW_RATE
MS = 1000


def bank_of(*sensors, **mapping):
    config = replace(CONFIG, sensors={sensor: SensorConfig((Term("M.S"),), **mapping) for sensor in sensors})
    return SensorBank(config, sensors, 0)


def feed(bank, times, value=0.1, sensor=YAW, fault=Fault.NONE):
    for time in times:
        bank.feed(round(time * MS), [(sensor, value, fault)])


def lost_after(bank, last):
    """Milliseconds from the last sample to the first tick without a yaw rate."""
    return next(wait for wait in range(10, 9000, 10) if bank.sample((last + wait) * MS)[0].yaw_rate is None)


def test_a_step_gets_the_latest_sample_untouched_with_its_age_and_delay():
    bank = bank_of(YAW, delay=0.04)
    feed(bank, range(3, 100, 20), 0.10)
    feed(bank, [103], 0.12)
    measurements, faults = bank.sample(120 * MS)
    assert (measurements.yaw_rate, faults) == (0.12, ())
    assert measurements.ages[YAW] == pytest.approx(0.017 + 0.04)


def test_a_fast_sensor_is_averaged_over_the_step_with_its_mean_age():
    bank = bank_of(YAW)
    feed(bank, range(2, 101, 2))
    for time, value in zip(range(102, 111, 2), (0.10, 0.12, 0.10, 0.12, 0.11), strict=True):
        feed(bank, [time], value)
    measurements, _ = bank.sample(110 * MS)
    assert (measurements.yaw_rate, measurements.ages[YAW]) == pytest.approx((0.11, 0.004), abs=1e-5)


def test_the_steering_wheel_becomes_a_road_wheel_angle_with_its_age():
    bank = bank_of(Sensor.STEERING_WHEEL_ANGLE, YAW, Sensor.SPEED)
    for time in range(0, 500, 10):
        for sensor, value in ((YAW, 0.0), (Sensor.SPEED, 20.0), (Sensor.STEERING_WHEEL_ANGLE, 0.0)):
            feed(bank, [time], value, sensor)
        bank.sample(time * MS)
    feed(bank, [504], 0.15, Sensor.STEERING_WHEEL_ANGLE)
    measurements, _ = bank.sample(510 * MS)
    assert (measurements.steering, measurements.ages[Sensor.ROAD_WHEEL_ANGLE]) == (0.15 / RATIO, 0.006)


@pytest.mark.parametrize(("period", "timeout"), [(5, 70), (10, 70), (20, 90), (100, 410), (500, 2010)])
def test_the_timeout_follows_the_period(period, timeout):
    bank = bank_of(YAW)
    feed(bank, range(0, 100 * period + 1, period))
    assert lost_after(bank, 100 * period) == timeout


def test_a_bus_that_drops_frames_earns_a_longer_timeout_but_an_outage_does_not():
    lossy, broken = bank_of(YAW), bank_of(YAW)
    feed(lossy, [time for time in range(0, 4001, 20) if time % 400 not in (20, 40)])
    feed(broken, [*range(0, 1000, 20), *range(60_000, 62_001, 20)])
    assert 120 <= lost_after(lossy, 4000) <= 140
    assert lost_after(broken, 62_000) == 90


def test_samples_stamped_in_batches_soon_earn_a_longer_timeout():
    bank = bank_of(YAW)
    for time in range(0, 1001, 100):
        feed(bank, [time] * 10)
        assert time < 300 or bank.sample((time + 90) * MS)[1] == ()


def test_a_configured_timeout_wins():
    bank = bank_of(YAW, timeout=0.5)
    feed(bank, range(0, 1001, 10))
    assert lost_after(bank, 1000) == 510


def test_a_sensor_that_never_speaks_is_named_after_a_quarter_of_a_second():
    bank = bank_of(YAW)
    assert bank.sample(250 * MS)[1] == ()
    assert bank.sample(260 * MS)[1] == ((YAW, Fault.SILENT),)


def test_a_sensor_that_reports_a_failure_twice_is_withheld_at_once():
    bank = bank_of(YAW)
    feed(bank, range(0, 101, 10))
    feed(bank, [110], fault=Fault.NOT_AVAILABLE)
    assert bank.sample(110 * MS)[0].yaw_rate == 0.1
    feed(bank, [120], fault=Fault.NOT_AVAILABLE)
    measurements, faults = bank.sample(120 * MS)
    assert (measurements.yaw_rate, faults) == (None, ((YAW, Fault.NOT_AVAILABLE),))


def test_a_lost_sensor_is_named_before_one_that_only_had_a_bad_frame():
    bank = bank_of(YAW, Sensor.ACCEL_X)
    feed(bank, range(0, 401, 10))
    feed(bank, [400], fault=Fault.CHECKSUM)
    assert bank.sample(400 * MS)[1] == ((Sensor.ACCEL_X, Fault.SILENT), (YAW, Fault.CHECKSUM))


def test_the_suspension_is_available_whole_or_not_at_all():
    bank = bank_of(*SUSPENSIONS)
    bank.feed(0, [(sensor, 0.01, Fault.NONE) for sensor in SUSPENSIONS[:3]])
    assert bank.sample(0)[0].suspension is None
    feed(bank, [5], 0.02, SUSPENSIONS[3])
    assert bank.sample(10 * MS)[0].suspension == (0.01, 0.01, 0.01, 0.02)


@given(st.lists(st.tuples(st.integers(0, 300), st.floats(), st.sampled_from([*[Fault.NONE] * 9, *Fault]))))
def test_whatever_comes_a_value_that_is_passed_on_is_possible_and_one_that_is_withheld_is_named(samples):
    bank, time = bank_of(YAW), 300 * MS
    for wait, value, fault in samples:
        time += wait * MS
        bank.feed(time, [(YAW, value, fault)])
        measurements, faults = bank.sample(time)
        if measurements.yaw_rate is None:
            assert faults
        else:
            assert abs(measurements.yaw_rate) < math.tau
            assert measurements.ages[YAW] >= 0
