"""Holds each printed verdict to the thresholds in docs/setup.md, which are read from that page."""

import math
import re

import pytest

from sideslipd.check.report import Verdict
from tests.check.examine import VEHICLE, examine, late, town
from tests.drives.catalogue import load
from tests.reference import ROOT

NUMBER = r"([-+]?\d+\.?\d*(?:e[-+]\d+)?)"
PAGE = (ROOT / "docs" / "setup.md").read_text().partition("### Thresholds")[2]


def thresholds(row):
    """Those of advice and of a fault."""
    cells = re.search(rf"^\| {re.escape(row)} \|(.*)\|$", PAGE, re.MULTILINE)[1].split("|")
    advice, fault = (float(found[0]) if (found := re.search(NUMBER, cell)) else math.inf for cell in cells)
    return min(advice, fault), fault


def row_of(finding):
    if finding.aspect == "lag":
        return (
            f"Lag of `{finding.subject}`"
            if "accel" in finding.subject
            else "Lag of `yaw_rate` or the steering"
        )
    if finding.aspect == "offset":
        return "Offset of `yaw_rate`" if finding.subject == "yaw_rate" else "Offset of `accel_x` or `accel_y`"
    rows = {"scale": "Scale, or the steering ratio", "angle": "The IMU's angle"}
    return rows.get(finding.aspect, "The IMU's position")


def due(finding):
    """The verdict that the page gives to the printed numbers. None if there are none."""
    found = re.search(rf"{NUMBER}(?: × the truth)? ± {NUMBER}", finding.text)
    if not found:
        return None
    (advice, fault), size, margin = thresholds(row_of(finding)), abs(float(found[1])), float(found[2])
    if finding.subject == "steering_ratio":
        size, margin = size / float(finding.text.split()[-1]), 100 * margin / size
    if finding.aspect == "scale":
        advice, fault, size, margin = math.log(advice), math.log(fault), abs(math.log(size)), margin / 100
    if size < advice:
        return Verdict.OK if margin <= advice else Verdict.INCONCLUSIVE
    return Verdict.INCONCLUSIVE if size < 2 * margin else Verdict.ADVICE if size < fault else Verdict.FAULT


def perturbed(k):
    """Every fault at about `k` times its threshold, in two drives so that none hides another."""
    table, angle = town(), math.radians(6 * k)
    x, y = table["accel_x"], table["accel_y"]
    gyro = late(table["yaw_rate"], 0.05 * k) + math.radians(2 * k)
    yield table | {"yaw_rate": gyro, "accel_x": late(x, 0.15 * k) * (1 + 0.2 * k) + k}, VEHICLE
    mixed = {
        "accel_x": x * math.cos(angle) + y * math.sin(angle),
        "accel_y": y * math.cos(angle) - x * math.sin(angle),
    }
    yield table | mixed, VEHICLE | {"steering_ratio": 15 + 3 * k, "imu_position": [0.5 * k, 0, 0]}


@pytest.mark.parametrize("k", [0.5, 1, 1.4, 2.2])
def test_each_verdict_is_the_one_that_the_page_gives_to_its_numbers(k):
    findings = [
        each for table, vehicle in perturbed(k) for each in examine(table, vehicle).findings if due(each)
    ]
    assert [(each.text, each.verdict) for each in findings] == [(each.text, due(each)) for each in findings]
    assert len(findings) >= 24
    assert k < 1.4 or {Verdict.FAULT, Verdict.ADVICE, Verdict.OK} <= {each.verdict for each in findings}


def test_what_is_fitted_loosely_or_not_at_all_is_never_ok():
    table, config, _ = load("steering_zero-sim_banked_highway")
    findings = [
        each for each in examine(table, config["vehicle"]).findings if each.verdict is not Verdict.NOTE
    ]
    verdicts = {(each.subject, each.aspect): each.verdict for each in findings}
    assert verdicts["steering_ratio", "scale"] is verdicts["accel_x", "sign"] is Verdict.INCONCLUSIVE
    for each in findings:
        assert each.verdict is (due(each) or (Verdict.INCONCLUSIVE if "unknown" in each.text else Verdict.OK))
