"""The road's height under each wheel, after Imine, M'Sirdi and Delanne (2005), eq. 1, 9 and 11.

The wheel's row of the ride model (eq. 1), with zu the hub's height, u the road's, and δ the compression:

    mu·zu'' = kt·(u − zu) − (k·δ + c·δ' + the anti-roll bar's force),    zu = the body's corner + δ

A sliding-mode observer on δ (eq. 11) finds the acceleration that the unknown input u must have caused, and
the row then gives u. The paper measures absolute heights. No production car does, so the body's come
from its inertial sensors through a high-pass filter, which also takes the hills out of the profile.
"""

import math
from typing import Final

from sideslipd.config.vehicle import Vehicle
from sideslipd.observers.maths import clamp
from sideslipd.records import STEP, Quad

CUTOFF: Final = math.tau * 0.07  # rad/s: lower, and the accelerometer's noise integrates into centimetres
ZONE: Final = 0.02  # m: half-width of the sign function's linear zone
HEIGHT_GAIN: Final = 0.95  # H1, as a share of the error in one step
RATE_GAIN: Final = 1.0  # H2, likewise
ACCEL_GAIN: Final = 0.4  # H3
BIAS_TIME: Final = 1.0  # s over which the inertial sensors' offsets are averaged before integration starts
SETTLING: Final = 4.0  # s after that
SLOWEST: Final = 3.0  # m/s
GENTLE: Final = 2.5  # m/s²: harder manoeuvres move the body by more than a small-angle model can follow

# ISO 8608 rates a road by its height's spectral density at 0.1 cycles/m. Each class is 4 times the last.
CLASSES: Final = "ABCDEFGH"
TOP_OF_CLASS_A: Final = 32e-6  # m³
REFERENCE_FREQUENCY: Final = 0.1  # cycles/m
RATING_LENGTH: Final = 200.0  # m of road that a rating covers
SHORTEST_RATING: Final = 50.0
RATING_SPAN: Final = 10  # steps between the two heights whose difference is rated


class _Integral:
    """Integrates once or twice through a third-order Butterworth high-pass, which also rejects bias."""

    def __init__(self) -> None:
        self.once = self.twice = self._thrice = self._last = 0.0

    def step(self, signal: float) -> None:
        passed = signal - CUTOFF * (2.0 * self.once + CUTOFF * (2.0 * self.twice + CUTOFF * self._thrice))
        once = self.once + STEP * (passed + self._last) / 2.0
        self.twice += STEP * (once + self.once) / 2.0
        self._thrice += STEP * self.twice
        self.once, self._last = once, passed


class _Spring:
    """The sliding-mode observer of eq. 11, on one wheel's compression δ."""

    def __init__(self) -> None:
        self.rest = 0.0  # δ under the present payload
        self.travel = self.rate = self.accel = 0.0  # δ from there, δ' and δ''

    def step(self, measured: float) -> None:
        self.rest += STEP * CUTOFF / 2.0 * (measured - self.rest)
        travel = self.travel + STEP * (self.rate + STEP * self.accel / 2.0)
        error = clamp(measured - self.rest - travel, ZONE)
        self.travel = travel + HEIGHT_GAIN * error
        self.rate += STEP * self.accel + RATE_GAIN * error / STEP
        self.accel += ACCEL_GAIN * error / (STEP * STEP)


