"""Sideslip, friction, stiffness and bank: the papers' ideas in one extended Kalman filter.

    vy' = (Fyf·cos δ + Fxf·sin δ + Fyr) / m − g·sin(bank) − vx·r
    r'  = (lf·(Fyf·cos δ + Fxf·sin δ) − lr·Fyr) / Jz
    Fy  = the tire curve (tire.py) + an error that lasts a fraction of a second

The measurements are ay and r. The error states make the forces follow the accelerometer, as in Baffet's force
observer. While the tires grip, the curve then pins vy; once they slide it says nothing, and vy is integrated,
as in Imsland's observer. An error that persists moves the stiffness, the friction, the bank or a sensor's
bias, whichever explains it best. fused_tuning.py lists the states.
"""

import math

import numpy as np

from sideslipd.learned import Learned
from sideslipd.observers import fused_tuning as tuning
from sideslipd.observers.calibration import Calibration
from sideslipd.observers.forces import outer_wheel_offset
from sideslipd.observers.fused_axle import Axle, clear_of
from sideslipd.observers.fused_belief import Belief
from sideslipd.observers.fused_tuning import (
    ACCEL_BIAS,
    ACCEL_SCALE,
    BANK,
    ERROR_FRONT,
    ERROR_REAR,
    SLIPPERINESS,
    STATES,
    STIFFNESS_FRONT,
    STIFFNESS_REAR,
    VY,
    YAW_RATE,
    YAW_RATE_BIAS,
)
from sideslipd.observers.kinematics import SLOWEST_OBSERVED
from sideslipd.observers.maths import clamp
from sideslipd.observers.noise import NoiseMeter
from sideslipd.observers.nonlinear import CONVERGENCE_MARGIN
from sideslipd.observers.signals import AxleForces, Chassis, Lateral
from sideslipd.records import GRAVITY, STEP
from sideslipd.vehicle import Vehicle

BELIEFS_EVERY = 10  # steps
MOST_TANGENT = 1.5  # vy/vx
SMOOTHING = 0.1  # the share of a new imbalance or misfit that each step takes in

_ERROR_FADE = math.exp(-STEP / tuning.TIRE_ERROR_TIME)


