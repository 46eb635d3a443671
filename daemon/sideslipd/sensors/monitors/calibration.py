"""Finds an IMU that is turned on its mount, and a sensor that reads a gross multiple of the truth.

The speed and the gyro say what the accelerometers should read, and the wheels what the gyro should. Only
sizes are compared, so neither reversing nor a wrong sign confuses these checks. A residual counts only beyond
what the road's slope could add, and slides, wheelspin and quick weaves are left out.

    misaligned   The acceleration has the right size, and the wrong direction.
    wrong scale  A reading keeps a steady ratio to what it should be.
"""

import math
from collections.abc import Sequence
from typing import Final

from sideslipd.config.vehicle import Vehicle
from sideslipd.physics.kinematics import acceleration_from_motion
from sideslipd.physics.limits import STEEPEST_BANK, STEEPEST_GRADE, STOPPED
from sideslipd.records import Fault, Sensor
from sideslipd.sensors.channel import Channel
from sideslipd.sensors.monitors.debounce import Debounce
from sideslipd.sensors.monitors.monitor import Monitor
from sideslipd.sensors.monitors.signals import Signals
from sideslipd.sensors.monitors.thresholds import (
    CHECK_PERIOD,
    DEBOUNCE_TIME,
    EXCITING_ACCEL,
    HIGH_YAW_RATE,
    LOW_ACCEL,
    ROLLING_SLIP,
    SCALE_TOLERANCE,
    SMOOTHING,
    STRAIGHT_YAW_RATE,
    TURNING,
    UNEQUAL_TIRES,
    UNIT_FACTOR,
)

SLOPE_LEARNING: Final = CHECK_PERIOD / 0.7
SLOPE_AGEING: Final = CHECK_PERIOD / 3.0  # a slope that was learned says nothing after this long
SLOPE_CHANGE: Final = 0.9  # m/s² that the road may add at once
MAX_SUPERELEVATION: Final = 1.6  # m/s², the most cornering that a public road takes wholly off the tires
PEAK_DECAY: Final = 1 - CHECK_PERIOD / 1.0
WEAVING: Final = 0.6  # the lever arm's share of the acceleration, in a weave so quick that the tires slip
SPINNING: Final = 0.8  # rad/s
MIN_GRIP: Final = 0.7  # m/s²: the grip of ice, less an accelerometer's bias

MISALIGNED: Final = math.radians(20)
ALIGNED: Final = math.radians(10)
USUAL_NOISE: Final = 0.3  # m/s², which the road's allowance covers. More turns the acceleration about.

GROSS: Final = 1.45  # a factor

ALIGNMENT_DEBOUNCE: Final = 0.5  # s, or less the further it is beyond what the road could do
TURN_DEBOUNCE: Final = 0.4  # s
SKID_DEBOUNCE: Final = 1.5  # s, longer than a slide keeps one ratio, or four wheels spin as one


class _Scale:
    def __init__(self) -> None:
        self.debounce = Debounce(pass_threshold=1.0)
        self.is_extreme = False  # at its last failed check
        self._ratio = 1.0

    @property
    def is_unverified(self) -> bool:
        """A scale does not change on the road, so one that has agreed is not checked again."""
        return not self.debounce.passed

    def check(self, read: float, expected: float, threshold: float, seconds: float) -> None:
        """Takes sizes. `threshold` is the residual that needs no wrong scale to explain it."""
        ratio = read / expected  # In a slide or in wheelspin it keeps changing.
        steady = abs(ratio - self._ratio) < SCALE_TOLERANCE * max(self._ratio, 1 / GROSS)
        self._ratio += SMOOTHING * (ratio - self._ratio)
        if _is_within(ratio, 1 + SCALE_TOLERANCE):
            if expected > min(threshold, EXCITING_ACCEL):
                self.debounce.heal()
        elif steady and abs(read - expected) > threshold and not _is_within(ratio, GROSS):
            self.is_extreme = not _is_within(ratio, UNIT_FACTOR)
            self.debounce.fail(seconds)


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
        if abs(cornering) > EXCITING_ACCEL and (cornering > 0) != self._turning_left:
            self._turning_left = cornering > 0
            if self._age < 1:  # No bank swings with a slalom.
                self._age /= 2

    def take_from(self, now: Signals) -> tuple[float, float]:
        """The sizes that are left of accel_x and accel_y."""
        kept = 1 - self._age
        return abs(now.accel_x - kept * self._grade), abs(now.accel_y - kept * self._bank)

    def allowance(self, steepest: float) -> float:
        """How much the road may have added since."""
        return SLOPE_CHANGE + self._age * (steepest - SLOPE_CHANGE)


