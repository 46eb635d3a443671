"""The car as a rigid body in the plane: what its wheels and its IMU read, whatever the tires do."""

import math

from sideslipd.physics.values import Value


def yaw_rate_from_wheels(left: Value, right: Value, track: float) -> Value:
    """From one axle's wheel speeds. A steered axle's `track` is shortened by the cosine of its angle."""
    return (right - left) / track


def accel_x_at(accel_x: Value, yaw_rate: Value, yaw_accel: Value, ahead: float, left: float) -> Value:
    """The lever arm: moves an acceleration to the point so many metres `ahead` and to the `left`."""
    return accel_x - yaw_accel * left - yaw_rate * yaw_rate * ahead


def accel_y_at(accel_y: Value, yaw_rate: Value, yaw_accel: Value, ahead: float, left: float) -> Value:
    return accel_y + yaw_accel * ahead - yaw_rate * yaw_rate * left


def acceleration_from_motion(
    speed: Value, speed_rate: Value, yaw_rate: Value, yaw_accel: Value, ahead: float
) -> tuple[Value, Value]:
    """Along x and y, `ahead` metres in front of a rear axle that does not slip. The speed is signed."""
    return (
        accel_x_at(speed_rate, yaw_rate, yaw_accel, ahead, 0.0),
        accel_y_at(speed * yaw_rate, yaw_rate, yaw_accel, ahead, 0.0),
    )


def rotate(x: Value, y: Value, angle: float) -> tuple[Value, Value]:
    """To the left. By `imu_yaw`, it takes a vector from the IMU's axes to the car's."""
    cos, sin = math.cos(angle), math.sin(angle)
    return cos * x - sin * y, cos * y + sin * x
