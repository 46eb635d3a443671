"""Each sensor fault, injected into a simulated drive's frames in the middle of a manoeuvre.

For each: the status names the cause in time, no value that is still marked valid strays from the clean run's,
and all is well again within two seconds of good input. After a long gap, sideslip also waits for grip.
"""

import math
from typing import NamedTuple

import pytest

from sideslipd.records import Fault, Quality, Sensor, Status
from tests.sensors.injection import Scene, corrupt, every, freeze, rewrite, silence

SLALOM = Scene("sim_slalom", start=9.0, onset=14.2, end=16.2, stop=24.5, calm=23.5)  # 0.5 Hz, to 6.5 m/s²
PULLING_AWAY = Scene("sim_slalom", start=2.0, onset=5.0, end=7.0, stop=10.0)
BRAKING = Scene("sim_slalom", start=22.0, onset=23.8, end=25.8, stop=28.5)
FISHHOOK = Scene("sim_fishhook", start=0.0, onset=20.9, end=23.0, stop=25.5)  # a laden van

RECOVERY, GRIP_DEBOUNCE = 2.0, 0.5  # s
# How far a valid value may be from the clean run's.
TOLERANCES = {
    "vx": 0.5,
    "yaw_rate": 0.06,
    "sideslip": math.radians(0.8),
    "fy_front": 900,
    "fy_rear": 900,
    "fx_total": 1200,
    "fz_fl": 600,
    "fz_rr": 600,
    "ltr": 0.12,
}

YAW, AX, AY = Sensor.YAW_RATE, Sensor.ACCEL_X, Sensor.ACCEL_Y
STEERING, FL = Sensor.STEERING_WHEEL_ANGLE, Sensor.WHEEL_SPEED_FL
FAULT, DEGRADED = Status.FAULT, Status.DEGRADED


class Case(NamedTuple):
    scene: Scene
    message: str
    spoil: object
    cause: tuple[Sensor, Fault]
    worst: Status
    # Seconds from the onset to the naming. More than 0.1 where the car must first move away from the value.
    within: float = 0.1


def slow_drift(rate):
    offset = [0.0]

    def drift(value):
        offset[0] += rate / 100
        return value + offset[0]

    return drift


def also(**fields):
    return lambda frame: [frame, frame._replace(**fields)]


def instead(**fields):
    return lambda frame: [frame._replace(**fields)]


CASES = {
    "silent imu": Case(SLALOM, "IMU", silence, (YAW, Fault.SILENT), FAULT),
    "silent steering": Case(SLALOM, "STEERING", silence, (STEERING, Fault.SILENT), DEGRADED),
    "silent wheels": Case(SLALOM, "WHEEL_SPEEDS", silence, (FL, Fault.SILENT), DEGRADED),
    "silent suspension": Case(
        FISHHOOK, "SUSPENSION", silence, (Sensor.SUSPENSION_FL, Fault.SILENT), DEGRADED
    ),
    "silent roll rate": Case(FISHHOOK, "IMU_BODY", silence, (Sensor.ROLL_RATE, Fault.SILENT), DEGRADED),
    "bad checksums": Case(SLALOM, "IMU", corrupt, (YAW, Fault.CHECKSUM), FAULT),
    "one bad checksum": Case(SLALOM, "IMU", every(1000, corrupt), (YAW, Fault.CHECKSUM), DEGRADED),
    "stuck counter": Case(SLALOM, "IMU", freeze("Counter"), (YAW, Fault.COUNTER), FAULT),
    "short frames": Case(SLALOM, "IMU", instead(data=b"\1\2\3"), (YAW, Fault.MALFORMED), FAULT),
    "remote frames": Case(SLALOM, "IMU", also(remote=True, data=b""), (YAW, Fault.MALFORMED), DEGRADED),
    "fd frames": Case(SLALOM, "IMU", also(fd=True, data=bytes(16)), (YAW, Fault.MALFORMED), DEGRADED),
    "extended frames": Case(SLALOM, "IMU", instead(extended=True), (YAW, Fault.SILENT), FAULT),
    "wheel not available": Case(
        SLALOM, "WHEEL_SPEEDS", rewrite(FL=lambda _: 655.35), (FL, Fault.NOT_AVAILABLE), DEGRADED
    ),
    "wheel reads zero": Case(SLALOM, "WHEEL_SPEEDS", rewrite(FL=lambda _: 0), (FL, Fault.FROZEN), DEGRADED),
    "wheel reads low": Case(
        SLALOM, "WHEEL_SPEEDS", rewrite(FL=lambda speed: speed * 0.6), (FL, Fault.SPIKE), DEGRADED
    ),
    "wheel sticks": Case(PULLING_AWAY, "WHEEL_SPEEDS", freeze("FL"), (FL, Fault.FROZEN), DEGRADED, 0.45),
    "all wheels stick": Case(
        PULLING_AWAY, "WHEEL_SPEEDS", freeze("FL", "FR", "RL", "RR"), (FL, Fault.FROZEN), DEGRADED, 0.55
    ),
    "saturated gyro": Case(
        SLALOM, "IMU", rewrite(YawRate=lambda _: 655.34), (YAW, Fault.SATURATED), DEGRADED
    ),
    "saturated accel_y": Case(
        SLALOM, "IMU", rewrite(AccelY=lambda _: 655.34), (AY, Fault.SATURATED), DEGRADED
    ),
    "saturated accel_x": Case(
        BRAKING, "IMU", rewrite(AccelX=lambda _: 655.34), (AX, Fault.SATURATED), DEGRADED
    ),
    "implausible gyro": Case(
        SLALOM, "IMU", rewrite(YawRate=lambda _: 400), (YAW, Fault.IMPLAUSIBLE), DEGRADED
    ),
    "spiking gyro": Case(
        SLALOM, "IMU", every(10, rewrite(YawRate=lambda rate: rate + 30)), (YAW, Fault.SPIKE), DEGRADED
    ),
    "spiking accel_y": Case(
        SLALOM, "IMU", every(10, rewrite(AccelY=lambda accel: accel - 10)), (AY, Fault.SPIKE), DEGRADED
    ),
    "spiking steering": Case(
        SLALOM,
        "STEERING",
        every(10, rewrite(Angle=lambda angle: angle + 90)),
        (STEERING, Fault.SPIKE),
        DEGRADED,
    ),
    "frozen gyro": Case(SLALOM, "IMU", freeze("YawRate"), (YAW, Fault.FROZEN), DEGRADED, 0.15),
    "frozen imu": Case(
        SLALOM, "IMU", freeze("YawRate", "AccelX", "AccelY"), (YAW, Fault.FROZEN), FAULT, 0.15
    ),
    "frozen accel_y": Case(SLALOM, "IMU", freeze("AccelY"), (AY, Fault.FROZEN), DEGRADED, 0.15),
    "frozen accel_x": Case(BRAKING, "IMU", freeze("AccelX"), (AX, Fault.FROZEN), DEGRADED, 0.35),
    "frozen steering": Case(SLALOM, "STEERING", freeze("Angle"), (STEERING, Fault.FROZEN), DEGRADED, 0.5),
    "frozen suspension": Case(
        FISHHOOK, "SUSPENSION", freeze("FL"), (Sensor.SUSPENSION_FL, Fault.FROZEN), DEGRADED, 0.45
    ),
    "gyro jumps": Case(
        SLALOM, "IMU", rewrite(YawRate=lambda rate: rate + 15), (YAW, Fault.INCONSISTENT), FAULT
    ),
    "gyro drifts": Case(
        PULLING_AWAY, "IMU", rewrite(YawRate=slow_drift(10)), (YAW, Fault.INCONSISTENT), DEGRADED, 0.8
    ),
    "accel_y jumps": Case(
        PULLING_AWAY, "IMU", rewrite(AccelY=lambda accel: accel + 8), (AY, Fault.INCONSISTENT), DEGRADED
    ),
    "steering loses a turn": Case(
        SLALOM, "STEERING", rewrite(Angle=lambda angle: angle + 360), (STEERING, Fault.SPIKE), DEGRADED
    ),
}


