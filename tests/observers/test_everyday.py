"""Ordinary driving, which must never drift: motorways, traffic, car parks and hills."""

import math
from dataclasses import replace

import pytest

from sideslipd.learned import LEARNED_RANGES, Learned
from sideslipd.records import Quality, RolloverLevel, Status
from tests.drives.known_misses import expect_no_misses
from tests.observers.harness import MOSTLY_FUSED, follow, new_cascade, worst_sideslip, worst_speed
from tests.observers.simulator import PARAMETERS, Sensors, drive, ramp

FULL_LOCK = 0.6  # rad


def biased(**more):
    return Sensors(0.008, -0.2, 0.25, 0.004, (1.01, 0.995, 1.0, 0.995), **more)


def wander(time):
    return 0.002 * math.sin(0.5 * time) + 0.001 * math.sin(1.3 * time)


@pytest.mark.parametrize("minutes", [4, pytest.param(60, marks=pytest.mark.sweep)])
def test_a_long_motorway_with_biased_sensors(minutes):
    cascade = new_cascade()
    motorway = drive(
        60 * minutes,
        lambda time: ramp((3, 0), (20, 28))(time) * (1 + 0.15 * math.sin(time / 40)),
        wander,
        bank=lambda time: 0.015 * math.sin(time / 9),
        grade=lambda time: 0.02 * math.sin(time / 13),
        sensors=biased(),
    )
    for estimate, truth in follow(motorway, cascade, after=60):
        assert abs(estimate.sideslip - truth.sideslip) < math.radians(0.2)
        assert abs(estimate.vx - truth.vx) < 0.15
        assert abs(estimate.ltr - truth.ltr) < 0.04
        assert estimate.friction is None
    learned = cascade.learned()
    assert learned.yaw_rate_bias == pytest.approx(0.008, abs=0.002)
    assert learned.accel_x_bias == pytest.approx(-0.2, abs=0.05)
    assert learned.steering_offset == pytest.approx(0.004, abs=0.001)
    assert learned.wheel_scale_fl == pytest.approx(1 / 1.01, abs=0.001)
    assert estimate.stiffness_rear == pytest.approx(15 * 1600 * 9.81 * 1.2 / 2.75, rel=0.4)
    if learned.accel_y_bias != pytest.approx(0.25, abs=0.06):  # The rest is taken for a crowned road.
        expect_no_misses("motorway", {"accel_y_bias": f"{learned.accel_y_bias:.2f} for 0.25 ± 0.06"})


@pytest.mark.parametrize("observer", MOSTLY_FUSED)
def test_stop_and_go_traffic(observer):
    lap = ramp((3, 0), (9, 11), (12, 11), (17, 0), (19, 0), (21, 1.5), (24, 0))
    traffic = drive(120, lambda time: lap(time % 25), lambda time: 10 * wander(time), sensors=biased())
    pairs = list(follow(traffic, new_cascade(observer)))
    assert worst_sideslip(pairs) < 0.6
    assert worst_speed(pairs) < 0.3
    assert all(e.status is Status.OK and e.rollover_level is RolloverLevel.NONE for e, _ in pairs)
    parked = [estimate for estimate, truth in pairs if 1 < truth.time % 25 < 2.9]
    assert all(e.vx == e.vy == e.sideslip == 0 and e.quality == Quality.STANDSTILL for e in parked)


@pytest.mark.parametrize("observer", MOSTLY_FUSED)
@pytest.mark.parametrize(
    "wheel_update", [{}, {"gear": True}, {"signed_speeds": True}], ids=["untold", "gear", "signed"]
)
def test_parking_at_full_lock_forward_and_back(observer, wheel_update):
    speed = ramp(
        (3, 0), (6, 3), (8, 3), (11, 0), (13, 0), (15, -2), (18, -2), (20, 0), (22, 0), (24, 1.5), (27, 0)
    )
    steering = ramp(
        (1, 0), (3, FULL_LOCK), (11, FULL_LOCK), (13, -FULL_LOCK), (20, -FULL_LOCK), (22, FULL_LOCK)
    )
    pairs = list(follow(drive(29, speed, steering, sensors=biased(**wheel_update)), new_cascade(observer)))
    assert math.degrees(max(abs(truth.sideslip) for _, truth in pairs)) > 20
    assert worst_sideslip(pairs) < 2.5
    assert worst_speed(pair for pair in pairs if abs(pair[1].vx) > 0.5) < 0.2
    assert all(
        (Quality.REVERSING in e.quality) == (truth.vx < 0) for e, truth in pairs if abs(truth.vx) > 0.5
    )


