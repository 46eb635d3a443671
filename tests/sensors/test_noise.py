"""Each sensor's noise and resolution, as the later stages get them."""

import math
import random

import pytest

from sideslipd.records import STEP, STEP_MICROS, Fault, Sensor
from sideslipd.sensors.bank import SensorBank
from tests.sensors.car import CONFIG, RATIO


def measured(sensor, signal, steps=400):
    bank = SensorBank(CONFIG, [sensor], 0)
    for step in range(steps):
        if (value := signal(step * STEP)) is not None:
            bank.feed(step * STEP_MICROS, [(sensor, value, Fault.NONE)])
        measurements, _ = bank.sample(step * STEP_MICROS)
    return measurements


@pytest.mark.parametrize(
    ("sensor", "spread"),
    [(Sensor.ACCEL_Y, 0.1), (Sensor.ACCEL_X, 3.0), (Sensor.YAW_RATE, 0.008), (Sensor.SPEED, 0.05)],
)
def test_white_noise_reads_a_little_over_its_standard_deviation(sensor, spread):
    chance = random.Random(1)
    assert 1.0 < measured(sensor, lambda _: chance.gauss(0, spread)).noise[sensor] / spread < 1.7


def test_a_resonance_is_noise_and_a_slalom_is_not():
    def noise(hertz, size):
        return measured(Sensor.ACCEL_Y, lambda t: size * math.sin(math.tau * hertz * t)).noise[Sensor.ACCEL_Y]

    assert noise(20, math.sqrt(2)) == pytest.approx(1.1, abs=0.2)
    assert noise(0.5, 6) < 0.15


def test_the_steerings_noise_and_resolution_are_at_the_road_wheels():
    chance = random.Random(1)
    measurements = measured(Sensor.STEERING_WHEEL_ANGLE, lambda _: 0.01 * round(chance.gauss(0, 2)))
    assert measurements.resolution[Sensor.ROAD_WHEEL_ANGLE] == pytest.approx(0.01 / RATIO)
    assert 1.0 < measurements.noise[Sensor.ROAD_WHEEL_ANGLE] * RATIO / 0.02 < 1.7
