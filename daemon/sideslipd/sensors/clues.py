"""What the sensors say about one another: the same motion, worked out from each in turn.

The gyro, the lateral accelerometer, each axle's wheels and the steering all give a yaw rate. They are worked
out for an unsigned speed, so in reverse all of them agree except the gyro. What is not known is NaN, which
fails every comparison and so accuses nobody.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from sideslipd.config.vehicle import Vehicle
from sideslipd.records import STEP, Sensor

CHECK_STEPS = 4  # the cross-checks run on every fourth step
CHECK_PERIOD = CHECK_STEPS * STEP  # s
SMOOTHING = CHECK_PERIOD / 0.1  # share of each new sample
TREND = CHECK_PERIOD / 1.5  # what is slower than this may be the road's grade or bank
MISMATCH_LEARNING = CHECK_PERIOD / 3.0

STOPPED = 0.7  # m/s: the car may change direction
MOVING = 2.0  # m/s: slower wheel speeds are too coarse to judge by
FASTEST_ROLL_BACK = 4.0  # m/s backwards when not in reverse gear
FASTEST_REVERSE = 10.0  # m/s
STRAIGHT = 0.03  # rad/s
UNEQUAL_TIRES = 0.004  # rad/m that ordinary wear feigns
ROLLING_SLIP = 0.04
SKIDDING = 0.15  # more slip than unequal tires feign
ROLLING_ACCELERATION = 4.0  # m/s²
STEEP_GRADE = 1.8  # m/s²
LEAST_UNDERSTEER = 0.001  # rad per m/s²
FULL_LOCK = 1.2  # rad

NAN = math.nan
_WHEELS = slice(Sensor.WHEEL_SPEED_FL, Sensor.WHEEL_SPEED_RR + 1)


@dataclass(slots=True)
class Clues:
    """All smoothed alike, so that none lags another."""

    speed: float = NAN  # m/s, unsigned
    gyro: float = NAN  # rad/s
    front: float = NAN  # rad/s, from the front wheels' speeds
    rear: float = NAN
    raw_steering: float = NAN  # rad at the road wheels
    accel_y: float = NAN  # m/s²
    accel_x: float = NAN
    speed_rate: float = NAN
    steering: float = NAN  # from its zero, once that is found
    steering_std: float = NAN  # of that zero
    transient: float = NAN  # rad of steering that go into speeding up the yaw
    gyro_rate: float = NAN  # rad/s²
    accel_y_change: float = NAN  # m/s² off its trend
    accel_x_change: float = NAN
    speed_rate_change: float = NAN
    swing: float = NAN  # m/s², unsigned: what the accelerometer feels as the car pivots about its rear axle
    felt: float = NAN  # m/s that the accelerometer has felt so far, beyond what a grade could feign
    yaw_gain: float = NAN  # steady yaw rate for each radian of steering
    spread: float = NAN  # m/s from the slowest wheel to the fastest
    slip: float = NAN  # between the axles, as a share of the speed
    rolling: bool = False  # no sign of wheelspin or of hard braking
    direction: int = 0  # 1 forwards, -1 backwards, 0 if speed and gear do not tell


class ClueFinder:
    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle = vehicle
        self._understeer = understeer_gradient(vehicle)
        self._swing_arm = vehicle.cg_to_rear_axle + vehicle.imu_position[0]
        compliance = 1 / vehicle.cornering_stiffness_front + 1 / vehicle.cornering_stiffness_rear
        self._transient = vehicle.yaw_inertia / vehicle.wheelbase * compliance  # rad per rad/s²
        self._smooth = [NAN] * 8
        self._trends = [NAN] * 3
        self._speed = NAN
        self._felt = 0.0
        self._forwards = False
        self._front_mismatch = self._rear_mismatch = 0.0  # rad/m: the curvature that unequal tires feign

    def update(self, values: Sequence[float | None], zero: float, zero_std: float) -> Clues:
        """`values` are by Sensor, on the car's axes. The steering is the road wheels', with its zero in."""
        vehicle = self._vehicle
        known = [NAN if value is None else value for value in values[: _WHEELS.stop]]
        yaw_rate, accel_x, accel_y, _, _, _, _, steering, signed_speed, fl, fr, rl, rr = known
        speeds = sorted([speed for speed in values[_WHEELS] if speed is not None]) or [signed_speed]
        signed_speed = (speeds[len(speeds) // 2] + speeds[(len(speeds) - 1) // 2]) / 2  # the median
        speed, fl, fr, rl, rr = abs(signed_speed), abs(fl), abs(fr), abs(rl), abs(rr)
        cosine = math.cos(steering - zero) if abs(steering - zero) < FULL_LOCK else 1.0
        samples = (
            speed,
            yaw_rate,
            (fr - fl) / (vehicle.track_front * cosine) - self._front_mismatch * speed,
            (rr - rl) / vehicle.track_rear - self._rear_mismatch * speed,
            steering,
            accel_y,
            accel_x,
            (speed - self._speed) / CHECK_PERIOD,
        )
        self._speed = speed
        last_gyro = self._smooth[1]
        self._smooth = smooth = _follow(self._smooth, samples, SMOOTHING)
        smooth_speed, gyro, front, rear, steering, accel_y, accel_x, speed_rate = smooth
        self._trends = trend_y, trend_x, trend_rate = _follow(self._trends, smooth[5:], TREND)

        gyro_rate = 0.0 if math.isnan(last_gyro) else (gyro - last_gyro) / CHECK_PERIOD
        slip = abs((fl + fr) * cosine - rl - rr) / 2 / (speed + MOVING)
        rolling = abs(speed_rate) < ROLLING_ACCELERATION and not slip > ROLLING_SLIP
        yaw_gain = speed / (vehicle.wheelbase + self._understeer * speed * speed)
        straight = abs(gyro) < STRAIGHT and not abs(steering - zero) * yaw_gain > 2 * STRAIGHT
        if rolling and straight and speed > MOVING and not math.isnan(front + rear):
            self._front_mismatch += MISMATCH_LEARNING * (front - gyro) / speed
            self._rear_mismatch += MISMATCH_LEARNING * (rear - gyro) / speed
        if abs(accel_x) > STEEP_GRADE:
            self._felt += (accel_x - math.copysign(STEEP_GRADE, accel_x)) * CHECK_PERIOD
        return Clues(
            smooth_speed,
            gyro,
            front,
            rear,
            steering,
            accel_y,
            accel_x,
            speed_rate,
            steering - zero,
            zero_std,
            self._transient * gyro_rate,
            gyro_rate,
            accel_y - trend_y,
            accel_x - trend_x,
            speed_rate - trend_rate,
            abs(self._swing_arm * gyro_rate),
            self._felt,
            yaw_gain,
            speeds[-1] - speeds[0],
            slip,
            rolling,
            self._direction(signed_speed, speeds[0], values[Sensor.REVERSE]),
        )

    def _direction(self, speed: float, slowest_wheel: float, reverse: float | None) -> int:
        if not speed > STOPPED:
            self._forwards = False
        elif slowest_wheel > (FASTEST_REVERSE if reverse is None else FASTEST_ROLL_BACK):
            self._forwards = True
        return -1 if reverse or speed < -STOPPED else int(self._forwards)


def understeer_gradient(vehicle: Vehicle) -> float:
    """Radians of steering for each m/s² of cornering, beyond what the geometry asks for."""
    front = vehicle.cg_to_rear_axle / vehicle.cornering_stiffness_front
    rear = vehicle.cg_to_front_axle / vehicle.cornering_stiffness_rear
    return max(vehicle.mass / vehicle.wheelbase * (front - rear), LEAST_UNDERSTEER)


def _follow(olds: Sequence[float], news: Sequence[float], share: float) -> list[float]:
    """One step of a low-pass filter for each value, which starts afresh after a NaN."""
    return [old + share * (new - old) if old == old else new for old, new in zip(olds, news, strict=True)]
