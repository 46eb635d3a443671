"""What each sensor ought to read, going by the speed v and the yaw rate r: a single-track car.

    a + (τ·a)' = v·r                       a is the rear axle's force over its mass, and τ = v·mass/stiffness
    vy = lr·r − τ·a
    accel_x = v' − vy·r − x·r² − y·r'      for an IMU at (x, y)
    accel_y = a + (lr + x)·r' − y·r²
    steering                               as in physics/single_track.py

Where a parameter is only a guess, the model gives its sensitivity to one standard deviation of that.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sideslipd.check.fits.drive import Drive
from sideslipd.check.fits.least_squares import Model
from sideslipd.check.fits.series import Mask, Series, low_pass, mean_over, median, only, rate, weighted_mean
from sideslipd.physics.kinematics import accel_x_at, accel_y_at, yaw_rate_from_wheels
from sideslipd.physics.single_track import SingleTrack, ackermann_angle
from sideslipd.physics.steering_rack import PROGRESSION_STD, progression
from sideslipd.records import GRAVITY, WHEEL_SPEEDS, Sensor

AXES = (Sensor.ACCEL_X, Sensor.ACCEL_Y)
AXLES = FRONT, REAR = WHEEL_SPEEDS[:2], WHEEL_SPEEDS[2:]
UNDRIVEN = {"front": REAR, "rear": FRONT, "all": WHEEL_SPEEDS}

GRIP = 8.0  # m/s² on a dry road, at which a tire's slip is about twice the linear
LEAST_GRIP = 2.0
GENTLE = 3.5  # m/s², within which tires are linear
SETTLING = 1.5  # s for which a hard turn or a slipping wheel unsettles things
SLIPPING = 0.04  # of the speed, by which one axle outruns the other
COARSE_SPEED = 0.2  # m/s

# The nuisance parameters' standard deviations.
STIFFNESS_STD = 0.5  # as a share
ROLL_STD = 0.03  # of accel_y, that the body's roll adds
POSITION_STD = 0.1  # m
UNDERSTEER_STD = 0.002  # rad per m/s²
KNEE_STD = 0.1  # of the steering ratio, by which it falls sooner or later than `progression` says
EARLY_KNEE = 3.0  # times nearer the centre than the usual one
RADIUS_STD = 0.0004  # per m/s², by which load transfer makes the outer tire smaller than the inner
BANK_STD = 0.5  # m/s² that a fast road's bank takes out of a lasting turn
FAST_ROAD = 15.0  # m/s
LASTING = 4.0  # s

# What the models leave out: in gentle driving, and as a share at the limit of grip.
YAW_ERROR = 0.002  # rad/s
ACCEL_ERROR = 0.05  # m/s²
STEERING_ERROR = 0.0005  # rad at the road wheels
LIMIT_ERROR = 0.4
UNEVEN_SLIP = 0.0003  # between an axle's wheels, for each m/s² of speeding up or slowing down
SIDESLIP_ERROR = 0.05  # rad, which turns that share of the cornering into accel_x


class Models:
    """For the drive as corrected so far."""

    def __init__(self, drive: Drive) -> None:
        self._drive, self.single_track = drive, SingleTrack(drive.car)
        self._car = car = drive.car
        self._speed, self._yaw_rate = _rolling_speed(drive), drive[Sensor.YAW_RATE]
        self._yaw_accel = rate(self._yaw_rate)
        rear_mass = car.mass * car.cg_to_front_axle / car.wheelbase
        self._tau = self._speed * rear_mass / car.cornering_stiffness_rear

    def wheels(self, axle: Sequence[Sensor]) -> tuple[Series, Model]:
        """The yaw rate by one axle's wheels, and its model."""
        car, speed, yaw_rate = self._car, self._speed, self._yaw_rate
        track = car.track_front if axle == FRONT else car.track_rear
        reading = yaw_rate_from_wheels(self._drive[axle[0]], self._drive[axle[1]], track)
        if axle == FRONT:  # Steering them narrows their track.
            reading = reading * np.hypot(1, (reading * car.wheelbase / speed).clip(-1, 1))
        slipping = UNEVEN_SLIP * np.abs(speed * rate(speed)) / track
        error = YAW_ERROR + slipping + self._limit_error(yaw_rate)
        return reading, Model(yaw_rate, error, {"radius": RADIUS_STD * speed**2 * yaw_rate / track})

    def grips(self, axle: Sequence[Sensor]) -> Mask:
        """In a hard turn, a driven inner wheel may spin faster than the outer one."""
        return (self._grip_used < (GENTLE / GRIP) ** 2) | (axle == UNDRIVEN[self._car.driven_axle])

    @cached_property
    def speed_rate(self) -> Model:
        """The speed's rate of change, which is accel_x but for the turns. It does not rest on the gyro."""
        change = rate(self._speed)
        slipping = LIMIT_ERROR * np.minimum(change**2 / GRIP**2, 1) * np.abs(change)
        return Model(change, ACCEL_ERROR + SIDESLIP_ERROR * self._cornering + slipping)

    def longitudinal(self, position_std: float = POSITION_STD) -> Model:
        car, speed, yaw_rate = self._car, self._speed, self._yaw_rate
        x, y, _ = car.imu_position
        vy_term = self._tau * self._rear * yaw_rate
        # The front wheels take the longer way round.
        front_share = {"front": 0.0, "rear": 1.0, "all": 0.5}[car.driven_axle] if self._drive.wheels else 0.5
        front_lead = front_share * rate(np.hypot(speed, car.wheelbase * yaw_rate) - speed)
        at_rear_axle = self.speed_rate.expected - front_lead + vy_term
        expected = accel_x_at(at_rear_axle, yaw_rate, self._yaw_accel, car.cg_to_rear_axle + x, y)
        sensitivities = {
            "stiffness": 2 * STIFFNESS_STD * vy_term,
            "x": -position_std * yaw_rate**2,
            "y": -position_std * self._yaw_accel,
        }
        return Model(expected, self.speed_rate.error, sensitivities)

    def lateral(self, position_std: float = POSITION_STD) -> Model:
        x, y, _ = self._car.imu_position
        expected = accel_y_at(self._roll_gain() * self._accel, self._yaw_rate, self._yaw_accel, x, y)
        sensitivities = {
            **self._tire_sensitivities,
            "slide": self._grip_used * self._tau * rate(expected),
            "bank": BANK_STD * (self._speed / FAST_ROAD).clip(max=1) * np.tanh(mean_over(expected, LASTING)),
            "roll": ROLL_STD * expected,
            "x": position_std * self._yaw_accel,
            "y": -position_std * self._yaw_rate**2,
        }
        return Model(expected, ACCEL_ERROR + self._limit_error(expected), sensitivities)

    def accelerometer(self, sensor: Sensor, position_std: float = POSITION_STD) -> Model:
        """Along one of the IMU's own axes."""
        angle = axis_angle(sensor) + self._car.imu_yaw
        cos, sin = math.cos(angle), math.sin(angle)
        x, y = self.longitudinal(position_std), self.lateral(position_std)
        sensitivities = {name: cos * each for name, each in x.sensitivities.items()}
        for name, each in y.sensitivities.items():
            sensitivities[name] = sensitivities.get(name, 0) + sin * each
        error = np.hypot(cos * x.error, sin * y.error)
        return Model(cos * x.expected + sin * y.expected, error, sensitivities)

    def forward_share(self, sensor: Sensor) -> float:
        """1 for an axis that points along the car, and 0 for one that points across it."""
        return math.cos(axis_angle(sensor) + self._car.imu_yaw) ** 2

    def steering(self, is_linear: bool = False) -> Model:
        """The rack's linear angle. `is_linear` keeps it in proportion to a gyro whose scale is wrong."""
        speed = self._drive.speed(REAR)  # The front wheels take the longer way round.
        speed = only(speed, (speed > 0) & np.isfinite(self._speed))
        ackermann = ackermann_angle(self._car, speed, self._yaw_rate)
        angle = self.single_track.steering_angle(speed, self._yaw_rate, self._yaw_accel, self._accel)
        slip = angle - ackermann
        expected = np.tan(ackermann) + slip if is_linear else angle
        if (rack := self._drive.rack).has_curve:
            expected = np.array([rack.undo_curve(each) for each in expected.tolist()])
        sensitivities = {
            **{name: change * expected for name, change in ratio_changes(angle).items()},
            "understeer": UNDERSTEER_STD * self._accel,
            "grip": (UNDERSTEER_STD * self._accel + slip) * 4 * self._peak_share,
            "transient": STIFFNESS_STD * self.single_track.transient_angle(self._yaw_accel),
        }
        return Model(expected, STEERING_ERROR + self._limit_error(expected), sensitivities)

    def slip_share(self) -> float:
        """Of the drive's steering, what goes to the tires' slip rather than to the curve."""
        weights = self._yaw_rate**2 / self._speed**2
        shares = 1 - self._car.wheelbase / self._speed * self.single_track.yaw_gain(self._speed)
        return weighted_mean(shares + LIMIT_ERROR * self._grip_used, weights)

    def time_constant(self) -> float:
        """τ, in the drive's changes of course."""
        return weighted_mean(self._tau, (self._speed * self._yaw_accel) ** 2)

    @cached_property
    def _rear(self) -> Series:
        return low_pass(self._speed * self._yaw_rate, self._tau)

    @cached_property
    def _accel(self) -> Series:
        """Lateral, at the centre of gravity."""
        return accel_y_at(self._rear, self._yaw_rate, self._yaw_accel, self._car.cg_to_rear_axle, 0.0)

    @cached_property
    def _tire_sensitivities(self) -> dict[str, Series]:
        softer: dict[str, Series | float] = {"stiffness": 1 + STIFFNESS_STD, "grip": 1 + self._peak_share}
        turning = self._speed * self._yaw_rate
        return {name: low_pass(turning, self._tau * each) - self._rear for name, each in softer.items()}

    def _roll_gain(self) -> float:
        """The factor by which the body's roll adds gravity to accel_y."""
        car = self._car
        tilting = car.sprung_mass * car.roll_arm * GRAVITY
        stiffness = car.roll_stiffness_front + car.roll_stiffness_rear
        return 1.0 if car.imu_levelled else stiffness / (stiffness - tilting)

    def _limit_error(self, expected: Series) -> Series:
        """What a model may be off by while the tires are near their limit, and for a moment after."""
        error: Series = LIMIT_ERROR * self._grip_used * np.sqrt(mean_over(expected**2, SETTLING))
        return error

    @cached_property
    def _grip_used(self) -> Series:
        """Squared: from 0 on a straight to 1 at the limit on a dry road."""
        return (mean_over(self._cornering**2, SETTLING) / GRIP**2).clip(max=1)

    @cached_property
    def _peak_share(self) -> Series:
        """The same, if the drive's hardest turn was at the limit. On ice it may have been."""
        grip = min(max(float(self._cornering.max()), LEAST_GRIP), GRIP)
        return (self._cornering**2 / grip**2).clip(max=1)

    @cached_property
    def _cornering(self) -> Series:
        """The median of three sensors' lateral acceleration, so that one wrong scale does not spoil it."""
        drive, speed = self._drive, self._speed
        by_steering = drive.linear_angle * self.single_track.yaw_gain(speed) * speed
        estimates = (self._yaw_rate * speed, drive[Sensor.ACCEL_Y], by_steering)
        return np.asarray(np.median(np.nan_to_num(np.abs(estimates)), axis=0))


