"""The reference speed from the wheel speeds, robust to slip: eq. 6 of Imsland et al. (2006).

The paper lowers a wheel's gain as it spins or locks. Here a wheel's variance grows with its slip, and with
its distance from the prediction. When all the wheels part from the prediction, either they skid or the
prediction is wrong, and the accelerometer decides which.
"""

import math
from dataclasses import replace
from typing import Final

from sideslipd.learned import LEARNED_RANGES, Learned
from sideslipd.observers.correction.calibration import CONVERGED_TIME, MEMORY
from sideslipd.observers.maths import between, clamp, square
from sideslipd.observers.results import Body, Sample, Sensed
from sideslipd.records import STEP, WHEELS, Quad

SLIP_STIFFNESS: Final = 25.0  # longitudinal force over load, for each unit of slip
MAX_USE: Final = 1.5  # the most of that force, which a light wheel would otherwise seem to exceed
# Standard deviations.
WHEEL_NOISE: Final = 0.045  # m/s
CORNERING_STD: Final = 0.0015  # of the speed, for each m/s² of cornering
RADIUS_STD: Final = 0.015  # of the speed, until the wheels' mismatch is learned
OUTLIER_GROWTH: Final = 0.7  # of a wheel's distance from the prediction,
SLIP_GROWTH: Final = 2.3  # and more on the side that its force explains,
SLIPPING_USE: Final = 0.2  # in full from this force over its load
ROLLING_SLIP: Final = 0.03  # a wheel that slips more is spinning or locking
MAX_WHEEL_SLIP: Final = 0.05  # beyond that, for an axle that still grips

DISAGREEMENT: Final = 0.5  # m/s, beyond two standard deviations of the prediction
CREEP: Final = 1.2  # m/s: some wheel sensors jump between zero and nearly this
MIN_SKID_FORCE: Final = 0.5  # m/s², the grip of wet ice
DISAGREEMENT_TIMEOUT: Final = 0.5  # s until the wheels override the prediction, when no force explains a skid
LONGEST_TRUSTED_SKID: Final = 4.0  # s of integrating the accelerometer alone
LONGEST_SKID: Final = 20.0

# Learning the wheels' radii needs free rolling on a near-straight road.
CALM_ACCEL: Final = 1.0  # m/s²
CALM_SPEED: Final = 5.0  # m/s
MAX_MISMATCH: Final = 0.09
LEARN_EVERY: Final = 10  # steps
PRIOR_TIME: Final = 0.3  # s of driving that the starting values are worth


class Prediction:
    """What an observer expects, before the wheel speeds correct it."""

    def __init__(
        self, vx: float, vx_std: float, vx_rate: float, vy: float, yaw_rate: float, steering: float
    ) -> None:
        self.vx, self.vx_std, self.vy = vx, vx_std, vy  # m/s
        self.vx_rate = vx_rate  # m/s²
        self.yaw_rate = yaw_rate  # rad/s
        self.steering = steering  # rad


class SpeedError:
    def __init__(self, error: float, variance: float, resets: bool) -> None:
        self.error = error  # m/s by which the car is faster than predicted
        self.variance = variance
        self.resets = resets  # the prediction is wrong, and must start afresh from the wheels


