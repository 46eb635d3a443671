"""What a good tuning is: a smooth loss for each drive, which knows none of the limits."""

import numpy as np
from scipy.special import erf

from sideslipd.records import GRAVITY

BEYOND_3_STD = 0.0027  # the share of a normal distribution
UNMEASURED = 0.4  # an error counts this much where the reference only assumes that the tires do not slip
DRY = 0.8  # the least friction of a drive with no true one: those are on dry asphalt
# The weight of each further column, and the RMSE below which less gains little.
COLUMNS = {
    "vx": (0.1, 0.05),
    "bank": (0.15, 0.01),
    "grade": (0.07, 0.01),
    "fy_front": (0.25, 50.0),
    "fy_rear": (0.25, 50.0),
}


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def accuracy(error):
    """In degrees. It bites hardest at a few tenths, and a drive that is far off does not rule.

    The last term is the worst moment, as a mean of sixth powers.
    """
    mean, worst = rms(error), np.mean(error**6) ** (1 / 6)
    return (
        0.25 * np.log1p((mean / 0.1) ** 2)
        + 0.5 * np.log1p((mean / 0.25) ** 4)
        + 0.35 * np.log1p((worst / 0.7) ** 2)
    )


def crps(error, std):
    """The continuous ranked probability score of a normal forecast (Gneiting and Raftery, 2007)."""
    z = error / std
    return std * (z * erf(z / np.sqrt(2)) + np.sqrt(2 / np.pi) * np.exp(-z * z / 2) - 1 / np.sqrt(np.pi))


def interval_score(error, std):
    """Theirs too, for the ±3 std that a controller relies on. Scaled to 1 for each std of width."""
    return std + np.maximum(abs(error) - 3 * std, 0) / (3 * BEYOND_3_STD)


def friction_error(estimate, truth):
    """Of the tire model's friction, where much of either it or the true one is in use."""
    friction = estimate["model_friction"]
    true = truth.get("friction", np.maximum(friction, DRY))
    force = abs(estimate["fy_front"] + estimate["fy_rear"]) / (estimate["mass"] * GRAVITY)
    use = np.minimum(force / np.minimum(friction, true), 1)
    return np.mean(use**2 * np.log1p((np.log(friction / true) / 0.2) ** 2))


def loss(estimate, truth, everyday):
    """Both map columns to arrays. In `everyday` driving the tires do not change, so nor should stiffness."""
    error, std = np.degrees([estimate["sideslip"] - truth["sideslip"], estimate["sideslip_std"]])
    if "sideslip_reference" in truth:
        total = accuracy(UNMEASURED * error)
    else:
        total = accuracy(error) + np.log1p(np.mean(crps(error, std) + interval_score(error, std)))
    for column, (weight, enough) in COLUMNS.items():
        if column in truth:
            total += weight * np.log1p(rms(estimate[column] - truth[column]) / enough)
    swing = np.var(np.log(estimate["stiffness_rear"])) if everyday else 0.0
    return total + 0.5 * friction_error(estimate, truth) + 30 * swing
