"""The warning levels: one event for one danger."""

from typing import Final

from sideslipd.config.schema import RolloverConfig
from sideslipd.observers.validity import LONGEST_GAP
from sideslipd.records import STEP, RolloverLevel

ALL_CLEAR: Final = round(0.7 / STEP)  # steps without danger that end a warning, longer than a slalom's swing
LIFTING: Final = round(0.08 / STEP)  # steps at the level of wheel lift, which a single bump does not last


class RolloverLevels:
    def __init__(self, config: RolloverConfig) -> None:
        self._config = config
        self._level = RolloverLevel.NONE
        self._held = self._lifted = self._gap = 0

    def step(self, now: float, to_set: float, to_hold: float, to_release: float) -> RolloverLevel:
        """Takes |LTR| now, and its predicted peak. A level ends `hysteresis` below where it starts.

        The peak's lower bound sets a warning, its likely value renews it, and its upper bound releases it.
        """
        config, level, self._gap = self._config, self._level, 0
        if not config.horizon:
            to_set = to_hold = to_release = now
        over = config.warning - config.hysteresis
        if to_set >= config.warning or (self._held and to_hold >= over):
            self._held = ALL_CLEAR
        elif self._held > 1 or to_release < over:
            self._held = max(self._held - 1, 0)
        lifting = now >= config.wheel_lift - config.hysteresis * (level is RolloverLevel.WHEEL_LIFT)
        self._lifted = self._lifted + 1 if lifting else 0

        if self._lifted >= LIFTING:
            self._level = RolloverLevel.WHEEL_LIFT
        elif self._held:
            self._level = RolloverLevel.WARNING
        elif now >= config.caution - config.hysteresis * (level >= RolloverLevel.CAUTION):
            self._level = RolloverLevel.CAUTION
        else:
            self._level = RolloverLevel.NONE
        return self._level

    def coast(self) -> RolloverLevel | None:
        """A step without an LTR. Lost frames are no all-clear, so a warning stands through a short gap."""
        self._gap += 1
        if self._gap > LONGEST_GAP:
            self._level, self._held, self._lifted = RolloverLevel.NONE, 0, 0
        return self._level if self._held else None
