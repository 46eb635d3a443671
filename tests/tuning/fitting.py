"""A round of the fit: each constant is nudged both ways, and all then take a damped Newton step."""

import math
import re

import numpy as np

from tests.drives.catalogue import ROADS
from tests.drives.score import in_parallel
from tests.tuning.replays import scores

NUDGE = math.log(1.25)
DAMPING = 0.15  # the loss of a nudge, against fitting the accidents of these drives
STEP_LENGTHS = (0.5, 1.0, 2.0)  # of Newton's, which does not see how the constants act together


def name_of(drive):
    return getattr(drive, "name", drive)


def weight(drive):
    """Measured truth counts most. Many drives of one kind share their weight."""
    if "-" in name_of(drive):  # perturbed
        return 0.8
    if not isinstance(drive, str):
        return 0.3
    return 2.5 if drive.startswith("real_") or drive in ROADS else 1.5


class Scores:
    """Remembers each replay, so that fits on different drives share them."""

    def __init__(self):
        self._known = {}

    def __call__(self, drives, tunings):
        """The losses and the RMSEs, each by drive and tuning."""

        def key(drive, constants):
            return name_of(drive), tuple(constants.items())

        missing = [[each for each in tunings if key(drive, each) not in self._known] for drive in drives]
        jobs = [job for job in zip(drives, missing, strict=True) if job[1]]
        found = in_parallel(scores, [drive for drive, _ in jobs], [wanted for _, wanted in jobs])
        for (drive, wanted), results in zip(jobs, found, strict=True):
            self._known |= {key(drive, each): result for each, result in zip(wanted, results, strict=True)}
        table = np.array([[self._known[key(drive, each)] for each in tunings] for drive in drives])
        return table[..., 0], table[..., 1]


def moved(constants, nudges):
    """By so many nudges each, to three digits."""
    return {
        name: float(f"{value * math.exp(NUDGE * nudges.get(name, 0)):.3g}")
        for name, value in constants.items()
    }


def improved(score, drives, constants, free):
    """The constants after a round in which those named in `free` may move, and the loss before and after."""
    weights = np.array(list(map(weight, drives)))
    nudged = [moved(constants, {name: sign}) for name in free for sign in (-1, 1)]
    losses, _ = score(drives, [constants, *nudged])
    here, below, above = losses[:, :1], losses[:, 1::2], losses[:, 2::2]
    slope = weights @ (above - below) / 2
    # A drive whose loss jumps, as when a slide is just caught or just missed, shortens the step.
    curvature = weights @ abs(above + below - 2 * here)
    step = -slope / (curvature + 2 * DAMPING)

    trials = [constants]
    trials += [moved(constants, dict(zip(free, length * step, strict=True))) for length in STEP_LENGTHS]
    totals = weights @ score(drives, trials)[0]
    return trials[np.argmin(totals)], totals[0], totals.min()


def fit(score, drives, constants, free, rounds):
    for _ in range(rounds):
        constants, before, after = improved(score, drives, constants, free)
        print(f"loss on {len(drives)} drives: {before:.2f} -> {after:.2f}", flush=True)
    return constants


def rewritten(source, constants):
    for name, value in constants.items():
        source = re.sub(rf"(?m)^{name} = \S+", f"{name} = {value}", source)
    return source
