"""What the cascade asks of a sideslip observer."""

from typing import Protocol

from sideslipd.learned import Learned
from sideslipd.observers.results import Body, Motion, Sensed
from sideslipd.records import Quad


class MotionObserver(Protocol):
    def start(self, sensed: Sensed, body: Body, motion: Motion) -> None:
        """Takes over from `motion`. The tires are known to grip."""

    def step(self, sensed: Sensed, body: Body, wheel_fx: Quad) -> Motion:
        """`body` and `wheel_fx` are from the step before. Any sensor may be lost for a moment."""

    def roll_back(self) -> None:
        """Undoes the last seconds' adaptation: a sensor has failed, and may have been wrong undetected."""

    def diagnostics(self, motion: Motion) -> dict[str, float]:
        """Its inner values after the step that gave `motion`."""

    def record(self, learned: Learned) -> Learned:
        """Updates `learned` with the values that the driving has pinned down."""
