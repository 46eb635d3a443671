"""The rules for when each value is valid, as one state machine. docs/observers.md draws it.

A slide can be followed only from its start, since no sensor measures vy. So sideslip is valid only while an
observer has run, without a long gap, since the tires were last seen to grip. The other values need only their
own sensors.
"""

import math
from enum import Enum, auto
from typing import Final

from sideslipd.config.vehicle import Vehicle
from sideslipd.observers.motion.kinematics import (
    MAX_TANGENT,
    MIN_CORNERING,
    SLOWEST_OBSERVED,
    kinematic_tangent,
    unexplained_steering,
)
from sideslipd.observers.motion.wheels import CREEP, Wheels
from sideslipd.observers.results import Motion, Sensed
from sideslipd.records import GRAVITY, SETUP_FAULTS, STEP, Fault, Faults, Sensor

# Times are in steps.
LONGEST_GAP: Final = round(0.35 / STEP)  # that is bridged
SETTLING: Final = round(0.4 / STEP)  # from the first input to the first value
ACCEL_SETTLING: Final = round(0.3 / STEP)  # while a failed accelerometer's readings linger in the models
GRIP_DEBOUNCE: Final = round(0.3 / STEP)
CONVERGENCE_TIME: Final = round(0.12 / STEP)  # of those, with the observer running
AFTER_A_SLIDE: Final = round(0.5 / STEP)  # more, since a slide looks like grip for a moment as it turns round
AFTER_MISMATCH: Final = round(3.0 / STEP)  # the same, with no accelerometer to tell the two apart

# Tires that grip.
HARDEST_GRIPPING_TURN: Final = 6.0  # m/s²
MAX_VY_RATE: Final = 2.5  # m/s² between the accelerometer and vx·r
MAX_UNEXPLAINED: Final = 0.03  # rad
UNEXPLAINED_OF_STEERING: Final = 0.15  # share of the angle, on top
FASTEST_PIVOT: Final = 0.15  # rad/s, beyond what full lock gives
SPIN_SPEED: Final = 1.5  # m/s sideways, beyond what geometry gives

# A straight, on which no steered wheel drags.
STRAIGHT_CURVATURE: Final = 0.03  # rad/m
GYRO_BIAS: Final = 0.02  # rad/s

# The model has neither downforce nor the load that a steep bank adds.
HARDEST_TURN: Final = 1.6 * GRAVITY  # m/s², smoothed, since a dip in the road gives as much for a moment
TURN_SMOOTHING: Final = STEP / 0.6
MAX_BANK: Final = 0.42  # rad
MAX_SIDESLIP_STD: Final = 0.14  # rad: a value with a larger standard deviation tells a controller nothing

# These are found only after the observers have been fed them for a moment.
DELAYED_FAULTS: Final = (Fault.FROZEN, Fault.INCONSISTENT)
_ACCELEROMETERS: Final = (Sensor.ACCEL_X, Sensor.ACCEL_Y)
_MOTION_SENSORS: Final = (Sensor.YAW_RATE, Sensor.STEERING_WHEEL_ANGLE, Sensor.ROAD_WHEEL_ANGLE, Sensor.SPEED)


class Phase(Enum):
    WAITING = auto()  # too few sensors for any value
    INHIBITED = auto()  # a sensor has the wrong sign, axis or scale, so nothing is valid
    ACQUIRING = auto()  # no observer runs: a sensor is lost, or the tires may be sliding
    CONVERGING = auto()  # the tires seem to grip, and the observer has started
    TRACKING = auto()  # sideslip is known
    COASTING = auto()  # the observer runs on through a short gap
    OUT_OF_RANGE = auto()  # the car is beyond the model: heavy downforce, or a steep bowl


def is_observing(phase: Phase) -> bool:
    return phase is Phase.TRACKING or phase is Phase.CONVERGING or phase is Phase.COASTING


