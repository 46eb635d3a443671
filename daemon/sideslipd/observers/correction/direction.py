"""Forward or reverse, for the many cars whose wheel speeds have no sign and whose gear is not on the bus.

Two things tell. Pulling away forward pushes the accelerometer the same way as the speed grows, and
steering left while going forward yaws the car left.
"""

from typing import Final

from sideslipd.records import STEP

MEMORY: Final = 1.5  # s over which the changes in speed are compared
AT_REST_MEMORY: Final = 0.5  # s
PULL_AWAY_SCALE: Final = 0.02  # (m/s)²·s of agreement that count as proof
STEERING_SCALE: Final = 0.002  # (rad/s)²·s
MIN_YAW_RATE: Final = 0.03  # rad/s, above a gyro's bias
MAX_EVIDENCE: Final = 3.0  # in proofs, so that a mistake is soon undone
SETTLED_SPEED: Final = 4.0  # m/s: a car that goes forward faster than this does not turn round,
TURNING_POINT: Final = 1.0  # until it is slower than this
SURELY_FORWARD: Final = 14.0  # m/s


class DirectionObserver:
    def __init__(self, wheelbase: float) -> None:
        self._wheelbase = wheelbase
        self._evidence = 0.0  # positive for forward
        self.direction = 1.0
        self._settled = False
        self._slope = 0.0  # m/s² that the accelerometer read at rest
        self._gained_by_accel = 0.0  # m/s, lately
        self._earlier_speed: float | None = None

    def step(
        self, speed: float, accel_x: float | None, yaw_rate: float, steering: float, gear_reverse: bool | None
    ) -> float:
        """`speed` is unsigned, and 0 at a standstill. Returns 1 for forward and −1 for reverse."""
        brisk = speed > (SETTLED_SPEED if self.direction > 0 and not gear_reverse else SURELY_FORWARD)
        self._settled = brisk or (self._settled and speed > TURNING_POINT)
        if self._settled:
            self.direction, self._evidence, self._earlier_speed = 1.0, MAX_EVIDENCE, None
            return 1.0
        if accel_x is not None:
            accel_x += yaw_rate * yaw_rate * self._wheelbase / 2  # r·vy, which is large at full lock
        gained = self._follow_speed(speed, accel_x)
        if speed == 0:
            # The gear says which way the car will go, unless it rolls down a hill.
            self._evidence = 0.0 if gear_reverse is None else -2.0 if gear_reverse else 2.0
        else:
            evidence = self._evidence + STEP * gained * self._gained_by_accel / PULL_AWAY_SCALE
            steered = speed * steering / self._wheelbase
            if min(abs(steered), abs(yaw_rate)) > MIN_YAW_RATE:
                evidence += STEP * steered * yaw_rate / STEERING_SCALE
            elif gear_reverse is not None:
                evidence += -STEP if gear_reverse else STEP
            self._evidence = max(-MAX_EVIDENCE, min(evidence, MAX_EVIDENCE))
        if abs(self._evidence) > 1 or speed == 0:
            self.direction = -1.0 if self._evidence < 0 else 1.0
        return self.direction

    def _follow_speed(self, speed: float, accel_x: float | None) -> float:
        """Returns the speed that the wheels gained lately, and keeps the accelerometer's account of it."""
        if self._earlier_speed is None:
            self._earlier_speed, self._gained_by_accel = speed, 0.0
            self._slope = (accel_x or 0.0) if speed == 0 else 0.0
        self._earlier_speed += STEP / MEMORY * (speed - self._earlier_speed)
        if accel_x is None:
            self._gained_by_accel = 0.0
            return 0.0
        gained = speed - self._earlier_speed
        # What the wheels do not explain is slope, which must not pass for a change of speed.
        self._slope += STEP / MEMORY * (self._gained_by_accel - self.direction * gained) / (2 * MEMORY)
        self._gained_by_accel += STEP * (accel_x - self._slope - self._gained_by_accel / MEMORY)
        if speed == 0:  # the braking is over, and must not be taken for pulling away backwards
            self._slope += STEP / AT_REST_MEMORY * (accel_x - self._slope)
            self._gained_by_accel *= 1 - STEP / AT_REST_MEMORY
            self._earlier_speed = 0.0
        return gained
