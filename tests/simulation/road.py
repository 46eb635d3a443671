"""The road under each car: its tilt, how the car's frame turns on it, and its height at each wheel."""

import numpy as np

from tests.simulation.plans import STEP

WAVELENGTHS = np.array([23.0, 8.9, 3.7])[:, None, None]  # m
WAVE_HEIGHTS = WAVELENGTHS / WAVELENGTHS.max()
WAVE_PHASES = np.array([[0, 0.6, 0, 0.6], [1, 2.4, 1, 2.4], [2, 5, 2, 5]])[
    :, :, None
]  # left and right differ
BUMP_LENGTH = 0.6  # m from its middle to 1/e of its height
BUMPED = np.array([[1], [0], [1], [0]])
HUMP_LENGTH, HUMP_AHEAD = 1.0, 6.0  # m, likewise; and from the car to where it appears


class Road:
    """Bank and grade are Euler angles of a frame that lies in the surface and points along the road.

    On a ramp or in a bowl, that frame turns with the car's path. On a plane, it does not turn at all. The
    car's own frame lies in the same surface, turned by `heading`, so a car that slides sees the tilt turn.
    """

    def __init__(self, setting, bank, grade):
        self.setting, self.bank, self.grade = setting, bank.copy(), grade.copy()
        self.heading, self.turn_rate, self.distance, self.hump, self.hump_at = np.zeros((5, bank.size))

    def advance(self, plan, speed, course_rate, yaw_rate):
        """Returns the upward unit vector, and the roll and pitch rates, in the car's frame on the road."""
        pace = np.minimum(speed / 10, 1) / 0.3  # The road does not change under a car at rest.
        bank_rate, grade_rate = pace * (plan["bank"] - self.bank), pace * (plan["grade"] - self.grade)
        sin_bank, cos_bank, cos_grade = np.sin(self.bank), np.cos(self.bank), np.cos(self.grade)
        up_x, up_y = np.sin(self.grade), sin_bank * cos_grade
        pitch_rate = (self.turn_rate * sin_bank - grade_rate) / cos_bank
        roll_rate = bank_rate + (pitch_rate * sin_bank + self.turn_rate * cos_bank) * up_x / cos_grade

        sin, cos = np.sin(self.heading), np.cos(self.heading)
        up = (cos * up_x + sin * up_y, cos * up_y - sin * up_x, cos_bank * cos_grade)
        rates = (cos * roll_rate + sin * pitch_rate, cos * pitch_rate - sin * roll_rate)

        self.bank += STEP * bank_rate
        self.grade += STEP * grade_rate
        self.heading += STEP * (yaw_rate - self.turn_rate)
        followed = np.where(self.setting.street, yaw_rate, course_rate * ~self.setting.plane)
        self.turn_rate += STEP * (followed - self.turn_rate) / 0.3
        self.distance += STEP * speed
        self.hump = plan["hump"]
        self.hump_at = np.where(self.hump > 0, self.hump_at, self.distance + HUMP_AHEAD)
        return up, *rates

    def heights(self, ahead):
        """Under wheels that are so far ahead of the centre of gravity."""
        setting, along = self.setting, self.distance + ahead
        waves = (WAVE_HEIGHTS * np.sin(2 * np.pi / WAVELENGTHS * along + WAVE_PHASES)).sum(0)
        bump = setting.bump_height * BUMPED * _bell((along - setting.bump_at) / BUMP_LENGTH)
        return setting.roughness * waves + bump + self.hump * _bell((along - self.hump_at) / HUMP_LENGTH)


def _bell(x):
    return np.exp(-np.minimum(x**2, 50))