class CalibrationMonitor(Monitor):
    def __init__(
        self, vehicle: Vehicle, speeds: Sequence[Sensor], consistency: Monitor, accel_y: Channel | None
    ) -> None:
        super().__init__()
        self._speeds, self._consistency, self._accel_y_channel = speeds, consistency, accel_y
        self._imu_ahead = vehicle.cg_to_rear_axle + vehicle.imu_position[0]  # m, of the rear axle
        self._alignment = Debounce(pass_threshold=1.0)
        self._was_aligned = False  # The IMU may still come loose, but that takes twice the residual.
        self._accel_x, self._accel_y, self._gyro = _Scale(), _Scale(), _Scale()
        self._scales = {
            Sensor.ACCEL_X: self._accel_x,
            Sensor.ACCEL_Y: self._accel_y,
            Sensor.YAW_RATE: self._gyro,
        }
        self._peak_tangential_accel = self._peak_accel_y = 0.0  # m/s², lately
        self._slope = _Slope()

    def update(self, now: Signals) -> None:
        self._peak_tangential_accel = max(self._peak_tangential_accel * PEAK_DECAY, now.tangential_accel)
        self._peak_accel_y = max(self._peak_accel_y * PEAK_DECAY, abs(now.accel_y))
        way = now.direction or 1
        expected_x, expected_y = acceleration_from_motion(
            way * now.speed, way * now.speed_rate, now.gyro, now.yaw_accel, self._imu_ahead
        )
        rolls = now.speed > STOPPED and not now.slip > ROLLING_SLIP
        if math.hypot(expected_x, expected_y) < LOW_ACCEL:
            self._slope.learn(now.accel_x - expected_x, now.accel_y - expected_y)
        else:
            self._slope.age(expected_y)
            if rolls and Sensor.YAW_RATE not in self._consistency.faults:
                self._check_accelerometers(now, abs(expected_x), abs(expected_y))
        # An accelerometer that agrees with the speed and the gyro has confirmed both.
        if rolls and (
            self._gyro.debounce.failed or (self._gyro.is_unverified and self._accel_y.is_unverified)
        ):
            self._check_gyro(now)
        self._isolate()

    def _isolate(self) -> None:
        self.faults.clear()
        if self._alignment.failed:
            self.faults[Sensor.ACCEL_X] = self.faults[Sensor.ACCEL_Y] = Fault.MISALIGNED
        elif wrong := [sensor for sensor, scale in self._scales.items() if scale.debounce.failed]:
            # Each comparison rests on the speed, so it is named too, until something rules it out.
            scales = self._scales.values()
            if all(each.is_unverified and not (each.debounce.failed and each.is_extreme) for each in scales):
                both = Sensor.ACCEL_X in wrong and Sensor.YAW_RATE in wrong
                wrong = [*self._speeds, *([] if both else wrong)]
            self.faults.update(dict.fromkeys(wrong, Fault.WRONG_SCALE))

    def _check_accelerometers(self, now: Signals, expected_x: float, expected_y: float) -> None:
        along, across = self._slope.take_from(now)
        # If the car may be reversing, the lever arm may either add to the turn or cancel it.
        most_lever_arm = WEAVING * math.hypot(expected_x, expected_y) if now.direction else 0.0
        if self._peak_tangential_accel > max(LOW_ACCEL, most_lever_arm) or abs(now.gyro) > SPINNING:
            return
        grips = _grips(now) or (expected_y < LOW_ACCEL and math.isnan(now.steering))
        if (
            self._accel_y.is_unverified
            and expected_y > max(LOW_ACCEL, expected_x / 2)
            and not math.isnan(across)
        ):
            if self._peak_accel_y < min(MIN_GRIP, expected_y / UNIT_FACTOR) and _turns(now):
                self._accel_y.check(across, expected_y, MAX_SUPERELEVATION, DEBOUNCE_TIME)  # It is no slide.
            elif grips or across > GROSS**2 * expected_y:  # Too little may yet be the start of a slide.
                seconds = TURN_DEBOUNCE if grips and across > expected_y else SKID_DEBOUNCE
                self._accel_y.check(across, expected_y, self._slope.allowance(STEEPEST_BANK), seconds)
        if grips and abs(now.gyro) < HIGH_YAW_RATE:
            if (
                self._accel_x.is_unverified
                and expected_x > max(LOW_ACCEL, expected_y / 2)
                and not math.isnan(along)
            ):
                seconds = 2 * SKID_DEBOUNCE if math.isnan(now.slip) else SKID_DEBOUNCE
                self._accel_x.check(along, expected_x, self._slope.allowance(STEEPEST_GRADE), seconds)
            self._check_alignment(along, across, expected_x, expected_y)

    def _check_alignment(self, along: float, across: float, expected_x: float, expected_y: float) -> None:
        """Turning the IMU keeps the acceleration's size and changes its direction. A slope changes both."""
        size = math.hypot(expected_x, expected_y)
        if math.isnan(along) and expected_y < LOW_ACCEL:  # With one axis, only a straight can tell.
            along = math.sqrt(max(size * size - across * across, 0.0))
        if not size > EXCITING_ACCEL or not _is_within(math.hypot(along, across) / size, 1 + SCALE_TOLERANCE):
            return
        angle = abs(math.atan2(across, along) - math.atan2(expected_y, expected_x))
        road = self._slope.allowance(STEEPEST_GRADE if expected_y > expected_x else STEEPEST_BANK)
        channel = self._accel_y_channel
        vibration = max(channel.noise - USUAL_NOISE, 0.0) if channel else 0.0
        # Braking lets a weave count as firm driving, and in a weave accel_y lags the turn.
        beyond = (
            angle
            * size
            / (road + vibration + (self._peak_tangential_accel if expected_x > EXCITING_ACCEL else 0.0))
        )
        if angle > MISALIGNED and beyond > (2 if self._was_aligned else 1):
            self._alignment.fail(ALIGNMENT_DEBOUNCE / beyond)
        elif angle < ALIGNED and min(expected_x, expected_y) < ALIGNED * size:
            # Only along an axis: between them, sizes may fit by chance.
            self._alignment.heal()
            self._was_aligned |= self._alignment.passed

    def _check_gyro(self, now: Signals) -> None:
        """Braking in a turn misleads the wheels and a bank the accelerometer, so it takes both."""
        gyro, lateral = abs(now.gyro), abs(now.accel_y) / now.speed
        if math.isnan(now.slip):  # Without the wheels, too much yaw may be a spin.
            steered = abs(now.steered)
            turn = steered if abs(steered - gyro) < abs(lateral - gyro) else lateral
            confirmed, seconds = _fit(lateral, steered), SKID_DEBOUNCE if gyro > turn else TURN_DEBOUNCE
        else:  # A wrong speed raises the wheels' yaw rate by as much as it lowers the accelerometer's.
            turn, seconds = abs(now.front + now.rear) / 2, TURN_DEBOUNCE
            lateral_fits = _fit(lateral, turn) or _fit(lateral * turn, gyro * gyro)
            confirmed = lateral_fits and _fit(now.front, now.rear)
        if confirmed and turn > TURNING and not math.isnan(gyro):
            self._gyro.check(gyro, turn, TURNING + UNEQUAL_TIRES * now.speed, seconds)


def _grips(now: Signals) -> bool:
    """The car turns as it is steered. In a slide its path is not where it points."""
    steered = (now.steering - (now.direction or 1) * now.transient) * now.yaw_gain
    residual = steered - now.direction * now.gyro if now.direction else abs(steered) - abs(now.gyro)
    return abs(residual) < STRAIGHT_YAW_RATE + SCALE_TOLERANCE * abs(now.gyro)


def _turns(now: Signals) -> bool:
    """The gyro is not alone in saying so."""
    least = abs(now.gyro) / 2
    return abs(now.rear) > least or abs(now.steered) > least


def _is_within(ratio: float, factor: float) -> bool:
    return 1 / factor < ratio < factor


def _fit(first: float, second: float) -> bool:
    return abs(first - second) < SCALE_TOLERANCE * abs(first + second) / 2
