"""Body roll: the observer O1L of Doumiati, Victorino, Charara and Lechner, eq. 1 to 7.

A Kalman filter on [roll, roll rate, lean, gyro offset]. The roll model (eq. 1) runs on lateral acceleration.
Suspension deflection (eq. 4) and a roll gyro correct it where the car has them. The lean is the roll that
the model misses, such as an uneven load. The gyro's offset is its bias plus the road's own rate of bank.
The filter is time-invariant, so its gains are worked out once.
"""

import math
from functools import lru_cache
from typing import Final

import numpy as np

from sideslipd.config.vehicle import Vehicle
from sideslipd.observers.body.tilt import TiltDynamics
from sideslipd.observers.maths import clamp
from sideslipd.records import STEP, Quad

# Standard deviations. Process noise is for each √s.
RATE_PROCESS_NOISE: Final = 0.06  # rad/s
LEAN_PROCESS_NOISE: Final = 0.004  # rad
GYRO_OFFSET_PROCESS_NOISE: Final = 0.02  # rad/s
SUSPENSION_NOISE: Final = 0.001  # rad
GYRO_NOISE: Final = 0.008  # rad/s
LEAN_MEMORY: Final = 2.0  # s without suspension sensors, when nothing else would bring it back
MAX_UNSEEN_LEAN: Final = 0.008  # rad
MAX_ROLL: Final = 0.35  # rad

_LEAN_FADE: Final = math.exp(-STEP / LEAN_MEMORY)


class RollObserver:
    def __init__(self, car: Vehicle) -> None:
        self.body = TiltDynamics()
        self.configure(car)
        self.restart()
        self._gains: dict[tuple[bool, bool], list[list[float]]] = {}

    def restart(self) -> None:
        self.body.restart()
        self._lean = self._gyro_offset = 0.0

    def configure(self, car: Vehicle) -> None:
        self._car = car
        self._tire_gradient = car.mass * car.cg_height / car.tire_roll_stiffness
        self.body.configure(
            car.roll_inertia,
            car.roll_damping_front + car.roll_damping_rear,
            car.roll_stiffness_front + car.roll_stiffness_rear,
            car.sprung_mass * car.roll_arm,
            car.imu_position[2],
        )

    def prepare(self, suspension: bool, gyro: bool) -> None:
        """Works out the gains for these sensors, and for the loss of either, ahead of the 100 Hz loop."""
        for present in {(suspension, gyro), (suspension, False), (False, gyro)} - {(False, False)}:
            self._gains[present] = _steady_gains(tuple(self.body.transition(STEP).flat), *present)

    def step(self, accel_y: float, suspension: Quad | None, gyro: float | None) -> None:
        body = self.body
        body.step(accel_y, self._lean)
        angle_error = rate_error = 0.0
        if suspension is None:
            # A sensor that has just failed may have left a false lean behind.
            self._lean = clamp(self._lean * _LEAN_FADE, MAX_UNSEEN_LEAN)
            if gyro is None:
                return
        else:
            fl, fr, rl, rr = suspension
            on_springs = ((fr - fl) / self._car.track_front + (rr - rl) / self._car.track_rear) / 2
            angle_error = on_springs + self._tire_gradient * accel_y - body.angle  # eq. 4
        if gyro is not None:
            rate_error = gyro - self._gyro_offset - body.rate
        angle, rate, lean, offset = self._gains[suspension is not None, gyro is not None]
        body.angle = clamp(body.angle + angle[0] * angle_error + angle[1] * rate_error, MAX_ROLL)
        body.rate += rate[0] * angle_error + rate[1] * rate_error
        self._lean = clamp(self._lean + lean[0] * angle_error + lean[1] * rate_error, MAX_ROLL)
        self._gyro_offset += offset[0] * angle_error + offset[1] * rate_error


@lru_cache(maxsize=16)  # so that a restart within the loop costs no time
def _steady_gains(transition: tuple[float, ...], suspension: bool, gyro: bool) -> list[list[float]]:
    model = np.eye(4)
    model[:2, :2] = np.reshape(transition, (2, 2))
    model[:2, 2] = [1, 0] - model[:2, 0]
    model[2, 2] = 1 if suspension else _LEAN_FADE
    seen = np.array([[suspension, 0, 0, 0], [0, gyro, 0, gyro]], dtype=float)
    process_noise = (
        np.diag([0, RATE_PROCESS_NOISE, LEAN_PROCESS_NOISE, GYRO_OFFSET_PROCESS_NOISE * gyro]) ** 2 * STEP
    )
    noise = np.diag([SUSPENSION_NOISE, GYRO_NOISE]) ** 2
    covariance = process_noise
    for _ in range(200):
        covariance = model @ covariance @ model.T + process_noise
        gains = covariance @ seen.T @ np.linalg.inv(seen @ covariance @ seen.T + noise)
        covariance = covariance - gains @ seen @ covariance
    steady: list[list[float]] = gains.tolist()
    return steady
