"""The consumer's side: output frames in, a checked estimate out. docs/integration.md has the rules."""

import math
import time
from collections import Counter
from collections.abc import Mapping
from dataclasses import fields
from enum import Enum, IntEnum
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from sideslipd.bus import e2e
from sideslipd.bus.output_dbc import DEFAULT_BASE_ID, LEARNING_SIGNALS, ROUGHNESS_CLASSES, output_messages
from sideslipd.config.schema import OutputConfig
from sideslipd.records import (
    Estimate,
    Fault,
    Learning,
    LinkFault,
    Quality,
    RolloverLevel,
    Sensor,
    ServiceReport,
    Status,
)

if TYPE_CHECKING:
    import can

MAX_COUNTER_STEP = 3  # so two frames in a row may be lost
TIMEOUT_PERIODS = 3
# Frames that a blocked bus held in the daemon's send queue come late, in one burst, with good counters.
# The kernel holds 10 and an adapter up to 10 more. At 740 frames a second, they take 27 ms.
BACKLOG_TIME = 0.028  # s
MIN_TIMEOUT = 0.05  # s
LONGEST_QUEUEING = 86_400  # s. A stamp older than this is on some other clock than the wall's.

_Member = TypeVar("_Member", bound=IntEnum)


class Verdict(Enum):
    """What the reader made of a frame."""

    ACCEPTED = "accepted"
    FOREIGN = "foreign"  # not one of the output frames
    CORRUPT = "corrupt"  # its length or CRC is wrong, as it is for forces at another `force_scale`
    REPEATED = "repeated"  # its counter has not moved
    OUT_OF_SEQUENCE = "out of sequence"  # its counter has jumped; the next frame in sequence is accepted
    STALE = "stale"  # it came straight after a silence, so it may have waited in the sender's queue


class _Received(NamedTuple):
    expiry: float
    values: dict[str, float | None]


