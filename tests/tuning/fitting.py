"""What a good tuning is, and the step towards it."""

import math
import re

import numpy as np
from scipy.optimize import minimize

from tests.drives.catalogue import limits_of
from tests.tuning.probes import LEAST_MISLEADING, NUDGE, Outcome

GOOD_ENOUGH = 0.15  # degrees of RMSE. Less gains little, so that clean simulations do not rule.
RMSE_MARGIN, MISLEADING_MARGIN = 0.94, 0.75  # of a limit, from which on it costs
CAUTION = 1.0  # the cost of a nudge, against fitting the accidents of these drives
LONGEST_STEP = 1.5  # nudges


def weight(drive):
    """Measured truth counts most, and other people's simulators more than our own."""
    if not isinstance(drive, str) or "-" in drive:
        return 0.35
    return 2.0 if drive.startswith("real_") else 0.7 if drive.startswith("sim_") else 1.5


def cost_of(drives):
    """The function from the drives' outcomes to their cost."""
    limits = [limits_of(drive) if isinstance(drive, str) else {} for drive in drives]
    most_error = np.array(
        [each.get("sideslip_rms", each.get("valid_sideslip_rms", np.inf)) for each in limits]
    )
    most_misleading = np.array([each.get("misleading", np.inf) for each in limits])
    weights = np.array(list(map(weight, drives)))

    def cost(figures):
        found = Outcome(*figures.T)
        error, misleading = np.exp(found.error), np.exp(found.misleading) - LEAST_MISLEADING
        return np.sum(
            weights * (np.log(error + GOOD_ENOUGH) + 0.4 * found.surprise)
            + 0.75 * found.far_off
            + 1500 * np.maximum(error / most_error - RMSE_MARGIN, 0) ** 2
            + 150 * np.maximum(misleading / most_misleading - MISLEADING_MARGIN, 0) ** 2
        )

    return cost


def improved(constants, response, drives, used):
    """The constants that the response expects to do best on the drives that are `used`."""
    rows = [row for row, drive in enumerate(drives) if used(drive)]
    cost = cost_of([drives[row] for row in rows])
    nudges = minimize(
        lambda nudges: cost(response.at(nudges)[rows]) + CAUTION * nudges @ nudges,
        np.zeros(len(constants)),
        bounds=[(-LONGEST_STEP, LONGEST_STEP)] * len(constants),
    ).x
    return {
        name: float(f"{value * math.exp(NUDGE * nudge):.3g}")
        for (name, value), nudge in zip(constants.items(), nudges, strict=True)
    }


def rewritten(source, constants):
    for name, value in constants.items():
        source = re.sub(rf"(?m)^{name} = \S+", f"{name} = {value}", source)
    return source
