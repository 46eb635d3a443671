"""A fitted value with its confidence interval."""

import math
from collections.abc import Iterable
from typing import NamedTuple

SIGNIFICANT = 2.0  # margins by which a value must be off before it is called wrong


class Interval(NamedTuple):
    value: float
    margin: float  # of error: two standard deviations

    @property
    def is_significant(self) -> bool:
        """Whether it differs from zero."""
        return abs(self.value) >= SIGNIFICANT * self.margin

    def plus(self, amount: float) -> "Interval":
        return Interval(self.value + amount, self.margin)

    def times(self, factor: float) -> "Interval":
        return Interval(self.value * factor, self.margin * abs(factor))

    def widened(self, margin: float) -> "Interval":
        return Interval(self.value, math.hypot(self.margin, margin))

    def rounded(self, digits: int) -> "Interval":
        return Interval(round(self.value, digits) + 0.0, round(self.margin, digits))


UNKNOWN = Interval(0.0, math.inf)


def combine(intervals: Iterable[Interval]) -> Interval:
    """The inverse-variance mean of independent estimates."""
    weighted = [(each.margin**-2, each.value) for each in intervals]
    total = sum(weight for weight, _ in weighted)
    return Interval(sum(w * value for w, value in weighted) / total, total**-0.5) if total else UNKNOWN


def narrowest(intervals: Iterable[Interval]) -> Interval:
    return min(intervals, key=lambda each: each.margin, default=UNKNOWN)
