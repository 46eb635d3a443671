"""One step of the `fused` observer: correct by the sensors, report, and predict."""

from math import hypot

from sideslipd.config.vehicle import Vehicle
from sideslipd.learned import Learned
from sideslipd.observers.correction.calibration import Calibration
from sideslipd.observers.kalman import Observation
from sideslipd.observers.maths import clamp, clear_of
from sideslipd.observers.motion.fused import drift, model, tuning
from sideslipd.observers.motion.fused.belief import Belief
from sideslipd.observers.motion.fused.evidence import Evidence
from sideslipd.observers.motion.fused.inputs import InputFinder
from sideslipd.observers.motion.fused.model import SLOWEST_ROLLING, Inputs, Tire
from sideslipd.observers.motion.fused.output import judge_motion, motion_at_tick
from sideslipd.observers.motion.fused.states import (
    ACCEL_Y_BIAS,
    BANK,
    FORCE_FRONT,
    FORCE_REAR,
    FRONT_STATES,
    GRADE,
    REAR_STATES,
    SLIPPERINESS,
    STEERING_OFFSET,
    VX,
    VY,
    YAW_RATE,
    YAW_RATE_BIAS,
)
from sideslipd.observers.motion.inertial import FIRST_SLOPE, FIRST_SPEED
from sideslipd.observers.motion.kinematics import (
    MOST_TANGENT,
    steady_slips,
    unexplained_steering,
)
from sideslipd.observers.motion.wheels import Prediction, Wheels
from sideslipd.observers.results import Body, Motion, Sensed
from sideslipd.records import GRAVITY, STEP, Quad

REVIEW_EVERY = 10  # steps between two uses of the weak assumptions, and two choices of what may learn
CHECKPOINT_EVERY = round(4.0 / STEP)
LEARNING_DELAY = 0.5  # s after a start, while vy finds itself
MISFIT_SMOOTHING = 0.1  # the share of a new misfit that each step takes in
MOST_MISFIT = 30.0  # squared innovations, in standard deviations; real drives stay under 10
# Standard deviations.
FIRST_SIDESLIP, FIRST_YAW_RATE, FIRST_FORCE = 0.004, 0.01, 0.1  # rad, rad/s, of the load
GYRO_NOISE = 0.002  # rad/s at the least
ZEROED_GYRO = 0.0005  # rad/s of its bias, after a stop


