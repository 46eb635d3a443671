"""The observers in their order: one step from trusted measurements to an estimate."""

import math
from collections.abc import Collection

from sideslipd.config.schema import Config
from sideslipd.learned import Learned
from sideslipd.observers.adaptive import AdaptiveObserver
from sideslipd.observers.correction import Correction
from sideslipd.observers.forces import ForceObserver
from sideslipd.observers.kinematics import rolling_tangent, slip_angles
from sideslipd.observers.loads import CoupledLoads, LinearLoads
from sideslipd.observers.mass import MassObserver
from sideslipd.observers.maths import clamp
from sideslipd.observers.nonlinear import NonlinearObserver
from sideslipd.observers.pitch import PitchObserver
from sideslipd.observers.roll import RollObserver
from sideslipd.observers.rollover import RolloverLevels, RolloverPredictor, load_transfer_ratio
from sideslipd.observers.signals import Calibration, Chassis, Lateral
from sideslipd.observers.speed import SpeedObserver
from sideslipd.observers.wheel_forces import WheelSpinObserver, share_lateral, share_longitudinal
from sideslipd.records import GRAVITY, STEP, Estimate, Measurements, Quality, Sensor, Status

SETTLING = round(0.3 / STEP)
OBSERVER_SPEED = 2.5


class Cascade:
    def __init__(self, config: Config, sensors: Collection[Sensor], learned: Learned | None = None) -> None:
        self._config = config
        car = config.vehicle
        self._calibration = Calibration()
        self._mass = MassObserver(car)
        self._speed = SpeedObserver(self._calibration)
        self._roll = RollObserver(car)
        self._roll.prepare(True, True)
        self._pitch = PitchObserver(car)
        self._model = NonlinearObserver(
            car.cornering_stiffness_front, car.cornering_stiffness_rear, config.tuning.friction
        )
        kind = config.observers.sideslip
        self._sideslip = self._model if kind == "nonlinear" else AdaptiveObserver(car, kind != "linear")
        self._levels = RolloverLevels(config.rollover)
        self._load_car()
        self._restart()

    def _restart(self) -> None:
        car = self._mass.car
        self._steps = 0
        self._correction = Correction(car, self._calibration)
        self._forces = ForceObserver()
        self._spin = WheelSpinObserver()
        self._speed.restart()
        self._wheel_fx = (0.0, 0.0, 0.0, 0.0)
        self._lateral = Lateral(0.0, None, car.cornering_stiffness_front, car.cornering_stiffness_rear)

    def _load_car(self) -> None:
        car = self._mass.car
        self._roll.configure(car)
        self._pitch.configure(car)
        self._loads = CoupledLoads(car) if self._config.observers.loads == "coupled" else LinearLoads(car)
        self._predictor = RolloverPredictor(car, self._roll.body, self._config.rollover.horizon)

    def learned(self) -> Learned:
        return Learned(yaw_rate_bias=self._calibration.yaw_rate_bias or None)

    def step(self, inputs: Measurements) -> Estimate:
        no_speed = inputs.speed is None and all(wheel is None for wheel in inputs.wheel_speeds)
        if inputs.yaw_rate is None or inputs.steering is None or no_speed:
            self._restart()
            return Estimate(Status.FAULT)
        motion = self._correction.step(inputs, inputs.yaw_rate, clamp(inputs.steering, 1.1))
        car, last, speed = self._mass.car, self._lateral, self._speed
        if motion.accel_y is None:
            accel_y = self._roll.step(self._model.accel_y, True, inputs.suspension, inputs.roll_rate)
        else:
            accel_y = self._roll.step(motion.accel_y, car.imu_levelled, inputs.suspension, inputs.roll_rate)
        if motion.accel_x is None:
            accel_x = self._pitch.step(speed.accel_x(motion.yaw_rate, last.vy), True)
        else:
            accel_x = self._pitch.step(motion.accel_x, car.imu_levelled)
        if inputs.suspension and self._mass.step(inputs.suspension, accel_x, accel_y, motion.standstill):
            self._load_car()
        loads = self._loads.step(accel_x, accel_y, self._roll.body, self._pitch.moment(), 1.0)
        front_x = self._wheel_fx[0] + self._wheel_fx[1]
        forces = self._forces.step(car, motion.yaw_rate, accel_x, accel_y, motion.steering, front_x)
        fx = share_longitudinal(car, forces.longitudinal, motion.direction, loads)
        if inputs.wheel_torques:
            fx = self._spin.step(car, inputs.wheel_torques, motion.wheel_speeds, fx)
        self._wheel_fx = fx
        vx = speed.step(car, motion, None if motion.accel_x is None else accel_x, last.vy, fx, loads)
        chassis = Chassis(car, motion, accel_x, accel_y, self._roll.body.rate, vx, loads, forces, fx)
        observer = self._model if motion.accel_y is None else self._sideslip
        if vx < OBSERVER_SPEED or not self._steps:
            tangent = 0.0 if motion.standstill else rolling_tangent(chassis, last.stiffness_rear)
            lateral = observer.follow(chassis, vx * tangent)
        else:
            lateral = observer.step(chassis)
            tangent = lateral.vy / vx
        if observer is not self._sideslip:
            self._sideslip.follow(chassis, lateral.vy)
        elif observer is not self._model:
            self._model.follow(chassis, lateral.vy)
        self._lateral = lateral
        self._steps += 1
        if self._steps < SETTLING:
            return Estimate()
        ltr = load_transfer_ratio(loads)
        highest, time_to_rollover = self._predictor.predict(chassis, forces, lateral, ltr)
        slips = slip_angles(car, vx, lateral.vy, motion.yaw_rate, motion.steering) if abs(vx) > 1 else (0, 0)
        quality = Quality.TIRE_MODEL_ONLY if motion.accel_y is None else Quality.NONE
        return Estimate(
            Status.OK,
            0.0 if motion.standstill else vx,
            lateral.vy,
            math.atan(tangent),
            lateral.sideslip_std or 0.003,
            motion.yaw_rate,
            *slips,
            forces.front,
            forces.rear,
            forces.longitudinal,
            *fx,
            *share_lateral(forces.front, forces.rear, loads),
            *loads,
            self._roll.body.angle,
            ltr,
            time_to_rollover,
            self._levels.step(abs(ltr), highest),
            lateral.stiffness_front,
            lateral.stiffness_rear,
            None,
            car.mass,
            None,
            speed.grade(),
            quality=quality,
        )
