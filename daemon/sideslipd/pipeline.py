"""One 10 ms step: readings -> sensor health -> cascade -> estimate. It owns no clock, socket or file."""

import dataclasses
import logging
import math
import operator
from collections.abc import Collection, Sequence
from typing import Final

from sideslipd.config.schema import Config
from sideslipd.learned import Learned
from sideslipd.observers.cascade import Cascade
from sideslipd.observers.validity import LONGEST_GAP
from sideslipd.records import MICROS, STEP_MICROS, Estimate, Measurements, Reading, Sensor, Status
from sideslipd.sensors.bank import SensorBank

FAILURE_LOG_INTERVAL: Final = 60 * MICROS

_numbers = operator.attrgetter(
    *(field.name for field in dataclasses.fields(Estimate) if field.type == float | None)
)
log = logging.getLogger(__name__)


class Pipeline:
    """Feed it each frame's readings as they come, and step it at every tick."""

    def __init__(self, config: Config, sensors: Collection[Sensor], learned: Learned | None = None) -> None:
        self._config = config
        self._sensors = frozenset(sensors)
        self._stored = learned
        self._cascade = Cascade(config, self._sensors, learned)
        self._bank: SensorBank | None = None  # made at the first call, which tells the time
        self._last_step: int | None = None
        self._last_failure_log = -math.inf

    def feed(self, time: int, readings: Sequence[Reading]) -> None:
        (self._bank or self._start(time)).feed(time, readings)

    def step(self, time: int) -> Estimate:
        missed = 0 if self._last_step is None else (time - self._last_step) // STEP_MICROS - 1
        if self._last_step is not None and time < self._last_step:  # The samples in hand are from the future.
            self._bank, missed = None, LONGEST_GAP + 1
        self._last_step = time
        measurements, faults = (self._bank or self._start(time)).sample(time)
        try:
            for _ in range(min(missed, LONGEST_GAP + 1)):  # To the observers, missed ticks are a gap.
                self._cascade.step(Measurements())
            estimate = self._cascade.step(measurements, faults)
            if not math.isfinite(sum(filter(None, _numbers(estimate)))):
                raise FloatingPointError(f"not finite: {estimate}")
        except Exception:  # A bug must cost the estimate for a moment, not the service.
            if time - self._last_failure_log >= FAILURE_LOG_INTERVAL:
                self._last_failure_log = time
                log.exception("the observers failed and were restarted; please report this")
            self._cascade = Cascade(self._config, self._sensors, self._stored)
            return Estimate(Status.FAULT, faults=faults)
        return estimate

    def diagnostics(self) -> dict[str, float]:
        return self._cascade.diagnostics()

    def learned(self) -> Learned:
        return self._cascade.learned()

    def _start(self, time: int) -> SensorBank:
        self._bank = SensorBank(self._config, self._sensors, time, self.learned().steering_offset)
        return self._bank
