"""The load transfer ratio (eq. 18 of Doumiati et al.), and how much of its prediction counts."""

import math
from typing import Final

from sideslipd.config.schema import RolloverConfig
from sideslipd.observers.body.tilt import TiltDynamics
from sideslipd.observers.results import Body, Motion, Sensed
from sideslipd.observers.rollover.levels import RolloverLevels
from sideslipd.observers.rollover.prediction import RolloverPredictor
from sideslipd.records import GRAVITY, RolloverLevel

# A small predicted change is all but sure. A large one rests on a driver who may steer back before the car
# has followed, as in a quick sweep, so no more than this of it counts.
MAX_PREDICTED_CHANGE: Final = 0.3
NOISE_MARGIN: Final = 0.3  # of the filtered acceleration's std, most of which the body smooths away
RELEASE_HORIZONS: Final = 6.0  # horizons for which a change is carried on, before a warning may end


class RolloverWarning:
    def __init__(self, config: RolloverConfig, roll: TiltDynamics) -> None:
        self._horizon, self._roll = config.horizon, roll
        self.levels = RolloverLevels(config)
        self._predictor: RolloverPredictor | None = None

    def step(
        self, sensed: Sensed, motion: Motion, body: Body, steered: bool
    ) -> tuple[float, float, RolloverLevel]:
        """Returns the LTR, the time to rollover and the level. `steered`: the single-track model can run."""
        if self._predictor is None or self._predictor.car is not body.car:
            self._predictor = RolloverPredictor(body.car, self._roll, self._horizon)
        fl, fr, rl, rr = body.loads
        left, right = fl + rl, fr + rr
        ltr, load_factor = (left - right) / (left + right), (left + right) / (body.car.mass * GRAVITY)
        predictor = self._predictor
        peak, final = predictor.predict(motion, sensed.steering_rate if steered else None, ltr, load_factor)

        now = abs(ltr)
        predicted = ltr + MAX_PREDICTED_CHANGE * math.tanh((peak - ltr) / MAX_PREDICTED_CHANGE)
        to_set = abs(predicted) - NOISE_MARGIN * motion.accel_y_std * predictor.per_accel_at_rest
        to_release = abs(ltr + RELEASE_HORIZONS * (final - ltr))  # A fall may be a swing to the other side.
        level = self.levels.step(now, max(now, to_set), max(now, abs(peak)), to_release)
        return ltr, predictor.time_to_rollover(ltr, peak, final), level