class Availability:
    """Which groups of values are valid."""

    yaw_rate: bool = False
    speed: bool = False
    rollover: bool = False  # roll, mass, LTR and the level
    loads: bool = False
    rear_force: bool = False
    front_force: bool = False
    longitudinal_forces: bool = False
    sideslip: bool = False  # with the slip angles, and all that is learned of tires and road


class Validity:
    def __init__(self) -> None:
        self.phase = Phase.WAITING
        self.settling = SETTLING  # while this counts down, nothing is valid
        self._gap = 0  # without one of the observer's sensors
        self._silence = 0  # without enough sensors for any value
        self._gripped = self._observed = 0  # towards GRIP_DEBOUNCE and CONVERGENCE_TIME
        self._turn = 0.0  # m/s²
        self._delayed_faults: list[Sensor] = []

    def update_from_sensors(self, sensed: Sensed, faults: Faults) -> None:
        """Before the observers run: the moves that the sensors' health decides."""
        turning = sensed.yaw_rate is not None and sensed.speed is not None
        self._silence = 0 if turning or sensed.accel_y else self._silence + 1
        self._gap = 0 if turning and _is_steered(sensed) else self._gap + 1
        delayed_faults = [sensor for sensor, fault in faults if fault in DELAYED_FAULTS]
        new_faults = [sensor for sensor in delayed_faults if sensor not in self._delayed_faults]
        self._delayed_faults = delayed_faults

        if faults and faults[0][1] in SETUP_FAULTS:
            self.phase = Phase.INHIBITED
        elif self.phase in (Phase.WAITING, Phase.INHIBITED):
            self.phase = Phase.WAITING if self._silence else Phase.ACQUIRING
            self.settling, self._gripped = SETTLING, 0
        elif self._silence > LONGEST_GAP:
            self.phase = Phase.WAITING
        elif any(sensor in _ACCELEROMETERS for sensor in new_faults):
            self.phase, self.settling, self._gripped = Phase.ACQUIRING, ACCEL_SETTLING, 0
        elif is_observing(self.phase) and (
            self._gap > LONGEST_GAP or any(sensor in _MOTION_SENSORS for sensor in new_faults)
        ):
            self.phase, self._gripped = Phase.ACQUIRING, 0
        elif self.phase is Phase.CONVERGING and self._gap:
            self.phase = Phase.ACQUIRING
        elif self.phase in (Phase.TRACKING, Phase.COASTING):
            self.phase = Phase.COASTING if self._gap else Phase.TRACKING

    def update_from_motion(self, car: Vehicle, sensed: Sensed, motion: Motion, wheels: Wheels) -> None:
        """After they have run: the moves that the motion decides."""
        self.settling = max(self.settling - 1, 0)
        self._turn += TURN_SMOOTHING * (min(abs(motion.accel_y), 2.0 * HARDEST_TURN) - self._turn)
        if self._turn > HARDEST_TURN or abs(motion.bank or 0.0) > MAX_BANK:
            self.phase = Phase.OUT_OF_RANGE
        elif self.phase is Phase.OUT_OF_RANGE:
            if self._turn < 0.8 * HARDEST_TURN and not _slides_sideways(sensed, motion):
                self.phase, self._gripped = Phase.ACQUIRING, -AFTER_A_SLIDE
        elif is_observing(self.phase) and (motion.diverged or wheels.lost() or _spins(car, motion)):
            self.phase, self._gripped = Phase.ACQUIRING, -AFTER_A_SLIDE
        elif is_observing(self.phase) and motion.model_mismatch and not sensed.accel_y and not self._gap:
            self.phase, self._gripped = Phase.ACQUIRING, -AFTER_MISMATCH
        elif self.phase in (Phase.ACQUIRING, Phase.CONVERGING):
            if sensed.accel_y:
                self._gripped = max(self._gripped, -AFTER_A_SLIDE)
            hard = abs(motion.vx * motion.yaw_rate) > HARDEST_GRIPPING_TURN
            self._acquire(_grips(car, sensed, motion, wheels), hard)

    def _acquire(self, grips: bool, hard: bool) -> None:
        """A hard turn proves nothing either way. Nor do the first moments, while the filters settle."""
        if hard or not grips:
            self._gripped = min(self._gripped, 0 if grips or self.settling else -AFTER_A_SLIDE)
            self.phase = Phase.ACQUIRING
            return
        self._gripped += 1
        self._observed = self._observed + 1 if self.phase is Phase.CONVERGING else 0
        if self._gripped >= GRIP_DEBOUNCE and self._observed >= CONVERGENCE_TIME:
            self.phase = Phase.TRACKING
        elif self._gripped > CONVERGENCE_TIME / 2 and not self._gap:
            self.phase = Phase.CONVERGING

    def availability(self, sensed: Sensed, motion: Motion, wheels: Wheels) -> Availability | None:
        """None when no value is valid."""
        if self.settling or self._silence:
            return None
        available = Availability()
        available.yaw_rate = gyro = sensed.yaw_rate is not None
        available.speed = speed = sensed.speed is not None and not wheels.lost()
        if self.phase is Phase.OUT_OF_RANGE:
            return available
        tracking = self.phase is Phase.TRACKING
        curving = abs(motion.yaw_rate) > STRAIGHT_CURVATURE * abs(motion.vx) + GYRO_BIAS
        straight = gyro and speed and not curving and abs(motion.accel_y) < MIN_CORNERING
        has_accel_x = sensed.accel_x is not None  # The wheels' rate of change is late, and misses the grade.
        informative = motion.vx < SLOWEST_OBSERVED or (motion.sideslip_std or 0.0) < MAX_SIDESLIP_STD
        available.rollover = lateral = sensed.accel_y is not None or tracking
        available.loads = lateral and (speed or has_accel_x)
        available.rear_force = lateral and gyro
        available.front_force = lateral and gyro and _is_steered(sensed)
        available.longitudinal_forces = (available.front_force or straight) and has_accel_x
        available.sideslip = tracking and informative
        return available