class Wheels:
    def __init__(self, learned: Learned) -> None:
        scales = [getattr(learned, f"wheel_scale_{wheel}") for wheel in WHEELS]
        self._scales: list[float] = [scale or 1.0 for scale in scales]
        self._rolled = 0.0 if None in scales else CONVERGED_TIME  # s of evidence behind them
        self._steps = 0
        self.restart()

    def restart(self) -> None:
        self._direction = 0.0  # none yet, so the first speed resets
        self._disagreed = self._skidded = self._missed = 0.0  # s
        self.skidding = False  # no wheel agrees with the prediction
        self.hub_speeds: Quad = (0.0, 0.0, 0.0, 0.0)  # m/s along each wheel's own heading
        self.axle_slips = (0.0, 0.0)  # front and rear: the slip ratio beyond free rolling

    def miss(self) -> None:
        """A step in which vx was not followed. After a few, it is too stale to test the wheels against."""
        self._missed += STEP
        if self._missed > DISAGREEMENT_TIMEOUT / 2:
            self.restart()

    def roll_freely(self) -> bool:
        return max(self.axle_slips[0], self.axle_slips[1]) <= MAX_WHEEL_SLIP

    def lost(self) -> bool:
        """Whether vx is unknown, until the wheels and the prediction agree again."""
        return self._disagreed > DISAGREEMENT_TIMEOUT / 2 or self._skidded > LONGEST_TRUSTED_SKID

    def record(self, learned: Learned) -> Learned:
        if self._rolled < CONVERGED_TIME:
            return learned
        fl, fr, rl, rr = self._scales
        return replace(learned, wheel_scale_fl=fl, wheel_scale_fr=fr, wheel_scale_rl=rl, wheel_scale_rr=rr)

    def measure(self, sensed: Sensed, body: Body, wheel_fx: Quad, expected: Prediction) -> SpeedError | None:
        """None when there is no new, usable speed."""
        speed = sensed.speed
        if speed is None:
            return None
        errors, variances = self._compare(sensed, speed, body, wheel_fx, expected)
        weight = weighted_error = 0.0
        for error, variance in zip(errors, variances, strict=False):
            weight += 1.0 / variance
            weighted_error += error / variance
        error, variance = weighted_error / weight, 1.0 / weight

        turned_round = sensed.direction != self._direction and not (sensed.standstill and self._direction)
        self._direction = sensed.direction
        disagrees = abs(error) > DISAGREEMENT + 2.0 * expected.vx_std
        creeping = max(abs(expected.vx), abs(expected.vx + error)) < CREEP
        self.skidding = disagrees and not creeping and not turned_round
        if self.skidding:
            timed_out = self._time_disagreement(sensed, body, error, len(errors))
            return SpeedError(error, variance, True) if timed_out else None
        self._disagreed = self._skidded = self._missed = 0.0
        if turned_round and len(errors) == 4:  # With no prediction to go by: brakes lock, and drive spins.
            error = sorted(errors)[2 if (sensed.smooth_accel_x or 0.0) < 0.0 else 1]
        if disagrees or turned_round:
            return SpeedError(error, variance, True)
        self._steps += 1
        if self._steps % LEARN_EVERY == 0 and len(errors) == 4:
            self._learn(errors, expected)
        return SpeedError(error, variance, False) if speed.is_new else None

    def _compare(
        self, sensed: Sensed, speed: Sample, body: Body, wheel_fx: Quad, expected: Prediction
    ) -> tuple[list[float], list[float]]:
        """Each wheel's innovation, and its variance. Or else the speed sensor's."""
        car, vx, vy, yaw_rate = body.car, expected.vx, expected.vy, expected.yaw_rate
        cosine = math.cos(expected.steering)
        along = vx * cosine + (vy + car.cg_to_front_axle * yaw_rate) * math.sin(expected.steering)
        front, rear = yaw_rate * car.track_front / 2 * cosine, yaw_rate * car.track_rear / 2
        self.hub_speeds = (along - front, along + front, vx - rear, vx + rear)
        hubs, loads, forces = list(self.hub_speeds), list(body.loads), list(wheel_fx)

        lag, unlearned = expected.vx_rate * speed.age, 1.0 / (1.0 + self._rolled)
        noise = WHEEL_NOISE * WHEEL_NOISE + square(CORNERING_STD * vx * vx * yaw_rate)
        wheel_noise = noise + square(RADIUS_STD * vx) * unlearned
        rolling, per_speed = ROLLING_SLIP + 3.0 * RADIUS_STD * unlearned, 1.0 / max(abs(vx), CALM_SPEED)
        # Only an accelerometer makes the prediction good enough to call a wheel's departure from it slip.
        slip_growth = SLIP_GROWTH if sensed.accel_x and self._direction else 0.0
        errors, variances, axle_slips = [], [], [0.0, 0.0]
        for wheel, measured in enumerate(sensed.wheel_speeds):
            if measured is None or (wheel < 2 and not sensed.has_steering):
                continue
            load = loads[wheel] + 1.0
            use = clamp(forces[wheel] / load, MAX_USE)
            slip = abs(vx) / SLIP_STIFFNESS * use
            error = (measured * self._scales[wheel] - slip - hubs[wheel]) / (
                cosine if wheel < 2 else 1.0
            ) + lag
            explained = min(abs(use) / SLIPPING_USE, 1.0) if error * use > 0.0 else 0.0
            far = error * (OUTLIER_GROWTH + slip_growth * explained)
            errors.append(error)
            variances.append(wheel_noise + slip * slip + far * far)
            if (excess := abs(error) * per_speed - rolling) > 0.0:
                axle_slips[wheel // 2] += excess * load / (load + loads[wheel ^ 1])
        self.axle_slips = axle_slips[0], axle_slips[1]
        if errors:
            return errors, variances
        error = speed.value + lag - vx
        return [error], [noise + square(OUTLIER_GROWTH * error)]

    def _time_disagreement(self, sensed: Sensed, body: Body, error: float, wheels: int) -> bool:
        """Counts the time of a disagreement. Returns whether it has gone on too long to be a skid."""
        # Every wheel can lock, but only driven ones can spin.
        can_skid = error * sensed.direction < 0 or body.car.driven_axle == "all" or wheels < 3
        if can_skid and (sensed.smooth_accel_x or 0.0) * math.copysign(1.0, error) > MIN_SKID_FORCE:
            self._skidded += STEP
        else:
            self._disagreed += STEP
        return self._disagreed > DISAGREEMENT_TIMEOUT or self._skidded > LONGEST_SKID

    def _learn(self, errors: list[float], expected: Prediction) -> None:
        """At first the radii adapt under power too, since a spare wheel would pass for a spinning one."""
        vx, accel = expected.vx, abs(expected.vx_rate)
        calm = abs(vx * expected.yaw_rate) < CALM_ACCEL and (accel < CALM_ACCEL or self._rolled < 3.0)
        if not calm or vx < CALM_SPEED or max(errors) - min(errors) > MAX_MISMATCH * vx:
            return
        worth = LEARN_EVERY * STEP / (1.0 + (accel / CALM_ACCEL) ** 2)
        self._rolled = min(self._rolled + worth, MEMORY)
        gain, mean = worth / (self._rolled + PRIOR_TIME) / vx, sum(errors) / 4
        low, high = LEARNED_RANGES["wheel_scale_fl"]
        self._scales = [
            between(low, scale - gain * (error - mean), high)
            for scale, error in zip(self._scales, errors, strict=True)
        ]
