"""Finds the steering angle's offset in each drive. Some cars count from where the wheel stood at ignition.

The single-track model turns the car's motion into the angle that the road wheels must have. What the sensor
reads beyond that is its offset. Until that is found, the steering is neither used nor monitored.

1. The stored offset, or else 0, is accepted if it fits, which any turn with grip can show.
2. Failing that, a new one is measured, where the tires carry so little that not even ice makes them slide.
3. It is then held, and the observers refine its last fraction of a degree.
4. The search restarts after a step in the reading, an outage, or a lasting residual on the straight.
"""

import math
from typing import Final

from sideslipd.config.vehicle import Vehicle
from sideslipd.physics.limits import MOVING, STOPPED
from sideslipd.physics.single_track import SingleTrack, ackermann_angle
from sideslipd.physics.steering_rack import PROGRESSION_STD, SteeringRack, progression
from sideslipd.records import GRAVITY
from sideslipd.sensors.channel import AT_REST
from sideslipd.sensors.monitors.debounce import Debounce
from sideslipd.sensors.monitors.signals import Signals
from sideslipd.sensors.monitors.thresholds import (
    CHECK_PERIOD,
    DEBOUNCE_TIME,
    GENTLE_ACCEL,
    LOW_ACCEL,
    SKIDDING,
    STRAIGHT_YAW_RATE,
    TURNING,
    UNEQUAL_TIRES,
)

# Standard deviations of what the model leaves out.
PLAY_STD: Final = 0.003  # rad at the road wheels, with the pull of the road's crown
RATIO_STD: Final = 0.1  # of the angle
UNDERSTEER_STD: Final = 0.002  # rad per m/s²
LIMIT_STD: Final = 0.05  # rad at 1 g, since understeer grows towards the limit of grip
TRANSIENT_STD: Final = 0.6  # of the angle that goes into yaw acceleration. It covers the sensors' lags too.
BIAS_STD: Final = 0.008  # rad/s, of a gyro that has not been seen at rest
KNOWN_BIAS_STD: Final = 0.002  # rad/s, of one that has

MEMORY: Final = 0.5  # s
LEAST_DATA: Final = 0.22  # s before any decision
FIT: Final = 2.0  # standard deviations
MAX_STD: Final = 0.05  # rad: a test with a greater standard deviation confirms nothing
LOOSEST_MEASURE: Final = 0.015  # rad
CONTINUITY: Final = 0.03  # rad. A moving car whose steering reads this near its last value has not restarted.
RESTART_THRESHOLD: Final = 0.017  # rad, and three standard deviations. Less is left to the observers.


class _Average:
    """A fading, weighted mean. The errors are mostly shared, so more samples do not shrink `std`."""

    def __init__(self, memory: float = MEMORY) -> None:
        self.mean = 0.0
        self.std = math.inf  # until there is enough data
        self._fading = 1 - CHECK_PERIOD / memory
        self._seconds = self._count = self._weight = self._scatter = 0.0

    def add(self, value: float, std: float) -> None:
        weight, error = std**-2, value - self.mean
        self._count = self._fading * self._count + 1
        self._weight = self._fading * self._weight + weight
        share = weight / self._weight
        self.mean += share * error
        self._scatter = (1 - share) * (self._scatter + share * error * error)
        self._seconds += CHECK_PERIOD
        if self._seconds > LEAST_DATA:
            self.std = math.sqrt(self._count / self._weight + self._scatter)


