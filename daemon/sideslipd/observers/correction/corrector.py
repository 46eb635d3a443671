"""Takes roll, pitch and the IMU's position out of the sensors, and gives the speeds their sign."""

import math
from collections.abc import Sequence
from typing import Final

from sideslipd.config.vehicle import Vehicle
from sideslipd.observers.body.tilt import TiltDynamics
from sideslipd.observers.correction.calibration import MAX_STEERING, Calibration
from sideslipd.observers.correction.direction import DirectionObserver
from sideslipd.observers.correction.smoothing import MANOEUVRE_GATE, Lead, Smoother
from sideslipd.observers.maths import clamp
from sideslipd.observers.results import Motion, Sample, Sensed
from sideslipd.physics.kinematics import accel_x_at, accel_y_at
from sideslipd.records import STEP, WHEEL_SPEEDS, Measurements, Sensor

STANDSTILL_SPEED: Final = 0.08  # m/s, plus the noise,
MAX_STANDSTILL_NOISE: Final = 0.07  # of which no more than this counts
STEERING_COAST: Final = 0.12  # s: time constant with which the steering is taken to stop, in a gap
STEERING_MEMORY: Final = 2.0  # s after which the path tells more of a lost steering than its last reading
STEERING_AGILITY: Final = 3.0  # rad/s²
MIN_STEERING_NOISE: Final = 0.0002  # rad
ACCEL_X_AGILITY: Final = 20.0  # m/s⁴
ACCEL_Y_AGILITY: Final = 90.0  # m/s⁴
MIN_ACCEL_NOISE: Final = 0.05  # m/s²
YAW_AGILITY: Final = 10.0  # rad/s³
MIN_GYRO_NOISE: Final = 0.001  # rad/s


class Corrector:
    def __init__(
        self, car: Vehicle, calibration: Calibration, roll: TiltDynamics, pitch: TiltDynamics
    ) -> None:
        self._car, self._calibration, self._roll, self._pitch = car, calibration, roll, pitch
        self._direction = DirectionObserver(car.wheelbase)
        self._accel_x = Smoother(ACCEL_X_AGILITY, MIN_ACCEL_NOISE)
        self._steering = Smoother(STEERING_AGILITY, MIN_STEERING_NOISE)
        self._accel_y, self._yaw_rate = (
            Lead(ACCEL_Y_AGILITY, MIN_ACCEL_NOISE),
            Lead(YAW_AGILITY, MIN_GYRO_NOISE),
        )
        self._angle = 0.0  # of the steering
        self._ages: Sequence[float] = (1.0,) * len(Sensor)  # at the last step

    def step(self, inputs: Measurements, last: Motion, wheels_slip: bool) -> Sensed:
        """`last` is the motion of a step ago, about when the latest samples were taken."""
        accel_x, accel_y = self._accelerations(inputs, last)
        if accel_x is None:
            self._accel_x.restart(None)
        smooth_accel_x = self._accel_x.step(accel_x) if accel_x else None
        self._follow_steering(self._sample(inputs, Sensor.ROAD_WHEEL_ANGLE, inputs.steering), last)

        speed, wheels = self._speed(inputs), inputs.wheel_speeds
        fastest = abs(speed.value) if speed else 1.0
        for wheel in wheels:
            fastest = max(fastest, abs(wheel or 0.0))
        standstill = (
            fastest
            < STANDSTILL_SPEED + clamp(MANOEUVRE_GATE * (speed.noise if speed else 0.0), MAX_STANDSTILL_NOISE)
            and not wheels_slip
        )
        direction = self._direction.direction
        if speed and speed.value < 0.0:  # this car's speeds have a sign of their own
            direction = -1.0
        elif speed:
            rolling = 0.0 if standstill else abs(last.vx) if wheels_slip else speed.value
            direction = self._direction.step(
                rolling, smooth_accel_x, inputs.yaw_rate or 0.0, inputs.steering or 0.0, inputs.reverse
            )
            if direction < 0.0:
                speed.value, wheels = -speed.value, [wheel and -abs(wheel) for wheel in wheels]

        if standstill and inputs.yaw_rate is not None:
            self._calibration.rest(inputs.yaw_rate)
        else:
            self._calibration.move_off()

        sensed = Sensed()
        sensed.yaw_rate = self._yaw_rate.step(self._sample(inputs, Sensor.YAW_RATE, inputs.yaw_rate))
        sensed.accel_x, sensed.smooth_accel_x = accel_x, smooth_accel_x
        sensed.accel_y = self._accel_y.step(accel_y)
        sensed.steering, sensed.steering_rate = self._angle, self._steering.rate
        sensed.has_steering = inputs.steering is not None
        sensed.steering_offset, sensed.steering_offset_std = (
            inputs.steering_offset,
            inputs.steering_offset_std,
        )
        sensed.speed, sensed.wheel_speeds = speed, wheels
        sensed.slope_rates = self._slope_rates(inputs)
        sensed.direction, sensed.standstill = direction, standstill
        self._ages = inputs.ages
        return sensed

    def _sample(self, inputs: Measurements, sensor: Sensor, value: float | None) -> Sample | None:
        if value is None:
            return None
        age = inputs.ages[sensor]
        return Sample(value, age, inputs.noise[sensor], age < self._ages[sensor] + 0.9 * STEP)

    def _accelerations(self, inputs: Measurements, last: Motion) -> tuple[Sample | None, Sample | None]:
        """Away from the centre of gravity, the IMU also feels the yaw motion."""
        (ahead, left, _), levelled = self._car.imu_position, self._car.imu_levelled
        accel_x, accel_y = inputs.accel_x, inputs.accel_y
        if accel_x is not None:
            accel_x = accel_x_at(accel_x, last.yaw_rate, last.yaw_accel, -ahead, -left)
            accel_x = self._pitch.level(accel_x, levelled) - self._calibration.accel_x_bias.value
        if accel_y is not None:
            accel_y = accel_y_at(accel_y, last.yaw_rate, last.yaw_accel, -ahead, -left)
            accel_y = self._roll.level(accel_y, levelled)
        return self._sample(inputs, Sensor.ACCEL_X, accel_x), self._sample(inputs, Sensor.ACCEL_Y, accel_y)

    def _follow_steering(self, sample: Sample | None, last: Motion) -> None:
        if sample:  # It stays as late as the inertial sensors, with which the observers compare it.
            angle = self._steering.step(sample, latency=0.0)
        else:
            self._steering.restart(None, self._steering.rate * (1.0 - STEP / STEERING_COAST))
            geometric = math.atan(self._car.wheelbase * last.yaw_rate * last.vx / (last.vx**2 + 1.0))
            angle = self._angle + STEP * (self._steering.rate + (geometric - self._angle) / STEERING_MEMORY)
        self._angle = clamp(angle, MAX_STEERING)

    def _speed(self, inputs: Measurements) -> Sample | None:
        present = [wheel for wheel in inputs.wheel_speeds if wheel is not None]
        if not present:
            return self._sample(inputs, Sensor.SPEED, inputs.speed)
        first = WHEEL_SPEEDS[inputs.wheel_speeds.index(present[0])]
        return self._sample(inputs, first, sum(present) / len(present))

    def _slope_rates(self, inputs: Measurements) -> tuple[float, float] | None:
        """One gyro alone is no use in a turn, where bank and grade trade places."""
        if inputs.roll_rate is None or inputs.pitch_rate is None:
            return None
        return inputs.roll_rate - self._roll.mean_rate, -inputs.pitch_rate - self._pitch.mean_rate
