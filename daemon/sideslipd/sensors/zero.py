"""Finds the steering's zero, which on some cars is wherever the wheel stood at ignition.

The single-track model turns the car's motion into the angle that the road wheels must have. What the sensor
reads beyond that is its zero. A zero that is known already need only fit, which any turn with grip can show.
A new one is measured only where the tires carry so little that not even ice could make them slide.
"""

import math

from sideslipd.config.vehicle import Vehicle
from sideslipd.records import GRAVITY
from sideslipd.sensors.channel import AT_REST
from sideslipd.sensors.clues import (
    CHECK_PERIOD,
    MOVING,
    SKIDDING,
    STOPPED,
    STRAIGHT,
    UNEQUAL_TIRES,
    Clues,
    understeer_gradient,
)

# Standard deviations of what the model leaves out.
PLAY = 0.003  # rad at the road wheels, with the pull of the road's crown
RATIO_DOUBT = 0.1  # of the angle
UNDERSTEER_DOUBT = 0.002  # rad per m/s²
LIMIT_DOUBT = 0.05  # rad at 1 g, since understeer grows towards the limit of grip
TRANSIENT_DOUBT = 0.6  # of the angle that speeds up the yaw. It covers the sensors' lags too.
BIAS_DOUBT = 0.008  # rad/s, of a gyro that has not been seen at rest
BIAS_DRIFT = 0.002  # rad/s, of one that has

LARGEST_BIAS = 0.06  # rad/s
UNLOADED = 0.5  # m/s² of cornering, less than tires give on ice
GENTLE = 2.0  # m/s² by the other account of it, which a bank or a bias may add to

MEMORY = 0.5  # s of evidence
PROOF = 0.22  # s of it before any decision
FIT = 2.0  # standard deviations
CLEAR = 3.0  # standard deviations that are no fit
LOOSEST_FIT = 0.05  # rad: a test with a greater standard deviation confirms nothing
LOOSEST_MEASURE = 0.015  # rad
CARRIED_ON = 0.03  # rad. A moving car whose steering reads this near its last value has not restarted.
MISFIT_PROOF = 0.3  # s
MISFIT = 0.017  # rad. Less is left to the observers, which refine the zero.


class _Average:
    """A fading, weighted mean. The errors are mostly shared, so more samples do not shrink `std`."""

    def __init__(self, memory: float = MEMORY) -> None:
        self.mean = 0.0
        self.std = math.inf  # until there is proof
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
        if self._seconds > PROOF:
            self.std = math.sqrt(self._count / self._weight + self._scatter)