class SteeringOffset:
    """Angles are radians at the road wheels."""

    def __init__(self, vehicle: Vehicle, rack: SteeringRack, stored: float | None) -> None:
        self.offset: float | None = None  # held still once found
        self.std = 0.0
        self._candidates = [0.0] if stored is None else [stored, 0.0]
        self._vehicle, self._model, self._rack = vehicle, SingleTrack(vehicle), rack
        self._last_reading = math.nan  # if the car was moving
        self._interrupted = False
        self._debounce = Debounce(DEBOUNCE_TIME)
        self._bias = _Average(4 * MEMORY)
        self._ungated, self._gated = _Average(), _Average()

    def best(self) -> tuple[float, float]:
        """The offset and its standard deviation as now known, for the monitors. NaN during the search."""
        if self.offset is None:
            return math.nan, math.nan
        if self._gated.std < self.std:
            return self._gated.mean, self._gated.std
        return self.offset, self.std

    def restart(self, after_silence: bool = False) -> None:
        """The sensor may have started afresh. The offset that it had is tried first."""
        self._interrupted = after_silence and self.offset is not None
        if self.offset is not None:
            self._candidates = [self.offset, *self._candidates[-2:]]
        self.offset = None
        self._debounce.reset()
        self._ungated, self._gated = _Average(), _Average()

    def update(self, now: Signals, resolution: float) -> None:
        if now.speed < AT_REST and abs(now.gyro) < TURNING:
            self._bias.add(now.gyro, KNOWN_BIAS_STD)
        if math.isnan(now.speed + now.gyro + now.raw_steering):
            return
        reading = now.raw_steering if now.speed > MOVING else math.nan
        if self._interrupted and abs(reading - self._last_reading) < CONTINUITY:
            self.offset = self._candidates[0]
        self._last_reading, self._interrupted = reading, False
        if now.speed > STOPPED:
            self._learn(now, resolution)

    def _learn(self, now: Signals, resolution: float) -> None:
        yaw_rate = now.gyro - self._bias.mean
        turning = abs(yaw_rate * now.speed)
        sensed = turning if math.isnan(now.accel_y) else abs(now.accel_y)
        # A bank may add to one.
        unloaded = min(turning, sensed) < LOW_ACCEL and max(turning, sensed) < GENTLE_ACCEL
        # A dead gyro also says that the car goes straight, so one axle's wheels must confirm it.
        straightest = min(abs(now.front), abs(now.rear))
        if straightest > abs(yaw_rate) + STRAIGHT_YAW_RATE + UNEQUAL_TIRES * now.speed:
            unloaded = False
        if self.offset is None:
            reading = self._measure(now, yaw_rate, resolution)
            self._ungated.add(*reading)
            if unloaded and not now.slip > SKIDDING:
                self._gated.add(*reading)
            self._choose()
        elif unloaded and now.rolling and abs(yaw_rate) < STRAIGHT_YAW_RATE:
            # Only on the straight, or a wrong sign or ratio would pass for a new offset in each turn.
            self._monitor(now, self.offset, *self._measure(now, yaw_rate, resolution))

    def _monitor(self, now: Signals, offset: float, implied: float, std: float) -> None:
        if abs(implied - offset) < max(RESTART_THRESHOLD, 3 * std):
            self._gated.add(implied, std)
            self._debounce.add(-CHECK_PERIOD)
        elif not min(abs(now.speed_rate), abs(now.accel_x)) > LOW_ACCEL:  # Braked on ice, no wheel steers.
            self._debounce.add(CHECK_PERIOD)
            if self._debounce.failed:
                self.restart()

    def _measure(self, now: Signals, yaw_rate: float, resolution: float) -> tuple[float, float]:
        """The offset that this moment implies, and its standard deviation."""
        way = _direction(now)
        cornering = way * yaw_rate * now.speed if math.isnan(now.accel_y) else now.accel_y
        ackermann = ackermann_angle(self._vehicle, now.speed, yaw_rate)
        angle = self._model.steering_angle(now.speed, yaw_rate, now.yaw_accel, cornering, way)
        return now.raw_steering - self._rack.likely_linear_angle(angle), math.hypot(
            PLAY_STD,
            min(resolution / 2, 2 * PLAY_STD),  # The first changes overstate the step.
            ackermann * (RATIO_STD if way else 1.0),
            ackermann * PROGRESSION_STD * progression(ackermann),
            now.transient * (TRANSIENT_STD if way else 1.0),
            UNDERSTEER_STD * cornering,
            LIMIT_STD * (cornering / GRAVITY) ** 2,
            min(self._bias.std, BIAS_STD) * self._vehicle.wheelbase / now.speed,
        )

    def _choose(self) -> None:
        measured = self._gated.std < LOOSEST_MEASURE
        average = self._gated if measured else self._ungated
        if average.std < MAX_STD:
            fitting = (
                offset for offset in self._candidates if abs(offset - average.mean) < FIT * average.std
            )
            self.offset = next(fitting, average.mean if measured else None)
        if self.offset is not None:
            self.std = math.hypot(average.std, self.offset - average.mean)


def _direction(now: Signals) -> int:
    """Where speed and gear do not tell, a turn may: reversing sets the gyro against the other sensors."""
    if now.direction:
        return now.direction
    for way in (1, -1):
        turn = way * now.gyro
        margin = abs(turn) / 2
        if abs(now.front - turn) < margin and abs(now.rear - turn) < margin:
            return way
        if abs(turn * now.speed) > GENTLE_ACCEL / 2 and abs(now.accel_y / now.speed - turn) < margin:
            return way
    return 0
