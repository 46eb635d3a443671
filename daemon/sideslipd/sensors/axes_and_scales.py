"""Finds an inertial unit that is turned on its mount, and a sensor that reads a gross multiple of the truth.

The speed and the gyro say what the accelerometers should feel, and the wheels what the gyro should read.
Only sizes are compared, so neither reversing nor a wrong sign confuses these tests.
"""

import math
from collections.abc import Sequence

from sideslipd.config.vehicle import Vehicle
from sideslipd.records import Fault, Sensor
from sideslipd.sensors.clues import CHECK_PERIOD, ROLLING_SLIP, STOPPED, STRAIGHT, UNEQUAL_TIRES, Clues
from sideslipd.sensors.consistency import STEEPEST_BANK

QUIET = 0.5  # m/s², below which the accelerometers show only the road's slope and their bias
FIRM = 1.2  # m/s², from which agreement counts
SLOPE_LEARNING = CHECK_PERIOD / 0.7
SLOPE_AGEING = CHECK_PERIOD / 3.0  # a slope that was learned says nothing after this long
SLOPE_CHANGE = 0.9  # m/s² that the road may add at once
STEEPEST_GRADE = 2.2  # m/s²
CANCELLING_BANK = 1.6  # m/s², the most cornering that a public road takes wholly off the tires
PEAK_FADING = 1 - CHECK_PERIOD / 1.0
WEAVING = 0.6  # swing over acceleration. In so quick a weave the tires slip to and fro.
HAIRPIN = 0.5  # rad/s
SPINNING = 0.8  # rad/s
GRIPPING = 0.3  # of the yaw rate, between the gyro and the steering's account

ASKEW = math.radians(20)
SQUARE = math.radians(10)
TURNED_PROOF = 0.5  # s, or less the further it is beyond what the road could do
USUAL_NOISE = 0.3  # m/s², which the allowance for the road covers

FITS = 1.25  # factors
GROSS = 1.45
INERTIAL_UNITS = 5.0  # only g and degrees are further than this from SI
STEADY = 0.25  # of the ratio. In a slide or in wheelspin it keeps changing.
RATIO_SMOOTHING = CHECK_PERIOD / 0.1
SKID_PROOF = 1.5  # s, longer than a slide keeps one ratio, or four wheels spin as one
UNLOADED_PROOF = 0.25  # s, where the tires carry less than ice gives, so that it is no slide
LEAST_GRIP = 0.7  # m/s², less an accelerometer's bias
TURN_PROOF = 0.4  # s
TURNING = 0.05  # rad/s
VOUCHING = 1.0  # s of agreement


class _Case:
    """Evidence from -1, which convicts, to 1. A conviction stands until the evidence is in favour."""

    def __init__(self) -> None:
        self.score = 0.0
        self.convicted = False

    def accuse(self, proof: float) -> None:
        self.score = max(self.score - CHECK_PERIOD / proof, -1.0)
        self.convicted |= self.score == -1

    def vouch(self) -> None:
        self.score = min(self.score + CHECK_PERIOD / VOUCHING, 1.0)
        self.convicted &= self.score < 0


class _Scale(_Case):
    """A scale does not change on the road, so one that has been vouched for is settled for good."""

    def __init__(self) -> None:
        super().__init__()
        self._ratio = 1.0
        self.is_extreme = False  # when it was last accused

    @property
    def is_open(self) -> bool:
        return self.score < 1

    def weigh(self, read: float, expected: float, allowance: float, proof: float) -> None:
        """Takes sizes. `allowance` is the difference that needs no wrong scale to explain it."""
        ratio = read / expected
        steady = abs(ratio - self._ratio) < STEADY * max(self._ratio, 1 / GROSS)
        self._ratio += RATIO_SMOOTHING * (ratio - self._ratio)
        if 1 / FITS < ratio < FITS:
            if expected > min(allowance, FIRM):
                self.vouch()
        elif steady and abs(read - expected) > allowance and not 1 / GROSS < ratio < GROSS:
            self.is_extreme = not 1 / INERTIAL_UNITS < ratio < INERTIAL_UNITS
            self.accuse(proof)


