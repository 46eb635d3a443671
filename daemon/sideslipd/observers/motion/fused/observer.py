"""One step of the `fused` observer: correct by the sensors, report, and predict."""

from math import asin, exp, hypot, sqrt
from typing import Final

from sideslipd.config.vehicle import Vehicle
from sideslipd.learned import Learned
from sideslipd.observers.correction.calibration import Calibration
from sideslipd.observers.kalman import Observation
from sideslipd.observers.maths import clamp, norm, square, wiener_gain
from sideslipd.observers.motion.fused import model, priors, process_noise, tuning
from sideslipd.observers.motion.fused.diagnostics import diagnose
from sideslipd.observers.motion.fused.ekf import MotionEkf
from sideslipd.observers.motion.fused.inputs import update_inputs
from sideslipd.observers.motion.fused.model import SLOWEST_ROLLING, Inputs, Tire
from sideslipd.observers.motion.fused.output import motion_at_tick, sideslip_std
from sideslipd.observers.motion.fused.slide_detector import SlideDetector
from sideslipd.observers.motion.fused.states import (
    ACCEL_Y_BIAS,
    BANK,
    ERROR_FRONT,
    ERROR_REAR,
    FORCE_FRONT,
    FORCE_REAR,
    GRADE,
    INVERSE_FRICTION,
    STEERING_OFFSET,
    STEERING_PROGRESSION,
    STEERING_SCALE,
    STIFFNESS_REAR,
    VX,
    VY,
    YAW_RATE,
    YAW_RATE_BIAS,
)
from sideslipd.observers.motion.inertial import INITIAL_SLOPE, INITIAL_SPEED
from sideslipd.observers.motion.kinematics import (
    MAX_SLIP,
    MAX_TANGENT,
    MIN_CORNERING,
    steady_slips,
    unexplained_steering,
)
from sideslipd.observers.motion.wheels import Prediction, Wheels
from sideslipd.observers.results import Body, Motion, Sensed, TireLimit
from sideslipd.physics.limits import GREATEST_GRIP
from sideslipd.records import GRAVITY, STEP, Quad

SLOW_EVERY: Final = 10  # steps between two runs of the slow work
CHECKPOINT_EVERY: Final = round(4.0 / STEP)
SETTLING: Final = 0.5  # s after a start in which nothing adapts fully, while vy finds itself
INITIAL_YAW_RATE: Final = 0.01  # rad/s, as a standard deviation
INITIAL_FORCE: Final = 0.1  # of the load, likewise
RESIDUAL_SMOOTHING: Final = 0.03  # the share of a new value that each step takes in

# When the filter says that it cannot be relied on.
MAX_NIS: Final = 30.0  # normalised innovation squared, smoothed; real drives stay under 10
NIS_SMOOTHING: Final = 0.1
SATURATED_USE: Final = 0.85  # of the friction, from which on the curve is too flat to pin vy
MODEL_ONLY_USE: Final = 0.75  # the most, without the lateral accelerometer
MODEL_ONLY_IMBALANCE: Final = 0.007  # rad beyond the steering's error, likewise


