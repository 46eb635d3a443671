"""Sideslip, friction, stiffness and bank: the papers' ideas in one extended Kalman filter.

    vy' = (Fyf·cos δ + Fxf·sin δ + Fyr) / m − g·sin(bank) − vx·r
    r'  = (lf·(Fyf·cos δ + Fxf·sin δ) − lr·Fyr) / Jz
    Fy  = the tire curve (tire.py) + an error that lasts a fraction of a second

The measurements are ay and r. The error states make the forces follow the accelerometer, as in Baffet's force
observer. While the tires grip, the curve then pins vy; once they slide it says nothing, and vy is integrated,
as in Imsland's observer. An error that persists moves the stiffness, the friction, the bank or a sensor's
bias, whichever explains it best. states.py lists the states.
"""

from math import asin, cos, exp, hypot, sin, sqrt

from sideslipd.config.vehicle import YAW_INDEX, Vehicle
from sideslipd.learned import Learned
from sideslipd.observers.correction.calibration import Calibration
from sideslipd.observers.maths import between, clamp
from sideslipd.observers.motion.fused import tuning
from sideslipd.observers.motion.fused.anchors import Anchors
from sideslipd.observers.motion.fused.axle import Axle, clear_of
from sideslipd.observers.motion.fused.belief import SLIPPERINESS_RANGE, Belief
from sideslipd.observers.motion.fused.kalman import KalmanSteps, entries
from sideslipd.observers.motion.fused.states import (
    ACCEL_BIAS,
    ACCEL_SCALE,
    BANK,
    ERROR_FRONT,
    ERROR_REAR,
    SLIPPERINESS,
    STATES,
    STEERING_OFFSET,
    STIFFNESS_FRONT,
    STIFFNESS_REAR,
    VY,
    YAW_RATE,
    YAW_RATE_BIAS,
)
from sideslipd.observers.motion.kinematics import MOST_TANGENT, SLOWEST_OBSERVED
from sideslipd.observers.motion.nonlinear import CONVERGENCE_MARGIN
from sideslipd.observers.results import AxleForces, Chassis, Lateral
from sideslipd.observers.tires.axle_forces import outer_wheel_offset
from sideslipd.records import GRAVITY, STEP
from sideslipd.sensors.noise import NoiseMeter

MISFIT_SMOOTHING = 0.1  # the share of a new misfit that each step takes in

_ERROR_FADE = exp(-STEP / tuning.TIRE_ERROR_TIME)
_ERROR_RENEWAL = 1 - _ERROR_FADE**2

# The Jacobian's rows are ay, r, the next vy and the next r. Each is the two axle forces' rows, weighted,
# plus a row of its own.
_PARTS = 6
_AY_FRONT, _AY_REAR, _VY_FRONT, _VY_REAR, _R_FRONT, _R_REAR = (
    row * _PARTS + axle for row in (0, 2, 3) for axle in (0, 1)
)


