"""The stages in their order: one step from monitored measurements to an estimate."""

from collections.abc import Collection
from dataclasses import replace
from typing import Final

from sideslipd.config.schema import Config
from sideslipd.learned import Learned
from sideslipd.observers.body.observer import BodyObserver
from sideslipd.observers.correction.calibration import Calibration
from sideslipd.observers.correction.corrector import Corrector
from sideslipd.observers.motion.choice import sideslip_observer
from sideslipd.observers.motion.inertial import InertialObserver
from sideslipd.observers.motion.kinematics import SLOWEST_OBSERVED
from sideslipd.observers.motion.wheels import Wheels
from sideslipd.observers.report import quality, report_forces, report_sideslip, report_speed, still_learning
from sideslipd.observers.results import AxleForces, Motion, Sensed
from sideslipd.observers.rollover.warning import RolloverWarning
from sideslipd.observers.tires.friction import FrictionObserver
from sideslipd.observers.tires.wheel_forces import WheelForces
from sideslipd.observers.validity import Phase, Validity, is_observing
from sideslipd.records import Estimate, Faults, Learning, Measurements, Sensor, Status

REVIEW_LEARNING_EVERY: Final = 50  # steps


class Cascade:
    def __init__(self, config: Config, sensors: Collection[Sensor], learned: Learned | None = None) -> None:
        self._config, self._sensors, self._recalled = config, sensors, learned or Learned()
        self._validity = Validity()
        self._steps = 0
        self._learning = Learning.NONE
        self._build()

    def _build(self) -> None:
        config, recalled = self._config, self._recalled
        self._calibration, self._wheels = Calibration(recalled), Wheels(recalled)
        self._inertial = InertialObserver(self._calibration, self._wheels)
        self._observer = sideslip_observer(config, recalled, self._calibration, self._wheels, self._inertial)
        self._body_observer = BodyObserver(config, self._sensors)
        self._coarse_offset: float | None = None
        self._forget_motion()

    def _forget_motion(self) -> None:
        """Keeps what was learned."""
        car, body = self._config.vehicle, self._body_observer
        self._motion = Motion(
            AxleForces(0.0, 0.0, 0.0), car.cornering_stiffness_front, car.cornering_stiffness_rear
        )
        self._body = body.restart()
        self._corrector = Corrector(car, self._calibration, body.roll.body, body.pitch.body)
        self._wheels.restart()
        self._inertial.take_over(self._motion)
        self._wheel_forces, self._friction = WheelForces(), FrictionObserver()
        self._rollover = RolloverWarning(self._config.rollover, body.roll.body)

    def learned(self) -> Learned:
        learned = self._wheels.record(self._observer.record(self._calibration.record(self._recalled)))
        if self._coarse_offset is None:
            return learned
        return replace(learned, steering_offset=self._coarse_offset + self._calibration.steering_offset)

    def diagnostics(self) -> dict[str, float]:
        """The sideslip observer's inner values at the last step. There are none while it does not run."""
        phase = self._validity.phase
        return self._observer.diagnostics(self._motion) if phase in (Phase.TRACKING, Phase.COASTING) else {}

    def step(self, inputs: Measurements, faults: Faults = ()) -> Estimate:
        validity, before = self._validity, self._validity.phase
        sensed = self._corrector.step(inputs, self._motion, self._wheels.skidding)
        validity.update_from_sensors(sensed, faults)
        self._follow_phase(before, sensed)
        if validity.phase in (Phase.WAITING, Phase.INHIBITED):
            estimate = Estimate(Status.FAULT)
        else:
            estimate = self._observe(inputs, sensed)

        if faults and estimate.status is Status.OK:
            estimate.status = Status.DEGRADED
        elif not faults and estimate.status is Status.FAULT:  # The first samples are not overdue yet.
            estimate.status = Status.STARTING
        estimate.faults, estimate.learning = faults, self._still_learning(inputs)
        return estimate

    def _observe(self, inputs: Measurements, sensed: Sensed) -> Estimate:
        validity, before, wheel_fx = self._validity, self._validity.phase, self._wheel_forces.longitudinal
        if is_observing(before):
            motion = self._observer.step(sensed, self._body, wheel_fx)
        else:
            motion = self._inertial.step(sensed, self._body, wheel_fx, self._motion)
        body = self._body_observer.step(inputs, motion, sensed.standstill)
        wheel_fx = self._wheel_forces.step(body, sensed, motion.forces.longitudinal, inputs.wheel_torques)
        if validity.settling:  # A failed accelerometer's peak shows nothing.
            self._friction = FrictionObserver()
        motion.friction = self._friction.step(sensed, motion, body, self._wheels.roll_freely())
        self._motion, self._body = motion, body
        validity.update_from_motion(body.car, sensed, motion, self._wheels)
        self._follow_phase(before, sensed)

        available = validity.availability(sensed, motion, self._wheels)
        if available is None:
            warning = self._rollover.levels.coast()
            if warning is not None:  # With either status below, a receiver would drop it.
                return Estimate(Status.DEGRADED, rollover_level=warning)
            return Estimate(Status.STARTING if validity.settling else Status.FAULT)
        estimate = Estimate(Status.OK if available.sideslip else Status.DEGRADED)
        estimate.quality = quality(sensed, motion, self._wheels.skidding)
        report_forces(estimate, available, motion, body, wheel_fx)
        if available.rollover:
            estimate.ltr, estimate.time_to_rollover, estimate.rollover_level = self._rollover.step(
                sensed, motion, body, available.front_force and available.speed
            )
        else:
            estimate.rollover_level = self._rollover.levels.coast()
        if available.rollover and sensed.accel_y:
            estimate.friction_shown = self._friction.shown
        if available.speed:
            report_speed(estimate, sensed, motion, self._wheels.hub_speeds)
        if available.sideslip:
            report_sideslip(estimate, sensed, motion, body)
        if available.speed and available.rollover:
            self._body_observer.observe_road(inputs, motion, estimate)
        return estimate

    def _follow_phase(self, before: Phase, sensed: Sensed) -> None:
        """Starts and stops the observers as the phase changes."""
        phase = self._validity.phase
        if phase is before:
            return
        if is_observing(before) and not is_observing(phase):
            if self._motion.vx > SLOWEST_OBSERVED:  # Slower, it has learned only the biases, at rest.
                self._observer.roll_back()
            self._inertial.take_over(self._motion)
        if phase is Phase.INHIBITED:  # All that was learned since the start came from a wrong sensor.
            self._build()
        elif phase is Phase.WAITING:
            self._forget_motion()
        elif phase is Phase.CONVERGING:
            self._observer.start(sensed, self._body, self._motion)

    def _still_learning(self, inputs: Measurements) -> Learning:
        if inputs.steering is not None and self._validity.phase is not Phase.INHIBITED:
            self._coarse_offset = inputs.steering_offset
        if self._steps % REVIEW_LEARNING_EVERY == 0:
            self._learning = still_learning(self.learned(), self._sensors, self._config.observers.sideslip)
        self._steps += 1
        return self._learning | Learning.STEERING_ZERO if inputs.seeking_offset else self._learning
