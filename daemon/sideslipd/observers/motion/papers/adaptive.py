"""Sideslip and cornering stiffness: the EKF of Baffet, Charara and Lechner (2009), eq. 10 to 17.

State [β, ΔC1, ΔC2], with the linear adaptive tire F = (C + ΔC)·α. The corrections are kept as shares of C,
so that one tuning suits any car. With them held at zero this is the paper's ORL, our `linear`.
The third measurement of eq. 15 is left out: the force observer has made it the sum of the other two.
"""

import math
from typing import Final

from sideslipd.config.vehicle import Vehicle
from sideslipd.observers.kalman import KalmanFilter, Observation
from sideslipd.observers.maths import between, clamp
from sideslipd.observers.motion.kinematics import slip_angles
from sideslipd.observers.results import Body, Motion, Sensed
from sideslipd.records import GRAVITY, STEP, Quad

# Standard deviations; process noise is for each √s. The paper's leave out its input noise, so these are ours.
LATERAL_ACCEL_PROCESS_NOISE: Final = 0.15  # m/s
FORCE_NOISE: Final = 0.15  # of the axle's static load
INITIAL_CORRECTION: Final = 0.5
CORRECTION_PROCESS_NOISE: Final = 0.03
MIN_FORCE: Final = 0.08  # of the axle's static load: the threshold λ that bounds zones 5 and 6
CORRECTION_RANGE: Final = (-0.85, 2.0)
MAX_SIDESLIP: Final = 1.0  # rad
MODEL_ERROR: Final = 0.25  # of the rear slip angle, which the covariance knows nothing of
INITIAL_SIDESLIP: Final = 0.01  # rad

SIDESLIP: Final = 0
CORRECTIONS: Final = (1, 2)


class AdaptiveObserver:
    def __init__(self, car: Vehicle, learns: bool) -> None:
        self._nominal = (car.cornering_stiffness_front, car.cornering_stiffness_rear)
        self._learns = learns
        self._filter = KalmanFilter(3)
        for index in CORRECTIONS:
            self._filter.reset(index, 0.0, INITIAL_CORRECTION * learns)

    def start(self, motion: Motion, vy: float) -> None:
        self._filter.reset(SIDESLIP, math.atan2(vy, motion.vx), INITIAL_SIDESLIP)

    def refine(self, motion: Motion, sensed: Sensed, body: Body, wheel_fx: Quad) -> None:
        """Fills in vy, its standard deviation and the stiffness."""
        car, kalman, vx = body.car, self._filter, motion.vx
        rate = _sideslip_rate(car, motion, wheel_fx[0] + wheel_fx[1], kalman.state[SIDESLIP])
        process_noise = [(LATERAL_ACCEL_PROCESS_NOISE / vx) ** 2, 0.0, 0.0]
        vy = vx * math.tan(kalman.state[SIDESLIP] + STEP * rate)
        slips = slip_angles(car, vx, vy, motion.yaw_rate, motion.steering)  # eq. 11

        weight, observations = car.mass * GRAVITY / car.wheelbase, []
        loads = weight * car.cg_to_rear_axle, weight * car.cg_to_front_axle
        for axle, force in enumerate((motion.forces.front, motion.forces.rear)):
            index, slip, stiffness = CORRECTIONS[axle], slips[axle], self._stiffness(axle)
            gradient = {SIDESLIP: -stiffness}
            if self._learns and force * slip > 0 and abs(force) > MIN_FORCE * loads[axle]:  # zones 5 and 6
                gradient[index] = self._nominal[axle] * slip
                process_noise[index] = CORRECTION_PROCESS_NOISE**2 * (kalman.std(index) < INITIAL_CORRECTION)
            observations.append(
                Observation(force - stiffness * slip, gradient, (FORCE_NOISE * loads[axle]) ** 2)
            )
        kalman.predict({SIDESLIP: (rate, {})}, process_noise, STEP)
        kalman.correct(observations)

        sideslip, *corrections = kalman.state
        low, high = CORRECTION_RANGE
        kalman.state = [clamp(sideslip, MAX_SIDESLIP), *(between(low, share, high) for share in corrections)]
        motion.vy = vx * math.tan(kalman.state[SIDESLIP])
        motion.sideslip_std = math.hypot(kalman.std(SIDESLIP), MODEL_ERROR * slips[1])
        motion.stiffness_front, motion.stiffness_rear = self._stiffness(0), self._stiffness(1)

    def _stiffness(self, axle: int) -> float:
        return self._nominal[axle] * (1 + self._filter.state[CORRECTIONS[axle]])  # eq. 13


def _sideslip_rate(car: Vehicle, motion: Motion, front_x: float, sideslip: float) -> float:
    """Eq. 10, driven by the observed forces. Eq. 16 puts the tire model here too, and is stiff when slow."""
    forces, steering = motion.forces, motion.steering
    across = (
        front_x * math.sin(steering - sideslip)
        + forces.front * math.cos(steering - sideslip)
        + forces.rear * math.cos(sideslip)
        - (forces.longitudinal - front_x) * math.sin(sideslip)
    )
    return across * math.cos(sideslip) / (car.mass * motion.vx) - motion.yaw_rate