class _Slope:
    """What the road's grade and bank add to the accelerometers, with their bias, in m/s²."""

    def __init__(self) -> None:
        self._grade = self._bank = 0.0
        self._age = 1.0  # from 0, just learned, to 1, unknown
        self._turning_left = False

    def learn(self, along: float, across: float) -> None:
        if abs(along) < STEEPEST_GRADE:
            self._grade += SLOPE_LEARNING * (along - self._grade)
        if abs(across) < STEEPEST_BANK:
            self._bank += SLOPE_LEARNING * (across - self._bank)
        self._age -= SLOPE_LEARNING * self._age

    def age(self, cornering: float) -> None:
        self._age = min(self._age + SLOPE_AGEING, 1.0)
        if abs(cornering) > FIRM and (cornering > 0) != self._turning_left:
            self._turning_left = cornering > 0
            if self._age < 1:  # No bank swings with a slalom.
                self._age /= 2

    def take_from(self, clues: Clues) -> tuple[float, float]:
        """The sizes that are left of accel_x and accel_y."""
        kept = 1 - self._age
        return abs(clues.accel_x - kept * self._grade), abs(clues.accel_y - kept * self._bank)

    def allowance(self, steepest: float) -> float:
        """How much the road may have added since."""
        return SLOPE_CHANGE + self._age * (steepest - SLOPE_CHANGE)


