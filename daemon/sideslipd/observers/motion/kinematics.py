"""Single-track geometry: slip angles, and sideslip where the tires can be taken to grip."""

import math
from typing import Final

from sideslipd.config.vehicle import Vehicle
from sideslipd.observers.maths import clamp
from sideslipd.observers.results import Motion
from sideslipd.physics.single_track import ackermann_angle

SLOWEST_OBSERVED: Final = 3.0  # m/s: slower than this, geometry gives sideslip better than any observer
MIN_CORNERING: Final = 1.0  # m/s²: under this, the car is going straight
MAX_TANGENT: Final = 1.5  # vy/vx, or 56°: beyond it the car is spinning
# m/s: slower than this, the steering gives the path's curvature better than r/vx
GYRO_TAKES_OVER: Final = 1.0
CONVERGENCE_MARGIN: Final = 0.05  # c1 of Imsland's eq. 2, as a share of the unsaturated tires' slope
MAX_SLIP: Final = 0.1  # rad, beyond which a tire is not linear at all


def slip_angles(car: Vehicle, vx: float, vy: float, yaw_rate: float, steering: float) -> tuple[float, float]:
    """Baffet's eq. 11 without its small angles. Positive where the force is to the left, also in reverse."""
    direction = math.copysign(1.0, vx)
    front = direction * steering - math.atan2(vy + car.cg_to_front_axle * yaw_rate, direction * vx)
    return front, math.atan2(car.cg_to_rear_axle * yaw_rate - vy, direction * vx)


def steady_slips(car: Vehicle, motion: Motion) -> tuple[float, float]:
    """The slip angles that linear tires would need for this turn, were it steady."""
    # The turn's own force, since an accelerometer would add more noise here than a slope adds slip.
    force = car.mass * motion.vx * motion.yaw_rate / car.wheelbase
    front, rear = force * car.cg_to_rear_axle, force * car.cg_to_front_axle
    return clamp(front / motion.stiffness_front, MAX_SLIP), clamp(rear / motion.stiffness_rear, MAX_SLIP)


def kinematic_tangent(car: Vehicle, motion: Motion) -> float:
    """vy/vx where the rear axle goes nearly where it points: at walking pace, in reverse, and at a start."""
    vx, steered = motion.vx, math.tan(motion.steering) / car.wheelbase
    curvature = (motion.yaw_rate * vx + steered * GYRO_TAKES_OVER**2) / (vx * vx + GYRO_TAKES_OVER**2)
    return car.cg_to_rear_axle * curvature - math.copysign(1.0, vx) * steady_slips(car, motion)[1]


def unexplained_steering(car: Vehicle, motion: Motion) -> float:
    """The angle beyond what linear tires would need. Axles that slide almost never slide alike."""
    front, rear = steady_slips(car, motion)
    turn = ackermann_angle(car, max(motion.vx, SLOWEST_OBSERVED), motion.yaw_rate)
    return motion.steering - turn - (front - rear)
