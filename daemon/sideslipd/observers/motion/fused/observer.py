"""One step of the `fused` observer: correct by the sensors, report, and predict."""

from math import hypot
from typing import Final

from sideslipd.config.vehicle import Vehicle
from sideslipd.learned import Learned
from sideslipd.observers.correction.calibration import Calibration
from sideslipd.observers.kalman import Observation
from sideslipd.observers.maths import clamp, clear_of
from sideslipd.observers.motion.fused import model, process_noise, tuning
from sideslipd.observers.motion.fused.ekf import MotionEkf
from sideslipd.observers.motion.fused.inputs import InputBuilder
from sideslipd.observers.motion.fused.model import SLOWEST_ROLLING, Inputs, Tire
from sideslipd.observers.motion.fused.output import add_uncertainty, motion_at_tick
from sideslipd.observers.motion.fused.slide_detector import SlideDetector
from sideslipd.observers.motion.fused.states import (
    ACCEL_Y_BIAS,
    BANK,
    FORCE_FRONT,
    FORCE_REAR,
    FRONT_STATES,
    GRADE,
    INVERSE_FRICTION,
    REAR_STATES,
    STEERING_OFFSET,
    VX,
    VY,
    YAW_RATE,
    YAW_RATE_BIAS,
)
from sideslipd.observers.motion.inertial import INITIAL_SLOPE, INITIAL_SPEED
from sideslipd.observers.motion.kinematics import (
    MAX_TANGENT,
    steady_slips,
    unexplained_steering,
)
from sideslipd.observers.motion.wheels import Prediction, Wheels
from sideslipd.observers.results import Body, Motion, Sensed
from sideslipd.records import GRAVITY, STEP, Quad

REVIEW_EVERY: Final = 10  # steps between two pseudo-measurements, and two choices of which states adapt
CHECKPOINT_EVERY: Final = round(4.0 / STEP)
LEARNING_DELAY: Final = 0.5  # s after a start, while vy finds itself
NIS_SMOOTHING: Final = 0.1  # the share of a new NIS that each step takes in
MAX_NIS: Final = 30.0  # normalised innovation squared; real drives stay under 10
# Standard deviations.
INITIAL_SIDESLIP: Final = 0.004  # rad
INITIAL_YAW_RATE: Final = 0.01  # rad/s
INITIAL_FORCE: Final = 0.1  # of the load
GYRO_NOISE: Final = 0.002  # rad/s at the least
STANDSTILL_BIAS_STD: Final = 0.0005  # rad/s of its bias, after a stop


