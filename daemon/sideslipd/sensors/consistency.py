"""Finds the one sensor that the others contradict.

In a slide the lateral acceleration and the steering both part from the gyro, but the wheels stay with it.
So the gyro is blamed only when all the others side against it, and the accelerometer only when no slide
could explain it. A steering that the others contradict has lost its zero: see zero.py.
"""

import math
from collections.abc import Sequence

from sideslipd.config.vehicle import Vehicle
from sideslipd.records import WHEEL_SPEEDS, Sensor
from sideslipd.sensors.clues import CHECK_PERIOD, MOVING, STOPPED, Clues

GYRO_TOLERANCE = 0.07  # rad/s
SCALE_TOLERANCE = 0.2
GYRO_PROOF = 0.15  # s
PIROUETTE = 0.35  # rad/s, more than a car turns at a speed that its wheels cannot read
PIROUETTE_PROOF = 3.0  # s, longer than a spin on locked wheels
STEEPEST_BANK = 3.0  # m/s²
CALM = 2.0  # m/s²: a car that has cornered no harder lately is not coming out of a slide
CALMING = 1.5 * CHECK_PERIOD  # m/s² by which hard cornering is forgotten at each check
ACCEL_Y_PROOF = 0.3  # s
DEEPEST_SLIDE = 0.7  # rad of sideslip. A disagreement that adds up to more is no slide.
WHEEL_TOLERANCE = 0.2  # of the speed, plus MOVING / 2
WHEEL_PROOF = 0.2  # s
BRAKING = -0.4  # m/s²: enough to lock a wheel on ice
ACQUITTAL = 0.8  # s of agreement

DRIVEN = {"front": (0, 1), "rear": (2, 3), "all": (0, 1, 2, 3)}


class ConsistencyTest:
    def __init__(self, vehicle: Vehicle) -> None:
        self.inconsistent: set[Sensor] = set()
        self._suspicion: dict[Sensor, float] = {}  # a verdict falls at 1, and is lifted at 0
        self._slid_left = False
        self._track = vehicle.track_rear
        self._driven = DRIVEN[vehicle.driven_axle]
        self._cornering = math.inf  # m/s², the hardest lately

    def update(self, clues: Clues, wheel_speeds: Sequence[float | None]) -> None:
        speed, gyro = clues.speed, clues.gyro
        self._cornering = max(min(self._cornering, 4 * CALM) - CALMING, abs(gyro * speed))
        if not speed > MOVING:
            if abs(gyro) < GYRO_TOLERANCE:
                self._clear(Sensor.YAW_RATE)
            elif speed < STOPPED and abs(gyro) > PIROUETTE:
                self._accuse(Sensor.YAW_RATE, PIROUETTE_PROOF)
            if abs(clues.accel_y) < STEEPEST_BANK / 2:
                self._clear(Sensor.ACCEL_Y)
            return

        steered, lateral = clues.steering * clues.yaw_gain, clues.accel_y / speed
        wheels = [rate for rate in (clues.front, clues.rear) if rate == rate]
        if clues.direction:
            gyro *= clues.direction
        else:  # The car may be reversing, so only sizes can be compared.
            gyro, lateral, steered, *wheels = map(abs, (gyro, lateral, steered, *wheels))
        self._judge_gyro(clues, gyro, lateral, steered, wheels)
        self._judge_accel_y(clues, gyro, lateral, wheels or [steered])
        self._judge_wheels(clues, wheel_speeds)

    def distrust(self, sensor: Sensor) -> None:
        """Holds the sensor guilty until the others agree with it."""
        self._accuse(sensor, CHECK_PERIOD)

    def _judge_gyro(
        self, clues: Clues, gyro: float, lateral: float, steered: float, wheels: list[float]
    ) -> None:
        others = [rate for rate in (lateral, steered, *wheels) if rate == rate]
        if len(others) < 2:
            return
        low, high = min(others), max(others)
        apart = max(low - gyro, gyro - high)  # from the nearest of them
        tolerance = GYRO_TOLERANCE + SCALE_TOLERANCE * min(abs(low), abs(high))
        discord = (high - low) * (0.5 if self._cornering < CALM else 1.0)  # A slide scatters them too.
        if apart < tolerance / 2:
            self._clear(Sensor.YAW_RATE)
        elif apart > tolerance and apart > discord and clues.rolling:
            # Without the wheels it looks like a spin, until it has gone on too long for one.
            self._accuse(Sensor.YAW_RATE, GYRO_PROOF if wheels else DEEPEST_SLIDE / apart)

    def _judge_accel_y(self, clues: Clues, gyro: float, lateral: float, others: list[float]) -> None:
        apart = abs(lateral - gyro)
        tolerance = (STEEPEST_BANK + clues.swing) / clues.speed + SCALE_TOLERANCE * abs(gyro)
        if apart < 0.7 * tolerance:
            self._clear(Sensor.ACCEL_Y)
        elif apart > tolerance and all(abs(rate - gyro) < abs(rate - lateral) for rate in others):
            if (lateral > gyro) != self._slid_left and Sensor.ACCEL_Y not in self.inconsistent:
                self._suspicion.pop(Sensor.ACCEL_Y, None)  # A slide that is caught takes its sideslip back.
            self._slid_left = lateral > gyro
            proof = ACCEL_Y_PROOF if self._cornering < CALM else DEEPEST_SLIDE / apart
            if Sensor.YAW_RATE not in self._suspicion:
                self._accuse(Sensor.ACCEL_Y, proof)

    def _judge_wheels(self, clues: Clues, wheel_speeds: Sequence[float | None]) -> None:
        tolerance = MOVING / 2 + WHEEL_TOLERANCE * clues.speed + max(0.0, abs(clues.gyro)) * self._track / 2
        if clues.spread < tolerance / 2 and not self._suspicion:
            return
        errors = [math.nan if speed is None else abs(speed) - clues.speed for speed in wheel_speeds]
        agreeing = [abs(error) < tolerance / 2 for error in errors]
        braking = clues.speed_rate < BRAKING or clues.accel_x < BRAKING
        for wheel, (sensor, error) in enumerate(zip(WHEEL_SPEEDS, errors, strict=True)):
            locks_or_spins = braking if error < 0 else wheel in self._driven
            if agreeing[wheel]:
                self._clear(sensor)
            elif abs(error) > tolerance and sum(agreeing) == 3 and not locks_or_spins:
                self._accuse(sensor, WHEEL_PROOF)

    def _accuse(self, sensor: Sensor, proof: float) -> None:
        """`proof` is how many seconds of this make a verdict."""
        self._suspicion[sensor] = min(self._suspicion.get(sensor, 0.0) + CHECK_PERIOD / proof, 1.0)
        if self._suspicion[sensor] == 1:
            self.inconsistent.add(sensor)

    def _clear(self, sensor: Sensor) -> None:
        if sensor in self._suspicion:
            self._suspicion[sensor] -= CHECK_PERIOD / ACQUITTAL
            if self._suspicion[sensor] <= 0:
                del self._suspicion[sensor]
                self.inconsistent.discard(sensor)