def ratio_changes(angle: Series) -> dict[str, Series]:
    """The steering ratio's change from the centre, as a share, for 1σ of each parameter of the rack."""
    usual = progression(angle)
    return {
        "progression": PROGRESSION_STD * usual,
        "knee": KNEE_STD * (progression(EARLY_KNEE * angle) - usual),
    }


def _rolling_speed(drive: Drive) -> Series:
    """By the undriven wheels. Unknown near a wheel that spins or locks, since no model holds then."""
    speed = drive.speed(UNDRIVEN[drive.car.driven_axle])
    speed = only(speed, speed > 0)
    front, rear = ((drive[left] + drive[right]) / 2 for left, right in AXLES)
    yaw_rate = yaw_rate_from_wheels(drive[REAR[0]], drive[REAR[1]], drive.car.track_rear)
    lead = front - np.hypot(rear, yaw_rate * drive.car.wheelbase)
    lead -= (median(lead / speed) or 0.0) * speed  # unequal tires
    is_slipping = np.abs(lead) > SLIPPING * speed + COARSE_SPEED
    return only(speed, mean_over(is_slipping.astype(float), SETTLING) == 0)


def axis_angle(sensor: Sensor) -> float:
    """From the IMU's x axis."""
    return math.pi / 2 if sensor is Sensor.ACCEL_Y else 0.0
