"""An event for each change of the loop's state, and the line that `systemctl status` shows."""

import logging
import math

from sideslipd.records import Estimate, LinkFault, RolloverLevel, Status
from sideslipd.service.journal import event
from sideslipd.service.loop import Loop
from sideslipd.service.transmit_gate import GateState
from sideslipd.terminal import words

LEVELS = {Status.DEGRADED: logging.WARNING, Status.FAULT: logging.ERROR}


class EventLog:
    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self._estimate = Estimate()
        self._gate_state: GateState | None = None
        self._link_faults: set[LinkFault] = set()
        self._rollover_warning = False

    def log_changes(self) -> None:
        loop, before = self._loop, self._estimate
        estimate = self._estimate = loop.estimate
        if loop.faults.details.keys() != self._link_faults:
            self._log_link_faults(loop.faults.details)
        if loop.gate_state is not self._gate_state:
            self._gate_state = loop.gate_state
            event("output", f"output: {loop.gate_state.value}", stance=loop.gate_state.name.lower())
        if estimate.status is not before.status or estimate.faults != before.faults:
            fields = {"status": estimate.status.name.lower()}
            if estimate.faults:
                sensor, cause = estimate.faults[0]
                fields |= {"sensor": sensor.key, "cause": cause.name.lower()}
            event(
                "status", f"status: {_health(estimate)}", LEVELS.get(estimate.status, logging.INFO), **fields
            )
        rollover_warning = (estimate.rollover_level or RolloverLevel.NONE) >= RolloverLevel.WARNING
        if rollover_warning and not self._rollover_warning:
            event("rollover", f"rollover warning: {_motion(estimate)}", logging.WARNING, ltr=estimate.ltr)
        self._rollover_warning = rollover_warning

    def status_line(self) -> str:
        loop, scheduler = self._loop, self._loop.scheduler
        link_fault = loop.faults.latest()
        parts = (
            f"{words(link_fault.name)} ({loop.faults.details[link_fault]})" if link_fault else "",
            "" if loop.gate_state is GateState.SENDING else loop.gate_state.value,
            _health(loop.estimate),
            _motion(loop.estimate),
            _learning(loop.estimate),
            f"step {scheduler.step_time.seconds * 1e3:.2f} ms, "
            f"late {scheduler.lateness.seconds * 1e3:.2f} ms, "
            f"{scheduler.overruns} overruns, {loop.faults.receive_overflows} dropped, "
            f"{loop.faults.send_failures} unsent",
        )
        return " | ".join(filter(None, parts))

    def _log_link_faults(self, details: dict[LinkFault, str]) -> None:
        # Each fault is its own kind of event, so that a flood of one does not silence another.
        for fault in sorted(details.keys() - self._link_faults):
            event(fault.name.lower(), f"{words(fault.name)}: {details[fault]}", logging.WARNING, active=1)
        for fault in sorted(self._link_faults - details.keys()):
            event(fault.name.lower(), f"{words(fault.name)}: over", active=0)
        self._link_faults = set(details)


def _health(estimate: Estimate) -> str:
    status = words(estimate.status.name)
    if not estimate.faults:
        return status
    sensor, cause = estimate.faults[0]
    others = f" and {len(estimate.faults) - 1} more" if len(estimate.faults) > 1 else ""
    return f"{status} ({sensor.key} {words(cause.name)}{others})"


def _motion(estimate: Estimate) -> str:
    parts = (
        "" if estimate.vx is None else f"{estimate.vx * 3.6:.0f} km/h",
        "" if estimate.sideslip is None else f"sideslip {math.degrees(estimate.sideslip):+z.1f} deg",
        "" if estimate.ltr is None else f"LTR {estimate.ltr:+z.2f}",
    )
    return ", ".join(filter(None, parts))


def _learning(estimate: Estimate) -> str:
    unknown = [words(str(flag.name)) for flag in estimate.learning]
    return f"learning {', '.join(unknown)}" if unknown else ""