def errors(estimate, clean):
    return {
        name: abs(getattr(estimate, name) - getattr(clean, name))
        for name in TOLERANCES
        if getattr(estimate, name) is not None
    }


QUICK = ("silent imu", "wheel reads zero", "frozen imu", "frozen steering", "gyro drifts", "accel_y jumps")


@pytest.mark.parametrize(
    "case",
    [pytest.param(CASES[name], id=name, marks=() if name in QUICK else pytest.mark.sweep) for name in CASES],
)
def test_a_fault_is_named_harms_no_valid_value_and_passes(case):
    scene = case.scene
    estimates, clean = scene.run(case.message, case.spoil), scene.clean()

    named = [time for time, estimate in estimates.items() if case.cause in estimate.faults]
    assert scene.onset <= named[0] <= scene.onset + case.within
    assert max(estimates[time].status for time in estimates if time >= scene.onset) is case.worst
    assert all(estimates[time].status is not Status.OK for time in named)
    loses_track = estimates[round(scene.end - 0.1, 2)].sideslip is None
    for time, estimate in estimates.items():
        if time >= named[0]:
            wrong = {
                name: error
                for name, error in errors(estimate, clean[time]).items()
                if error > TOLERANCES[name]
            }
            assert not wrong, f"at {time} s, {estimate.status.name}"
        if time >= scene.end + RECOVERY:
            assert estimate.faults == ()
            assert TOLERANCES.keys() - errors(estimate, clean[time]).keys() <= {"sideslip"}
            assert estimate.status is Status.OK or (loses_track and time < scene.calm + GRIP_DEBOUNCE)


def test_one_bad_frame_blanks_nothing_yet_shows_in_a_10_hz_status():
    estimates = SLALOM.run("IMU", every(1000, corrupt))
    after = [estimate for time, estimate in estimates.items() if time >= SLALOM.onset]
    assert all(estimate.sideslip is not None for estimate in after)
    assert 11 <= sum(estimate.status is DEGRADED for estimate in after) <= 30


def test_an_extended_frame_with_a_sensors_number_is_another_message():
    assert SLALOM.run("IMU", also(extended=True, data=bytes(8))) == SLALOM.clean()


def test_without_accel_y_the_estimate_says_that_it_rests_on_the_tire_model():
    estimate = SLALOM.run("IMU", rewrite(AccelY=lambda _: 655.34))[15.5]
    assert Quality.TIRE_MODEL_ONLY in estimate.quality
    assert estimate.sideslip is not None
