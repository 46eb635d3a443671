"""An axle's lateral force over its load.

    F = z · (s + SLIDING_SLOPE),    s = (1 + d^n)^(−1/n),    z = stiffness · slip
    d² = (z² · (1 + (c·Fx / μ)²) + (k·κ)²) / μ²

d is the demand on the friction μ. Driving and braking add to it: through their force Fx while the wheels
grip, and through their slip κ once they spin or lock. Unlike a Magic Formula the curve has no peak, so each
force has one slip angle.
"""

from sideslipd.observers.motion.fused import tuning


class Curve:
    def __init__(self, force: float, grip: float, by_inverse_friction: float, use: float) -> None:
        self.force = force
        self.grip = grip  # the derivative by z: near 1 at no slip, and near 0 in a slide
        self.by_inverse_friction = by_inverse_friction  # the derivative by 1/μ
        self.use = use  # the share of the friction in use


def tire_curve(linear: float, inverse_friction: float, driving: float, wheel_slip: float) -> Curve:
    """The arguments are z, 1/μ, Fx and κ."""
    lateral = (linear * inverse_friction) ** 2
    combined = (tuning.COMBINED_FORCE * driving * inverse_friction) ** 2
    demand = (
        lateral * (1.0 + combined) + (tuning.COMBINED_SLIP * wheel_slip * inverse_friction) ** 2 + 1e-12
    )  # d²
    power: float = demand ** (tuning.SHARPNESS / 2.0)
    secant: float = (1.0 + power) ** (-1.0 / tuning.SHARPNESS)
    fading = secant * power / (1.0 + power) / demand  # −2·ds/d(d²)
    return Curve(
        linear * (secant + tuning.SLIDING_SLOPE),
        secant + tuning.SLIDING_SLOPE - fading * lateral * (1.0 + combined),
        -linear * fading * (demand + lateral * combined) / inverse_friction,
        demand**0.5 * secant,
    )