class ZeroFinder:
    """Angles are radians at the road wheels."""

    def __init__(self, vehicle: Vehicle, stored: float | None) -> None:
        self.zero: float | None = None  # held still once found
        self.std = 0.0
        self._candidates = [0.0] if stored is None else [stored, 0.0]
        self._wheelbase = vehicle.wheelbase
        self._understeer = understeer_gradient(vehicle)
        self._last_reading = math.nan  # if the car was moving
        self._interrupted = False
        self._misfit = 0.0  # s
        self._bias = _Average(4 * MEMORY)
        self._anywhere, self._unloaded = _Average(), _Average()

    def best(self) -> tuple[float, float]:
        """The zero and its standard deviation as now known, for the cross-checks. NaN while it is sought."""
        if self.zero is None:
            return math.nan, math.nan
        if self._unloaded.std < self.std:
            return self._unloaded.mean, self._unloaded.std
        return self.zero, self.std

    def seek(self, after_silence: bool = False) -> None:
        """The sensor may have started afresh. The zero that it had is tried first."""
        self._interrupted = after_silence and self.zero is not None
        if self.zero is not None:
            self._candidates = [self.zero, *self._candidates[-2:]]
        self.zero, self._misfit = None, 0.0
        self._anywhere, self._unloaded = _Average(), _Average()

    def update(self, clues: Clues, resolution: float) -> None:
        if clues.speed < AT_REST and abs(clues.gyro) < LARGEST_BIAS:
            self._bias.add(clues.gyro, BIAS_DRIFT)
        if math.isnan(clues.speed + clues.gyro + clues.raw_steering):
            return
        reading = clues.raw_steering if clues.speed > MOVING else math.nan
        if self._interrupted and abs(reading - self._last_reading) < CARRIED_ON:
            self.zero = self._candidates[0]
        self._last_reading, self._interrupted = reading, False
        if clues.speed > STOPPED:
            self._learn(clues, resolution)

    def _learn(self, clues: Clues, resolution: float) -> None:
        yaw_rate = clues.gyro - self._bias.mean
        turning = abs(yaw_rate * clues.speed)
        felt = turning if math.isnan(clues.accel_y) else abs(clues.accel_y)
        unloaded = min(turning, felt) < UNLOADED and max(turning, felt) < GENTLE
        # A dead gyro also says that the car goes straight, so one axle's wheels must bear it out.
        straightest = min(abs(clues.front), abs(clues.rear))
        if straightest > abs(yaw_rate) + STRAIGHT + UNEQUAL_TIRES * clues.speed:
            unloaded = False
        if self.zero is None:
            reading = self._read(clues, yaw_rate, resolution)
            self._anywhere.add(*reading)
            if unloaded and not clues.slip > SKIDDING:
                self._unloaded.add(*reading)
            self._choose()
        elif unloaded and clues.rolling and abs(yaw_rate) < STRAIGHT:
            # Only on the straight, or a wrong sign or ratio would pass for a new zero in each turn.
            self._review(clues, self.zero, *self._read(clues, yaw_rate, resolution))

    def _review(self, clues: Clues, zero: float, implied: float, std: float) -> None:
        if abs(implied - zero) < max(MISFIT, CLEAR * std):
            self._unloaded.add(implied, std)
            self._misfit = max(self._misfit - CHECK_PERIOD, 0.0)
        elif not min(abs(clues.speed_rate), abs(clues.accel_x)) > UNLOADED:  # Braked on ice, no wheel steers.
            self._misfit += CHECK_PERIOD
            if self._misfit > MISFIT_PROOF:
                self.seek()

    def _read(self, clues: Clues, yaw_rate: float, resolution: float) -> tuple[float, float]:
        """The zero that this moment implies, and its standard deviation."""
        way = _direction(clues)
        cornering = way * yaw_rate * clues.speed if math.isnan(clues.accel_y) else clues.accel_y
        geometric = math.atan(self._wheelbase * yaw_rate / clues.speed)
        angle = way * (geometric + clues.transient) + self._understeer * cornering
        return clues.raw_steering - angle, math.hypot(
            PLAY,
            min(resolution / 2, 2 * PLAY),  # The first changes overstate the step.
            geometric * (RATIO_DOUBT if way else 1.0),
            clues.transient * (TRANSIENT_DOUBT if way else 1.0),
            UNDERSTEER_DOUBT * cornering,
            LIMIT_DOUBT * (cornering / GRAVITY) ** 2,
            min(self._bias.std, BIAS_DOUBT) * self._wheelbase / clues.speed,
        )

    def _choose(self) -> None:
        measured = self._unloaded.std < LOOSEST_MEASURE
        evidence = self._unloaded if measured else self._anywhere
        if evidence.std < LOOSEST_FIT:
            fitting = (zero for zero in self._candidates if abs(zero - evidence.mean) < FIT * evidence.std)
            self.zero = next(fitting, evidence.mean if measured else None)
        if self.zero is not None:
            self.std = math.hypot(evidence.std, self.zero - evidence.mean)


def _direction(clues: Clues) -> int:
    """Where speed and gear do not tell, a turn may: reversing sets the gyro against the other sensors."""
    if clues.direction:
        return clues.direction
    for way in (1, -1):
        turn = way * clues.gyro
        margin = abs(turn) / 2
        if abs(clues.front - turn) < margin and abs(clues.rear - turn) < margin:
            return way
        if abs(turn * clues.speed) > GENTLE / 2 and abs(clues.accel_y / clues.speed - turn) < margin:
            return way
    return 0
