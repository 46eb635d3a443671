"""The papers' own findings, reproduced on simulated drives."""

import numpy as np
import pytest

from sideslipd.config.load import load_config
from sideslipd.config.vehicle import derive_vehicle
from sideslipd.observers.results import Body
from sideslipd.observers.tires.axle_forces import ForceObserver
from sideslipd.recordings import open_source
from sideslipd.records import MICROS, WHEELS, Quality, Sensor
from tests.drives.score import Run, default_run, folder_of, rms
from tests.observers.harness import follow, new_cascade
from tests.observers.simulator import PARAMETERS, drive, ramp


@pytest.mark.parametrize("name", ["sim_slalom", "sim_lane_change"])
def test_the_papers_cascade_reaches_the_papers_figures(name):
    run = default_run(name, sideslip="adaptive")
    assert run.measure("fy_front_pct") <= 4.1
    assert run.measure("fz_wheel_pct") <= 2.8
    assert run.measure("ltr_pct") <= 1.7
    assert run.measure("sideslip_rms") < 0.2


def test_force_observer_converges_from_thousands_of_newtons_off():
    car, observer = derive_vehicle(PARAMETERS), ForceObserver(front=-5000.0, rear=9000.0, total_x=6000.0)
    errors = []
    for inputs, truth in drive(6, lambda time: 15.0, ramp((0, 0), (1, 0.06))):
        if truth.time > 4:
            body, yaw_rate = Body(car, 0, 0, 0, truth.loads), inputs.yaw_rate
            forces = observer.step(body, yaw_rate, inputs.steering, 0.0, truth.vx * yaw_rate, 0.0)
            errors.append((forces.front - truth.fy_front, forces.rear - truth.fy_rear, forces.longitudinal))
    assert (abs(np.array(errors[0])) > 3000).all()
    assert (abs(np.mean(errors[30:], axis=0)) < (100, 100, 300)).all()  # from 0.3 s on


@pytest.mark.parametrize("stiffness", [0.5, pytest.param(1.5, marks=pytest.mark.sweep)])
def test_adaptive_shrugs_off_a_wrong_stiffness_and_linear_does_not(stiffness):
    adaptive = Run("sim_slalom", stiffness, sideslip="adaptive").measure("sideslip_rms")
    linear = Run("sim_slalom", stiffness, sideslip="linear").measure("sideslip_rms")
    assert adaptive < default_run("sim_slalom", sideslip="adaptive").measure("sideslip_rms") + 0.05
    assert linear > 2 * adaptive


@pytest.mark.sweep
def test_nonlinear_holds_on_ice_given_the_friction():
    wheel_update = Run("sim_ice_circle", friction=0.293, sideslip="nonlinear").measure("sideslip_rms")
    assert wheel_update < 0.45
    assert Run("sim_ice_circle", sideslip="nonlinear").measure("sideslip_rms") > 2 * wheel_update


@pytest.mark.parametrize("observer", ["nonlinear", "fused"])
@pytest.mark.parametrize(("steering", "saturated"), [(0.01, False), (0.15, True)])
def test_convergence_condition_fails_only_when_the_tires_saturate(observer, steering, saturated):
    swerve = drive(8, lambda time: 25.0, ramp((2, 0), (2.4, steering), (3.4, steering), (3.8, -steering)))
    pairs = follow(swerve, new_cascade(observer))
    assert any(Quality.TIRES_SATURATED in estimate.quality for estimate, _ in pairs) == saturated


# A slalom at 0.5 Hz is nearly static for a body that rolls at 2 Hz, so the margin there is small.
@pytest.mark.parametrize(
    ("name", "share"), [("sim_slalom", 1), ("sim_sine_with_dwell", 0.8), ("sim_fishhook", 0.8)]
)
def test_observed_ltr_beats_the_static_formula_in_transients(name, share):
    run, config = default_run(name), load_config(folder_of(name) / "car.yaml")
    source = open_source(folder_of(name) / "drive.log.gz", config)
    stamps, felt = np.array(
        [
            (time, value)
            for time, readings in source
            for sensor, value, _ in readings
            if sensor is Sensor.ACCEL_Y
        ]
    ).T
    accel_y, car = np.interp(run.clock, stamps / MICROS, felt), config.vehicle
    static = -4 * accel_y * car.cg_height / (9.81 * (car.track_front + car.track_rear))  # Doumiati's eq. 19
    transient = abs(np.gradient(run.truth("ltr"), 0.01)) > 0.5
    assert rms(run.error("ltr")[transient]) < share * rms((static - run.truth("ltr"))[transient])


def test_coupled_loads_beat_linear_under_braking_in_a_turn():
    def worst_wheel(run):
        braking = (run.truth("fx_total") < -2000) & (abs(run.truth("ltr")) > 0.15)
        assert braking.sum() > 100
        return max(rms(run.error(f"fz_{wheel}")[braking]) for wheel in WHEELS)

    coupled, linear = (worst_wheel(Run("sim_lane_change", loads=kind)) for kind in ("coupled", "linear"))
    assert coupled < 0.8 * linear
    assert linear < 300  # N: the paper finds both usable