class FusedObserver:
    def __init__(
        self, car: Vehicle, friction: float, learned: Learned, calibration: Calibration, wheels: Wheels
    ) -> None:
        self._friction, self._calibration, self._wheels = friction, calibration, wheels
        self._ekf, self._inputs = MotionEkf(car, learned), InputBuilder(car, friction)
        self._coarse_offset: float | None = None
        self._gyro_readings = 0

    def start(self, sensed: Sensed, body: Body, motion: Motion) -> None:
        ekf, car = self._ekf, body.car
        self._follow_offsets(sensed)

        # The more the axles slip, and the less alike, the less the geometry's vy can be trusted.
        std = hypot(INITIAL_SIDESLIP, steady_slips(car, motion)[1] / 2, unexplained_steering(car, motion))
        ekf.reset(VX, motion.vx, INITIAL_SPEED)
        ekf.reset(VY, motion.vy, std * max(abs(motion.vx), SLOWEST_ROLLING))
        ekf.reset(YAW_RATE, motion.yaw_rate, INITIAL_YAW_RATE)
        for force, error, _ in (FRONT_STATES, REAR_STATES):
            ekf.reset(force, motion.accel_y / GRAVITY, INITIAL_FORCE)
            ekf.reset(error, 0.0, tuning.TIRE_ERROR_REAR)
        # What the accelerometers read beyond the motion is a slope, if it is too large for a bias.
        ekf.reset(BANK, 0.0, hypot(tuning.INITIAL_BANK, motion.accel_y - motion.vx * motion.yaw_rate))
        slope = -motion.accel_x if motion.grade is None else GRAVITY * motion.grade
        ekf.reset(GRADE, slope, hypot(INITIAL_SLOPE, slope))
        ekf.reset(INVERSE_FRICTION, 1.0 / self._friction, tuning.INITIAL_INVERSE_FRICTION)
        ekf.learn(biases=0.0, parameters=0.0)
        ekf.commit()

        self._detector, self._steps, self._blind = SlideDetector(), 0, sensed.accel_x is None
        self._accel_y, self._jerk, self._vx_rate = motion.accel_y, 0.0, 0.0
        self._use = self._nis = self._learning = self._slope = 0.0

    def step(self, sensed: Sensed, body: Body, wheel_fx: Quad) -> Motion:
        ekf, detector = self._ekf, self._detector
        self._follow_offsets(sensed)
        self._follow_accelerometer(sensed)
        u = self._inputs.find(
            ekf.state, sensed, body, wheel_fx, self._wheels.axle_slips, self._accel_y, self._use
        )
        self._correct(u, sensed, body, wheel_fx)

        x = ekf.state
        front, rear = model.tire(x, u, u.front), model.tire(x, u, u.rear)
        rates = model.rates(x, u, front, rear)
        self._use = min(max(front.curve.use, rear.curve.use), 1.0)
        self._accel_y, self._vx_rate = model.accel_y(x, u)[0], rates[VX][0]
        self._jerk = u.front.to_accel_y * rates[FORCE_FRONT][0] + u.rear.to_accel_y * rates[FORCE_REAR][0]
        detector.update_tires(u, front, rear, x[FORCE_REAR])
        motion = motion_at_tick(x, u, rates, self._inputs, wheel_fx[0] + wheel_fx[1], sensed.standstill)
        add_uncertainty(motion, ekf, u, (front, rear), detector, sensed)
        motion.diverged = self._nis > MAX_NIS

        self._steps += 1
        ekf.predict(
            rates,
            process_noise.variances(x, u, sensed, (front, rear), detector, motion.yaw_accel, self._learning),
            STEP,
        )
        if not self._blind and not self._wheels.skidding and sensed.direction > 0.0:
            accel = hypot(self._vx_rate, self._accel_y)
            x[GRADE] -= self._calibration.accel_x_bias.update(x[GRADE], accel, sensed.standstill)
        if self._steps % REVIEW_EVERY == 0:
            self._gate_adaptation(u, sensed, front, rear)
            self._apply_priors(u, rear)
        return motion

    def roll_back(self) -> None:
        self._ekf.roll_back()
        self._share_biases()

    def record(self, learned: Learned) -> Learned:
        return self._ekf.record(learned)

    def _follow_offsets(self, sensed: Sensed) -> None:
        """Takes over a gyro bias that was measured at a stop, and a steering offset that was found afresh."""
        if self._calibration.gyro_readings != self._gyro_readings:
            self._gyro_readings = self._calibration.gyro_readings
            self._ekf.reset(YAW_RATE_BIAS, self._calibration.yaw_rate_bias, STANDSTILL_BIAS_STD)
            self._ekf.commit()
        if sensed.has_steering and sensed.steering_offset != self._coarse_offset:
            self._coarse_offset = sensed.steering_offset
            self._ekf.reset(
                STEERING_OFFSET, 0.0, max(sensed.steering_offset_std, tuning.INITIAL_STEERING_OFFSET)
            )
            self._ekf.commit()

    def _follow_accelerometer(self, sensed: Sensed) -> None:
        """The grade changes its meaning as the longitudinal accelerometer goes or comes."""
        if self._blind != (sensed.accel_x is None):
            self._blind = not self._blind
            if self._blind:
                self._slope = self._ekf.state[GRADE]
            self._ekf.reset(GRADE, -self._vx_rate if self._blind else self._slope, INITIAL_SLOPE)

    def _correct(self, u: Inputs, sensed: Sensed, body: Body, wheel_fx: Quad) -> None:
        ekf, x, seen = self._ekf, self._ekf.state, []
        if (accel := sensed.accel_y) and accel.is_new:
            expected, gradient = model.accelerometer(x, u)
            innovation = accel.value + min(accel.age, STEP) * self._jerk - expected
            variance = tuning.ACCEL_NOISE**2 + (tuning.ACCEL_VIBRATION * accel.noise) ** 2
            seen.append(Observation(innovation, gradient, variance))
            self._detector.update_accelerometer(innovation, accel.noise, self._accel_y, self._jerk)
        elif accel is None:
            self._detector.drop = self._detector.accel_residual = 0.0
        if (gyro := sensed.yaw_rate) and gyro.is_new:
            expected, gradient = model.gyro(x)
            expected -= min(gyro.age, STEP) * model.yaw_accel(x, u)[0]
            variance = GYRO_NOISE**2 + (tuning.GYRO_VIBRATION * gyro.noise) ** 2
            seen.append(Observation(gyro.value - expected, gradient, variance))

        prediction = Prediction(x[VX], ekf.std(VX), self._vx_rate, x[VY], x[YAW_RATE])
        wheel_update = self._wheels.measure(sensed, body, wheel_fx, prediction)
        if wheel_update and wheel_update.resets:
            ekf.reset(VX, x[VX] + wheel_update.error, INITIAL_SPEED)
            ekf.reset(GRADE, 0.0, INITIAL_SLOPE)
        elif wheel_update:
            seen.append(Observation(wheel_update.error, {VX: 1.0}, wheel_update.variance))

        # Friction changes in steps. A drop in the force must go to it, and not to vy.
        surprise = tuning.FRICTION_OF_DROP * self._detector.drop * x[INVERSE_FRICTION] * self._settled(u)
        ekf.add_variance(INVERSE_FRICTION, STEP * surprise * surprise)
        ekf.correct(seen)
        nis = sum([each.nis for each in seen], 0.0)
        self._nis += NIS_SMOOTHING * (min(nis, 3.0 * MAX_NIS) - self._nis)
        ekf.keep_in_bounds()
        ekf.state[VY] = clamp(ekf.state[VY], MAX_TANGENT * max(u.speed, SLOWEST_ROLLING))

    def _settled(self, u: Inputs) -> float:
        """From 0 to 1 after a start. It is 0 at a crawl and in reverse, where the model is only rough."""
        return min(self._steps * STEP / LEARNING_DELAY, 1.0) ** 2 if u.speed > SLOWEST_ROLLING else 0.0

    def _gate_adaptation(self, u: Inputs, sensed: Sensed, front: Tire, rear: Tire) -> None:
        """Parameters adapt only to a force that stands clear of the noise, which would bias them."""
        gyro, settled, self._learning = sensed.yaw_rate, 0.0, 0.0
        if gyro and sensed.accel_y and sensed.has_steering and (settled := self._settled(u)):
            force = max(abs(front.stiffness * front.slip), abs(rear.stiffness * rear.slip))
            noise = 2.0 * gyro.noise * rear.stiffness * u.rear.ahead / u.speed
            self._learning = settled * clear_of(force, hypot(tuning.LEARNING_FORCE, noise))
        self._ekf.learn(biases=settled, parameters=self._learning)

    def _apply_priors(self, u: Inputs, rear: Tire) -> None:
        ekf = self._ekf
        if u.speed > SLOWEST_ROLLING:
            ekf.correct(
                [
                    process_noise.rear_grips(u, rear, self._detector),
                    process_noise.road_is_level(ekf.state, rear),
                ]
            )
        ekf.keep_in_bounds()
        ekf.tidy()
        self._share_biases()
        if self._steps % CHECKPOINT_EVERY == 0:
            ekf.checkpoint()

    def _share_biases(self) -> None:
        known, x = self._calibration, self._ekf.state
        known.accel_y_bias.value = x[ACCEL_Y_BIAS]
        known.yaw_rate_bias, known.steering_offset = x[YAW_RATE_BIAS], x[STEERING_OFFSET]
