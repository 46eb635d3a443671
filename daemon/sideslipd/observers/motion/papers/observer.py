"""A paper's observer of vy, on top of the motion that needs no tire model."""

from sideslipd.learned import Learned
from sideslipd.observers.motion.inertial import InertialObserver
from sideslipd.observers.motion.kinematics import SLOWEST_OBSERVED
from sideslipd.observers.motion.papers.adaptive import AdaptiveObserver
from sideslipd.observers.motion.papers.nonlinear import NonlinearObserver
from sideslipd.observers.results import Body, Motion, Sensed
from sideslipd.records import Quad


class PaperObserver:
    def __init__(
        self,
        inertial: InertialObserver,
        lateral: AdaptiveObserver | NonlinearObserver,
        tire_model: NonlinearObserver,
    ) -> None:
        """`tire_model` stands in while the lateral accelerometer is lost. It may be `lateral` itself."""
        self._inertial, self._lateral, self._tire_model = inertial, lateral, tire_model
        self._running: AdaptiveObserver | NonlinearObserver | None = None

    def start(self, sensed: Sensed, body: Body, motion: Motion) -> None:
        self._last, self._running = motion, None

    def step(self, sensed: Sensed, body: Body, wheel_fx: Quad) -> Motion:
        last = self._last
        self._last = motion = self._inertial.step(sensed, body, wheel_fx, last)
        if motion.vx < SLOWEST_OBSERVED:  # The papers assume forward motion.
            self._running = None
            return motion
        observer = self._lateral if sensed.accel_y else self._tire_model
        if observer is not self._running:
            self._running = observer
            observer.start(motion, last.vy)
        observer.refine(motion, sensed, body, wheel_fx)
        return motion

    def roll_back(self) -> None:
        """They keep nothing that a few seconds of driving do not put right."""

    def diagnostics(self, motion: Motion) -> dict[str, float]:
        return {}

    def record(self, learned: Learned) -> Learned:
        return learned