class FusedObserver:
    def __init__(self, car: Vehicle, calibration: Calibration, friction: float, learned: Learned) -> None:
        self.belief = Belief(car, calibration, friction, learned)
        self._front, self._rear = Axle(car, front=True), Axle(car, front=False)
        self._accel_noise, self._gyro_noise = NoiseMeter(0.3, 0.1, 0.7), NoiseMeter(0.6, 0.001, 0.01)
        self._misfit = self._imbalance = self._recent_imbalance = self._shown = self._rested = (
            self._earlier_vy
        ) = 0.0
        self._steps = 0

        # The Jacobians keep their memory from step to step, since making arrays costs more than using them.
        self._forces = np.zeros((2, STATES))  # of the axle forces over their static loads
        self._mix = np.zeros((2, 2))  # from those to ay and r'
        self._measured = np.zeros((2, STATES))  # of the two measurements
        self._measured[1, YAW_RATE] = self._measured[1, YAW_RATE_BIAS] = 1.0
        self._transition = np.eye(STATES)
        self._transition[ERROR_FRONT, ERROR_FRONT] = self._transition[ERROR_REAR, ERROR_REAR] = _ERROR_FADE
        self._kinematics = np.eye(2, STATES)  # the rows for vy and r, without the tires
        self._kinematics[VY, BANK] = -STEP

    def follow(self, chassis: Chassis, vy: float) -> Lateral:
        """Takes vy from elsewhere: while the car is slow, in reverse, or without its accelerometer."""
        belief, motion, vx = self.belief, chassis.motion, chassis.vx
        self._steps += 1
        self._shown = max(self._shown - STEP, 0.0)
        self._rested = self._rested + STEP if motion.standstill else 0.0
        self._front.follow(chassis, vy)
        self._rear.follow(chassis, vy)
        # The more the axles slip, and the less alike, the less `vy` can be trusted.
        doubt = math.hypot(tuning.FIRST_SIDESLIP, self._rear.slip / 2, self._front.slip - self._rear.slip)
        belief.set_motion(vy, motion.yaw_rate, doubt * max(abs(vx), SLOWEST_OBSERVED))
        self._misfit = self._imbalance = 0.0
        self._recent_imbalance = min(self._recent_imbalance, doubt)
        if motion.accel_y is not None:
            noise = self._accel_noise.step(chassis.accel_y)
            self._gyro_noise.step(motion.yaw_rate)
            if self._steps % BELIEFS_EVERY == 0 and vx < SLOWEST_OBSERVED:
                turning = vx * motion.yaw_rate + (vy - self._earlier_vy) / (BELIEFS_EVERY * STEP)
                learn = motion.direction > 0 and self._rested < tuning.LONGEST_REST
                belief.see_slope(chassis.accel_y - turning, noise, learn)
        if self._steps % BELIEFS_EVERY == 0:
            self._earlier_vy = vy
        return self._result(vy, None, None)

    def step(self, chassis: Chassis) -> Lateral:
        belief, front, rear = self.belief, self._front, self._rear
        car, motion, vx = chassis.car, chassis.motion, chassis.vx
        accel_noise = self._accel_noise.step(chassis.accel_y)
        gyro_noise = self._gyro_noise.step(motion.yaw_rate)
        state = belief.state.tolist()
        friction = state[SLIPPERINESS] ** (-1 / tuning.SLIPPERY_POWER)

        # The model: axle forces, and from them ay and r'.
        forces = self._forces
        forces[0] = front.step(chassis, state, friction, gyro_noise)
        forces[1] = rear.step(chassis, state, friction, gyro_noise)
        sine, cosine = math.sin(front.steering), math.cos(front.steering)
        driving = (chassis.wheel_fx[0] + chassis.wheel_fx[1]) * sine
        arm = car.cg_to_front_axle * cosine - outer_wheel_offset(car, chassis.loads) * sine
        mix = self._mix
        mix[0, 0] = accel_by_front = front.static_load * cosine / car.mass
        mix[0, 1] = accel_by_rear = rear.static_load / car.mass
        mix[1, 0] = yaw_by_front = front.static_load * arm / car.yaw_inertia
        mix[1, 1] = yaw_by_rear = -rear.static_load * car.cg_to_rear_axle / car.yaw_inertia
        accel = accel_by_front * front.force + accel_by_rear * rear.force + driving / car.mass
        accelerations = mix.dot(forces)

        # The corrections.
        before, measured = belief.state.copy(), self._measured
        measured[0] = accelerations[0]
        measured[0, ACCEL_BIAS] = 1.0
        measured[0, ACCEL_SCALE] = accel * clear_of(accel, tuning.LEARNING_ACCEL)
        accel_error = chassis.accel_y - accel * (1 + state[ACCEL_SCALE])
        yaw_error = motion.yaw_rate - state[YAW_RATE]
        accel_variance = tuning.ACCEL_NOISE**2 + tuning.ACCEL_VIBRATION**2 * accel_noise
        yaw_variance = tuning.GYRO_NOISE**2 + tuning.GYRO_VIBRATION**2 * gyro_noise
        misfit = accel_error * accel_error / accel_variance + yaw_error * yaw_error / yaw_variance
        wild = max(misfit / tuning.MOST_MISFIT, 1.0)  # a kerb strike must not throw the slow states
        belief.correct(measured, (accel_error, yaw_error), wild * accel_variance, wild * yaw_variance)
        self._misfit += SMOOTHING * (min(misfit, 3 * tuning.MOST_MISFIT) - self._misfit)
        self._apply_beliefs(vx, accel, math.exp(state[STIFFNESS_REAR]))
        state = belief.settle()
        front_change, rear_change = forces.dot(belief.state - before).tolist()
        front_force, rear_force = front.force + front_change, rear.force + rear_change
        accel += accel_by_front * front_change + accel_by_rear * rear_change
        vy_rate = accel - state[BANK] - vx * state[YAW_RATE]
        yaw_accel = yaw_by_front * front_force + yaw_by_rear * rear_force
        yaw_accel += driving * car.cg_to_front_axle / car.yaw_inertia

        use = front.use if front.use > rear.use else rear.use
        shown = use > tuning.FRICTION_SHOWN_USE and belief.friction_doubt() < tuning.FRICTION_SHOWN_DOUBT
        self._shown = tuning.FRICTION_SHOWN_TIME if shown else max(self._shown - STEP, 0.0)
        variance = tuning.STD_OF_COVARIANCE**2 * belief.covariance.item(VY, VY) / (vx * vx)
        result = self._result(
            state[VY] + tuning.OUTPUT_LEAD * vy_rate,
            math.sqrt(variance + tuning.STD_OF_VIBRATION**2 * accel_noise + tuning.STD_FLOOR**2),
            AxleForces(
                front_force * front.static_load, rear_force * rear.static_load, chassis.forces.longitudinal
            ),
        )
        result.lost = self._is_lost(state[BANK])
        result.converging = front.grip + rear.grip > 2 * CONVERGENCE_MARGIN

        # The prediction for the next step.
        self._kinematics[VY, YAW_RATE] = -STEP * vx
        accelerations *= STEP
        np.add(accelerations, self._kinematics, out=self._transition[:2])
        belief.state[:4] = (
            clamp(state[VY] + STEP * vy_rate, MOST_TANGENT * vx),
            state[YAW_RATE] + STEP * yaw_accel,
            state[ERROR_FRONT] * _ERROR_FADE,
            state[ERROR_REAR] * _ERROR_FADE,
        )
        belief.wander(self._transition, self._drifts(state, vx, accel, use), use)
        return result

    def _apply_beliefs(self, vx: float, accel: float, stiffness_rear: float) -> None:
        """Without these, a change of bank can pass for both axles sliding on ice, and vy runs away."""
        # Steering and yaw rate give the difference of the two slip angles, whatever vy is.
        self._imbalance += SMOOTHING * (self._front.excess_slip - self._rear.excess_slip - self._imbalance)
        geometry = tuning.IMBALANCE_OF_STEERING * self._front.steering**2
        faded = self._recent_imbalance * (1 - STEP / tuning.IMBALANCE_MEMORY)
        self._recent_imbalance = max(abs(self._imbalance) - geometry, faded)
        self._steps += 1
        phase = self._steps % BELIEFS_EVERY
        if phase == 0:
            self._earlier_vy = self.belief.state.item(VY)
            doubt = math.hypot(
                tuning.GRIPPING,
                tuning.GRIPPING_OF_IMBALANCE * self._recent_imbalance,
                tuning.GRIPPING_AT_1G * (accel / GRAVITY) ** 3,
            )
            self.belief.see(VY, vx * self._rear.excess_slip, (vx * doubt) ** 2)
        elif phase == BELIEFS_EVERY // 2:
            self.belief.assume_level(self._rear.slope / stiffness_rear)

    def _is_lost(self, bank: float) -> bool:
        # A slide can be followed only from its start, so one that was under way at ours cannot be sized.
        joined_a_slide = self._rear.running < tuning.PROBATION and abs(self._rear.excess_slip) > tuning.SLIDE
        return joined_a_slide or self._misfit > tuning.MOST_MISFIT or abs(bank) > tuning.STEEPEST_BANK

    def _drifts(self, state: list[float], vx: float, accel: float, use: float) -> tuple[float, ...]:
        """What vy, the two tire errors, bank, stiffness and relative friction gain in variance a second."""
        front, rear = self._front.error, self._rear.error
        leaning = (state[ERROR_FRONT] / front + state[ERROR_REAR] / rear) / 2
        surprise = max(abs(leaning) - tuning.SURPRISE, 0.0)
        squared = accel * accel
        of_friction = surprise * squared / (squared + tuning.SURPRISE_LEAST_ACCEL**2)
        of_friction *= tuning.SURPRISE_FRICTION * (1.0 if leaning * accel < 0 else tuning.SURPRISE_MORE_GRIP)
        of_bank = tuning.BANK_DRIFT**2 + (tuning.SURPRISE_BANK * surprise) ** 2
        renewed = (1 - _ERROR_FADE**2) / STEP
        return (
            tuning.VY_DRIFT**2 + tuning.VY_DRIFT_OF_ACCEL**2 * squared,
            renewed * front * front,
            renewed * rear * rear,
            of_bank * vx / tuning.ROAD_SPEED / (1 + squared / tuning.BANK_HELD_ABOVE**2),
            tuning.STIFFNESS_DRIFT**2 * self._rear.learning,
            tuning.FRICTION_DRIFT**2 * (1 - use)
            + (tuning.FRICTION_DRIFT_AT_LIMIT * use) ** 2
            + of_friction**2,
        )

    def _result(self, vy: float, std: float | None, forces: AxleForces | None) -> Lateral:
        belief = self.belief
        return Lateral(
            vy,
            std,
            self._front.stiffness(belief.state.item(STIFFNESS_FRONT)),
            self._rear.stiffness(belief.state.item(STIFFNESS_REAR)),
            friction=belief.friction() if self._shown else None,
            bank=math.asin(belief.state.item(BANK) / GRAVITY),
            forces=forces,
        )
