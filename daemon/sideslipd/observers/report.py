"""Fills in an Estimate from what the observers found."""

import math
from functools import cache

from sideslipd.observers.motion.kinematics import slip_angles
from sideslipd.observers.results import AxleForces, Chassis, Lateral, Motion
from sideslipd.observers.tires.wheel_forces import share_lateral
from sideslipd.records import Estimate, Quad, Quality

CREEPING = 1.0  # m/s: slower than this, a slip is a ratio of two noises, and is given as 0
LEAST_LOAD = 0.02  # of the axle's: a lighter wheel's force says nothing of its friction


def report_forces(chassis: Chassis, forces: AxleForces) -> Estimate:
    """What holds even when the car's velocity is unknown."""
    estimate = Estimate()
    estimate.yaw_rate, estimate.mass = chassis.motion.yaw_rate, chassis.car.mass
    fx, fz = chassis.wheel_fx, chassis.loads
    fy = share_lateral(forces.front, forces.rear, fz)
    estimate.fy_front, estimate.fy_rear = forces.front, forces.rear
    estimate.fy_fl, estimate.fy_fr, estimate.fy_rl, estimate.fy_rr = fy
    estimate.fz_fl, estimate.fz_fr, estimate.fz_rl, estimate.fz_rr = fz
    if chassis.motion.accel_x is None:  # The wheels' rate of change is late, and misses the grade.
        return estimate
    estimate.fx_total = forces.longitudinal
    estimate.fx_fl, estimate.fx_fr, estimate.fx_rl, estimate.fx_rr = fx
    least = LEAST_LOAD * (fz[0] + fz[1] + fz[2] + fz[3]) / 2
    estimate.friction_used_fl = math.hypot(fx[0], fy[0]) / fz[0] if fz[0] > least else None
    estimate.friction_used_fr = math.hypot(fx[1], fy[1]) / fz[1] if fz[1] > least else None
    estimate.friction_used_rl = math.hypot(fx[2], fy[2]) / fz[2] if fz[2] > least else None
    estimate.friction_used_rr = math.hypot(fx[3], fy[3]) / fz[3] if fz[3] > least else None
    return estimate


def report_speed(estimate: Estimate, chassis: Chassis, hub_speeds: Quad) -> None:
    estimate.vx = chassis.vx
    treads, creeping = chassis.motion.wheel_speeds, abs(chassis.vx) < CREEPING
    estimate.slip_ratio_fl = _slip_ratio(treads[0], hub_speeds[0], creeping)
    estimate.slip_ratio_fr = _slip_ratio(treads[1], hub_speeds[1], creeping)
    estimate.slip_ratio_rl = _slip_ratio(treads[2], hub_speeds[2], creeping)
    estimate.slip_ratio_rr = _slip_ratio(treads[3], hub_speeds[3], creeping)


def report_sideslip(estimate: Estimate, chassis: Chassis, lateral: Lateral, tangent: float) -> None:
    """`tangent` is vy/vx, which stays defined as the car comes to rest."""
    steering = chassis.motion.steering if lateral.steering is None else lateral.steering
    estimate.vy, estimate.sideslip, estimate.sideslip_std = (
        lateral.vy,
        math.atan(tangent),
        lateral.sideslip_std,
    )
    estimate.slip_front, estimate.slip_rear = (
        (0.0, 0.0)
        if abs(chassis.vx) < CREEPING
        else slip_angles(chassis.car, chassis.vx, lateral.vy, chassis.motion.yaw_rate, steering)
    )
    estimate.stiffness_front, estimate.stiffness_rear = lateral.stiffness_front, lateral.stiffness_rear
    estimate.friction, estimate.bank = lateral.friction, lateral.bank


def quality(motion: Motion, wheel_slip: bool, converging: bool) -> Quality:
    reversing = motion.direction < 0 and not motion.standstill
    return _flags(motion.standstill, reversing, wheel_slip, not converging, motion.accel_y is None)


@cache
def _flags(*raised: bool) -> Quality:
    """One argument for each flag, in their order."""
    return Quality(sum(flag for flag, is_raised in zip(Quality, raised, strict=True) if is_raised))


def _slip_ratio(tread: float | None, hub: float, creeping: bool) -> float | None:
    """Imine's eq. 6, with a sign."""
    if tread is None:
        return None
    if creeping:
        return 0.0
    tread, hub = abs(tread), abs(hub)
    return (tread - hub) / (tread if tread > hub else hub or 1.0)