@pytest.mark.parametrize("grade", [-0.15, 0, 0.15])
@pytest.mark.parametrize("direction", [1, -1])
def test_direction_is_found_when_pulling_away_straight_on_a_hill(grade, direction):
    speed = ramp((4, 0), (9, 3 * direction), (11, 3 * direction), (14, 0), (15, 0), (19, -3 * direction))
    pairs = follow(drive(20, speed, grade=lambda time: grade, sensors=biased()))
    assert worst_speed(pair for pair in pairs if abs(pair[1].vx) > 0.8) < 0.2


def test_nothing_is_learned_in_reverse():
    cascade = new_cascade(learned=Learned(yaw_rate_bias=0.001, stiffness_rear=90000.0))
    before = replace(cascade.learned(), steering_offset=0.0)
    backwards = drive(
        40, lambda time: -7.0, lambda time: 20 * wander(time), sensors=biased(signed_speeds=True)
    )
    assert worst_sideslip(follow(backwards, cascade)) < 1
    assert cascade.learned() == before


def test_adaptation_to_a_failing_sensor_is_rolled_back():
    def stiffness_after(corrupt):
        cascade = new_cascade()
        for inputs, truth in drive(20.8, lambda time: 20.0, lambda time: 0.03 * math.sin(2 * time)):
            if corrupt and truth.time > 20:  # wrong for 0.7 s before it is caught
                inputs = replace(inputs, yaw_rate=0.3 if truth.time < 20.7 else None)
            cascade.step(inputs)
        return cascade.learned().stiffness_rear

    assert stiffness_after(corrupt=True) == pytest.approx(stiffness_after(corrupt=False), rel=0.05)


def test_learned_values_make_the_next_start_right_at_once():
    def town():
        return drive(
            90,
            ramp((3, 0), (10, 15), (40, 15), (50, 25)),
            lambda time: 8 * wander(2 * time),
            sensors=biased(),
        )

    first = new_cascade()
    for _ in follow(town(), first):
        pass
    learned = first.learned()
    for name in LEARNED_RANGES.keys() - {"steering_scale", "steering_progression"}:  # these need tight turns
        low, high = LEARNED_RANGES[name]
        assert low < getattr(learned, name) < high

    def early_ltr_error(cascade):
        pairs = list(follow(drive(2, lambda time: 25.0, sensors=biased()), cascade))
        return abs(sum(estimate.ltr - truth.ltr for estimate, truth in pairs)) / len(pairs)

    warm, cold = early_ltr_error(new_cascade(learned=learned)), early_ltr_error(new_cascade())
    assert cold > 0.005
    assert warm < 0.6 * cold
    if warm >= 0.005:  # Only half of a stored bias counts, since it may be a street's crown.
        expect_no_misses("warm_start", {"ltr_bias": f"{warm:.4f} misses 0.005"})


@pytest.mark.parametrize(("bank", "grade"), [(0, 0), (0, 0.2), (0, -0.2), (0.12, 0), (-0.1, 0.15)])
def test_the_car_is_weighed_right_on_any_slope(bank, grade):
    parked = drive(
        8,
        lambda time: 0.0,
        bank=lambda time: bank,
        grade=lambda time: grade,
        payload=(350, 2.6),
        sensors=Sensors(suspension=True),
    )
    (first, _), *_, (estimate, truth) = follow(parked, after=0.4)
    assert first.mass == pytest.approx(PARAMETERS["mass"] + 350, abs=25)
    assert estimate.mass == pytest.approx(PARAMETERS["mass"] + 350, abs=10)
    assert (estimate.fz_fl, estimate.fz_fr, estimate.fz_rl, estimate.fz_rr) == pytest.approx(
        truth.loads, abs=120
    )
    assert (estimate.bank, estimate.grade) == pytest.approx((bank, grade), abs=0.015)


def test_a_restart_on_the_move_still_finds_the_payload():
    *_, (estimate, _) = follow(
        drive(8, lambda time: 20.0, wander, payload=(350, 2.0), sensors=Sensors(suspension=True))
    )
    assert estimate.mass == pytest.approx(PARAMETERS["mass"] + 350, abs=10)


def test_the_sensors_position_is_allowed_for():
    position = (0.9, -0.3, -0.25)

    def force_error(**parameters):
        slalom = drive(
            12, lambda time: 14.0, lambda time: 0.07 * math.sin(4 * time), sensors=Sensors(position=position)
        )
        pairs = follow(slalom, new_cascade("adaptive", **parameters), after=2)
        return max(abs(e.fy_front + e.fy_rear - truth.fy_front - truth.fy_rear) for e, truth in pairs)

    assert force_error(imu_position=position) < 0.5 * force_error()
