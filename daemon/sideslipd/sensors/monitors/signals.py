"""The redundant signals that the monitors compare: the same motion, worked out from each sensor in turn.

The gyro, the lateral accelerometer, each axle's wheels and the steering all give a yaw rate. They are worked
out for an unsigned speed, so in reverse all of them agree except the gyro. What is not known is NaN, which
fails every comparison and so raises no fault.
"""

import math
from collections.abc import Sequence
from typing import Final

from sideslipd.config.vehicle import Vehicle
from sideslipd.physics.kinematics import yaw_rate_from_wheels
from sideslipd.physics.limits import FASTEST_REVERSE, FASTEST_ROLL_BACK, FULL_LOCK, MOVING, STOPPED
from sideslipd.physics.single_track import SingleTrack
from sideslipd.physics.steering_rack import SteeringRack
from sideslipd.records import Sensor
from sideslipd.sensors.monitors.thresholds import (
    CHECK_PERIOD,
    ROLLING_SLIP,
    SMOOTHING,
    STEEP_GRADE,
    STRAIGHT_YAW_RATE,
)

TREND: Final = CHECK_PERIOD / 1.5  # what is slower than this may be the road's grade or bank
MISMATCH_LEARNING: Final = CHECK_PERIOD / 3.0
ROLLING_ACCELERATION: Final = 4.0  # m/s²
WHEEL_SLICE: Final = slice(int(Sensor.WHEEL_SPEED_FL), Sensor.WHEEL_SPEED_RR + 1)


class Signals:
    """One check's values, all smoothed alike, so that none lags another."""

    time: int = 0
    speed: float = math.nan  # m/s, unsigned
    direction: int = 0  # 1 forwards, -1 backwards, 0 if speed and gear do not tell
    speed_rate: float = math.nan  # m/s²
    accel_x: float = math.nan
    accel_y: float = math.nan
    speed_rate_change: float = math.nan  # m/s² off its trend
    accel_x_change: float = math.nan
    accel_y_change: float = math.nan
    accel_x_integral: float = math.nan  # m/s, of what exceeds a steep grade
    tangential_accel: float = math.nan  # m/s², unsigned, in accel_y: yaw acceleration about the rear axle

    gyro: float = math.nan  # rad/s
    front: float = math.nan  # rad/s, from the front wheels' speeds
    rear: float = math.nan
    steered: float = math.nan  # rad/s, from the steering in a steady turn
    yaw_accel: float = math.nan  # rad/s²
    yaw_gain: float = math.nan  # steady yaw rate for each radian of steering

    raw_steering: float = math.nan  # rad, the rack's linear angle
    steering: float = math.nan  # rad at the road wheels, once the offset is found
    steering_std: float = math.nan  # of that offset
    transient: float = math.nan  # rad of steering that go into yaw acceleration

    wheel_speeds: Sequence[float | None] = ()  # not smoothed, and with the inconsistent ones
    spread: float = math.nan  # m/s from the slowest wheel to the fastest
    slip: float = math.nan  # between the axles, as a share of the speed
    rolling: bool = False  # no sign of wheelspin or of hard braking