class Reader:
    """Feed it every received frame, and ask for the estimate whenever you need one.

    The arguments are those of the daemon's `output` config. Times are seconds on `time.monotonic()`. To read
    a log, pass `now` on the log's own clock to every call. Use a Reader from one thread.
    """

    def __init__(
        self, base_id: int = DEFAULT_BASE_ID, rates: Mapping[str, float] | None = None, force_scale: float = 1
    ) -> None:
        messages = output_messages(OutputConfig(base_id=base_id, rates=rates or {}, force_scale=force_scale))
        self._messages = {message.can_id: message for message in messages if message.rate}
        self._counters: dict[int, int] = {}
        self._received: dict[str, _Received] = {}
        self._status = Status.STARTING
        self._heard: float | None = None  # the last accepted frame
        self._last_frame: float | None = None
        self._backlog_ends = -math.inf
        self._silence = _timeout(max((message.rate for message in self._messages.values()), default=1))
        self.verdicts: Counter[Verdict] = Counter()

    @property
    def can_filters(self) -> "can.typechecking.CanFilters":
        """For `can.Bus(can_filters=...)`."""
        return [{"can_id": can_id, "can_mask": 0x7FF, "extended": False} for can_id in self._messages]

    def feed(self, message: "can.Message", now: float | None = None) -> Verdict:
        verdict = self._take(message, _arrival(message) if now is None else now)
        self.verdicts[verdict] += 1
        return verdict

    def estimate(self, now: float | None = None) -> Estimate:
        """Each value is valid and fresh, or None.

        The status is STARTING before the first frame, FAULT once the frames have stopped, and no better than
        DEGRADED while some of them have.
        """
        now = time.monotonic() if now is None else now
        if self._heard is not None and now - self._heard > self._silence:
            return Estimate(Status.FAULT)
        values = self._fresh_values(now)
        first, cause = _member(Sensor, values.get("faulty_sensor")), _member(Fault, values.get("fault_cause"))
        faults = ((first, cause),) if first is not None and cause else ()
        learning = Learning(
            sum(flag for name, flag in LEARNING_SIGNALS.items() if values.get(name, 0) is None)
        )
        if self._status not in (Status.OK, Status.DEGRADED):
            return Estimate(self._status, faults=faults, learning=learning)

        estimate = Estimate(**{field.name: values.get(field.name) for field in fields(Estimate)})  # type: ignore[arg-type]
        overdue = any(now > received.expiry for received in self._received.values())
        estimate.status = Status.DEGRADED if overdue else self._status
        level = _member(RolloverLevel, values.get("rollover_level"))
        estimate.rollover_level = None if estimate.ltr is None else level  # Callers rely on having both.
        estimate.roughness = dict[Any, str](enumerate(ROUGHNESS_CLASSES)).get(values.get("roughness"))
        estimate.quality = Quality(int(values.get("quality") or 0))
        estimate.faults, estimate.learning = faults, learning
        return estimate

    def faulty_sensors(self, now: float | None = None) -> list[Sensor]:
        """All of them. The estimate's `faults` has only the most severe, with its cause."""
        bits = int(self._fresh_values(now).get("faulty_sensors") or 0)
        return [sensor for sensor in Sensor if bits >> sensor & 1]

    def report(self, now: float | None = None) -> ServiceReport:
        """How the daemon says it is doing."""
        values = self._fresh_values(now)
        return ServiceReport(
            link_fault=_member(LinkFault, values.get("link_fault")) or LinkFault.NONE,
            step_time=values.get("step_time"),
            lateness=values.get("lateness"),
            overruns=int(values.get("overruns") or 0),
            receive_overflows=int(values.get("receive_overflows") or 0),
            send_failures=int(values.get("send_failures") or 0),
        )

    def age(self, now: float | None = None) -> float:
        """Seconds since the last accepted frame; infinite before the first."""
        return math.inf if self._heard is None else (time.monotonic() if now is None else now) - self._heard

    def _take(self, frame: "can.Message", now: float) -> Verdict:
        message = self._messages.get(frame.arbitration_id)
        if message is None or frame.is_extended_id or frame.is_error_frame or frame.is_remote_frame:
            return Verdict.FOREIGN
        data = bytes(frame.data)
        counter = e2e.checked_counter(message.data_id, data)
        if counter is None:
            return Verdict.CORRUPT
        if self._last_frame is not None and now - self._last_frame > self._silence:
            self._backlog_ends = now + BACKLOG_TIME
        self._last_frame = now
        step = (counter - self._counters.get(message.can_id, counter - 1)) % e2e.COUNTER_CYCLE
        self._counters[message.can_id] = counter

        values = message.unpack(data)
        status = _member(Status, values["status"])
        # A status that is not valid counts whatever its counter, and earlier values are never used again.
        if status not in (Status.OK, Status.DEGRADED):
            if self._status in (Status.OK, Status.DEGRADED):
                self._received.clear()
            self._status = Status.FAULT if status is None else status
        elif step == 0:
            return Verdict.REPEATED
        elif step > MAX_COUNTER_STEP:
            return Verdict.OUT_OF_SEQUENCE
        elif now < self._backlog_ends:
            return Verdict.STALE
        else:
            self._status = status
        self._heard = now
        self._received[message.name] = _Received(now + _timeout(message.rate), values)
        return Verdict.ACCEPTED

    def _fresh_values(self, now: float | None) -> dict[str, float | None]:
        now = time.monotonic() if now is None else now
        fresh = (received.values for received in self._received.values() if now <= received.expiry)
        return {name: value for values in fresh for name, value in values.items()}


def _timeout(rate: int) -> float:
    return max(TIMEOUT_PERIODS / rate, MIN_TIMEOUT)


def _arrival(message: "can.Message") -> float:
    """A frame that waited in the socket is not fresh. Its stamp is on the wall clock, which may step."""
    waited = time.time() - message.timestamp
    return time.monotonic() - (waited if 0 < waited < LONGEST_QUEUEING else 0)


def _member(kind: type[_Member], value: float | None) -> _Member | None:
    return next((member for member in kind if member == value), None)
