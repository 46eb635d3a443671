"""The first half of the cascade: everything that needs no tire model."""

import math

from sideslipd.config.vehicle import Vehicle
from sideslipd.observers.body.loads import CoupledLoads, LinearLoads
from sideslipd.observers.body.mass import MassObserver
from sideslipd.observers.body.pitch import PitchObserver
from sideslipd.observers.body.roll import RollObserver
from sideslipd.observers.correction.calibration import Calibration
from sideslipd.observers.correction.corrector import Correction
from sideslipd.observers.motion.speed import SpeedObserver
from sideslipd.observers.results import Chassis, Lateral
from sideslipd.observers.tires.axle_forces import ForceObserver
from sideslipd.observers.tires.wheel_forces import WheelSpinObserver, share_longitudinal
from sideslipd.records import Measurements, Quad


class ChassisObserver:
    def __init__(
        self, car: Vehicle, calibration: Calibration, loads: type[CoupledLoads | LinearLoads]
    ) -> None:
        self._calibration = calibration
        self._mass, self._loads = MassObserver(car), loads(car)
        self.roll, self._pitch = RollObserver(car), PitchObserver(car)
        self.speed = SpeedObserver(calibration)
        self.restart()

    def restart(self) -> None:
        """Forgets the motion, and keeps the mass and the calibration."""
        self._correction = Correction(self._mass.car, self._calibration)
        self._forces, self._spin = ForceObserver(), WheelSpinObserver()
        self._wheel_fx: Quad = (0.0, 0.0, 0.0, 0.0)
        self.roll.restart()
        self._pitch.body.restart()
        self.speed.restart()

    def step(
        self, inputs: Measurements, yaw_rate: float, steering: float, last: Lateral, modelled_accel_y: float
    ) -> Chassis:
        """`last` is from the step before, like `modelled_accel_y`, which stands in for a lost sensor."""
        car, speed = self._mass.car, self.speed
        skid = abs(speed.vx) if speed.slipping else 0.0
        motion = self._correction.step(inputs, yaw_rate, steering, skid)

        if motion.accel_y is None:
            accel_y = self.roll.step(modelled_accel_y, True, inputs.suspension, inputs.roll_rate)
        else:
            accel_y = self.roll.step(motion.accel_y, car.imu_levelled, inputs.suspension, inputs.roll_rate)
        if motion.accel_x is None:
            accel_x = self._pitch.step(speed.accel_x(motion.yaw_rate, last.vy), True)
        else:
            accel_x = self._pitch.step(motion.accel_x, car.imu_levelled)

        weighable = inputs.suspension if motion.accel_y is not None else None
        if weighable and self._mass.step(weighable, accel_x, accel_y, motion.standstill):
            car = self._mass.car
            self.roll.configure(car)
            self._pitch.configure(car)
            self._loads = type(self._loads)(car)

        upright = math.cos(last.bank or 0.0) * math.cos(speed.grade or 0.0)
        loads = self._loads.step(accel_x, accel_y, self.roll.body, self._pitch.moment(), upright)
        forces = self._forces.step(
            car, motion, accel_x, accel_y, self._wheel_fx[0] + self._wheel_fx[1], loads
        )
        wheel_fx = share_longitudinal(car, forces.longitudinal, motion.direction, loads)
        if inputs.wheel_torques:
            wheel_fx = self._spin.step(car, inputs.wheel_torques, motion.wheel_speeds, wheel_fx)
        self._wheel_fx = wheel_fx

        vx = speed.step(car, motion, None if motion.accel_x is None else accel_x, last.vy, wheel_fx, loads)
        vx = 0.0 if motion.standstill else vx
        return Chassis(car, motion, accel_x, accel_y, self.roll.body.rate, vx, loads, forces, wheel_fx)