class _Axle:
    """The rows of eq. 1 for an axle's two wheels, solved for u."""

    def __init__(self, car: Vehicle, front: bool) -> None:
        track = car.track_front if front else car.track_rear
        self._spring = car.spring_rate_front if front else car.spring_rate_rear
        self._damper = car.damper_rate_front if front else car.damper_rate_rear
        self._tire, self._unsprung = car.tire_rate, (car.mass - car.sprung_mass) / 4
        # The bar is whatever roll stiffness the springs and tires, in series, do not account for.
        in_roll = 2 * (car.roll_stiffness_front if front else car.roll_stiffness_rear) / track**2
        self._bar = in_roll / max(1 - in_roll / car.tire_rate, 0.5) - self._spring
        sensor_x, sensor_y, _ = car.imu_position
        self._ahead = (car.cg_to_front_axle if front else -car.cg_to_rear_axle) - sensor_x
        self._to_left, self._to_right = track / 2 - sensor_y, -track / 2 - sensor_y

    def heights(
        self, left: _Spring, right: _Spring, heave: float, roll: float, pitch: float, heave_accel: float
    ) -> tuple[float, float]:
        body, bar = heave - pitch * self._ahead, self._bar * (left.travel - right.travel) / 2.0
        return (
            body + roll * self._to_left + self._below_body(left, bar, heave_accel),
            body + roll * self._to_right + self._below_body(right, -bar, heave_accel),
        )

    def _below_body(self, wheel: _Spring, bar: float, heave_accel: float) -> float:
        force = self._spring * wheel.travel + self._damper * wheel.rate + bar
        return wheel.travel + (force + self._unsprung * (wheel.accel + heave_accel)) / self._tire


class RoadObserver:
    def __init__(self) -> None:
        self.roughness: str | None = None
        self._steps = 0
        self._car: Vehicle | None = None
        self._offsets = [0.0, 0.0, 0.0]  # of vertical acceleration, roll rate and pitch rate
        self._heave, self._roll, self._pitch = _Integral(), _Integral(), _Integral()
        self._springs = (_Spring(), _Spring(), _Spring(), _Spring())
        self._earlier: Quad = (0.0, 0.0, 0.0, 0.0)
        self._rated = self._density = 0.0

    def step(
        self, car: Vehicle, inertial: tuple[float, float, float], suspension: Quad, vx: float, accel: float
    ) -> Quad | None:
        """`inertial` is vertical acceleration, roll rate and pitch rate. `accel` is the horizontal one."""
        self._steps += 1
        elapsed = self._steps * STEP
        if elapsed <= BIAS_TIME:
            for axis, signal in enumerate(inertial):
                self._offsets[axis] += (signal - self._offsets[axis]) / self._steps
            for spring, measured in zip(self._springs, suspension, strict=True):
                spring.rest += (measured - spring.rest) / self._steps
            return None
        heights = self._heights(car, inertial, suspension)
        if accel > GENTLE:
            self._steps = min(self._steps, round((BIAS_TIME + SETTLING / 2) / STEP))
        valid = elapsed > BIAS_TIME + SETTLING and abs(vx) > SLOWEST and accel <= GENTLE
        if self._steps % RATING_SPAN == 0:
            if valid:
                self._rate(heights, abs(vx))
            self._earlier = heights
        return heights if valid else None

    def _heights(self, car: Vehicle, inertial: tuple[float, float, float], suspension: Quad) -> Quad:
        if car is not self._car:
            self._car, self._front, self._rear = car, _Axle(car, True), _Axle(car, False)
        heave_accel = inertial[0] - self._offsets[0]
        self._heave.step(heave_accel)
        self._roll.step(inertial[1] - self._offsets[1])
        self._pitch.step(inertial[2] - self._offsets[2])
        fl, fr, rl, rr = self._springs
        fl.step(suspension[0])
        fr.step(suspension[1])
        rl.step(suspension[2])
        rr.step(suspension[3])
        heave, roll, pitch = self._heave.twice, self._roll.once, self._pitch.once
        front = self._front.heights(fl, fr, heave, roll, pitch, heave_accel)
        return front + self._rear.heights(rl, rr, heave, roll, pitch, heave_accel)

    def _rate(self, heights: Quad, speed: float) -> None:
        """On an ISO 8608 road, height is a random walk: its variance grows by 2π²·n0²·Gd(n0) each metre."""
        length = speed * RATING_SPAN * STEP
        variance = math.dist(heights, self._earlier) ** 2 / 4
        density = variance / (2 * (math.pi * REFERENCE_FREQUENCY) ** 2 * length)
        self._rated = min(self._rated + length, RATING_LENGTH)
        self._density += length / self._rated * (density - self._density)
        if self._rated >= SHORTEST_RATING:
            above_a = math.ceil(math.log(max(self._density / TOP_OF_CLASS_A, 1.0), 4))
            self.roughness = CLASSES[min(above_a, len(CLASSES) - 1)]
