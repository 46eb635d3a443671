"""The body's stages in their order: roll and pitch, mass, normal loads, and the road under it."""

from collections.abc import Collection

from sideslipd.config.schema import Config
from sideslipd.observers.body.gap import ImuGap
from sideslipd.observers.body.loads import CoupledLoads, LinearLoads, load_factor_of
from sideslipd.observers.body.mass import MassObserver
from sideslipd.observers.body.pitch import PitchObserver
from sideslipd.observers.body.road import RoadObserver
from sideslipd.observers.body.roll import RollObserver
from sideslipd.observers.maths import norm
from sideslipd.observers.results import Body, Motion
from sideslipd.records import Estimate, Measurements, Sensor


class BodyObserver:
    def __init__(self, config: Config, sensors: Collection[Sensor]) -> None:
        car = config.vehicle
        self._mass = MassObserver(car)
        self._loads = CoupledLoads(car) if config.observers.loads == "coupled" else LinearLoads(car)
        self.roll, self.pitch = RollObserver(car), PitchObserver(car)
        self.roll.prepare(Sensor.SUSPENSION_FL in sensors, Sensor.ROLL_RATE in sensors)
        self._road: RoadObserver | None = None

    def restart(self) -> Body:
        """Forgets the motion, and keeps the mass. Returns the body at rest."""
        self.roll.restart()
        self.pitch.body.restart()
        self._road = None
        self._gap = ImuGap(self.roll.body, self.pitch.body)
        return self._body(0.0, 0.0, 1.0)

    def step(self, inputs: Measurements, motion: Motion, standstill: bool) -> Body:
        accel_x, accel_y, load_factor = motion.accel_x, motion.accel_y, load_factor_of(motion)
        self._gap.step(inputs, motion)
        self.roll.step(accel_y, inputs.suspension, inputs.roll_rate)
        self.pitch.body.step(accel_x)
        weighable = inputs.suspension if inputs.accel_y is not None else None
        if weighable and self._mass.step(weighable, accel_x, accel_y, load_factor, standstill):
            car = self._mass.car
            self.roll.configure(car)
            self.pitch.configure(car)
            self._loads = type(self._loads)(car)
        return self._body(accel_x, accel_y, load_factor)

    def observe_road(self, inputs: Measurements, motion: Motion, estimate: Estimate) -> None:
        accel_z, roll_rate, pitch_rate = inputs.accel_z, inputs.roll_rate, inputs.pitch_rate
        if accel_z is None or roll_rate is None or pitch_rate is None or inputs.suspension is None:
            self._road = None
            return
        self._road = self._road or RoadObserver()
        # A rolled accelerometer takes some of the cornering for lift.
        inertial = (accel_z + motion.accel_y * self.roll.body.angle, roll_rate, pitch_rate)
        horizontal = norm(motion.accel_x, motion.accel_y)
        heights = self._road.step(self._mass.car, inertial, inputs.suspension, motion.vx, horizontal)
        if heights:
            estimate.road_fl, estimate.road_fr, estimate.road_rl, estimate.road_rr = heights
        estimate.roughness = self._road.roughness

    def _body(self, accel_x: float, accel_y: float, load_factor: float) -> Body:
        roll = self.roll.body
        loads = self._loads.step(accel_x, accel_y, roll, self.pitch.moment(), load_factor)
        return Body(self._mass.car, roll.angle, roll.rate, self.pitch.body.angle, loads)
