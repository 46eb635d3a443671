"""Single-track geometry: slip angles, and sideslip where the car is too slow for an observer."""

import math

from sideslipd.config.vehicle import Vehicle
from sideslipd.observers.maths import clamp
from sideslipd.observers.results import Chassis

SLOWEST_OBSERVED = 3.5  # m/s: slower than this, geometry gives sideslip better than any observer
MOST_TANGENT = 1.5  # vy/vx, or 56°: beyond it the car is spinning
GYRO_TAKES_OVER = 1.0  # m/s: slower than this, the steering gives the path's curvature better than r/vx
MOST_SLIP = 0.1  # rad, beyond which a tire is not linear at all


def slip_angles(car: Vehicle, vx: float, vy: float, yaw_rate: float, steering: float) -> tuple[float, float]:
    """Baffet's eq. 11 without its small angles. Positive where the force is to the left, also in reverse."""
    direction = math.copysign(1.0, vx)
    front = direction * steering - math.atan2(vy + car.cg_to_front_axle * yaw_rate, direction * vx)
    return front, math.atan2(car.cg_to_rear_axle * yaw_rate - vy, direction * vx)


def rolling_tangent(chassis: Chassis, stiffness_rear: float) -> float:
    """vy/vx at walking pace and in reverse, where the rear axle goes nearly where it points."""
    car, motion, vx = chassis.car, chassis.motion, chassis.vx
    steered = math.tan(motion.steering) / car.wheelbase
    curvature = (motion.yaw_rate * vx + steered * GYRO_TAKES_OVER**2) / (vx * vx + GYRO_TAKES_OVER**2)
    # The turn's own force, since an accelerometer would add more noise here than a slope adds slip.
    force = car.mass * car.cg_to_front_axle / car.wheelbase * vx * motion.yaw_rate
    return car.cg_to_rear_axle * curvature - motion.direction * clamp(force / stiffness_rear, MOST_SLIP)