class FusedObserver:
    def __init__(
        self, car: Vehicle, friction: float, learned: Learned, calibration: Calibration, wheels: Wheels
    ) -> None:
        self._friction, self._calibration, self._wheels = friction, calibration, wheels
        self._belief, self._inputs = Belief(car, learned), InputFinder(car, friction)
        self._steering_zero: float | None = None
        self._gyro_readings = 0

    def start(self, sensed: Sensed, body: Body, motion: Motion) -> None:
        belief, car = self._belief, body.car
        self._follow_zeros(sensed)

        # The more the axles slip, and the less alike, the less the geometry's vy can be trusted.
        doubt = hypot(FIRST_SIDESLIP, steady_slips(car, motion)[1] / 2, unexplained_steering(car, motion))
        belief.reset(VX, motion.vx, FIRST_SPEED)
        belief.reset(VY, motion.vy, doubt * max(abs(motion.vx), SLOWEST_ROLLING))
        belief.reset(YAW_RATE, motion.yaw_rate, FIRST_YAW_RATE)
        for force, error, _ in (FRONT_STATES, REAR_STATES):
            belief.reset(force, motion.accel_y / GRAVITY, FIRST_FORCE)
            belief.reset(error, 0.0, tuning.TIRE_ERROR_REAR)
        # What the accelerometers read beyond the motion is a slope, if it is too large for a bias.
        belief.reset(BANK, 0.0, hypot(tuning.FIRST_BANK, motion.accel_y - motion.vx * motion.yaw_rate))
        slope = -motion.accel_x if motion.grade is None else GRAVITY * motion.grade
        belief.reset(GRADE, slope, hypot(FIRST_SLOPE, slope))
        belief.reset(SLIPPERINESS, 1.0 / self._friction, tuning.FIRST_SLIPPERINESS)
        belief.learn(zeros=0.0, figures=0.0)
        belief.commit()

        self._evidence, self._steps, self._blind = Evidence(), 0, sensed.accel_x is None
        self._accel_y, self._jerk, self._vx_rate = motion.accel_y, 0.0, 0.0
        self._use = self._misfit = self._learning = self._slope = 0.0

    def step(self, sensed: Sensed, body: Body, wheel_fx: Quad) -> Motion:
        belief, evidence = self._belief, self._evidence
        self._follow_zeros(sensed)
        self._follow_accelerometer(sensed)
        u = self._inputs.find(
            belief.state, sensed, body, wheel_fx, self._wheels.axle_slips, self._accel_y, self._use
        )
        self._correct(u, sensed, body, wheel_fx)

        x = belief.state
        front, rear = model.tire(x, u, u.front), model.tire(x, u, u.rear)
        rates = model.rates(x, u, front, rear)
        self._use = min(max(front.curve.use, rear.curve.use), 1.0)
        self._accel_y, self._vx_rate = model.accel_y(x, u)[0], rates[VX][0]
        self._jerk = u.front.to_accel_y * rates[FORCE_FRONT][0] + u.rear.to_accel_y * rates[FORCE_REAR][0]
        evidence.see_tires(u, front, rear, x[FORCE_REAR])
        motion = motion_at_tick(x, u, rates, self._inputs, wheel_fx[0] + wheel_fx[1], sensed.standstill)
        judge_motion(motion, belief, u, (front, rear), evidence, sensed)
        motion.lost = self._misfit > MOST_MISFIT

        self._steps += 1
        belief.predict(
            rates, drift.drifts(x, u, sensed, (front, rear), evidence, motion.yaw_accel, self._learning), STEP
        )
        if not self._blind and not self._wheels.skidding and sensed.direction > 0.0:
            accel = hypot(self._vx_rate, self._accel_y)
            x[GRADE] -= self._calibration.accel_x_bias.see_slope(x[GRADE], accel, sensed.standstill)
        if self._steps % REVIEW_EVERY == 0:
            self._choose_lessons(u, sensed, front, rear)
            self._review(u, rear)
        return motion

    def unlearn(self) -> None:
        self._belief.roll_back()
        self._share_biases()

    def record(self, learned: Learned) -> Learned:
        return self._belief.record(learned)

    def _follow_zeros(self, sensed: Sensed) -> None:
        """Takes up a gyro's zero that was read at a stop, and a steering's that was found afresh."""
        if self._calibration.gyro_readings != self._gyro_readings:
            self._gyro_readings = self._calibration.gyro_readings
            self._belief.reset(YAW_RATE_BIAS, self._calibration.yaw_rate_bias, ZEROED_GYRO)
            self._belief.commit()
        if sensed.has_steering and sensed.steering_zero != self._steering_zero:
            self._steering_zero = sensed.steering_zero
            self._belief.reset(
                STEERING_OFFSET, 0.0, max(sensed.steering_zero_std, tuning.FIRST_STEERING_OFFSET)
            )
            self._belief.commit()

    def _follow_accelerometer(self, sensed: Sensed) -> None:
        """The grade changes its meaning as the longitudinal accelerometer goes or comes."""
        if self._blind != (sensed.accel_x is None):
            self._blind = not self._blind
            if self._blind:
                self._slope = self._belief.state[GRADE]
            self._belief.reset(GRADE, -self._vx_rate if self._blind else self._slope, FIRST_SLOPE)

    def _correct(self, u: Inputs, sensed: Sensed, body: Body, wheel_fx: Quad) -> None:
        belief, x, seen = self._belief, self._belief.state, []
        if (accel := sensed.accel_y) and accel.is_new:
            expected, slopes = model.accelerometer(x, u)
            innovation = accel.value + min(accel.age, STEP) * self._jerk - expected
            variance = tuning.ACCEL_NOISE**2 + (tuning.ACCEL_VIBRATION * accel.noise) ** 2
            seen.append(Observation(innovation, slopes, variance))
            self._evidence.see_accelerometer(innovation, accel.noise, self._accel_y, self._jerk)
        elif accel is None:
            self._evidence.drop = self._evidence.unexplained = 0.0
        if (gyro := sensed.yaw_rate) and gyro.is_new:
            expected, slopes = model.gyro(x)
            expected -= min(gyro.age, STEP) * model.yaw_accel(x, u)[0]
            variance = GYRO_NOISE**2 + (tuning.GYRO_VIBRATION * gyro.noise) ** 2
            seen.append(Observation(gyro.value - expected, slopes, variance))

        prediction = Prediction(x[VX], belief.std(VX), self._vx_rate, x[VY], x[YAW_RATE])
        told = self._wheels.measure(sensed, body, wheel_fx, prediction)
        if told and told.overrules:
            belief.reset(VX, x[VX] + told.error, FIRST_SPEED)
            belief.reset(GRADE, 0.0, FIRST_SLOPE)
        elif told:
            seen.append(Observation(told.error, {VX: 1.0}, told.variance))

        # Friction changes in steps. A drop in the force must go to it, and not to vy.
        surprise = tuning.FRICTION_OF_DROP * self._evidence.drop * x[SLIPPERINESS] * self._settled(u)
        belief.covariance[SLIPPERINESS, SLIPPERINESS] += STEP * surprise * surprise
        self._misfit += MISFIT_SMOOTHING * (min(belief.correct(seen), 3.0 * MOST_MISFIT) - self._misfit)
        belief.keep_in_bounds()
        belief.state[VY] = clamp(belief.state[VY], MOST_TANGENT * max(u.speed, SLOWEST_ROLLING))

    def _settled(self, u: Inputs) -> float:
        """From 0 to 1 after a start. It is 0 at a crawl and in reverse, where the model is only rough."""
        return min(self._steps * STEP / LEARNING_DELAY, 1.0) ** 2 if u.speed > SLOWEST_ROLLING else 0.0

    def _choose_lessons(self, u: Inputs, sensed: Sensed, front: Tire, rear: Tire) -> None:
        """The car's figures learn only from a force that stands clear of the noise, which would bias them."""
        gyro, settled, self._learning = sensed.yaw_rate, 0.0, 0.0
        if gyro and sensed.accel_y and sensed.has_steering and (settled := self._settled(u)):
            force = max(abs(front.stiffness * front.slip), abs(rear.stiffness * rear.slip))
            noise = 2.0 * gyro.noise * rear.stiffness * u.rear.ahead / u.speed
            self._learning = settled * clear_of(force, hypot(tuning.LEARNING_FORCE, noise))
        self._belief.learn(zeros=settled, figures=self._learning)

    def _review(self, u: Inputs, rear: Tire) -> None:
        belief = self._belief
        if u.speed > SLOWEST_ROLLING:
            belief.correct(
                [drift.rear_grips(u, rear, self._evidence), drift.road_is_level(belief.state, rear)]
            )
        belief.keep_in_bounds()
        belief.tidy()
        self._share_biases()
        if self._steps % CHECKPOINT_EVERY == 0:
            belief.checkpoint()

    def _share_biases(self) -> None:
        known, x = self._calibration, self._belief.state
        known.accel_y_bias.value = x[ACCEL_Y_BIAS]
        known.yaw_rate_bias, known.steering_offset = x[YAW_RATE_BIAS], x[STEERING_OFFSET]
