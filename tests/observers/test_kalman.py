"""The Kalman algebra against filterpy's, and the `fused` model's derivatives against finite differences."""

import numpy as np
import pytest
from filterpy.kalman import predict, update
from hypothesis import given
from hypothesis import strategies as st

from sideslipd.observers.kalman import KalmanFilter, Observation
from sideslipd.observers.motion.fused import model, states

SEEDS = st.integers(0, 2**32)


def random_filter(rng, size=5, **options):
    kalman, root = KalmanFilter(size, **options), rng.normal(size=(size, size))
    kalman.state, kalman.covariance[...] = rng.normal(size=size).tolist(), root @ root.T + np.eye(size)
    return kalman


@given(SEEDS)
def test_a_step_equals_filterpys(seed):
    rng = np.random.default_rng(seed)
    kalman, rates, seen = random_filter(rng), rng.normal(size=(5, 5)), rng.normal(size=(2, 5))
    process_noise, variances, measured = rng.uniform(0, 1, 5), rng.uniform(0.1, 1, 2), rng.normal(size=2)
    state, covariance = predict(
        np.array(kalman.state), kalman.covariance, np.eye(5) + 0.01 * rates, np.diag(0.01 * process_noise)
    )
    state, covariance = update(state, covariance, measured, np.diag(variances), seen)

    kalman.predict(
        {i: (row @ kalman.state, dict(enumerate(row))) for i, row in enumerate(rates)},
        list(process_noise),
        0.01,
    )
    kalman.correct(
        [
            Observation(value - row @ kalman.state, dict(enumerate(row)), variance)
            for value, row, variance in zip(measured, seen, variances, strict=True)
        ]
    )
    assert kalman.state == pytest.approx(state)
    assert kalman.covariance == pytest.approx(covariance)


@given(SEEDS)
def test_a_held_state_keeps_its_value_and_its_variance(seed):
    rng = np.random.default_rng(seed)
    kalman = random_filter(rng)
    before = kalman.state[3], kalman.std(3)
    kalman.hold([0.0, 0.0, 0.5, 1.0, 0.9])
    for _ in range(20):
        kalman.correct([Observation(rng.normal(), dict(enumerate(rng.normal(size=5))), 0.01)])
    assert (kalman.state[3], kalman.std(3)) == before
    assert np.linalg.eigvalsh(kalman.covariance).min() > 0


def test_the_wilder_an_outlier_the_less_it_moves_the_state():
    def moved(innovation):
        kalman = KalmanFilter(1, outlier=5)
        kalman.reset(0, 0.0, 1.0)
        kalman.correct([Observation(innovation, {0: 1.0}, 1.0)])
        return kalman.state[0]

    assert moved(4) == pytest.approx(2)
    assert moved(1000) < moved(100) < 0.3


def somewhere(rng):
    """Any state and inputs: parked, reversing, gripping or sliding."""
    x = rng.normal(0, 0.05, states.STATES)
    x[[states.VX, states.VY, states.YAW_RATE]] = rng.uniform(-8, 45), rng.normal(0, 2), rng.normal(0, 0.4)
    x[[states.STIFFNESS_FRONT, states.STIFFNESS_REAR]] = np.log(rng.uniform(5, 50, 2))
    x[states.INVERSE_FRICTION] = rng.uniform(0.6, 6)
    u = model.Inputs(1.0, rng.normal())
    for axle, ahead in ((u.front, 1.2), (u.rear, -1.5)):
        axle.ahead, axle.to_yaw_accel = ahead, 3 * ahead
        drawn = rng.uniform((0.5, 0.8, -0.5, 3), (1.5, 1.2, 0.5, 6))
        axle.load, axle.load_sensitivity, axle.driving, axle.to_accel_y = drawn
    u.speed, u.steering = x[states.VX], rng.uniform(-0.5, 0.5)
    u.play = rng.uniform(-1, 1)
    u.accel_x = rng.normal(0, 3) if rng.random() < 0.8 else None
    u.smooth_accel_x, u.traction_accel_y, u.traction_yaw_accel, u.roll_speed = rng.normal(size=4)
    u.slope_rates, u.force_decay, u.error_decay, u.friction_decay = (0.02, -0.03), 30.0, 15.0, 0.1
    return x, u


def every_function(x, u):
    x = x.tolist()
    rates = model.rates(x, u, model.tire(x, u, u.front), model.tire(x, u, u.rear))
    return [*rates.values(), model.accelerometer(x, u), model.gyro(x)]


@given(SEEDS)
def test_every_derivative_of_the_model_equals_its_finite_difference(seed):
    x, u = somewhere(np.random.default_rng(seed))
    claimed = every_function(x, u)
    for state, nudge in enumerate(1e-6 * np.eye(states.STATES)):
        above, below = (np.array([value for value, _ in every_function(x + by, u)]) for by in (nudge, -nudge))
        gradient = [gradient.get(state, 0) for _, gradient in claimed]
        assert gradient == pytest.approx((above - below) / 2e-6, rel=1e-4, abs=1e-5), state
