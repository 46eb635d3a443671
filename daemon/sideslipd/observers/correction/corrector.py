"""Sensor correction: takes out bias, lag and the sensor's position, and gives the speeds their sign."""

from sideslipd.config.vehicle import Vehicle
from sideslipd.learned import LEARNED_RANGES
from sideslipd.observers.correction.calibration import Calibration
from sideslipd.observers.correction.direction import DirectionObserver
from sideslipd.observers.maths import clamp
from sideslipd.observers.results import Motion
from sideslipd.records import STEP, Measurements, Sensor

LATENCY = 0.008  # s from the motion to its frame's stamp: a sensor's own filter, and the bus
LONGEST_LEAD = 0.06  # s: extrapolating further would add more error than it removes
RATE_SMOOTHING = 0.025  # s
FULL_LOCK = 0.9  # rad: no axle steers further, and beyond 1.0 resolving the front forces is unstable
STANDSTILL_SPEED = 0.08  # m/s
STILL_BEFORE_LEARNING = 0.3  # s, for the body to stop rocking
LEARNING_BLOCK = 0.5  # s
GYRO_MEMORY = 20  # blocks

_YAW_RATE, _ACCEL_X, _ACCEL_Y = int(Sensor.YAW_RATE), int(Sensor.ACCEL_X), int(Sensor.ACCEL_Y)
_STEERING, _SPEED, _WHEEL = int(Sensor.ROAD_WHEEL_ANGLE), int(Sensor.SPEED), int(Sensor.WHEEL_SPEED_FL)


class Lead:
    """Follows a signal's rate of change, to carry its latest sample forward to the tick."""

    __slots__ = ("_age", "_value", "rate")

    def __init__(self) -> None:
        self._value: float | None = None
        self._age = self.rate = 0.0

    def step(self, value: float, age: float) -> float:
        interval = STEP + self._age - age  # between the last sample and this one
        if self._value is not None and interval > STEP / 10:
            self.rate += (value - self._value - self.rate * interval) / (interval + RATE_SMOOTHING)
        self._value, self._age = value, age
        lead = age + LATENCY
        return value + self.rate * (lead if lead < LONGEST_LEAD else LONGEST_LEAD)

    def forget(self) -> None:
        self._value, self.rate = None, 0.0


class Correction:
    def __init__(self, car: Vehicle, calibration: Calibration) -> None:
        self._calibration = calibration
        self._imu_x, self._imu_y, _ = car.imu_position
        self._yaw_rate, self._steering, self._accel_x, self._accel_y = Lead(), Lead(), Lead(), Lead()
        self._direction = DirectionObserver(car.wheelbase)
        self._still_steps = 0
        self._block_sum = 0.0
        self._held_block: float | None = None
        self._blocks = 0  # means of the yaw rate that have gone into its bias at this stop

    def step(self, inputs: Measurements, raw_yaw_rate: float, raw_steering: float, skid: float) -> Motion:
        """At least one speed must be present. `skid` is the car's speed while all wheels slip, else 0."""
        known, ages = self._calibration, inputs.ages
        yaw_rate = self._yaw_rate.step(raw_yaw_rate, ages[_YAW_RATE]) - known.yaw_rate_bias
        steering = clamp(
            self._steering.step(raw_steering, ages[_STEERING]) - known.steering_offset, FULL_LOCK
        )
        yaw_accel, spin = self._yaw_rate.rate, yaw_rate * yaw_rate

        # Away from the centre of gravity, the sensor also feels the yaw motion.
        accel_x, accel_y = inputs.accel_x, inputs.accel_y
        if accel_x is None:
            self._accel_x.forget()
        else:
            accel_x = self._accel_x.step(accel_x, ages[_ACCEL_X]) - known.accel_x_bias
            accel_x += yaw_accel * self._imu_y + spin * self._imu_x
        if accel_y is None:
            self._accel_y.forget()
        else:
            accel_y = self._accel_y.step(accel_y, ages[_ACCEL_Y]) - known.accel_y_bias
            accel_y += spin * self._imu_y - yaw_accel * self._imu_x

        wheels, speed = inputs.wheel_speeds, inputs.speed
        present = [wheel for wheel in wheels if wheel is not None]
        present.sort()
        if present:
            speed, age = None, min(ages[_WHEEL : _WHEEL + 4])
        else:
            present, age = [speed or 0.0], ages[_SPEED]
        lowest, highest = present[0], present[-1]
        fastest = highest if highest > -lowest else -lowest
        standstill = fastest < STANDSTILL_SPEED and not skid
        if highest < 0:  # this car's speeds have a sign of their own
            direction = -1.0
        else:
            rolling = 0.0 if standstill else skid or abs(sum(present)) / len(present)
            direction = self._direction.step(rolling, accel_x, yaw_rate, steering, inputs.reverse)
            if direction < 0:
                wheels = [wheel and -abs(wheel) for wheel in wheels]
                speed = speed and -speed

        if standstill:
            self._learn_at_rest(raw_yaw_rate)
        elif self._still_steps:
            self._still_steps, self._block_sum, self._held_block, self._blocks = 0, 0.0, None, 0
        return Motion(
            yaw_rate,
            yaw_accel,
            steering,
            self._steering.rate,
            accel_x,
            accel_y,
            wheels,
            speed,
            age + LATENCY,
            direction,
            standstill,
        )

    def _learn_at_rest(self, raw_yaw_rate: float) -> None:
        """A car at rest does not yaw, so the gyro reads its bias."""
        self._still_steps += 1
        steps, block = self._still_steps - round(STILL_BEFORE_LEARNING / STEP), round(LEARNING_BLOCK / STEP)
        if steps <= 0:
            return
        self._block_sum += raw_yaw_rate
        if steps % block:
            return
        # Wheel sensors miss the first creep of pulling away, so a block counts only once another follows it.
        mean, self._held_block, self._block_sum = self._held_block, self._block_sum / block, 0.0
        low, high = LEARNED_RANGES["yaw_rate_bias"]
        if mean is not None and low < mean < high:  # beyond that, the car is on a ferry or a turntable
            self._blocks += 1
            known = self._calibration
            known.yaw_rate_bias += (mean - known.yaw_rate_bias) / min(self._blocks, GYRO_MEMORY)
            known.gyro_zeroed = True
