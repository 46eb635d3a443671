"""The learned steering rack, in the config's terms: the sensor's angle over the road wheels'."""

import math
from collections.abc import Collection

from sideslipd.config.vehicle import Vehicle
from sideslipd.learned import Learned
from sideslipd.observers.correction.calibration import MAX_STEERING, corrected_steering
from sideslipd.physics.steering_rack import SteeringRack
from sideslipd.records import Estimate, Sensor

LARGE_ANGLE = 0.1  # rad at the road wheels. Less shows too little of the progression.
ANGLE_STEPS = {Sensor.STEERING_WHEEL_ANGLE: 10, Sensor.ROAD_WHEEL_ANGLE: 1}  # deg, to round down to


def rack_lines(learned: Learned, car: Vehicle, sensors: Collection[Sensor], turn: Estimate) -> list[str]:
    """On centre, and at the steering angle of `turn`. A sensor at the road wheels has gains, not ratios."""
    rack, scale, progression = (
        SteeringRack(car, sensors),
        learned.steering_scale,
        learned.steering_progression,
    )
    if scale is None:  # The gain at any angle rests on it.
        return []

    def configured(degrees: float) -> float:
        return rack.apply_curve(math.radians(degrees) / rack.ratio)

    def found(degrees: float) -> float:
        return corrected_steering(configured(degrees), scale, progression or 0.0, 0.0)

    step, degrees, reached = ANGLE_STEPS[rack.sensor], 0, min(_road_wheel_angle(car, turn), MAX_STEERING)
    while found(degrees + step) < reached:
        degrees += step
    # Each place, with the learned and the configured ratio there.
    ratios = {"on centre": (rack.ratio / (1 + scale), rack.ratio)}
    if progression is not None and reached > LARGE_ANGLE and degrees:
        angle = math.radians(degrees)
        ratios[f"at {degrees}°"] = angle / found(degrees), angle / configured(degrees)
    if rack.sensor is Sensor.ROAD_WHEEL_ANGLE:
        gains = ", ".join(f"{1 / ratio:.3f} {place}" for place, (ratio, _) in ratios.items())
        return [f"road-wheel angle over its reading: {gains}"]
    places = (f"{ratio:.1f} {place} (configured {given:.1f})" for place, (ratio, given) in ratios.items())
    return [f"steering ratio: {', '.join(places)}"]


def _road_wheel_angle(car: Vehicle, turn: Estimate) -> float:
    """Its size: the direction in which the front axle travels, plus its slip angle."""
    if not turn.vx or turn.vy is None or turn.yaw_rate is None or turn.slip_front is None:
        return 0.0
    return abs(math.atan((turn.vy + car.cg_to_front_axle * turn.yaw_rate) / turn.vx) + turn.slip_front)
