"""The load transfer ratio (eq. 18 of Doumiati et al.) and the warning levels."""

from sideslipd.config.schema import RolloverConfig
from sideslipd.observers.body.sway import Sway
from sideslipd.observers.results import AxleForces, Chassis, Lateral
from sideslipd.observers.rollover.prediction import RolloverPredictor
from sideslipd.records import STEP, RolloverLevel

SHORTEST_WARNING = round(0.3 / STEP)  # steps, so that a noisy prediction does not flicker


class RolloverWarning:
    def __init__(self, config: RolloverConfig, roll: Sway) -> None:
        self._horizon, self._roll = config.horizon, roll
        self._levels = RolloverLevels(config)
        self._predictor: RolloverPredictor | None = None

    def step(
        self, chassis: Chassis, forces: AxleForces, lateral: Lateral
    ) -> tuple[float, float, RolloverLevel]:
        """Returns the LTR, the time to rollover and the level."""
        if self._predictor is None or self._predictor.car is not chassis.car:
            self._predictor = RolloverPredictor(chassis.car, self._roll, self._horizon)
        fl, fr, rl, rr = chassis.loads
        ltr = ((fl + rl) - (fr + rr)) / ((fl + rl) + (fr + rr))
        highest, time_to_rollover = self._predictor.predict(chassis, forces, lateral, ltr)
        return ltr, time_to_rollover, self._levels.step(abs(ltr), highest)


class RolloverLevels:
    def __init__(self, config: RolloverConfig) -> None:
        self._config = config
        self._level = RolloverLevel.NONE
        self._held = 0

    def step(self, now: float, predicted: float) -> RolloverLevel:
        """Takes |LTR| now, and the highest predicted. A level ends `hysteresis` below where it starts."""
        config, level = self._config, self._level
        if not level and predicted < config.caution:
            return level
        if not config.horizon:
            predicted = now
        self._held = max(self._held - 1, 0)
        if predicted >= config.warning - config.hysteresis * (level >= RolloverLevel.WARNING):
            self._held = self._held if level >= RolloverLevel.WARNING else SHORTEST_WARNING
            lifting = now >= config.wheel_lift - config.hysteresis * (level == RolloverLevel.WHEEL_LIFT)
            level = RolloverLevel.WHEEL_LIFT if lifting else RolloverLevel.WARNING
        elif self._held:
            level = RolloverLevel.WARNING
        elif now >= config.caution - config.hysteresis * (level >= RolloverLevel.CAUTION):
            level = RolloverLevel.CAUTION
        else:
            level = RolloverLevel.NONE
        self._level = level
        return level
