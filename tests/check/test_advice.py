"""Advice must never make things worse: a sound config gets none, and a perturbed drive is no worse for it."""

import pytest
import yaml

from sideslipd.check.report import TURNS, TWO_SPEEDS, Verdict
from tests.check.examine import corrections_of, examine, pasted, write_table
from tests.drives import score
from tests.drives.catalogue import LIMITS, LOGS, PERTURBABLE, SIMULATED, as_table, folder_of
from tests.reference import needs_reference
from tests.simulation import PERTURBATIONS, perturb, random_drives

# What a correction may cost, since it rarely improves every metric.
SLACK = {
    "valid_sideslip_rms": 0.02,
    "ltr_rms": 0.002,
    "misleading": 0.005,
    "false_ice": 0,
    "needless_warning": 0,
}
CORRECTED = {("askew", "sim_wet_patch", 3), ("late_inertial", "sim_slalom", 3)}
QUICK = CORRECTED | {
    ("off_centre", "sim_roundabout", 3),
    ("vibration", "sim_fishhook", 1),
    ("other_tires", "sim_slalom", 1),
}
MISSED = {}  # a trial that its advice still makes worse: the reason, with the figure
sweep = pytest.mark.sweep


def trials():
    for trial in (
        (perturbation, name, size)
        for perturbation in PERTURBATIONS
        for name in PERTURBABLE
        for size in (1, 3)
    ):
        marks = [] if trial in QUICK else [sweep]
        if trial in MISSED:
            marks.append(pytest.mark.xfail(reason=MISSED[trial], strict=True))
        yield pytest.param(*trial, marks=marks)


@pytest.mark.parametrize(("perturbation", "name", "size"), list(trials()))
def test_the_advice_on_a_perturbed_drive_does_no_harm(
    command, tmp_path, monkeypatch, perturbation, name, size
):
    drive = perturb(as_table(name), perturbation, size)
    config, path = {"vehicle": dict(drive.vehicle)}, tmp_path / "car.yaml"
    path.write_text(yaml.safe_dump(config))
    table = write_table(tmp_path / "drive.csv", drive.sensors)
    _, _, lines = command(path, table)
    assert lines or (perturbation, name, size) not in CORRECTED
    if not lines:
        return

    def replayed(config):
        monkeypatch.setattr(score, "load", lambda _: (drive.sensors, config, drive.truth))
        return score.Run(drive)

    before, after = replayed(config), replayed(pasted(config, lines))
    assert after.measure("given") >= before.measure("given") - 0.01
    worse = {m: (before.measure(m), after.measure(m)) for m in SLACK}
    assert {m: pair for m, pair in worse.items() if pair[1] > pair[0] + SLACK[m]} == {}, lines
    path.write_text(yaml.safe_dump(pasted(config, lines)))
    assert command(path, table)[2] == {}


@pytest.mark.parametrize(
    ("perturbation", "name", "subject", "aspect", "wanted"),
    [
        ("off_centre", "sim_roundabout", "accel_y", "lag", TWO_SPEEDS),
        ("steering_play", "sim_banked_highway", "steering_wheel_angle", "scale", TURNS),
    ],
)
def test_two_causes_that_look_alike_get_a_drive_and_no_guess(perturbation, name, subject, aspect, wanted):
    drive = perturb(as_table(name), perturbation, 3)
    report = examine(drive.sensors, dict(drive.vehicle))
    needs = {(each.subject, each.aspect): each.needs for each in report.having(Verdict.INCONCLUSIVE)}
    assert (corrections_of(report), report.having(Verdict.FAULT)) == ({}, [])
    assert wanted in needs[subject, aspect]


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(
            name,
            marks=[sweep] * (name != "sim_wheelspin_and_brake") + [needs_reference] * (name not in SIMULATED),
        )
        for name in LIMITS
    ],
)
def test_a_sound_config_gets_no_advice(command, name):
    folder = folder_of(name)
    assert command(folder / "car.yaml", next(folder.glob("drive.*")))[::2] == (0, {})


@sweep
@pytest.mark.parametrize("log", LOGS, ids=lambda log: f"{log.parent.name}-{log.name}")
def test_nor_does_a_production_cars(command, log):
    assert command(log.parent / "car.yaml", log)[::2] == (0, {})


@sweep
def test_slides_ice_and_wheelspin_seldom_mislead_it():
    reports = [examine(drive.sensors, drive.vehicle) for drive in random_drives(range(200, 400))]
    misled = [
        corrections_of(report) for report in reports if corrections_of(report) or report.having(Verdict.FAULT)
    ]
    assert len(misled) <= 0.03 * len(reports), misled
