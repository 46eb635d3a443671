"""An axle's lateral force, as a share of its static load.

    F = load · z / (1 + |z / limit|^n)^(1/n),    z = stiffness · slip angle

The stiffness is per unit of load, and grows less than the load does. The limit is the friction that driving
or braking leaves. Unlike a Magic Formula the curve has no peak, so each force has one slip angle.
"""

import math

SHARPNESS = 2.4  # n
LOAD_EXPONENT = 0.5  # cornering stiffness grows as the load to this power
COMBINED_SLIP = 1.5  # weight of the longitudinal force in the friction ellipse
SLIDING_SLOPE = 0.03  # of the stiffness, that remains in a full slide


def axle_force(linear: float, friction: float, longitudinal: float) -> tuple[float, float, float]:
    """Forces are over the present load. Returns F, dF/dz, and the share of the limit in use."""
    limit = friction / math.hypot(1.0, COMBINED_SLIP * longitudinal / friction)
    demand = abs(linear) / limit
    knee = 1.0 + demand**SHARPNESS
    secant: float = knee ** (-1.0 / SHARPNESS)
    return linear * (secant + SLIDING_SLOPE), secant / knee + SLIDING_SLOPE, demand * secant
