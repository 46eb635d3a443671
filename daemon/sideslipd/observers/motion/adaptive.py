"""Sideslip and cornering stiffness: the EKF of Baffet, Charara and Lechner (2009), eq. 10 to 17.

State [β, ΔC1, ΔC2], with the linear adaptive tire F = (C + ΔC)·α. The corrections are kept as shares of C,
so that one tuning suits any car. With them held at zero this is the paper's ORL, our `linear`.
The third measurement of eq. 15 is left out: the force observer has made it the sum of the other two.
"""

import math

import numpy as np

from sideslipd.config.vehicle import Vehicle
from sideslipd.observers.maths import between, clamp, kalman_update
from sideslipd.observers.motion.kinematics import slip_angles
from sideslipd.observers.results import Chassis, Lateral
from sideslipd.records import GRAVITY, STEP

# Standard deviations; the drifts are for each √s. The paper's leave out its input noise, so these are ours.
LATERAL_ACCEL_DRIFT = 0.15  # m/s
FORCE_NOISE = 0.15  # of the axle's static load
FIRST_CORRECTION = 0.4
CORRECTION_DRIFT = 0.03
LEAST_FORCE = 0.08  # of the axle's static load: the threshold λ that bounds zones 5 and 6
CORRECTION_RANGE = (-0.85, 2.0)
MOST_SIDESLIP = 1.0  # rad
MODEL_ERROR = 0.25  # of the rear slip angle, which the covariance knows nothing of


class AdaptiveObserver:
    def __init__(self, car: Vehicle, learns: bool) -> None:
        self._nominal = (car.cornering_stiffness_front, car.cornering_stiffness_rear)
        self._learns = learns
        self._state = np.zeros(3)
        self._covariance = np.diag([0.01, FIRST_CORRECTION * learns, FIRST_CORRECTION * learns]) ** 2

    def follow(self, chassis: Chassis, vy: float) -> Lateral:
        """Takes vy from elsewhere, while the car is too slow or in reverse."""
        self._state[0] = math.atan2(vy, abs(chassis.vx))
        self._covariance[0, :] = self._covariance[:, 0] = 0.0
        self._covariance[0, 0] = 0.01**2
        return Lateral(vy, None, *self._stiffness())

    def step(self, chassis: Chassis) -> Lateral:
        car, motion, forces, vx = chassis.car, chassis.motion, chassis.forces, chassis.vx
        state, covariance, steering = self._state, self._covariance, motion.steering

        # Eq. 10, driven by the observed forces. Eq. 16 puts the tire model here too, and is stiff when slow.
        sideslip = float(state[0])
        front_x = chassis.wheel_fx[0] + chassis.wheel_fx[1]
        across = (
            front_x * math.sin(steering - sideslip)
            + forces.front * math.cos(steering - sideslip)
            + forces.rear * math.cos(sideslip)
            - (forces.longitudinal - front_x) * math.sin(sideslip)
        )
        state[0] += STEP * (across * math.cos(sideslip) / (car.mass * vx) - motion.yaw_rate)
        covariance[0, 0] += STEP * (LATERAL_ACCEL_DRIFT / vx) ** 2

        weight = car.mass * GRAVITY / car.wheelbase
        axles = ((forces.front, weight * car.cg_to_rear_axle), (forces.rear, weight * car.cg_to_front_axle))
        for axle, (force, load) in enumerate(axles):
            slip = slip_angles(car, vx, vx * math.tan(state[0]), motion.yaw_rate, steering)[axle]  # eq. 11
            stiffness = self._stiffness()[axle]
            sensitivity = np.array([-stiffness, 0.0, 0.0])
            if self._learns and force * slip > 0 and abs(force) > LEAST_FORCE * load:  # zones 5 and 6
                sensitivity[1 + axle] = self._nominal[axle] * slip
                if covariance[1 + axle, 1 + axle] < FIRST_CORRECTION**2:
                    covariance[1 + axle, 1 + axle] += STEP * CORRECTION_DRIFT**2
            kalman_update(state, covariance, sensitivity, force - stiffness * slip, (FORCE_NOISE * load) ** 2)
            state[0] = clamp(state[0], MOST_SIDESLIP)
            state[1:] = [between(CORRECTION_RANGE[0], share, CORRECTION_RANGE[1]) for share in state[1:]]

        std = math.hypot(math.sqrt(covariance[0, 0]), MODEL_ERROR * slip)
        return Lateral(vx * math.tan(state[0]), std, *self._stiffness())

    def _stiffness(self) -> tuple[float, float]:
        _, front, rear = self._state.tolist()
        return self._nominal[0] * (1 + front), self._nominal[1] * (1 + rear)  # eq. 13
