"""The motion that needs no tire model: the papers' observers build on it, and it outlives most sensors.

The accelerations and the yaw rate are smoothed as their noise demands, and the axle forces are Baffet's. The
speed is eq. 5a of Imsland et al. (2006), with a Kalman filter's gains and with gravity's share as a state:

    vx' = ax + r·vy − slope
"""

import math
from typing import Final

from sideslipd.observers.correction.calibration import Calibration
from sideslipd.observers.correction.corrector import (
    ACCEL_Y_AGILITY,
    MIN_ACCEL_NOISE,
    MIN_GYRO_NOISE,
    YAW_AGILITY,
)
from sideslipd.observers.correction.smoothing import LATENCY, Smoother
from sideslipd.observers.kalman import KalmanFilter, Observation
from sideslipd.observers.maths import clamp
from sideslipd.observers.motion.kinematics import kinematic_tangent
from sideslipd.observers.motion.wheels import Prediction, Wheels
from sideslipd.observers.results import Body, Motion, Sample, Sensed
from sideslipd.observers.tires.axle_forces import ForceObserver
from sideslipd.physics.kinematics import yaw_rate_from_wheels
from sideslipd.records import GRAVITY, STEP, Quad

SPEED_STEP: Final = 0.5  # m/s in one step, which is a new speed and no acceleration
# Standard deviations. Process noise is for each √s.
INITIAL_SPEED: Final = 0.3  # m/s
INITIAL_SLOPE: Final = 0.5  # m/s²
SPEED_PROCESS_NOISE: Final = 0.03  # m/s
SPEED_NOISE_PER_ACCEL: Final = 0.015  # s: scale error, and pitch that the model misses
SLOPE_PROCESS_NOISE: Final = 0.12  # m/s²
# without an accelerometer the slope stands for all of the acceleration
BLIND_SLOPE_PROCESS_NOISE: Final = 10.0
STEEPEST: Final = 12.0

VX: Final = 0
SLOPE: Final = 1


