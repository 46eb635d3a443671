"""The road's height under each wheel, after Imine, M'Sirdi and Delanne (2005), eq. 1, 9 and 11.

The wheel's row of the ride model (eq. 1), with zu the hub's height, u the road's, and δ the compression:

    mu·zu'' = kt·(u − zu) − (k·δ + c·δ' + the anti-roll bar's force),    zu = the body's corner + δ

A sliding-mode observer on δ (eq. 11) finds the acceleration that the unknown input u must have caused, and
the row then gives u. The paper measures absolute heights. No production car does, so the body's come
from its inertial sensors through a high-pass filter, which also takes the hills out of the profile.
"""

import math

from sideslipd.observers.maths import clamp
from sideslipd.records import STEP, Quad
from sideslipd.vehicle import Vehicle

CUTOFF = math.tau * 0.07  # rad/s: lower, and the accelerometer's noise integrates into centimetres
ZONE = 0.02  # m: half-width of the sign function's linear zone
HEIGHT_GAIN, RATE_GAIN, ACCEL_GAIN = 0.95, 1.0, 0.4  # H1, H2 and H3, as shares of the error in one step
BIAS_TIME = 1.0  # s over which the inertial sensors' offsets are averaged before integration starts
SETTLING = 4.0  # s after that
SLOWEST = 3.0  # m/s
GENTLE = 2.5  # m/s²: harder manoeuvres move the body by more than a small-angle model can follow

# ISO 8608 rates a road by its height's spectral density at 0.1 cycles/m. Each class is 4 times the last.
CLASSES = "ABCDEFGH"
TOP_OF_CLASS_A = 32e-6  # m³
REFERENCE_FREQUENCY = 0.1  # cycles/m
RATING_LENGTH = 200.0  # m of road that a rating covers
SHORTEST_RATING = 50.0
RATING_SPAN = 10  # steps between the two heights whose difference is rated


class _Integral:
    """Integrates once or twice through a third-order Butterworth high-pass, which also rejects bias."""

    def __init__(self) -> None:
        self.once = self.twice = self._thrice = self._last = 0.0

    def step(self, signal: float) -> None:
        passed = signal - CUTOFF * (2 * self.once + CUTOFF * (2 * self.twice + CUTOFF * self._thrice))
        once = self.once + STEP * (passed + self._last) / 2
        self.twice += STEP * (once + self.once) / 2
        self._thrice += STEP * self.twice
        self.once, self._last = once, passed


class RoadObserver:
    def __init__(self) -> None:
        self._steps = 0
        self._offsets = [0.0, 0.0, 0.0]  # of vertical acceleration, roll rate and pitch rate
        self._body = (_Integral(), _Integral(), _Integral())
        self._springs = [(0.0, 0.0, 0.0)] * 4  # δ, δ' and δ''
        self._rest = [0.0] * 4  # δ under the present payload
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
            self._rest = [
                rest + (now - rest) / self._steps for rest, now in zip(self._rest, suspension, strict=True)
            ]
            return None
        for integral, signal, offset in zip(self._body, inertial, self._offsets, strict=True):
            integral.step(signal - offset)
        heights = self._heights(car, suspension, inertial[0] - self._offsets[0])
        if accel > GENTLE:
            self._steps = min(self._steps, round((BIAS_TIME + SETTLING / 2) / STEP))
        valid = elapsed > BIAS_TIME + SETTLING and abs(vx) > SLOWEST and accel <= GENTLE
        if self._steps % RATING_SPAN == 0:
            if valid:
                self._rate(heights, abs(vx))
            self._earlier = heights
        return heights if valid else None

    def roughness(self) -> str | None:
        if self._rated < SHORTEST_RATING:
            return None
        above_a = math.ceil(math.log(max(self._density / TOP_OF_CLASS_A, 1.0), 4))
        return CLASSES[min(above_a, len(CLASSES) - 1)]

    def _heights(self, car: Vehicle, suspension: Quad, heave_accel: float) -> Quad:
        for wheel, measured in enumerate(suspension):
            self._rest[wheel] += STEP * CUTOFF / 2 * (measured - self._rest[wheel])
            travel, rate, accel = self._springs[wheel]
            travel, rate = travel + STEP * (rate + STEP * accel / 2), rate + STEP * accel
            error = clamp(measured - self._rest[wheel] - travel, ZONE)
            self._springs[wheel] = (
                travel + HEIGHT_GAIN * error,
                rate + RATE_GAIN * error / STEP,
                accel + ACCEL_GAIN * error / STEP**2,
            )
        heave, roll, pitch = self._body[0].twice, self._body[1].once, self._body[2].once
        sensor_x, sensor_y, _ = car.imu_position
        unsprung = (car.mass - car.sprung_mass) / 4
        heights = []
        for left, ahead, track, spring, damper, roll_stiffness in (
            (
                0,
                car.cg_to_front_axle,
                car.track_front,
                car.spring_rate_front,
                car.damper_rate_front,
                car.roll_stiffness_front,
            ),
            (
                2,
                -car.cg_to_rear_axle,
                car.track_rear,
                car.spring_rate_rear,
                car.damper_rate_rear,
                car.roll_stiffness_rear,
            ),
        ):
            # The bar is whatever roll stiffness the springs and tires, in series, do not account for.
            in_roll = 2 * roll_stiffness / track**2
            bar = in_roll / max(1 - in_roll / car.tire_rate, 0.5) - spring
            twist = (self._springs[left][0] - self._springs[left + 1][0]) / 2
            for (travel, rate, accel), side in zip(self._springs[left : left + 2], (1, -1), strict=True):
                corner = heave + roll * (side * track / 2 - sensor_y) - pitch * (ahead - sensor_x)
                force = (
                    spring * travel + damper * rate + side * bar * twist + unsprung * (accel + heave_accel)
                )
                heights.append(corner + travel + force / car.tire_rate)
        return heights[0], heights[1], heights[2], heights[3]

    def _rate(self, heights: Quad, speed: float) -> None:
        """On an ISO 8608 road, height is a random walk: its variance grows by 2π²·n0²·Gd(n0) each metre."""
        length = speed * RATING_SPAN * STEP
        variance = sum((now - then) ** 2 for now, then in zip(heights, self._earlier, strict=True)) / 4
        density = variance / (2 * (math.pi * REFERENCE_FREQUENCY) ** 2 * length)
        self._rated = min(self._rated + length, RATING_LENGTH)
        self._density += length / self._rated * (density - self._density)