def _is_steered(sensed: Sensed) -> bool:
    """Nothing depends on the steering at rest, or in a creep that the gyro shows to be straight."""
    if sensed.has_steering or sensed.standstill:
        return True
    gyro, speed = sensed.yaw_rate, sensed.speed
    return bool(gyro and speed and abs(speed.value) < CREEP and abs(gyro.value) < GYRO_BIAS)


def _grips(car: Vehicle, sensed: Sensed, motion: Motion, wheels: Wheels) -> bool:
    """Whether nothing that the present sensors show points to a slide."""
    if (
        not sensed.yaw_rate
        or not sensed.speed
        or wheels.skidding
        or (motion.model_mismatch and not sensed.accel_y)
    ):
        return False
    if abs(motion.vx) < SLOWEST_OBSERVED:  # A car that spins passes through low speed, as do locked wheels.
        pivots = abs(motion.yaw_rate) > FASTEST_PIVOT + abs(motion.vx) / car.wheelbase
        return not pivots and math.hypot(motion.accel_x, motion.accel_y) < HARDEST_GRIPPING_TURN
    if _slides_sideways(sensed, motion) or not wheels.roll_freely():
        return False
    allowed = MAX_UNEXPLAINED + UNEXPLAINED_OF_STEERING * abs(motion.steering)
    return not sensed.has_steering or motion.vx < 0 or abs(unexplained_steering(car, motion)) < allowed


def _slides_sideways(sensed: Sensed, motion: Motion) -> bool:
    vy_rate = abs(motion.accel_y - motion.vx * motion.yaw_rate)
    return sensed.accel_y is not None and vy_rate > MAX_VY_RATE + 2.0 * motion.accel_y_std


def _spins(car: Vehicle, motion: Motion) -> bool:
    if motion.vx >= SLOWEST_OBSERVED:
        return abs(motion.vy) > 0.8 * MAX_TANGENT * motion.vx
    return abs(motion.vy - motion.vx * kinematic_tangent(car, motion)) > SPIN_SPEED
