"""Builds the sideslip observer that the config names."""

from sideslipd.config.schema import Config
from sideslipd.learned import Learned
from sideslipd.observers.correction.calibration import Calibration
from sideslipd.observers.motion.fused.observer import FusedObserver
from sideslipd.observers.motion.inertial import InertialObserver
from sideslipd.observers.motion.papers.adaptive import AdaptiveObserver
from sideslipd.observers.motion.papers.nonlinear import NonlinearObserver
from sideslipd.observers.motion.papers.observer import PaperObserver
from sideslipd.observers.motion.protocol import MotionObserver
from sideslipd.observers.motion.wheels import Wheels


def sideslip_observer(
    config: Config, learned: Learned, calibration: Calibration, wheels: Wheels, inertial: InertialObserver
) -> MotionObserver:
    car, name, friction = config.vehicle, config.observers.sideslip, config.tuning.friction
    if name == "fused":
        return FusedObserver(car, friction, learned, calibration, wheels)
    tire_model = NonlinearObserver(car, friction)
    lateral = tire_model if name == "nonlinear" else AdaptiveObserver(car, learns=name == "adaptive")
    return PaperObserver(inertial, lateral, tire_model)
