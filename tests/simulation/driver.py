"""A driver who holds a speed and a turn, and who countersteers."""

import numpy as np

from tests.simulation.cars import GRAVITY
from tests.simulation.plans import STEP
from tests.simulation.racks import LOCK

FASTEST_HANDS = 17.0  # rad/s at the steering wheel
ARMS = 0.03  # s of lag
ANTICIPATION = 0.2  # s


class Driver:
    def __init__(self, car, setting):
        self.car, self.setting, self.understeer = car, setting, car.understeer
        self.steer, self.trim, self.slide, self.pedal = np.zeros((4, car.mass.size))

    def steering(self, plan, speed, turn, up_y, rear_slip):
        """The road wheels' angle. `turn` is the path's acceleration. A left turn has `rear_slip` < 0."""
        car, setting = self.car, self.setting
        geometry = car.wheelbase / np.maximum(np.maximum(speed, 0.8 * plan["speed"]), 5) ** 2
        wanted = geometry * plan["turn"] + self.understeer * (plan["turn"] + GRAVITY * up_y) + plan["steer"]
        wanted += (
            np.arctan(car.wheelbase * plan["curvature"]) + self.understeer * speed**2 * plan["curvature"]
        )

        missed = (geometry + self.understeer) * (plan["turn"] - turn)
        self.trim = _within(self.trim + STEP * (setting.path_gain * missed - 0.2 * self.trim), 0.04)

        gripping = 0.02 + 1.2 * plan["friction"] / car.stiffness_rear  # rad of slip that feel normal
        slide_rate = (rear_slip - _within(rear_slip, gripping) - self.slide) / setting.reaction
        self.slide += STEP * slide_rate
        wanted += self.trim + setting.countersteer * (self.slide + ANTICIPATION * slide_rate)

        rate = _within((_within(wanted, LOCK) - self.steer) / ARMS, FASTEST_HANDS / car.steering_ratio)
        self.steer = self.steer + STEP * rate
        return self.steer

    def pedals(self, plan, speed, up_x):
        """The accelerations asked of the engine and of the brakes, and the handbrake."""
        grip = plan["friction"] * GRAVITY
        holding = _within(1.2 * (plan["speed"] - speed), 0.3 * grip) + GRAVITY * up_x * plan["gear"] + 0.2
        holding = np.where(plan["speed"] < 0.05, -2, holding)
        self.pedal += STEP * (holding + plan["override"] * (plan["pedal"] - holding) - self.pedal) / 0.08
        daring = np.clip((self.setting.nerve - abs(self.slide)) / 0.08, 0, 1)
        engine = np.minimum(np.maximum(self.pedal, 0), self.car.power / np.maximum(speed, 8))
        return engine * daring, np.maximum(-self.pedal, 0), plan["handbrake"] * daring


def _within(value, bound):
    return np.minimum(np.maximum(value, -bound), bound)