class SignalFilter:
    def __init__(self, vehicle: Vehicle, rack: SteeringRack) -> None:
        self._vehicle, self._rack = vehicle, rack
        self._model = SingleTrack(vehicle)
        self._imu_ahead = vehicle.cg_to_rear_axle + vehicle.imu_position[0]  # m, of the rear axle
        self._last = Signals()
        self._speed = self._trend_rate = self._trend_x = self._trend_y = math.nan
        self._accel_x_integral = 0.0
        self._forwards = False
        self._front_mismatch = self._rear_mismatch = 0.0  # rad/m: the curvature that unequal tires mimic

    def update(self, time: int, values: list[float | None], offset: float, offset_std: float) -> Signals:
        """`values` are by Sensor, on the car's axes. The steering is the linear angle, with `offset` in."""
        known = [math.nan if value is None else value for value in values[: WHEEL_SLICE.stop]]
        yaw_rate, accel_x, accel_y, _, _, _, _, steering, signed_speed, fl, fr, rl, rr = known
        speeds = sorted([speed for speed in values[WHEEL_SLICE] if speed is not None]) or [signed_speed]
        signed_speed = (speeds[len(speeds) // 2] + speeds[(len(speeds) - 1) // 2]) / 2  # the median
        speed, last, now = abs(signed_speed), self._last, Signals()

        now.time = time
        now.direction = self._direction(signed_speed, speeds[0], values[Sensor.REVERSE])
        now.speed, now.spread = _smooth(last.speed, speed), speeds[-1] - speeds[0]
        now.speed_rate = _smooth(last.speed_rate, (speed - self._speed) / CHECK_PERIOD)
        now.accel_x, now.accel_y = _smooth(last.accel_x, accel_x), _smooth(last.accel_y, accel_y)
        self._detrend(now)

        now.gyro = _smooth(last.gyro, yaw_rate)
        now.yaw_accel = 0.0 if math.isnan(last.gyro) else (now.gyro - last.gyro) / CHECK_PERIOD
        now.tangential_accel = abs(self._imu_ahead * now.yaw_accel)
        now.raw_steering = _smooth(last.raw_steering, steering)
        now.steering, now.steering_std = self._rack.apply_curve(now.raw_steering - offset), offset_std
        now.yaw_gain, now.transient = self._model.yaw_gain(speed), self._model.transient_angle(now.yaw_accel)
        now.steered = now.steering * now.yaw_gain
        angle = self._rack.apply_curve(steering - offset)
        self._compare_wheels(now, speed, angle, abs(fl), abs(fr), abs(rl), abs(rr))
        self._last, self._speed = now, speed
        return now

    def _detrend(self, now: Signals) -> None:
        self._trend_rate = _smooth(self._trend_rate, now.speed_rate, TREND)
        self._trend_x = _smooth(self._trend_x, now.accel_x, TREND)
        self._trend_y = _smooth(self._trend_y, now.accel_y, TREND)
        now.speed_rate_change = now.speed_rate - self._trend_rate
        now.accel_x_change, now.accel_y_change = now.accel_x - self._trend_x, now.accel_y - self._trend_y
        if abs(now.accel_x) > STEEP_GRADE:
            self._accel_x_integral += (now.accel_x - math.copysign(STEEP_GRADE, now.accel_x)) * CHECK_PERIOD
        now.accel_x_integral = self._accel_x_integral

    def _compare_wheels(
        self, now: Signals, speed: float, angle: float, fl: float, fr: float, rl: float, rr: float
    ) -> None:
        cosine = math.cos(angle) if abs(angle) < FULL_LOCK else 1.0
        front = yaw_rate_from_wheels(fl, fr, self._vehicle.track_front * cosine)
        rear = yaw_rate_from_wheels(rl, rr, self._vehicle.track_rear)
        now.front = _smooth(self._last.front, front - self._front_mismatch * speed)
        now.rear = _smooth(self._last.rear, rear - self._rear_mismatch * speed)
        now.slip = abs((fl + fr) * cosine - rl - rr) / 2 / (speed + MOVING)
        now.rolling = abs(now.speed_rate) < ROLLING_ACCELERATION and not now.slip > ROLLING_SLIP
        straight = abs(now.gyro) < STRAIGHT_YAW_RATE and not abs(now.steered) > 2 * STRAIGHT_YAW_RATE
        if now.rolling and straight and speed > MOVING and not math.isnan(now.front + now.rear):
            self._front_mismatch += MISMATCH_LEARNING * (now.front - now.gyro) / speed
            self._rear_mismatch += MISMATCH_LEARNING * (now.rear - now.gyro) / speed

    def _direction(self, speed: float, slowest_wheel: float, reverse: float | None) -> int:
        if not speed > STOPPED:
            self._forwards = False
        elif slowest_wheel > (FASTEST_REVERSE if reverse is None else FASTEST_ROLL_BACK):
            self._forwards = True
        return -1 if reverse or speed < -STOPPED else int(self._forwards)


def _smooth(old: float, new: float, share: float = SMOOTHING) -> float:
    """One step of a low-pass filter, which starts afresh after a NaN."""
    return old + share * (new - old) if old == old else new
