"""The observers in their order: one step from trusted measurements to an estimate."""

import math
from collections.abc import Collection
from dataclasses import replace

from sideslipd.config.schema import Config
from sideslipd.learned import Learned
from sideslipd.observers.body.loads import CoupledLoads, LinearLoads
from sideslipd.observers.body.road import RoadObserver
from sideslipd.observers.chassis import ChassisObserver
from sideslipd.observers.correction.calibration import Calibration
from sideslipd.observers.motion.adaptive import AdaptiveObserver
from sideslipd.observers.motion.fused.observer import FusedObserver
from sideslipd.observers.motion.kinematics import SLOWEST_OBSERVED, rolling_tangent
from sideslipd.observers.motion.nonlinear import NonlinearObserver
from sideslipd.observers.report import quality, report_forces, report_sideslip, report_speed
from sideslipd.observers.results import Chassis, Lateral
from sideslipd.observers.rollover.warning import RolloverWarning
from sideslipd.records import STEP, Estimate, Measurements, Sensor, Status

SETTLING = round(0.4 / STEP)  # steps from the first input to the first valid estimate
WARM_UP = round(0.15 / STEP)  # of those, the steps before the sideslip observer starts
ROLLING_STD = 0.003  # rad, the error of sideslip from geometry, plus this share of the angle:
ROLLING_STD_SHARE = 0.05
DOUBT = round(0.7 / STEP)  # steps that sideslip is withheld after an observer was out of its depth
SPIN_SPEED = 1.5  # m/s sideways, beyond what geometry gives
SLIDE_ACCEL = 2.0  # m/s² sideways, beyond what the turn explains


