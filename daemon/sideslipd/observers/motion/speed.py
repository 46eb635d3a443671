"""Longitudinal speed that is not fooled by wheel slip: eq. 5a and 6 of Imsland et al. (2006).

    vx' = ax + r·vy − slope + Σ Ki·(vx,i − vx)

The paper lowers a wheel's gain Ki as it spins or locks. Here the gains are those of a Kalman filter on
[vx, slope], in which a wheel's variance grows with its slip and with its distance from the prediction.
The slope is gravity's share along the road, and gives the grade.
"""

import math

from sideslipd.config.vehicle import Vehicle
from sideslipd.learned import LEARNED_RANGES
from sideslipd.observers.correction.calibration import Calibration
from sideslipd.observers.maths import between, clamp
from sideslipd.observers.results import Motion
from sideslipd.records import GRAVITY, STEP, Quad

SLIP_STIFFNESS = 25.0  # longitudinal force over load, for each unit of slip
MOST_USE = 1.5  # the most of that force, which a light wheel would otherwise seem to exceed
# Standard deviations. The drifts are for each √s.
WHEEL_NOISE = 0.04  # m/s
RADIUS_DOUBT = 0.015  # of the speed, until the wheels' mismatch is learned
SLIP_GROWTH = 3.0  # of a wheel's distance from the prediction, on the side that its force explains
OUTLIER_GROWTH = 0.7  # of the same, on the other side
SPEED_DRIFT = 0.03  # m/s
SPEED_DRIFT_PER_ACCEL = 0.015  # s: scale error, and pitch that the model misses
SLOPE_DRIFT = 0.12  # m/s²
BLIND_SLOPE_DRIFT = 10.0  # without an accelerometer the slope stands for all of the acceleration
FIRST_SLOPE = 0.5  # m/s²
STEEPEST = 12.0
# When all the wheels disagree with the prediction, either they skid or the prediction is wrong.
DISAGREEMENT = 0.5  # m/s
CREEP = 1.2  # m/s: some wheel sensors jump between zero and nearly this
LEAST_SKID_FORCE = 0.5  # m/s², the grip of wet ice
PATIENCE = 0.5  # s until the wheels are believed, when no force explains a skid
LONGEST_TRUSTED_SKID = 4.0  # s of integrating the accelerometer alone
LONGEST_SKID = 20.0
# Learning needs free rolling on a near-straight road.
CALM_ACCEL = 1.0  # m/s²
CALM_SPEED = 5.0  # m/s
MOST_MISMATCH = 0.06
LEARN_EVERY = 10  # steps
PRIOR_TIME = 1.0  # s of driving that the starting values are worth
MEMORY = 120.0  # s
LEVEL_SLOPE = 0.2  # m/s²: a slope within this passes for bias, since roads are level on the whole
LONGEST_REST = 2.0  # s of one stop that count, since the car may be parked on a slope


