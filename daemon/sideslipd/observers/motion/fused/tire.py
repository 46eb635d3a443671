"""An axle's lateral force over its load.

    F = z · (s + SLIDING_SLOPE),    s = 1 / √(1 + d²),    z = stiffness · slip
    d² = (z / μ)² · (1 + (c·Fx / μ)²)

d is the demand on the friction μ, to which driving and braking add through their force Fx. Unlike a Magic
Formula the curve has no peak, so each force has one slip angle.
"""

from math import sqrt

from sideslipd.observers.maths import square
from sideslipd.observers.motion.fused import tuning


class Curve:
    def __init__(self, linear: float, inverse_friction: float, driving: float) -> None:
        """The arguments are z, 1/μ and Fx."""
        lateral = square(linear * inverse_friction)
        combined = lateral * square(tuning.COMBINED_FORCE * driving * inverse_friction)
        secant = 1.0 / sqrt(1.0 + lateral + combined)
        tangent = secant * secant * secant
        self.force = linear * (secant + tuning.SLIDING_SLOPE)
        self.slope = tangent + tuning.SLIDING_SLOPE  # the derivative by z: near 1 at no slip, 0 in a slide
        self.by_inverse_friction = -linear * tangent * (lateral + 2.0 * combined) / inverse_friction
        self.use = sqrt(lateral + combined) * secant  # the share of the friction in use