class CalibrationTest:
    def __init__(self, vehicle: Vehicle, speeds: Sequence[Sensor]) -> None:
        self._speeds = speeds
        self._arm = vehicle.cg_to_rear_axle + vehicle.imu_position[0]  # m ahead of the rear axle
        self._turned = _Case()
        self._was_square = False  # The unit may still come loose, but that takes twice the evidence.
        self._push, self._cornering, self._turn = _Scale(), _Scale(), _Scale()
        self._scales = {
            Sensor.ACCEL_X: self._push,
            Sensor.ACCEL_Y: self._cornering,
            Sensor.YAW_RATE: self._turn,
        }
        self._swing = self._load = 0.0  # m/s², the greatest swing and accel_y lately
        self._shaking = 0.0  # m/s², which turns the acceleration this way and that
        self._slope = _Slope()

    def verdicts(self) -> dict[Sensor, Fault]:
        if self._turned.convicted:
            return dict.fromkeys((Sensor.ACCEL_X, Sensor.ACCEL_Y), Fault.MISALIGNED)
        if not (self._push.convicted or self._cornering.convicted or self._turn.convicted):
            return {}
        wrong = [sensor for sensor, scale in self._scales.items() if scale.convicted]
        # Each comparison rests on the speed, which shares the blame until something clears it.
        if all(
            scale.is_open and not (scale.convicted and scale.is_extreme) for scale in self._scales.values()
        ):
            both = self._push.convicted and self._turn.convicted
            wrong = [*self._speeds, *([] if both else wrong)]
        return dict.fromkeys(wrong, Fault.WRONG_SCALE)

    def update(self, clues: Clues, gyro_is_doubted: bool, noise: float) -> None:
        """`noise` is the accelerometers'."""
        self._shaking = max(noise - USUAL_NOISE, 0.0)
        way, gyro = clues.direction or 1, clues.gyro
        self._swing = max(self._swing * PEAK_FADING, clues.swing)
        self._load = max(self._load * PEAK_FADING, abs(clues.accel_y))
        pushed = way * clues.speed_rate - self._arm * gyro * gyro
        cornered = way * clues.speed * gyro + self._arm * clues.gyro_rate
        rolls = clues.speed > STOPPED and not clues.slip > ROLLING_SLIP
        if math.hypot(pushed, cornered) < QUIET:
            self._slope.learn(clues.accel_x - pushed, clues.accel_y - cornered)
        else:
            self._slope.age(cornered)
            if rolls and not gyro_is_doubted:
                self._judge_accelerometers(clues, *self._slope.take_from(clues), abs(pushed), abs(cornered))
        # An accelerometer that agrees with the speed and the gyro has vouched for both.
        in_doubt = self._turn.convicted or (self._turn.is_open and self._cornering.is_open)
        if in_doubt and rolls:
            self._judge_gyro(clues)

    def _judge_accelerometers(
        self, clues: Clues, along: float, across: float, pushed: float, cornered: float
    ) -> None:
        # Where the car may be reversing, it is not known whether the swing adds to the turn or cancels it.
        bearable_swing = WEAVING * math.hypot(pushed, cornered) if clues.direction else 0.0
        if self._swing > max(QUIET, bearable_swing) or abs(clues.gyro) > SPINNING:
            return
        grips = _grips(clues) or (cornered < QUIET and math.isnan(clues.steering))
        if self._cornering.is_open and cornered > max(QUIET, pushed / 2) and not math.isnan(across):
            if self._load < min(LEAST_GRIP, cornered / INERTIAL_UNITS) and _turns(clues):
                self._cornering.weigh(across, cornered, CANCELLING_BANK, UNLOADED_PROOF)
            elif grips or across > GROSS**2 * cornered:  # Too little may yet be the start of a slide.
                proof = TURN_PROOF if grips and across > cornered else SKID_PROOF
                self._cornering.weigh(across, cornered, self._slope.allowance(STEEPEST_BANK), proof)
        if grips and abs(clues.gyro) < HAIRPIN:
            if self._push.is_open and pushed > max(QUIET, cornered / 2) and not math.isnan(along):
                proof = 2 * SKID_PROOF if math.isnan(clues.slip) else SKID_PROOF
                self._push.weigh(along, pushed, self._slope.allowance(STEEPEST_GRADE), proof)
            self._judge_angle(along, across, pushed, cornered)

    def _judge_angle(self, along: float, across: float, pushed: float, cornered: float) -> None:
        """Turning the unit keeps the acceleration's size and changes its direction. A slope changes both."""
        size = math.hypot(pushed, cornered)
        if math.isnan(along) and cornered < QUIET:  # With one axis, only a straight can tell.
            along = math.sqrt(max(size * size - across * across, 0.0))
        if not size > FIRM or not 1 / FITS < math.hypot(along, across) / size < FITS:
            return
        angle = abs(math.atan2(across, along) - math.atan2(cornered, pushed))
        road = self._slope.allowance(STEEPEST_GRADE if cornered > pushed else STEEPEST_BANK)
        # Braking lets a weave count as firm driving, and in a weave accel_y lags the turn.
        beyond = angle * size / (road + self._shaking + (self._swing if pushed > FIRM else 0.0))
        if angle > ASKEW and beyond > (2 if self._was_square else 1):
            self._turned.accuse(TURNED_PROOF / beyond)
        elif angle < SQUARE and min(pushed, cornered) < SQUARE * size:
            self._turned.vouch()  # Only along an axis: between them, sizes may fit by chance.
            self._was_square |= self._turned.score == 1

    def _judge_gyro(self, clues: Clues) -> None:
        """Braking in a turn misleads the wheels and a bank the accelerometer, so it takes both."""
        gyro, lateral = abs(clues.gyro), abs(clues.accel_y) / clues.speed
        if math.isnan(clues.slip):  # Without the wheels, too much yaw may be a spin.
            steered = abs(clues.steering * clues.yaw_gain)
            turn = min(lateral, steered, key=lambda rate: abs(rate - gyro))
            confirmed, proof = _fit(lateral, steered), SKID_PROOF if gyro > turn else TURN_PROOF
        else:  # A wrong speed raises the wheels' account by as much as it lowers the accelerometer's.
            turn, proof = abs(clues.front + clues.rear) / 2, TURN_PROOF
            felt = _fit(lateral, turn) or _fit(lateral * turn, gyro * gyro)
            confirmed = felt and _fit(clues.front, clues.rear)
        if confirmed and turn > TURNING and not math.isnan(gyro):
            self._turn.weigh(gyro, turn, TURNING + UNEQUAL_TIRES * clues.speed, proof)


def _grips(clues: Clues) -> bool:
    """The car turns as it is steered. In a slide its path is not where it points."""
    steered = (clues.steering - (clues.direction or 1) * clues.transient) * clues.yaw_gain
    misfit = steered - clues.direction * clues.gyro if clues.direction else abs(steered) - abs(clues.gyro)
    return abs(misfit) < STRAIGHT + GRIPPING * abs(clues.gyro)


def _turns(clues: Clues) -> bool:
    """The gyro is not alone in saying so."""
    least = abs(clues.gyro) / 2
    return abs(clues.rear) > least or abs(clues.steering * clues.yaw_gain) > least


def _fit(first: float, second: float) -> bool:
    return abs(first - second) < GRIPPING * abs(first + second) / 2
