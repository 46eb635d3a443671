"""Fills in an Estimate from what the observers found."""

import math
from collections.abc import Collection
from functools import cache
from typing import Final

from sideslipd.learned import Learned
from sideslipd.observers.maths import norm
from sideslipd.observers.motion.kinematics import SLOWEST_OBSERVED, kinematic_tangent, slip_angles
from sideslipd.observers.results import Body, Motion, Sensed
from sideslipd.observers.tires.wheel_forces import share_lateral
from sideslipd.observers.validity import GYRO_BIAS, Availability
from sideslipd.records import Estimate, Learning, Quad, Quality, Sensor

CREEPING: Final = 1.0  # m/s: slower than this, a slip is a ratio of two noises, and is reported as 0
MIN_LOAD: Final = 0.01  # of the weight: a lighter wheel's force says nothing of its friction
ROLLING_STD: Final = 0.004  # the error of sideslip from geometry: rad
ROLLING_STD_SHARE: Final = 0.05  # of the angle, on top


def report_forces(estimate: Estimate, available: Availability, motion: Motion, body: Body, fx: Quad) -> None:
    """What holds even when the car's velocity is unknown."""
    forces, fz = motion.forces, body.loads
    fy = share_lateral(forces.front, forces.rear, fz)
    if available.yaw_rate:
        estimate.yaw_rate = motion.yaw_rate
    if available.rollover:
        estimate.roll, estimate.mass = body.roll, body.car.mass
    if available.loads:
        estimate.fz_fl, estimate.fz_fr, estimate.fz_rl, estimate.fz_rr = fz
    if available.rear_force:
        estimate.fy_rear, estimate.fy_rl, estimate.fy_rr = forces.rear, fy[2], fy[3]
    if available.front_force:
        estimate.fy_front, estimate.fy_fl, estimate.fy_fr = forces.front, fy[0], fy[1]
    if available.longitudinal_forces:
        estimate.fx_total = forces.longitudinal
        estimate.fx_fl, estimate.fx_fr, estimate.fx_rl, estimate.fx_rr = fx
        least = MIN_LOAD * (fz[0] + fz[1] + fz[2] + fz[3])
        estimate.friction_used_fl = _friction_used(fx[0], fy[0], fz[0], least)
        estimate.friction_used_fr = _friction_used(fx[1], fy[1], fz[1], least)
        estimate.friction_used_rl = _friction_used(fx[2], fy[2], fz[2], least)
        estimate.friction_used_rr = _friction_used(fx[3], fy[3], fz[3], least)


def report_speed(estimate: Estimate, sensed: Sensed, motion: Motion, hubs: Quad) -> None:
    estimate.vx = motion.vx
    if not sensed.yaw_rate:  # Each hub's speed rests on it.
        return
    treads, creeping = sensed.wheel_speeds, abs(motion.vx) < CREEPING
    if sensed.has_steering or creeping:
        estimate.slip_ratio_fl = _slip_ratio(treads[0], hubs[0], creeping)
        estimate.slip_ratio_fr = _slip_ratio(treads[1], hubs[1], creeping)
    estimate.slip_ratio_rl = _slip_ratio(treads[2], hubs[2], creeping)
    estimate.slip_ratio_rr = _slip_ratio(treads[3], hubs[3], creeping)


def report_sideslip(estimate: Estimate, sensed: Sensed, motion: Motion, body: Body) -> None:
    vx, std = motion.vx, motion.sideslip_std
    if vx >= SLOWEST_OBSERVED and std is not None:
        tangent = motion.vy / vx
    else:
        tangent = 0.0 if sensed.standstill else kinematic_tangent(body.car, motion)
        std = ROLLING_STD + ROLLING_STD_SHARE * abs(tangent)
        if not sensed.has_steering and not sensed.standstill:  # The turn that the gyro's bias could hide.
            std += math.atan2(body.car.cg_to_rear_axle * GYRO_BIAS / 2, abs(vx))
    estimate.vy, estimate.sideslip, estimate.sideslip_std = vx * tangent, math.atan(tangent), std
    estimate.slip_front, estimate.slip_rear = (
        (0.0, 0.0)
        if abs(vx) < CREEPING
        else slip_angles(body.car, vx, vx * tangent, motion.yaw_rate, motion.steering)
    )
    estimate.stiffness_front, estimate.stiffness_rear = motion.stiffness_front, motion.stiffness_rear
    estimate.friction, estimate.bank, estimate.grade = motion.friction, motion.bank, motion.grade


def quality(sensed: Sensed, motion: Motion, skidding: bool) -> Quality:
    reversing = sensed.direction < 0 and not sensed.standstill
    return _flags(sensed.standstill, reversing, skidding, not motion.converging, sensed.accel_y is None)


def still_learning(learned: Learned, sensors: Collection[Sensor], observer: str) -> Learning:
    """Only what this car's sensors and this observer can ever learn."""
    fused, learning = observer == "fused", Learning.NONE
    for flag, value, is_learnable in (
        (Learning.YAW_RATE_BIAS, learned.yaw_rate_bias, True),
        (Learning.ACCEL_BIAS, learned.accel_y_bias, fused),
        (Learning.WHEEL_SCALES, learned.wheel_scale_fl, Sensor.WHEEL_SPEED_FL in sensors),
        (Learning.STIFFNESS, learned.stiffness_rear, fused),
    ):
        if value is None and is_learnable:
            learning |= flag
    return learning


@cache
def _flags(*raised: bool) -> Quality:
    """One argument for each flag, in their order."""
    return Quality(sum(flag for flag, is_raised in zip(Quality, raised, strict=True) if is_raised))


def _friction_used(fx: float, fy: float, fz: float, least_load: float) -> float | None:
    return norm(fx, fy) / fz if fz > least_load else None


def _slip_ratio(tread: float | None, hub: float, creeping: bool) -> float | None:
    """Imine's eq. 6, with a sign."""
    if tread is None:
        return None
    if creeping:
        return 0.0
    tread, hub = abs(tread), abs(hub)
    return (tread - hub) / (tread if tread > hub else hub or 1.0)
