"""Turns estimates into the frames of dbc/sideslipd.dbc, each at its own rate."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Final

from sideslipd.bus import e2e
from sideslipd.bus.output_dbc import (
    LEARNING_SIGNALS,
    NO_SENSOR,
    ROUGHNESS_CLASSES,
    output_messages,
)
from sideslipd.bus.output_message import OutputMessage
from sideslipd.config.schema import Config, OutputConfig
from sideslipd.errors import ConfigError
from sideslipd.records import (
    MICROS,
    STEP_MICROS,
    Estimate,
    Fault,
    Frame,
    LinkFault,
    Sensor,
    ServiceReport,
    Status,
)

MAX_FRAMES_PER_TICK: Final = 8  # the kernel's default send queue holds 10
FRAME_BITS: Final = 135  # an 8-byte frame with the most stuff bits, and the gap after it
MAX_FRAMES_PER_SECOND: Final = 100_000 // FRAME_BITS  # 20 % of a 500 kbit/s bus
TICKS_PER_SECOND: Final = MICROS // STEP_MICROS


class _Sender:
    """One message and its counter."""

    def __init__(self, message: OutputMessage) -> None:
        self.message = message
        self.period = MICROS // message.rate
        self.counter = -1  # the last one sent


class Encoder:
    """Raises ConfigError if the config's base ID, rates or force scale cannot be used."""

    def __init__(self, output: OutputConfig, channel: str) -> None:
        senders = [_Sender(message) for message in output_messages(output) if message.rate]
        self.frame_ids = frozenset(sender.message.can_id for sender in senders)
        self._channel = channel
        self._schedule = _schedule(senders)
        urgent = sorted(senders, key=lambda sender: (sender.message.name != "STATUS", -sender.message.rate))
        self._urgent = [sender for sender in senders if sender in urgent[:MAX_FRAMES_PER_TICK]]
        # Faults are held until a STATUS frame names them, so that one shorter than its period is not lost.
        self._faults: tuple[tuple[Sensor, Fault], ...] = ()
        self._link_fault = LinkFault.NONE

    def encode(self, time: int, estimate: Estimate, report: ServiceReport | None = None) -> list[Frame]:
        """The frames due at this tick, in sending order. SERVICE is among them only with a report."""
        due = self._schedule[time // STEP_MICROS % TICKS_PER_SECOND]
        for sender in due:  # Counting periods, not calls, gives a replay the counters that the daemon sent.
            sender.counter = time // sender.period % e2e.COUNTER_CYCLE
        return self._frames(due, time, estimate, report)

    def encode_status(self, time: int, estimate: Estimate, report: ServiceReport | None) -> list[Frame]:
        """STATUS and the fastest messages, whatever the schedule, with every estimate withdrawn."""
        status = Status.STARTING if estimate.status is Status.STARTING else Status.FAULT
        for sender in self._urgent:
            sender.counter = (sender.counter + 1) % e2e.COUNTER_CYCLE
        withdrawn = Estimate(status, faults=estimate.faults, learning=estimate.learning)
        return self._frames(self._urgent, time, withdrawn, report)

    def _frames(
        self, senders: list[_Sender], time: int, estimate: Estimate, report: ServiceReport | None
    ) -> list[Frame]:
        self._faults = estimate.faults or self._faults
        if report:
            self._link_fault = report.link_fault or self._link_fault
        frames = []
        for sender in senders:
            message = sender.message
            if report or message.name != "SERVICE":
                signals = message.pack(estimate, self._derived_signals(message.name, estimate, report))
                data = e2e.protect(message.data_id, sender.counter, signals)
                frames.append(Frame(time, self._channel, message.can_id, data))
        return frames

    def _derived_signals(
        self, message: str, estimate: Estimate, report: ServiceReport | None
    ) -> Mapping[str, float | None]:
        """The message's signals that are not an estimate's fields as they stand."""
        if message == "STATUS":
            faults, link_fault = self._faults, self._link_fault
            self._faults, self._link_fault = (), LinkFault.NONE
            sensor, cause = faults[0] if faults else (NO_SENSOR, Fault.NONE)
            return {
                "faulty_sensor": sensor,
                "fault_cause": cause,
                "faulty_sensors": sum({1 << sensor for sensor, _ in faults}),
                "link_fault": link_fault,
                **_learning_signals(estimate),
            }
        if message == "VEHICLE":
            return _learning_signals(estimate)
        if message == "TERRAIN":
            return {"roughness": ROUGHNESS_CLASSES.index(estimate.roughness) if estimate.roughness else None}
        if message == "SERVICE" and report:
            return {field.name: getattr(report, field.name) for field in fields(report)}
        return {}


def _learning_signals(estimate: Estimate) -> dict[str, float | None]:
    return {name: None if flag in estimate.learning else 0 for name, flag in LEARNING_SIGNALS.items()}


def _schedule(senders: list[_Sender]) -> list[list[_Sender]]:
    """The messages due at each tick of a second. The slow ones take turns, to keep each burst short."""
    load = sum(sender.message.rate for sender in senders)
    if load > MAX_FRAMES_PER_SECOND:
        raise ConfigError(
            f"output.rates: these come to {load} frames a second, and {MAX_FRAMES_PER_SECOND} fill 20 % of "
            "a 500 kbit/s bus; slow another message, or turn one off with a rate of 0"
        )
    ticks: list[list[_Sender]] = [[] for _ in range(TICKS_PER_SECOND)]
    for sender in sorted(senders, key=lambda sender: -sender.message.rate):
        period = TICKS_PER_SECOND // sender.message.rate
        turns = [ticks[phase::period] for phase in range(period)]
        for tick in min(turns, key=lambda turn: max(map(len, turn))):
            tick.append(sender)
            if len(tick) > MAX_FRAMES_PER_TICK:
                raise ConfigError(
                    f"output.rates: {sender.message.name} at {sender.message.rate} Hz makes more than "
                    f"{MAX_FRAMES_PER_TICK} frames fall on one tick; use rates that divide one another, "
                    "or slow a 100 Hz message"
                )
    return [sorted(tick, key=lambda sender: sender.message.can_id) for tick in ticks]


def check_output(config: Config) -> None:
    """Raises what Encoder would, with the config's file and line."""
    try:
        Encoder(config.output, "")
    except ConfigError as error:
        key, _, problem = str(error).partition(": ")
        raise config.error(key, f"{problem}.") from None


def refuse_id_clash(config: Config, dbc_ids: Mapping[tuple[int, bool], str]) -> None:
    """Raises ConfigError if an output ID is in the car's DBC: its ECUs would take our frame for theirs."""
    check_output(config)
    for message in output_messages(config.output):
        if message.rate and (theirs := dbc_ids.get((message.can_id, False))):
            raise config.error(
                "output.base_id",
                f"{message.name} would be sent on {message.can_id:#x}, which the car's DBC gives to "
                f"{theirs}. Choose a base ID that the car does not use.",
            )
