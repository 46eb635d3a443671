"""The load transfer ratio (eq. 18 of Doumiati et al.), and how far its prediction is believed."""

from sideslipd.config.schema import RolloverConfig
from sideslipd.observers.body.sway import Sway
from sideslipd.observers.results import Body, Motion, Sensed
from sideslipd.observers.rollover.levels import RolloverLevels
from sideslipd.observers.rollover.prediction import RolloverPredictor
from sideslipd.records import RolloverLevel

CHANGE_DOUBT = 0.2  # of the predicted change


class RolloverWarning:
    def __init__(self, config: RolloverConfig, roll: Sway) -> None:
        self._horizon, self._roll = config.horizon, roll
        self._levels = RolloverLevels(config)
        self._predictor: RolloverPredictor | None = None

    def step(
        self, sensed: Sensed, motion: Motion, body: Body, steered: bool
    ) -> tuple[float, float, RolloverLevel]:
        """Returns the LTR, the time to rollover and the level. `steered`: the single-track model can run."""
        if self._predictor is None or self._predictor.car is not body.car:
            self._predictor = RolloverPredictor(body.car, self._roll, self._horizon)
        fl, fr, rl, rr = body.loads
        ltr = ((fl + rl) - (fr + rr)) / ((fl + rl) + (fr + rr))
        ahead = self._predictor.predict(motion, sensed.steering_rate if steered else None, ltr)
        peak = max(abs(ltr), *map(abs, ahead))
        surely = max(abs(ltr), *(abs(each) - CHANGE_DOUBT * abs(each - ltr) for each in ahead))
        return ltr, self._predictor.time_to_rollover(ltr, ahead), self._levels.step(abs(ltr), surely, peak)