class SpeedObserver:
    def __init__(self, calibration: Calibration) -> None:
        self._calibration = calibration
        self._steps = 0
        self._rested, self._direction = 0.0, 1.0
        self.restart()

    def restart(self) -> None:
        self._started = False
        self.vx = self._slope = self._doubted = self._skidded = 0.0
        self.grade: float | None = None  # rad
        self._blind = self.slipping = False
        self._speed_variance, self._covariance, self._slope_variance = 1.0, 0.0, FIRST_SLOPE**2
        self.hub_speeds: Quad = (0.0, 0.0, 0.0, 0.0)  # m/s along each wheel's own heading

    def lost(self) -> bool:
        """Whether vx is in doubt, until the wheels and the prediction agree again."""
        return self._doubted > PATIENCE / 2 or self._skidded > LONGEST_TRUSTED_SKID

    def accel_x(self, yaw_rate: float, vy: float) -> float:
        """What the accelerometer would read on a level road, to stand in for a missing one."""
        return -self._slope - yaw_rate * vy if self._blind else 0.0

    def step(
        self, car: Vehicle, motion: Motion, accel_x: float | None, vy: float, wheel_fx: Quad, loads: Quad
    ) -> float:
        yaw_rate = motion.yaw_rate
        if motion.direction != self._direction and not motion.standstill:
            self._started = False  # the car was going the other way all along
        self._direction = motion.direction
        accel = self._predict(accel_x, yaw_rate * vy)
        vx, lag = self.vx, accel * motion.speed_age

        # Eq. 6: each hub moves at vx·scale + shift along its wheel's heading.
        cosine = math.cos(motion.steering)
        across = (vy + car.cg_to_front_axle * yaw_rate) * math.sin(motion.steering)
        front, rear = yaw_rate * car.track_front / 2 * cosine, yaw_rate * car.track_rear / 2
        scales, shifts = (cosine, cosine, 1.0, 1.0), (across - front, across + front, -rear, rear)

        unlearned = PRIOR_TIME / (PRIOR_TIME + self._calibration.rolling_time)
        noise = WHEEL_NOISE * WHEEL_NOISE + RADIUS_DOUBT * RADIUS_DOUBT * vx * vx * unlearned
        # Only an accelerometer makes the prediction good enough to call a wheel's departure from it slip.
        slip_growth = SLIP_GROWTH if self._started and not self._blind else OUTLIER_GROWTH
        slip_per_use, errors = abs(vx) / SLIP_STIFFNESS, []
        weight = weighted = 0.0
        if motion.speed is not None:
            weight = 1 / (WHEEL_NOISE**2 + (OUTLIER_GROWTH * (motion.speed + lag - vx)) ** 2)
            weighted = weight * (motion.speed + lag - vx)
        known = self._calibration.wheel_scales
        for wheel, measured in enumerate(motion.wheel_speeds):
            if measured is None:
                continue
            force = wheel_fx[wheel]
            use = force / (loads[wheel] + 1.0)
            slip = slip_per_use * (use if -MOST_USE < use < MOST_USE else math.copysign(MOST_USE, use))
            error = (measured * known[wheel] - slip - shifts[wheel]) / scales[wheel] + lag - vx
            far = error * (slip_growth if error * force > 0.0 else OUTLIER_GROWTH)
            gain = 1.0 / (noise + slip * slip + far * far)
            weight += gain
            weighted += gain * error
            errors.append(error)
        error = weighted / weight
        # Every wheel can lock, but only driven ones can spin.
        can_skid = error * motion.direction < 0 or car.driven_axle == "all" or len(errors) < 3
        pushed = accel_x is not None and accel_x * math.copysign(1.0, error) > LEAST_SKID_FORCE
        self._correct(error, 1 / weight, motion.speed_age, can_skid and pushed)

        vx = self.vx
        self.grade = None if self._blind else math.asin(clamp(self._slope / GRAVITY, 0.7))
        self.hub_speeds = (vx * cosine + shifts[0], vx * cosine + shifts[1], vx - rear, vx + rear)
        self._steps += 1
        if self._steps % LEARN_EVERY == 0 and motion.direction > 0 and not self.slipping:
            self._learn(motion, accel, errors)
        return vx

    def _predict(self, accel_x: float | None, turning: float) -> float:
        if self._blind != (accel_x is None):  # the slope changes its meaning
            self._blind, self._slope, self._covariance = accel_x is None, 0.0, 0.0
            self._slope_variance = FIRST_SLOPE**2
        accel = -self._slope if accel_x is None else accel_x + turning - self._slope
        self.vx += STEP * accel
        drift = SPEED_DRIFT**2 + (SPEED_DRIFT_PER_ACCEL * accel) ** 2
        self._speed_variance += STEP * (drift - 2 * self._covariance + STEP * self._slope_variance)
        self._covariance -= STEP * self._slope_variance
        self._slope_variance += STEP * (BLIND_SLOPE_DRIFT if self._blind else SLOPE_DRIFT) ** 2
        return accel

    def _correct(self, error: float, variance: float, age: float, skid_is_likely: bool) -> None:
        self.slipping = abs(error) > DISAGREEMENT
        if self.slipping and max(abs(self.vx), abs(self.vx + error)) < CREEP:
            self.vx, self.slipping = self.vx + error, False
            return
        if not self.slipping:
            self._doubted = self._skidded = 0.0
        elif skid_is_likely:
            self._skidded += STEP
        else:
            self._doubted += STEP
        if self._doubted > PATIENCE or self._skidded > LONGEST_SKID or not self._started:
            self.vx += error
            self._speed_variance, self._covariance, self._slope_variance = 0.25, 0.0, FIRST_SLOPE**2
            self._started, self._slope = True, 0.0
            return
        if self.slipping and skid_is_likely:
            return
        if self.slipping and not self._blind:
            self._covariance = age = 0.0  # so large an error says nothing of the slope
        # The wheels tell of a moment ago, so an error in the slope shows in them too.
        with_speed = self._speed_variance + age * self._covariance
        with_slope = self._covariance + age * self._slope_variance
        expected = with_speed + age * with_slope + variance
        self.vx += with_speed / expected * error
        self._slope = clamp(self._slope + with_slope / expected * error, STEEPEST)
        self._speed_variance -= with_speed * with_speed / expected
        self._covariance -= with_speed * with_slope / expected
        self._slope_variance -= with_slope * with_slope / expected

    def _learn(self, motion: Motion, accel: float, errors: list[float]) -> None:
        known, interval = self._calibration, LEARN_EVERY * STEP
        self._rested = self._rested + interval if motion.standstill else 0.0
        if max(abs(accel), abs(self.vx * motion.yaw_rate)) > CALM_ACCEL or self._rested > LONGEST_REST:
            return
        if not self._blind and self._steps * STEP > PRIOR_TIME / 2:
            share = interval / (1 + (self._slope / LEVEL_SLOPE) ** 4)
            known.level_time = min(known.level_time + share, MEMORY)
            low, high = LEARNED_RANGES["accel_x_bias"]
            bias = between(
                low, known.accel_x_bias + self._slope * share / (known.level_time + PRIOR_TIME), high
            )
            self._slope -= bias - known.accel_x_bias
            known.accel_x_bias = bias
        if len(errors) == 4 and self.vx > CALM_SPEED and max(errors) - min(errors) < MOST_MISMATCH * self.vx:
            known.rolling_time = min(known.rolling_time + interval, MEMORY)
            gain, mean = interval / (known.rolling_time + PRIOR_TIME) / self.vx, sum(errors) / 4
            low, high = LEARNED_RANGES["wheel_scale_fl"]
            known.wheel_scales = [
                between(low, scale - gain * (error - mean), high)
                for scale, error in zip(known.wheel_scales, errors, strict=True)
            ]