class Cascade:
    def __init__(self, config: Config, sensors: Collection[Sensor], learned: Learned | None = None) -> None:
        car, kind, learned = config.vehicle, config.observers.sideslip, learned or Learned()
        self._calibration = Calibration.recall(learned)
        loads = CoupledLoads if config.observers.loads == "coupled" else LinearLoads
        self._chassis = ChassisObserver(car, self._calibration, loads)
        self._chassis.roll.prepare(Sensor.SUSPENSION_FL in sensors, Sensor.ROLL_RATE in sensors)
        stiffness = car.cornering_stiffness_front, car.cornering_stiffness_rear
        self._model = NonlinearObserver(*stiffness, config.tuning.friction)
        self._sideslip: FusedObserver | AdaptiveObserver | NonlinearObserver = self._model
        if kind == "fused":
            self._sideslip = FusedObserver(car, self._calibration, config.tuning.friction, learned)
        elif kind != "nonlinear":
            self._sideslip = AdaptiveObserver(car, learns=kind == "adaptive")
        self._rollover = RolloverWarning(config.rollover, self._chassis.roll.body)
        self._road: RoadObserver | None = None
        self._recalled = learned
        self._lateral = Lateral(0.0, None, *stiffness)
        self._steps = self._doubt = 0
        self._had_accel_y = False
        self._accel_y = 0.0  # the latest, to stand in for a lost sensor

    def learned(self) -> Learned:
        learned = self._calibration.record(self._recalled)
        return self._sideslip.belief.record(learned) if isinstance(self._sideslip, FusedObserver) else learned

    def step(self, inputs: Measurements) -> Estimate:
        yaw_rate, steering = inputs.yaw_rate, inputs.steering
        if (
            yaw_rate is None
            or steering is None
            or (inputs.speed is None and inputs.wheel_speeds.count(None) == 4)
        ):
            if self._steps:
                self._restart()
            return Estimate(Status.FAULT)

        chassis = self._chassis.step(inputs, yaw_rate, steering, self._lateral, self._accel_y)
        lateral, tangent = self._observe_sideslip(chassis)
        self._lateral = lateral
        self._accel_y = self._model.accel_y if inputs.accel_y is None else chassis.accel_y
        self._steps += 1
        if self._steps < SETTLING:
            return Estimate(Status.STARTING)

        motion, speed = chassis.motion, self._chassis.speed
        speed_lost = speed.lost()
        doubtful = speed_lost or self._doubt > 0
        if doubtful and motion.accel_y is None:
            # Every force and load now rests on a tire model that is known to be out of its depth.
            estimate = Estimate(yaw_rate=motion.yaw_rate)
        else:
            forces = chassis.forces if doubtful else lateral.forces or chassis.forces
            estimate = report_forces(chassis, forces)
            estimate.roll = self._chassis.roll.body.angle
            estimate.ltr, estimate.time_to_rollover, estimate.rollover_level = self._rollover.step(
                chassis, forces, lateral
            )
        if not speed_lost:
            report_speed(estimate, chassis, speed.hub_speeds)
            estimate.grade = speed.grade
        if not doubtful:
            report_sideslip(estimate, chassis, lateral, tangent)
        if inputs.accel_z is not None or self._road:
            self._observe_road(inputs, chassis, estimate)
        estimate.status = Status.DEGRADED if doubtful else Status.OK
        estimate.quality = quality(motion, speed.slipping, lateral.converging)
        return estimate

    def _observe_sideslip(self, chassis: Chassis) -> tuple[Lateral, float]:
        """Returns the result, and vy/vx."""
        has_accel_y, last = chassis.motion.accel_y is not None, self._lateral
        if self._had_accel_y and not has_accel_y:
            self._hand_over_to_model(chassis)
        self._had_accel_y = has_accel_y
        observer = self._sideslip if has_accel_y else self._model

        vx, speed_lost = chassis.vx, self._chassis.speed.lost()
        if vx < SLOWEST_OBSERVED or self._steps < WARM_UP or speed_lost or last.lost:
            tangent = 0.0 if chassis.motion.standstill else rolling_tangent(chassis, last.stiffness_rear)
            lateral = observer.follow(chassis, vx * tangent)
            lateral.sideslip_std = ROLLING_STD + ROLLING_STD_SHARE * abs(tangent)
            # A car that spins passes through low forward speed while it still slides sideways.
            spinning = abs(last.vy - lateral.vy) > SPIN_SPEED and self._steps > WARM_UP
            sliding = self._doubt > 0 and abs(chassis.accel_y - vx * chassis.motion.yaw_rate) > SLIDE_ACCEL
            out_of_depth = spinning or sliding or speed_lost
        else:
            lateral = observer.step(chassis)
            tangent = lateral.vy / vx
            out_of_depth = lateral.lost or (not has_accel_y and self._model.distrust > 0)
        if observer is not self._sideslip:  # which must be ready for the accelerometer's return
            self._sideslip.follow(chassis, lateral.vy)

        if lateral.lost or speed_lost:
            self._unlearn()
        self._doubt = DOUBT if out_of_depth else self._doubt and self._doubt - 1
        return lateral, tangent

    def _hand_over_to_model(self, chassis: Chassis) -> None:
        self._model.follow(chassis, self._lateral.vy)
        if isinstance(self._sideslip, FusedObserver):
            self._model.stiffness_front = self._lateral.stiffness_front
            self._model.stiffness_rear = self._lateral.stiffness_rear
            self._model.friction = self._sideslip.belief.friction()
        self._unlearn()

    def _observe_road(self, inputs: Measurements, chassis: Chassis, estimate: Estimate) -> None:
        accel_z, roll_rate, pitch_rate = inputs.accel_z, inputs.roll_rate, inputs.pitch_rate
        if accel_z is None or roll_rate is None or pitch_rate is None or inputs.suspension is None:
            self._road = None
            return
        self._road = self._road or RoadObserver()
        # A rolled accelerometer takes some of the cornering for lift.
        inertial = (accel_z + chassis.accel_y * self._chassis.roll.body.angle, roll_rate, pitch_rate)
        horizontal = math.hypot(chassis.accel_x, chassis.accel_y)
        heights = self._road.step(chassis.car, inertial, inputs.suspension, chassis.vx, horizontal)
        if heights:
            estimate.road_fl, estimate.road_fr, estimate.road_rl, estimate.road_rr = heights
        estimate.roughness = self._road.roughness

    def _restart(self) -> None:
        self._steps = self._doubt = 0
        self._road = None
        self._lateral = replace(self._lateral, vy=0.0)
        self._chassis.restart()
        self._unlearn()

    def _unlearn(self) -> None:
        if isinstance(self._sideslip, FusedObserver):
            self._sideslip.belief.unlearn()
