"""Finds the one sensor that the redundant ones contradict.

    yaw_rate   against the nearest of the yaw rates that accel_y, the steering and each axle give
    accel_y    against speed × yaw rate, while the wheels agree with the gyro
    one wheel  against three that agree. It may be slow under braking, and fast if it is driven.

In a slide, accel_y and the steering both part from the gyro, but the wheels stay with it. So the gyro fails
only when all the others are against it, and accel_y only when no slide could explain it. A steering that the
others contradict has a new offset: see steering_offset.py.
"""

import math
from typing import Final

from sideslipd.config.vehicle import Vehicle
from sideslipd.physics.limits import MOVING, STEEPEST_BANK, STOPPED
from sideslipd.records import WHEEL_SPEEDS, Fault, Sensor
from sideslipd.sensors.monitors.debounce import Debounce
from sideslipd.sensors.monitors.monitor import Monitor
from sideslipd.sensors.monitors.signals import Signals
from sideslipd.sensors.monitors.thresholds import (
    CHECK_PERIOD,
    DEBOUNCE_TIME,
    GENTLE_ACCEL,
    SCALE_TOLERANCE,
    WHEEL_TOLERANCE,
)

GYRO_THRESHOLD: Final = 0.07  # rad/s
PARKED_GYRO_THRESHOLD: Final = 0.35  # rad/s, more than a car turns at a speed that its wheels cannot read

GYRO_DEBOUNCE: Final = 0.15  # s
PARKED_GYRO_DEBOUNCE: Final = 3.0  # s, longer than a spin on locked wheels
WHEEL_DEBOUNCE: Final = 0.2  # s
DEEPEST_SLIDE: Final = 0.7  # rad of sideslip. A residual that adds up to more is no slide.

CORNERING_DECAY: Final = 1.5 * CHECK_PERIOD  # m/s² at each check
BRAKING: Final = -0.4  # m/s²: enough to lock a wheel on ice
DRIVEN: Final = {"front": WHEEL_SPEEDS[:2], "rear": WHEEL_SPEEDS[2:], "all": WHEEL_SPEEDS}


class ConsistencyMonitor(Monitor):
    def __init__(self, vehicle: Vehicle) -> None:
        super().__init__()
        self._gyro, self._accel_y = Debounce(), Debounce()
        self._debounces = {Sensor.YAW_RATE: self._gyro, Sensor.ACCEL_Y: self._accel_y}
        self._debounces.update({wheel: Debounce() for wheel in WHEEL_SPEEDS})
        self._slid_left = False
        self._track = vehicle.track_rear
        self._driven = DRIVEN[vehicle.driven_axle]
        self._cornering = math.inf  # m/s², the hardest lately

    def trip(self, sensor: Sensor) -> None:
        """Fails the sensor until the others agree with it."""
        self._debounces[sensor].trip()

    def update(self, now: Signals) -> None:
        self._cornering = max(
            min(self._cornering, 4 * GENTLE_ACCEL) - CORNERING_DECAY, abs(now.gyro * now.speed)
        )
        if now.speed > MOVING:
            self._check_moving(now)
        else:
            self._check_parked(now)
        self.faults = {sensor: Fault.INCONSISTENT for sensor, each in self._debounces.items() if each.failed}

    def _check_parked(self, now: Signals) -> None:
        if abs(now.gyro) < GYRO_THRESHOLD:
            self._gyro.heal()
        elif now.speed < STOPPED and abs(now.gyro) > PARKED_GYRO_THRESHOLD:
            self._gyro.fail(PARKED_GYRO_DEBOUNCE)
        if abs(now.accel_y) < STEEPEST_BANK / 2:
            self._accel_y.heal()

    def _check_moving(self, now: Signals) -> None:
        gyro, lateral, steered = now.gyro, now.accel_y / now.speed, now.steered
        wheels = [rate for rate in (now.front, now.rear) if rate == rate]
        if now.direction:
            gyro *= now.direction
        else:  # The car may be reversing, so only sizes can be compared.
            gyro, lateral, steered, wheels = abs(gyro), abs(lateral), abs(steered), list(map(abs, wheels))
        self._check_gyro(now, gyro, lateral, steered, wheels)
        self._check_accel_y(now, gyro, lateral, wheels or [steered])
        self._check_wheels(now)

    def _check_gyro(
        self, now: Signals, gyro: float, lateral: float, steered: float, wheels: list[float]
    ) -> None:
        others = [rate for rate in (lateral, steered) if rate == rate] + wheels
        if len(others) < 2:
            return
        low, high = min(others), max(others)
        residual = max(low - gyro, gyro - high)
        threshold = GYRO_THRESHOLD + SCALE_TOLERANCE * min(abs(low), abs(high))
        # A slide scatters them too.
        scatter = (high - low) * (0.5 if self._cornering < GENTLE_ACCEL else 1.0)
        if residual < threshold / 2:
            self._gyro.heal()
        elif residual > threshold and residual > scatter and now.rolling:
            # Without the wheels it looks like a spin, until it has gone on too long for one.
            self._gyro.fail(GYRO_DEBOUNCE if wheels else DEEPEST_SLIDE / residual)

    def _check_accel_y(self, now: Signals, gyro: float, lateral: float, others: list[float]) -> None:
        residual = abs(lateral - gyro)
        threshold = (STEEPEST_BANK + now.tangential_accel) / now.speed + SCALE_TOLERANCE * abs(gyro)
        if residual < 0.7 * threshold:
            self._accel_y.heal()
        elif residual > threshold and all(abs(rate - gyro) < abs(rate - lateral) for rate in others):
            if (lateral > gyro) != self._slid_left and not self._accel_y.failed:
                self._accel_y.reset()  # A slide that is caught takes its sideslip back.
            self._slid_left = lateral > gyro
            if not self._gyro.count:
                self._accel_y.fail(
                    DEBOUNCE_TIME if self._cornering < GENTLE_ACCEL else DEEPEST_SLIDE / residual
                )

    def _check_wheels(self, now: Signals) -> None:
        threshold = MOVING / 2 + 2 * WHEEL_TOLERANCE * now.speed + max(0.0, abs(now.gyro)) * self._track / 2
        if now.spread < threshold / 2 and not any(self._debounces[wheel].count for wheel in WHEEL_SPEEDS):
            return
        residuals = [math.nan if speed is None else abs(speed) - now.speed for speed in now.wheel_speeds]
        agreeing = sum(abs(residual) < threshold / 2 for residual in residuals)
        braking = now.speed_rate < BRAKING or now.accel_x < BRAKING
        for wheel, residual in zip(WHEEL_SPEEDS, residuals, strict=True):
            locks_or_spins = braking if residual < 0 else wheel in self._driven
            if abs(residual) < threshold / 2:
                self._debounces[wheel].heal()
            elif abs(residual) > threshold and agreeing == 3 and not locks_or_spins:
                self._debounces[wheel].fail(WHEEL_DEBOUNCE)
