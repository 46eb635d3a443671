"""Body pitch: Doumiati's roll model (eq. 1) turned through 90°, on longitudinal acceleration alone."""

from sideslipd.config.vehicle import Vehicle
from sideslipd.observers.body.tilt import TiltDynamics


class PitchObserver:
    def __init__(self, car: Vehicle) -> None:
        self.body = TiltDynamics()  # positive nose up
        self.configure(car)

    def configure(self, car: Vehicle) -> None:
        self._stiffness, self._damping = car.pitch_stiffness, car.pitch_damping
        lever = car.mass * car.cg_height
        self.body.configure(car.pitch_inertia, self._damping, self._stiffness, lever, car.imu_position[2])

    def moment(self) -> float:
        """N·m that the springs and dampers pass to the road, moving load to the rear."""
        return self._stiffness * self.body.angle + self._damping * self.body.rate
