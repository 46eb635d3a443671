"""Tests that the output frames can carry this vehicle's forces. It needs no drive."""

from sideslipd.bus.output_dbc import needed_force_scale
from sideslipd.check.report import Report, Verdict
from sideslipd.config.schema import Config

LARGEST_SCALE = 16  # that a config takes


def check_force_scale(config: Config, report: Report) -> None:
    needed = min(needed_force_scale(config.vehicle), LARGEST_SCALE)
    if needed > config.output.force_scale:
        text = (
            f"the output frames would clip the forces of {config.vehicle.mass / 1000:.3g} t. "
            "After changing it, give the consumers a new DBC from `sideslipd dbc --config`."
        )
        report.add(Verdict.ADVICE, "output.force_scale", "range", text)
        report.parameters["output.force_scale"] = needed