class FusedObserver:
    def __init__(
        self, car: Vehicle, friction: float, learned: Learned, calibration: Calibration, wheels: Wheels
    ) -> None:
        self._unladen, self._friction, self._calibration, self._wheels = car, friction, calibration, wheels
        self._ekf = MotionEkf(car, learned)
        self._coarse_offset: float | None = None
        self._gyro_readings = 0

    def start(self, sensed: Sensed, body: Body, motion: Motion) -> None:
        ekf, car = self._ekf, body.car
        self._follow_offsets(sensed)

        # In a swerve the axles' forces are far from a steady turn's, and may be of opposite signs.
        couple = car.yaw_inertia * motion.yaw_accel / car.mass
        ekf.reset(FORCE_FRONT, (motion.accel_y + couple / car.cg_to_rear_axle) / GRAVITY, INITIAL_FORCE)
        ekf.reset(FORCE_REAR, (motion.accel_y - couple / car.cg_to_front_axle) / GRAVITY, INITIAL_FORCE)
        ekf.reset(ERROR_FRONT, 0.0, 0.0)
        ekf.reset(ERROR_REAR, 0.0, 0.0)
        rear_slip = clamp(ekf.state[FORCE_REAR] / exp(ekf.state[STIFFNESS_REAR]), MAX_SLIP)
        vy = car.cg_to_rear_axle * motion.yaw_rate - abs(motion.vx) * rear_slip
        # The more the axles slip, and the less alike, the less a linear tire can be trusted.
        std = hypot(tuning.STD_FLOOR, steady_slips(car, motion)[1] / 2, unexplained_steering(car, motion))
        ekf.reset(VX, motion.vx, INITIAL_SPEED)
        ekf.reset(VY, vy, std * max(abs(motion.vx), SLOWEST_ROLLING))
        ekf.reset(YAW_RATE, motion.yaw_rate, INITIAL_YAW_RATE)
        # What the accelerometers read beyond the motion is a slope, if it is too large for a bias.
        ekf.reset(BANK, 0.0, hypot(priors.ACCEL_BIAS, motion.accel_y - motion.vx * motion.yaw_rate))
        slope = -motion.accel_x if motion.grade is None else GRAVITY * motion.grade
        ekf.reset(GRADE, slope, hypot(INITIAL_SLOPE, slope))
        ekf.reset(INVERSE_FRICTION, 1.0 / self._friction, tuning.INITIAL_INVERSE_FRICTION)
        ekf.adapt(sensors=0.0, progression=0.0, tires=0.0, imu=0.0)
        ekf.commit()

        self._inputs, self._detector = Inputs(1.0 / self._friction, motion.accel_y), SlideDetector()
        self._observations: dict[str, Observation] = {}
        self._steps, self._lacks_accel_x = 0, sensed.accel_x is None
        self._jerk = self._vx_rate = self._nis = self._slope = 0.0
        self._accel_residual = 0.0  # m/s² that the accelerometer has lately read beyond the model
        self._start_uncertainty = 1.0  # On an unknown road, both axles may be at the limit and seem to grip.

    def step(self, sensed: Sensed, body: Body, wheel_fx: Quad) -> Motion:
        ekf, detector, x, u = self._ekf, self._detector, self._ekf.state, self._inputs
        self._follow_offsets(sensed)
        self._follow_accelerometer(sensed)
        update_inputs(u, x, sensed, body, wheel_fx, self._unladen)
        u.steering_error = norm(u.steering_error, detector.steering_error)
        steering_std = sqrt(square(u.steering_error) + ekf.variance_of(model.steering_gradient(u)))
        self._correct(u, sensed, body, wheel_fx)

        front, rear = model.tire(x, u, u.front), model.tire(x, u, u.rear)
        rates, accel_y = model.rates(x, u, front, rear), model.accel_y(x, u)[0]
        self._vx_rate = rates[VX][0]
        self._jerk = u.front.to_accel_y * front.force_rate[0] + u.rear.to_accel_y * rear.force_rate[0]
        detector.update_slips(
            front, rear, accel_y, x[VX] * x[YAW_RATE], steering_std, self._wheels.axle_slips[1]
        )
        motion = motion_at_tick(x, u, rates, wheel_fx[0] + wheel_fx[1])
        self._add_uncertainties(motion, sensed, front, rear)

        ekf.predict(
            rates, process_noise.variances(x, u, sensed, front, rear, detector, motion.yaw_accel), STEP
        )
        u.accel_y, u.use = accel_y, max(front.curve.use, rear.curve.use)
        if not self._lacks_accel_x and not self._wheels.skidding and sensed.direction > 0.0:
            accel = norm(self._vx_rate, accel_y)
            x[GRADE] -= self._calibration.accel_x_bias.update(x[GRADE], accel, sensed.standstill)
        self._steps += 1
        if self._steps % SLOW_EVERY == 0:
            self._slow_step(u, sensed, rear)
        return motion

    def roll_back(self) -> None:
        self._ekf.roll_back()
        self._share_calibration()

    def record(self, learned: Learned) -> Learned:
        return self._ekf.record(learned)

    def diagnostics(self, motion: Motion) -> dict[str, float]:
        return diagnose(self._ekf, self._observations, self._detector, motion)

    def _follow_offsets(self, sensed: Sensed) -> None:
        """Takes over a gyro bias that was measured at a stop, and a steering offset that was found afresh."""
        if self._calibration.gyro_readings != self._gyro_readings:
            self._gyro_readings = self._calibration.gyro_readings
            self._ekf.reset(YAW_RATE_BIAS, self._calibration.yaw_rate_bias, priors.GYRO_BIAS_AFTER_STOP)
            self._ekf.commit()
        if sensed.has_steering and sensed.steering_offset != self._coarse_offset:
            self._coarse_offset = sensed.steering_offset
            self._ekf.reset(STEERING_OFFSET, 0.0, max(sensed.steering_offset_std, priors.STEERING_OFFSET))
            self._ekf.commit()

    def _follow_accelerometer(self, sensed: Sensed) -> None:
        """The grade changes its meaning as the longitudinal accelerometer goes or comes."""
        if self._lacks_accel_x != (sensed.accel_x is None):
            self._lacks_accel_x = not self._lacks_accel_x
            if self._lacks_accel_x:
                self._slope = self._ekf.state[GRADE]
            self._ekf.reset(GRADE, -self._vx_rate if self._lacks_accel_x else self._slope, INITIAL_SLOPE)

    def _correct(self, u: Inputs, sensed: Sensed, body: Body, wheel_fx: Quad) -> None:
        ekf, x, observations = self._ekf, self._ekf.state, self._observations
        observations.clear()
        if (accel := sensed.accel_y) and accel.is_new:
            expected, gradient = model.accelerometer(x, u)
            innovation = accel.value + min(accel.age, STEP) * self._jerk - expected
            variance = square(tuning.ACCEL_NOISE) + square(tuning.ACCEL_VIBRATION * accel.noise)
            observations["accel_y"] = Observation(innovation, gradient, variance)
            self._detector.update_force(innovation, accel.noise, u.accel_y, u.use)
            self._accel_residual += RESIDUAL_SMOOTHING * (innovation - self._accel_residual)
        elif accel is None:
            self._detector.update_force(0.0, 0.0, 0.0, 0.0)
            self._accel_residual = 0.0
        if (gyro := sensed.yaw_rate) and gyro.is_new:
            expected, gradient = model.gyro(x)
            expected -= min(gyro.age, STEP) * model.yaw_accel(x, u)[0]
            variance = square(priors.GYRO_NOISE) + square(tuning.GYRO_VIBRATION * gyro.noise)
            observations["yaw_rate"] = Observation(gyro.value - expected, gradient, variance)

        prediction = Prediction(x[VX], ekf.std(VX), self._vx_rate, x[VY], x[YAW_RATE], model.steering(x, u))
        speed = self._wheels.measure(sensed, body, wheel_fx, prediction)
        if speed and speed.resets:
            ekf.reset(VX, x[VX] + speed.error, INITIAL_SPEED)
            ekf.reset(GRADE, 0.0, INITIAL_SLOPE)
        elif speed:
            observations["speed"] = Observation(speed.error, {VX: 1.0}, speed.variance)

        # Friction changes in steps. A step in the force must go to it, and not to vy.
        step = tuning.FRICTION_NOISE_OF_STEP * self._detector.force_step * self._settled(u)
        ekf.add_variance(INVERSE_FRICTION, STEP * square(step * x[INVERSE_FRICTION]))
        nis = ekf.correct(list(observations.values()))
        self._nis += NIS_SMOOTHING * (min(nis, 3.0 * MAX_NIS) - self._nis)
        ekf.keep_in_bounds()
        if ekf.friction() * GRAVITY < abs(u.smooth_accel_x) < GREATEST_GRIP:  # It is at least what is used.
            x[INVERSE_FRICTION] = GRAVITY / abs(u.smooth_accel_x)
        x[VY] = clamp(x[VY], MAX_TANGENT * max(u.speed, SLOWEST_ROLLING))

    def _add_uncertainties(self, motion: Motion, sensed: Sensed, front: Tire, rear: Tire) -> None:
        """Adds the standard deviations, and the values that are not always observable."""
        ekf, u, use = self._ekf, self._inputs, max(front.curve.use, rear.curve.use)
        if abs(u.accel_y) < MIN_CORNERING:
            self._start_uncertainty *= 1.0 - tuning.DETECTOR_SMOOTHING
        if sensed.standstill:
            motion.vx = 0.0
        motion.accel_y_std = u.rear.to_accel_y * ekf.std(FORCE_REAR)
        motion.sideslip_std = sideslip_std(ekf, u.rolling_speed, rear.curve.use, self._start_uncertainty)
        saturated = (front.curve.use + rear.curve.use) / 2 > SATURATED_USE
        motion.converging = not saturated and not self._wheels.skidding
        motion.diverged = self._nis > MAX_NIS
        if sensed.accel_y:
            # The filter hardly heeds a shaking accelerometer, but the loads must have its mean.
            motion.accel_y += self._accel_residual
            motion.bank = asin(ekf.state[BANK] / GRAVITY)
            motion.tire_limit = TireLimit(ekf.friction(), ekf.friction_std(), use)
        else:
            slip_difference = abs(self._detector.slip_difference) - u.steering_error
            motion.model_mismatch = use > MODEL_ONLY_USE or slip_difference > MODEL_ONLY_IMBALANCE

    def _settled(self, u: Inputs) -> float:
        """From 0 to 1 after a start. It is 0 at a crawl and in reverse, where the model is only rough."""
        return square(min(self._steps * STEP / SETTLING, 1.0)) if u.speed > SLOWEST_ROLLING else 0.0

    def _slow_step(self, u: Inputs, sensed: Sensed, rear: Tire) -> None:
        """Tight turns teach the steering's errors. The tires adapt only where their slip is observable."""
        ekf = self._ekf
        settled = self._settled(u) if sensed.yaw_rate and sensed.accel_y and sensed.has_steering else 0.0
        u.adaptation = settled * self._detector.observability
        cornering = wiener_gain(self._detector.slip, tuning.STEERING_PLAY)  # or noise would bias them
        ekf.adapt(settled, settled * self._detector.front_grips, u.adaptation, settled * cornering)
        if u.speed > SLOWEST_ROLLING:
            ekf.correct([process_noise.road_is_level(ekf.state, rear)])
        ekf.keep_in_bounds()
        ekf.condition_covariance()
        self._share_calibration()
        if self._steps % CHECKPOINT_EVERY == 0:
            ekf.checkpoint()

    def _share_calibration(self) -> None:
        known, x = self._calibration, self._ekf.state
        known.accel_y_bias.value = x[ACCEL_Y_BIAS]
        known.yaw_rate_bias, known.steering_offset = x[YAW_RATE_BIAS], x[STEERING_OFFSET]
        known.steering_scale, known.steering_progression = x[STEERING_SCALE], x[STEERING_PROGRESSION]