class InertialObserver:
    def __init__(self, calibration: Calibration, wheels: Wheels) -> None:
        self._calibration, self._wheels = calibration, wheels
        self._residual = Smoother(ACCEL_Y_AGILITY, MIN_ACCEL_NOISE)
        self._yaw_rate = Smoother(YAW_AGILITY, MIN_GYRO_NOISE)
        self._filter = KalmanFilter(2)
        self._forces = ForceObserver()
        self._blind = False

    def take_over(self, last: Motion) -> None:
        self._speed = last.vx
        self._residual.restart(last.accel_y - last.vx * last.yaw_rate if last.vx else None)
        self._yaw_rate.restart(None, last.yaw_accel)
        self._forces = ForceObserver(
            last.yaw_rate, last.forces.front, last.forces.rear, last.forces.longitudinal
        )
        self._blind = last.grade is None
        self._filter.reset(VX, last.vx, INITIAL_SPEED)
        self._filter.reset(SLOPE, GRAVITY * math.sin(last.grade or 0.0), INITIAL_SLOPE)

    def step(self, sensed: Sensed, body: Body, wheel_fx: Quad, last: Motion) -> Motion:
        """`last` brings vy and the stiffness. The vy that comes back is that of tires that grip."""
        yaw_rate = self._observe_yaw_rate(sensed, body)
        accel_y = self._observe_accel_y(sensed, last, yaw_rate)
        vx, accel_x = self._observe_speed(sensed, body, wheel_fx, last.vy, yaw_rate)
        steering = self._calibration.steering(sensed.steering)
        forces = self._forces.step(body, yaw_rate, steering, accel_x, accel_y, wheel_fx[0] + wheel_fx[1])
        motion = Motion(forces, last.stiffness_front, last.stiffness_rear)
        motion.vx, motion.steering = 0.0 if sensed.standstill else vx, steering
        motion.yaw_rate, motion.yaw_accel = yaw_rate, self._yaw_rate.rate
        motion.accel_x, motion.accel_y, motion.accel_y_std = accel_x, accel_y, self._residual.std
        if not self._blind:
            motion.grade = math.asin(clamp(self._filter.state[SLOPE] / GRAVITY, 0.7))
        motion.vy = motion.vx * kinematic_tangent(body.car, motion)
        return motion

    def _observe_yaw_rate(self, sensed: Sensed, body: Body) -> float:
        if sensed.yaw_rate:
            return self._yaw_rate.step(sensed.yaw_rate) - self._calibration.yaw_rate_bias
        self._yaw_rate.restart(None)
        _, _, left, right = sensed.wheel_speeds  # good enough to find vx by, though not to report
        return (
            0.0 if left is None or right is None else yaw_rate_from_wheels(left, right, body.car.track_rear)
        )

    def _observe_accel_y(self, sensed: Sensed, last: Motion, yaw_rate: float) -> float:
        """The gyro shakes far less, so only what the turn does not explain is smoothed."""
        accel, gyro, known = sensed.accel_y, sensed.yaw_rate, self._calibration
        if accel is None:
            self._residual.restart(None)
            return last.vx * yaw_rate if sensed.speed else last.accel_y
        speed = last.vx if gyro and sensed.speed else 0.0
        if abs(speed - self._speed) > SPEED_STEP:
            self._residual.restart(None)
        self._speed = speed
        turn = speed * (gyro.value - known.yaw_rate_bias) if gyro else 0.0
        residual = Sample(accel.value - known.accel_y_bias.value - turn, accel.age, accel.noise, accel.is_new)
        smooth = self._residual.step(residual)
        if gyro and sensed.speed and sensed.direction > 0.0:
            known.accel_y_bias.update(smooth, math.hypot(last.accel_x, last.accel_y), sensed.standstill)
        return smooth + speed * yaw_rate

    def _observe_speed(
        self, sensed: Sensed, body: Body, wheel_fx: Quad, vy: float, yaw_rate: float
    ) -> tuple[float, float]:
        """Returns vx, and the longitudinal acceleration."""
        kalman, accel_x = self._filter, sensed.smooth_accel_x
        if self._blind != (accel_x is None):  # the slope changes its meaning
            self._blind = accel_x is None
            kalman.reset(SLOPE, 0.0, INITIAL_SLOPE)
        slope = kalman.state[SLOPE] = clamp(kalman.state[SLOPE], STEEPEST)
        accel_x = -slope - yaw_rate * vy if accel_x is None else accel_x
        rate = accel_x + yaw_rate * vy - slope
        if sensed.speed is None:  # Nothing would stop it from running away, so it stands still.
            self._wheels.miss()
            return kalman.state[VX], accel_x

        speed_noise = SPEED_PROCESS_NOISE**2 + (SPEED_NOISE_PER_ACCEL * rate) ** 2
        slope_noise = (BLIND_SLOPE_PROCESS_NOISE if self._blind else SLOPE_PROCESS_NOISE) ** 2
        kalman.predict({VX: (rate, {SLOPE: -1.0})}, [speed_noise, slope_noise], STEP)
        steering = self._calibration.steering(sensed.steering)
        expected = Prediction(kalman.state[VX], kalman.std(VX), rate, vy, yaw_rate, steering)
        wheel_update = self._wheels.measure(sensed, body, wheel_fx, expected)
        if wheel_update and wheel_update.resets:
            kalman.reset(VX, expected.vx + wheel_update.error, INITIAL_SPEED)
            kalman.reset(SLOPE, 0.0, INITIAL_SLOPE)
        elif wheel_update:  # The wheel speeds are a moment old, so an error in the slope shows in them too.
            kalman.correct(
                [Observation(wheel_update.error, {VX: 1.0, SLOPE: sensed.speed.age}, wheel_update.variance)]
            )
        if not self._blind and not self._wheels.skidding and sensed.direction > 0.0:
            accel = math.hypot(rate, expected.vx * yaw_rate)
            kalman.state[SLOPE] -= self._calibration.accel_x_bias.update(
                kalman.state[SLOPE], accel, sensed.standstill
            )
        return kalman.state[VX] + LATENCY * rate, accel_x
