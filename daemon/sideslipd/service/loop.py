"""The 100 Hz loop: drain the bus, step the pipeline, send the estimate."""

from collections.abc import Sequence

from sideslipd.bus.link.connection import OpenPort
from sideslipd.bus.link.drivers import Driver
from sideslipd.bus.link.faults import LinkFaults
from sideslipd.bus.link.filters import Filter
from sideslipd.bus.link.link import Link
from sideslipd.clock import Clock
from sideslipd.learned import Learned
from sideslipd.pipeline import Pipeline
from sideslipd.records import Estimate, Frame, LinkFault, ServiceReport, Status
from sideslipd.service.scheduler import Scheduler
from sideslipd.service.setup import Setup
from sideslipd.service.transmit_gate import GateState, TransmitGate, channels_to_probe


class Loop:
    def __init__(
        self,
        setup: Setup,
        clock: Clock,
        learned: Learned | None = None,
        *,
        opener: OpenPort = Driver.open_port,
    ) -> None:
        self.estimate = Estimate()
        self.faults = LinkFaults()
        self._link = Link(clock, self.faults, opener)
        self._gate = TransmitGate()
        self._start(setup, learned)
        self._link.await_open()
        self.scheduler = Scheduler(clock)

    @property
    def gate_state(self) -> GateState:
        return GateState.LISTEN_ONLY if self.setup.listen_only else self._gate.state

    def tick(self) -> list[Frame]:
        """Waits for the next tick and does its work. Returns the frames taken in, then those sent."""
        time = self.scheduler.wait()
        self.faults.advance(time)
        received = self._receive(time)
        self.estimate = (self._idle_pipeline or self._pipeline).step(time)

        was_sending = self.gate_state is GateState.SENDING
        if not self.setup.listen_only:
            self._gate.update(time, self._link.channels[self.setup.output], self._watched)
        if conflicts := self._gate.conflicts:
            ids = ", ".join(f"0x{can_id:X}" for can_id in sorted(conflicts))
            detail = f"{self.setup.output}: another node sends {ids}. Move output.base_id"
            self.faults.note(LinkFault.ID_CONFLICT, detail)
        frames = self.setup.encoder.encode(time, self.estimate, self.report()) if not conflicts else []

        if not self.scheduler.finish():
            self.faults.note(LinkFault.STALLED, "the loop woke too late to send")
        elif self.gate_state is GateState.SENDING:
            received += self._send(frames)
        if was_sending and conflicts:
            received += self._send_fault(time, LinkFault.ID_CONFLICT)
        return received

    def report(self) -> ServiceReport:
        return ServiceReport(
            self.faults.latest(),
            self.scheduler.step_time.seconds,
            self.scheduler.lateness.seconds,
            self.scheduler.overruns,
            self.faults.receive_overflows,
            self.faults.send_failures,
        )

    def learned(self) -> Learned:
        return self._pipeline.learned()

    def reconfigure(self, setup: Setup, learned: Learned | None) -> None:
        """Starts afresh with another config. If this raises, the loop is as it was."""
        output, own_ids = self._link.channels.get(self.setup.output), self._own_ids
        self._start(setup, learned)
        if self._link.channels.get(setup.output) is not output or self._own_ids != own_ids:
            self._gate = TransmitGate()

    def stop(self) -> Sequence[Frame]:
        """Tells the consumers that nothing more is valid, and returns the frames that said so."""
        sent: Sequence[Frame] = ()
        if self.gate_state is GateState.SENDING:
            sent = self._send_fault(self.scheduler.wait(), LinkFault.STOPPING)
        self._link.close()
        return sent

    def _start(self, setup: Setup, learned: Learned | None) -> None:
        pipeline, idle_pipeline = [Pipeline(setup.config, setup.decoder.sensors, learned) for _ in range(2)]
        own_ids = frozenset() if setup.listen_only else setup.encoder.frame_ids
        wanted = dict(setup.inputs)
        if own_ids:
            wanted[setup.output] = wanted.get(setup.output, frozenset()) | set(map(Filter, own_ids))
        self._link.use(setup.driver, wanted)
        self.setup, self._own_ids, self._pipeline = setup, own_ids, pipeline
        # The pipeline's first step is the one after its first reading, as in a replay. Until then an
        # idle one reports the silent sensors.
        self._idle_pipeline: Pipeline | None = idle_pipeline
        # On a bus of the car's, only that bus's own traffic allows us to send.
        watched = [setup.output] if setup.output in setup.inputs else setup.inputs
        self._watched = [self._link.channels[name] for name in watched]

    def _receive(self, time: int) -> list[Frame]:
        received = []
        decoder = self.setup.decoder
        for frame in self._link.receive(time, channels_to_probe(time, self._watched)):
            if frame.can_id in self._own_ids and self._is_on_our_id(frame):
                if not frame.remote:  # which only asks for our frame
                    self._gate.conflicts[frame.can_id] = frame.time
                continue
            received.append(frame)
            if not frame.error and (readings := decoder.decode(frame)):
                self._pipeline.feed(frame.time, readings)
                self._idle_pipeline = None
        return received

    def _is_on_our_id(self, frame: Frame) -> bool:
        return frame.channel == self.setup.output and not frame.extended and not frame.error

    def _send_fault(self, time: int, cause: LinkFault) -> Sequence[Frame]:
        report = self.report()
        report.link_fault = cause
        estimate = Estimate(Status.FAULT, faults=self.estimate.faults)
        frames = self.setup.encoder.encode_status(time, estimate, report)
        return self._send([frame for frame in frames if frame.can_id not in self._gate.conflicts])

    def _send(self, frames: Sequence[Frame]) -> Sequence[Frame]:
        return self._link.channels[self.setup.output].send(frames)
