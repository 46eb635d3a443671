"""A measured value with its doubt, the limits that it is held to, and the one rule that gives a verdict."""

import math
from collections.abc import Iterable
from enum import Enum
from typing import NamedTuple

SURE = 2.0  # doubts by which a value must be off before it is called wrong


class Verdict(Enum):
    FAULT = "FAULT"
    ADVICE = "advice"  # the daemon copes, but could do better
    OK = "ok"
    NOTE = "note"  # worth knowing, and nothing to mend
    UNJUDGED = "unjudged"  # the drive cannot tell

    @property
    def is_wrong(self) -> bool:
        return self in (Verdict.FAULT, Verdict.ADVICE)


class Measure(NamedTuple):
    value: float
    doubt: float  # two standard deviations

    @property
    def is_sure(self) -> bool:
        """Whether it is surely not zero."""
        return abs(self.value) >= SURE * self.doubt

    def plus(self, amount: float) -> "Measure":
        return Measure(self.value + amount, self.doubt)

    def times(self, factor: float) -> "Measure":
        return Measure(self.value * factor, self.doubt * abs(factor))

    def widened(self, doubt: float) -> "Measure":
        return Measure(self.value, math.hypot(self.doubt, doubt))

    def rounded(self, digits: int) -> "Measure":
        return Measure(round(self.value, digits) + 0.0, round(self.doubt, digits))


UNKNOWN = Measure(0.0, math.inf)


def combine(measures: Iterable[Measure]) -> Measure:
    """The best value from independent measures of one thing."""
    weighted = [(each.doubt**-2, each.value) for each in measures]
    total = sum(weight for weight, _ in weighted)
    return Measure(sum(w * value for w, value in weighted) / total, total**-0.5) if total else UNKNOWN


def surest(measures: Iterable[Measure]) -> Measure:
    return min(measures, key=lambda each: each.doubt, default=UNKNOWN)


class Limits(NamedTuple):
    advice: float
    fault: float

    def judge(self, error: Measure) -> Verdict:
        size = abs(error.value)
        if size < self.advice:
            return Verdict.OK if error.doubt <= self.advice else Verdict.UNJUDGED
        if not error.is_sure:
            return Verdict.UNJUDGED
        return Verdict.ADVICE if size < self.fault else Verdict.FAULT


# In the units of the report. A scale's error is its logarithm, so that twice and half are equally wrong.
SCALE = Limits(math.log(1.2), math.log(1.2))
WHEEL_SCALE = Limits(math.log(1.08), math.log(1.08))  # more than unequal tires explain
LAG = Limits(50, 100)  # ms
LATERAL_LAG = Limits(70, 100)
LONGITUDINAL_LAG = Limits(150, 250)  # cars filter this signal heavily, and little rests on its timing
YAW_OFFSET = Limits(2, 3)  # °/s
ACCEL_OFFSET = Limits(1, 1)  # m/s²
ANGLE = Limits(5, 10)  # °
POSITION = Limits(0.5, math.inf)  # m
