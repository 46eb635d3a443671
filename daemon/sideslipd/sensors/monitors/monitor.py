"""What the suite asks of a monitor."""

from abc import ABC, abstractmethod

from sideslipd.records import Fault, Sensor
from sideslipd.sensors.monitors.signals import Signals


class Monitor(ABC):
    def __init__(self) -> None:
        self.faults: dict[Sensor, Fault] = {}  # the sensors to withhold, by the car's axes

    @abstractmethod
    def update(self, now: Signals) -> None:
        """Runs once in each CHECK_PERIOD."""
