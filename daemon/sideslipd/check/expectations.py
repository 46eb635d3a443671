"""A drive's signals on common ticks, and what each of them ought to read according to the others."""

from collections import defaultdict
from collections.abc import Collection
from itertools import pairwise

import numpy as np

from sideslipd.check.findings import Mend, Report
from sideslipd.check.fitting import Mask, Series, far_from, only, rate, shift, smooth, warp
from sideslipd.config.schema import Config
from sideslipd.records import GRAVITY, STEP, WHEEL_SPEEDS, Sensor
from sideslipd.sensors.bank import steering_source
from sideslipd.sensors.channel import SPEEDS
from sideslipd.sensors.clues import FASTEST_REVERSE, MOVING, STOPPED, understeer_gradient

LONGEST_REVERSE = 100.0  # m
GENTLE_TURN = 4.5  # m/s², within which tires are linear
SETTLING = 0.5  # s
GENTLE_PUSH = 2.0  # m/s², within which wheels barely slip
STEADY_SHARE = 0.2  # of the hardest cornering
STANDSTILL = 0.05  # m/s
UNDRIVEN = {"front": WHEEL_SPEEDS[2:], "rear": WHEEL_SPEEDS[:2], "all": WHEEL_SPEEDS}


class Drive:
    """A mend takes effect at once, so that each later test works with the sensors already put right."""

    def __init__(self, series: defaultdict[Sensor, Series], config: Config, report: Report) -> None:
        self.car, self.report, self._series, self._config = config.vehicle, report, series, config
        self.sensors = frozenset(sensor for sensor, values in series.items() if np.isfinite(values).any())
        self.steering, self.steering_ratio = steering_source(config, self.sensors)
        self.wheels = [wheel for wheel in WHEEL_SPEEDS if wheel in self.sensors]
        self.speeds = [sensor for sensor in SPEEDS if sensor in self.sensors]
        self.understeer = understeer_gradient(config.vehicle)
        self.find_forwards()

    def __getitem__(self, sensor: Sensor) -> Series:
        return self._series[sensor]

    def mend(self, sensor: Sensor, gain: float = 1.0, offset: float = 0.0, delay: float = 0.0) -> None:
        mend = self.report.mends.setdefault(sensor, Mend())
        mend.gain, mend.offset, mend.delay = mend.gain * gain, mend.offset * gain + offset, mend.delay + delay
        self._series[sensor] = shift(gain * self[sensor] + offset, -delay)

    def discard(self, sensor: Sensor) -> None:
        self._series[sensor] = self[sensor] * np.nan

    def with_speed_gain(self, gain: float) -> "Drive":
        """A trial copy, with a report of its own."""
        series = self._series.copy()
        series.update({sensor: gain * self[sensor] for sensor in self.speeds})
        return Drive(series, self._config, Report())

    def swap(self, left: Sensor, right: Sensor) -> None:
        mends = self.report.mends
        mends[left], mends[right] = mends.get(right, Mend()), mends.get(left, Mend())
        mends[left].swap, mends[right].swap = right, left
        self._series[left], self._series[right] = self[right], self[left]

    def find_forwards(self) -> None:
        """Marks the stretches between stops that are too fast or too long to have been driven in reverse."""
        speed = self.raw_speed()
        self.parked = np.abs(smooth(speed)) < STANDSTILL
        self.forwards = np.zeros(len(speed), dtype=bool)
        self.is_surely_forwards = False
        for start, end in pairwise([0, *np.flatnonzero(speed < STOPPED), len(speed)]):
            if end - start > 1:
                leg, gear = np.nan_to_num(speed[start:end]), self[Sensor.REVERSE][start:end]
                is_sure = leg.max() > FASTEST_REVERSE or np.mean(gear == 0) > 0.9
                is_long = leg.sum() * STEP > LONGEST_REVERSE and not np.any(np.abs(gear) > 0)
                self.forwards[start:end] = (is_sure or is_long) & (leg > MOVING)
                self.is_surely_forwards |= bool(is_sure)

    def raw_speed(self) -> Series:
        return self._signed_speed(self.wheels)

    def speed(self) -> Series:
        """Known only while the car is going forwards, and so is all that is worked out from it."""
        return only(self.raw_speed(), self.forwards)

    def speed_rate(self) -> Series:
        """What accel_x should read on a level road. Hard turns are left out: sideslip adds to it there."""
        free = [wheel for wheel in UNDRIVEN[self.car.driven_axle] if wheel in self.wheels] or self.wheels
        return only(rate(self._signed_speed(free)), self.forwards & (self._cornering() < GENTLE_TURN / 2))

    def gentle(self, limit: float = GENTLE_TURN) -> Mask:
        return far_from(self._cornering() > limit, SETTLING)

    def steady(self) -> Mask:
        """Gentle, and so slowly changing that the rough response time does not matter."""
        turning = smooth(self[Sensor.ACCEL_Y])
        lagging = np.abs(self.response_time() * rate(turning))
        return self.gentle() & far_from(
            lagging > STEADY_SHARE * np.abs(np.nan_to_num(turning)).max(), SETTLING
        )

    def yaw_rate_by_axle(self, left: Sensor, right: Sensor) -> Series:
        track = self.car.track_front if left is Sensor.WHEEL_SPEED_FL else self.car.track_rear
        rolling = np.abs(smooth(rate(self.speed()))) < GENTLE_PUSH
        return only((self[right] - self[left]) / track, rolling)

    def yaw_rate_by_wheels(self) -> Series:
        """From the rear wheels, unless they are driven. Steering the front ones narrows their track."""
        if self.car.driven_axle != "rear":
            return self.yaw_rate_by_axle(*WHEEL_SPEEDS[2:])
        rates = self.yaw_rate_by_axle(*WHEEL_SPEEDS[:2])
        steering = (smooth(rates) * self.car.wheelbase / self.speed()).clip(-1, 1)
        widening: Series = np.sqrt(1 + steering**2)
        return rates * widening

    def yaw_rate_by_steering(self) -> Series:
        speed = self.speed()
        return self[self.steering] / self.steering_ratio * speed / self._steering_length(speed)

    def yaw_rate_by_accel_y(self) -> Series:
        return self[Sensor.ACCEL_Y] / self._lean() / self.speed()

    def expected_accel_y(self) -> Series:
        """v·r once the rear tires have built up their slip, plus the swing about the axle, and the roll."""
        yaw_rate = self[Sensor.YAW_RATE]
        swing = (self.car.cg_to_rear_axle + self.car.imu_position[0]) * rate(yaw_rate)
        return warp(self.speed() * yaw_rate + swing, self.response_time()) * self._lean()

    def expected_steering(self) -> Series:
        speed = self.speed()
        road_wheels = np.arctan(smooth(self[Sensor.YAW_RATE]) / speed * self._steering_length(speed))
        return warp(road_wheels, -self.response_time() / 2) * self.steering_ratio

    def response_time(self) -> Series:
        """Seconds that the tires take to build up a force. It rests on their stiffness, so it is rough."""
        car = self.car
        return self.speed() * car.mass * car.cg_to_front_axle / car.wheelbase / car.cornering_stiffness_rear

    def _steering_length(self, speed: Series) -> Series:
        """Steering angle for each unit of curvature."""
        return self.car.wheelbase + self.understeer * speed**2

    def _lean(self) -> float:
        car = self.car
        tilting = car.sprung_mass * car.roll_arm * GRAVITY
        stiffness = car.roll_stiffness_front + car.roll_stiffness_rear
        return 1.0 if car.imu_levelled else stiffness / (stiffness - tilting)

    def _cornering(self) -> Series:
        """The middle one of three accounts, so that one wrong scale does not spoil it."""
        speed = self.speed()
        accounts = (self[Sensor.YAW_RATE] * speed, self[Sensor.ACCEL_Y], self.yaw_rate_by_steering() * speed)
        middle: Series = np.median([np.nan_to_num(np.abs(smooth(each))) for each in accounts], axis=0)
        return middle

    def _signed_speed(self, wheels: Collection[Sensor]) -> Series:
        if not wheels:
            return self[Sensor.SPEED]
        speed: Series = np.median([self[wheel] for wheel in wheels], axis=0)
        return speed