class FusedObserver:
    def __init__(self, car: Vehicle, calibration: Calibration, friction: float, learned: Learned) -> None:
        self._calibration = calibration
        self.belief = belief = Belief(car, calibration, friction, learned)
        self._kalman = kalman = KalmanSteps(belief.state, belief.covariance, _PARTS)
        front, rear, self._own_ay, own_r, self._own_vy, own_next_r = map(entries, kalman.parts)
        self._own_ay[ACCEL_BIAS] = own_r[YAW_RATE] = own_r[YAW_RATE_BIAS] = own_next_r[YAW_RATE] = 1.0
        self._own_vy[VY], self._own_vy[BANK] = 1.0, -STEP
        for row in range(4):
            kalman.weights[row, 2 + row] = 1.0
        self._weights, self._fades = entries(kalman.weights), entries(kalman.transition)[:: STATES + 1]
        self._fades[ERROR_FRONT] = self._fades[ERROR_REAR] = _ERROR_FADE
        self._state, self._variances = entries(belief.state), entries(belief.covariance)[:: STATES + 1]

        self._front, self._rear = Axle(car, True, front), Axle(car, False, rear)
        self._carry(car)
        self._anchors = Anchors(belief, self._front, self._rear)
        self._accel_noise, self._gyro_noise = NoiseMeter(0.3, 0.1, 0.7), NoiseMeter(0.6, 0.001, 0.01)
        self._misfit = self._poor_fit = 0.0
        self._shown = 0.0  # s for which the friction is still known

    def follow(self, chassis: Chassis, vy: float) -> Lateral:
        """Takes vy from elsewhere: while the car is slow, in reverse, or without its accelerometer."""
        front, rear, motion = self._front, self._rear, chassis.motion
        if chassis.car is not self._car:
            self._carry(chassis.car)
        front.follow(chassis, vy)
        rear.follow(chassis, vy)
        # The more the axles slip, and the less alike, the less `vy` can be trusted.
        doubt = hypot(tuning.FIRST_SIDESLIP, rear.slip / 2, front.slip - rear.slip)
        self.belief.set_motion(vy, motion.yaw_rate, doubt * max(abs(chassis.vx), SLOWEST_OBSERVED))
        self._gyro_noise.step(motion.yaw_rate)
        accel_noise = None if motion.accel_y is None else self._accel_noise.step(chassis.accel_y)
        self._anchors.follow(chassis, vy, doubt, accel_noise)
        self._misfit = 0.0
        return self._result(vy, None, self.belief.state.tolist())

    def step(self, chassis: Chassis) -> Lateral:
        front, rear, weights, car, vx = self._front, self._rear, self._weights, chassis.car, chassis.vx
        if car is not self._car:
            self._carry(car)
        accel_noise = self._accel_noise.step(chassis.accel_y)
        gyro_noise = self._gyro_noise.step(chassis.motion.yaw_rate)

        # The model: the axle forces, and from them ay and r'.
        state = self.belief.state.tolist()
        friction = 1.0 / state[SLIPPERINESS]
        front.step(chassis, state, friction, gyro_noise)
        rear.step(chassis, state, friction, gyro_noise)
        sine, cosine = sin(front.steering), cos(front.steering)
        driving = (chassis.wheel_fx[0] + chassis.wheel_fx[1]) * sine
        arm = car.cg_to_front_axle * cosine - outer_wheel_offset(car, chassis.loads) * sine
        ay_by_front, ay_by_rear = front.static_load * cosine / car.mass, rear.static_load / car.mass
        yaw_by_front = front.static_load * arm / self._inertia
        yaw_by_rear = -rear.static_load * car.cg_to_rear_axle / self._inertia
        accel = ay_by_front * front.force + ay_by_rear * rear.force + driving / car.mass

        weights[_AY_FRONT], weights[_AY_REAR] = ay_by_front, ay_by_rear
        weights[_VY_FRONT], weights[_VY_REAR] = STEP * ay_by_front, STEP * ay_by_rear
        weights[_R_FRONT], weights[_R_REAR] = STEP * yaw_by_front, STEP * yaw_by_rear
        self._own_ay[ACCEL_SCALE] = accel * clear_of(accel, tuning.LEARNING_ACCEL)
        self._own_vy[YAW_RATE] = -STEP * vx

        # The correction.
        front_change, rear_change = self._correct(
            chassis.accel_y - accel * (1.0 + state[ACCEL_SCALE]),
            chassis.motion.yaw_rate - state[YAW_RATE],
            hypot(tuning.ACCEL_NOISE, tuning.ACCEL_VIBRATION * accel_noise),
            hypot(tuning.GYRO_NOISE, tuning.GYRO_VIBRATION * gyro_noise),
        )
        state = self.belief.state.tolist()
        state[SLIPPERINESS] = between(SLIPPERINESS_RANGE[0], state[SLIPPERINESS], SLIPPERINESS_RANGE[1])
        front_force, rear_force = front.force + front_change, rear.force + rear_change
        accel += ay_by_front * front_change + ay_by_rear * rear_change
        vy_rate = accel - state[BANK] - vx * state[YAW_RATE]
        yaw_accel = yaw_by_front * front_force + yaw_by_rear * rear_force
        yaw_accel += driving * car.cg_to_front_axle / self._inertia

        use = front.use if front.use > rear.use else rear.use
        if use > tuning.FRICTION_SHOWN_USE and self.belief.friction_doubt() < tuning.FRICTION_SHOWN_DOUBT:
            self._shown = tuning.FRICTION_SHOWN_TIME
        std = self._sideslip_std(state, vx, accel_noise)
        result = self._result(state[VY] + tuning.OUTPUT_LEAD * vy_rate, std, state)
        couple = (
            (car.yaw_inertia - self._inertia) * yaw_accel / car.wheelbase
        )  # for the inertia as configured
        result.forces = AxleForces(
            front_force * front.static_load + couple,
            rear_force * rear.static_load - couple,
            chassis.forces.longitudinal,
        )
        result.steering = front.steering
        result.converging = front.grip + rear.grip > 2.0 * CONVERGENCE_MARGIN
        # A slide can be followed only from its start, so one that was under way at ours cannot be sized.
        joined_a_slide = rear.running < tuning.PROBATION and abs(rear.excess_slip) > tuning.SLIDE
        result.lost = (
            joined_a_slide or self._misfit > tuning.MOST_MISFIT or abs(state[BANK]) > tuning.STEEPEST_BANK
        )

        # The prediction for the next step.
        self._state[VY] = clamp(state[VY] + STEP * vy_rate, MOST_TANGENT * vx)
        self._state[YAW_RATE] = state[YAW_RATE] + STEP * yaw_accel
        self._wander(state, vx, accel, use)
        known = self._calibration
        known.accel_y_bias, known.yaw_rate_bias = state[ACCEL_BIAS], state[YAW_RATE_BIAS]
        known.steering_offset = state[STEERING_OFFSET]
        self._anchors.step(vx, accel)
        return result

    def _correct(self, accel_error: float, yaw_error: float, accel_std: float, yaw_std: float) -> list[float]:
        accel_variance, yaw_variance = accel_std * accel_std, yaw_std * yaw_std
        misfit = accel_error * accel_error / accel_variance + yaw_error * yaw_error / yaw_variance
        if misfit > tuning.MOST_MISFIT:  # A kerb strike must not throw the slow states.
            accel_variance *= misfit / tuning.MOST_MISFIT
            yaw_variance *= misfit / tuning.MOST_MISFIT
            misfit = min(misfit, 3 * tuning.MOST_MISFIT)
        self._misfit += MISFIT_SMOOTHING * (misfit - self._misfit)
        return self._kalman.correct(accel_error, yaw_error, accel_variance, yaw_variance)

    def _wander(self, state: list[float], vx: float, accel: float, use: float) -> None:
        """The tire errors fade, as does a friction that is not in use, and the states grow less certain."""
        fade, usual = 1.0 - STEP * (1.0 - use) / tuning.FRICTION_MEMORY, self.belief.usual_slipperiness
        self._state[ERROR_FRONT] = _ERROR_FADE * state[ERROR_FRONT]
        self._state[ERROR_REAR] = _ERROR_FADE * state[ERROR_REAR]
        self._state[SLIPPERINESS] = usual + fade * (state[SLIPPERINESS] - usual)
        self._fades[SLIPPERINESS] = fade
        self._kalman.propagate()

        front, rear, squared = self._front.error, self._rear.error, accel * accel
        vy = hypot(tuning.VY_DRIFT, tuning.VY_DRIFT_OF_ACCEL * accel)
        bank = tuning.BANK_DRIFT
        friction = hypot(tuning.FRICTION_DRIFT_AT_LIMIT * use, tuning.FRICTION_DRIFT * sqrt(1.0 - use))
        surprise = abs(state[ERROR_FRONT] / front + state[ERROR_REAR] / rear) / 2.0 - tuning.SURPRISE
        if surprise > 0.0:
            tested = squared / (squared + tuning.SURPRISE_LEAST_ACCEL**2)
            bank = hypot(bank, tuning.SURPRISE_BANK * surprise)
            friction = hypot(friction, tuning.SURPRISE_FRICTION * surprise * tested)
        road = vx / tuning.ROAD_SPEED / (1.0 + squared / (tuning.BANK_HELD_ABOVE * tuning.BANK_HELD_ABOVE))
        stiffness = STEP * tuning.STIFFNESS_DRIFT * tuning.STIFFNESS_DRIFT * self._rear.learning
        slipperiness = friction * state[SLIPPERINESS]
        forgotten = (1.0 - fade * fade) * tuning.FIRST_SLIPPERINESS * tuning.FIRST_SLIPPERINESS

        variances = self._variances
        variances[VY] += STEP * vy * vy
        variances[YAW_RATE] += STEP * tuning.YAW_RATE_DRIFT * tuning.YAW_RATE_DRIFT
        variances[ERROR_FRONT] += _ERROR_RENEWAL * front * front
        variances[ERROR_REAR] += _ERROR_RENEWAL * rear * rear
        variances[BANK] += STEP * bank * bank * road
        variances[STIFFNESS_FRONT] += stiffness
        variances[STIFFNESS_REAR] += stiffness
        variances[SLIPPERINESS] += STEP * slipperiness * slipperiness + forgotten

    def _sideslip_std(self, state: list[float], vx: float, vibration: float) -> float:
        unequal = abs(state[ERROR_FRONT] - state[ERROR_REAR])
        self._poor_fit += STEP / tuning.POOR_FIT_MEMORY * (unequal / tuning.POOR_FIT - self._poor_fit)
        poor = self._poor_fit * self._poor_fit
        return hypot(
            tuning.STD_OF_COVARIANCE * sqrt(self._variances[VY]) / vx,
            tuning.STD_OF_VIBRATION * vibration,
            tuning.STD_OF_SLIP * self._rear.slip,
            tuning.STD_OF_CURVATURE * state[YAW_RATE] / vx,
            tuning.STD_OF_POOR_FIT * poor / (1.0 + poor),
        )

    def _result(self, vy: float, std: float | None, state: list[float]) -> Lateral:
        result = Lateral(vy, std, self._front.stiffness(state), self._rear.stiffness(state))
        result.bank = asin(clamp(state[BANK] / GRAVITY, 0.7))
        if self._shown > 0.0:
            self._shown -= STEP
            result.friction = 1.0 / state[SLIPPERINESS]
        return result

    def _carry(self, car: Vehicle) -> None:
        self._car = car
        self._front.carry(car)
        self._rear.carry(car)
        typical = YAW_INDEX * car.mass * car.cg_to_front_axle * car.cg_to_rear_axle
        self._inertia: float = car.yaw_inertia * (typical / car.yaw_inertia) ** tuning.TYPICAL_INERTIA_SHARE
