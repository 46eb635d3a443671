"""One 10 ms step: readings -> sensor health -> cascade -> estimate. It owns no clock, socket or file."""

import dataclasses
import logging
import math
import operator
from collections.abc import Collection, Sequence

from sideslipd.config.schema import Config
from sideslipd.learned import Learned
from sideslipd.observers.cascade import Cascade
from sideslipd.records import MICROS, STEP_MICROS, Estimate, Fault, Measurements, Reading, Sensor, Status
from sideslipd.sensors.bank import SensorBank

LONGEST_BRIDGED_GAP = 5 * STEP_MICROS  # between two steps. After a longer one the cascade settles afresh.
# These are found only once the observers have been fed them for a moment, and the observers carry on.
MISLEADING = {
    (sensor, fault)
    for sensor in (Sensor.ACCEL_X, Sensor.ACCEL_Y)
    for fault in (Fault.FROZEN, Fault.INCONSISTENT)
}
WASH_OUT = 30 * STEP_MICROS  # for which the estimate is then withheld
FAILURE_LOG_INTERVAL = 60 * MICROS

_numbers = operator.attrgetter(
    *(field.name for field in dataclasses.fields(Estimate) if field.type == float | None)
)
log = logging.getLogger(__name__)


class Pipeline:
    """Feed it each frame's readings as they come, and step it at every tick."""

    def __init__(self, config: Config, sensors: Collection[Sensor], learned: Learned | None = None) -> None:
        self._config = config
        self._sensors = frozenset(sensors)
        self._cascade = Cascade(config, self._sensors, learned)
        self._sound_learned = learned
        self._bank: SensorBank | None = None  # made at the first call, which tells the time
        self._last_step: int | None = None
        self._inverted = False
        self._last_unmisled = -math.inf
        self._last_failure_log = -math.inf

    def feed(self, time: int, readings: Sequence[Reading]) -> None:
        (self._bank or self._start(time)).feed(time, readings)

    def step(self, time: int) -> Estimate:
        gap = STEP_MICROS if self._last_step is None else time - self._last_step
        self._last_step = time
        if not 0 < gap <= LONGEST_BRIDGED_GAP:
            self._restart(self.learned())
            if gap < 0:  # The samples in hand are from the future.
                self._bank = None
            gap = STEP_MICROS

        measurements, faults = (self._bank or self._start(time)).sample(time)
        if faults and faults[0][1] is Fault.INVERTED:
            if not self._inverted:  # All that was learned since the start came from a wrong sign.
                self._inverted = True
                self._restart(self._sound_learned)
            return Estimate(Status.FAULT, faults=faults)
        self._inverted = False

        try:
            estimate = self._advance(measurements, gap)
        except Exception:  # A bug must cost the estimate for a moment, not the service.
            if time - self._last_failure_log >= FAILURE_LOG_INTERVAL:
                self._last_failure_log = time
                log.exception("the observers failed and were restarted; please report this")
            self._restart(self._sound_learned)
            return Estimate(Status.FAULT, faults=faults)

        if MISLEADING.isdisjoint(faults):
            self._last_unmisled = time
        elif time - self._last_unmisled <= WASH_OUT and estimate.status is not Status.FAULT:
            estimate = Estimate(Status.STARTING)
        estimate.faults = faults
        if faults:
            if estimate.status is Status.OK:
                estimate.status = Status.DEGRADED
        elif estimate.status is Status.FAULT:  # The first samples are not overdue yet.
            estimate.status = Status.STARTING
        return estimate

    def learned(self) -> Learned:
        return self._cascade.learned()

    def _advance(self, measurements: Measurements, gap: int) -> Estimate:
        while gap > STEP_MICROS:  # The observers integrate in fixed steps, so missed ones are made up.
            self._cascade.step(measurements)
            gap -= STEP_MICROS
        estimate = self._cascade.step(measurements)
        if not math.isfinite(sum(filter(None, _numbers(estimate)))):
            raise FloatingPointError(f"not finite: {estimate}")
        return estimate

    def _start(self, time: int) -> SensorBank:
        self._bank = SensorBank(self._config, self._sensors, time)
        return self._bank

    def _restart(self, learned: Learned | None) -> None:
        self._cascade = Cascade(self._config, self._sensors, learned)
